# Antibiotics for cystitis, from the tables in this folder to a cohort for guidelines/idsa_uti.pol.
# The tables are INVENTED: `go run ./tools/simulate -events examples/events` writes every row.
# No clinician has checked the codes, and no clinical conclusion follows.
tables:
  patients:     {table: people, patient: mrn, birth: born, sex: sex, death: died}
  periods:      {table: enrolment, patient: mrn, start: joined, end: left, until: 2023-12-31}
  drugs:        {table: prescriptions, patient: mrn, date: ordered_on, code: drug}
  diagnoses:    {table: diagnoses, patient: mrn, date: noted_on, code: icd10}
  labs:         {table: labs, patient: mrn, date: reported_on, code: test, value: result}
  # The share of isolates that resist a drug at the patient's clinic, issued once a year.
  antibiograms: {table: antibiograms, patient: mrn, date: issued_on, code: drug, value: resistant}

codes:
  nit:              {from: drugs, exact: [nitrofurantoin, Macrobid]}
  sxt:              {from: drugs, exact: [co-trimoxazole]}
  cip:              {from: drugs, exact: [ciprofloxacin]}
  cystitis:         {from: diagnoses, exact: [N39.0], prefix: [N30], except: {prefix: [N30.1]}}
  kidney_infection: {from: diagnoses, exact: [N10]}
  diabetes:         {from: diagnoses, prefix: [E10, E11]}
  dementia:         {from: diagnoses, prefix: [F01, F02, F03]}
  hypertension:     {from: diagnoses, exact: [I10]}
  pregnancy:        {from: diagnoses, prefix: [O, Z34]}
  sprain:           {from: diagnoses, prefix: [S93.4]}
  egfr:             {from: labs, exact: [eGFR]}
  nit_resistant:    {from: labs, exact: [culture NIT-R]}
  sxt_resistant:    {from: labs, exact: [culture SXT-R]}
  local_sxt:        {from: antibiograms, exact: [SXT]}

index:
  treatments: {NIT: nit, SXT: sxt, CIP: cip}
  episodes: every
  washout: 30              # a second course within a month is a failure, not a new episode
  prior_observation: 365
  indication: {any: cystitis, days: 2}

features:
  age: age
  sex: sex
  diabetes:      {any: diabetes, days: 365}
  dementia:      {any: dementia, days: 365}
  hypertension:  {any: hypertension, days: 365}
  pregnant:      {any: pregnancy, days: 270}
  egfr:          {last: egfr, days: 365}
  # The guideline's inputs.
  prior_rx_nit:  {any: nit, days: 90}
  prior_res_nit: {any: nit_resistant, days: 365}
  prior_rx_sxt:  {any: sxt, days: 90}
  prior_res_sxt: {any: sxt_resistant, days: 365}
  local_res_sxt: {last: local_sxt}

include:
  adults: age >= 18
exclude:
  kidney failure: egfr < 15

outcomes:
  failure:  {any: [nit, sxt, cip, kidney_infection], days: [3, 30], better: lower}
  # A negative control: no antibiotic here causes or prevents a sprained ankle.
  sprained: {any: sprain, days: 30, control: true}
