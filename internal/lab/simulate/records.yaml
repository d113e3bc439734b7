# The benchmark's recipe, for the tables that WriteRecords invents.
tables:
  patients:  {table: people, patient: mrn, birth: born, sex: sex, death: died}
  periods:   {table: enrolment, patient: mrn, start: joined, end: left, until: 2023-12-31}
  drugs:     {table: prescriptions, patient: mrn, date: ordered_at, code: drug}
  diagnoses: {table: diagnoses, patient: mrn, date: noted_on, code: icd10}
  labs:      {table: labs, patient: mrn, date: reported_at, code: test, value: result}
codes:
  nit:              {from: drugs, exact: [nitrofurantoin, Macrobid]}
  sxt:              {from: drugs, exact: [co-trimoxazole]}
  cip:              {from: drugs, exact: [ciprofloxacin]}
  any_diagnosis:    {from: diagnoses}
  cystitis:         {from: diagnoses, exact: [N39.0], prefix: [N30], except: {prefix: [N30.1]}}
  kidney_infection: {from: diagnoses, exact: [N10]}
  diabetes:         {from: diagnoses, prefix: [E10, E11]}
  hypertension:     {from: diagnoses, exact: [I10]}
  pregnancy:        {from: diagnoses, prefix: [O, Z34]}
  sprain:           {from: diagnoses, prefix: [S93.4]}
  egfr:             {from: labs, exact: [eGFR]}
  hba1c:            {from: labs, exact: [HbA1c]}
index:
  treatments: {NIT: nit, SXT: sxt, CIP: cip}
  episodes: every
  washout: 30
  prior_observation: 365
  indication: {any: cystitis, days: 2}
features:
  age: age
  sex: sex
  year: year
  diabetes:         {any: diabetes}
  hypertension:     {any: hypertension, days: 365}
  pregnant:         {any: pregnancy, days: [-270, 0]}
  prior_rx_nit:     {any: nit, days: 90}
  cystitis_days:    {count: cystitis, days: 365}
  visits:           {count: any_diagnosis, days: 365}
  since_antibiotic: {days_since: [nit, sxt, cip]}
  egfr:             {last: egfr, days: 365}
  hba1c:            {last: hba1c, days: 730}
automatic: {from: [diagnoses, drugs], days: 365, prevalence: 1%}
include:
  adults: age >= 18
exclude:
  kidney failure: egfr < 15
outcomes:
  failure:  {any: [nit, sxt, cip, kidney_infection], days: [3, 30], better: lower}
  sprained: {any: sprain, days: 30, control: true}
