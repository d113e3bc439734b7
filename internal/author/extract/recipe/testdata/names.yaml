tables:
  patients:  {table: people, patient: mrn, brith: born}  # error: unknown key "brith" in patients: did you mean "birth"?
  periods:   {table: enrolment, patient: mrn, start: joined, until: 31/12/2023}  # error: needs the key end; YYYY-MM-DD
  drugs:     {table: prescriptions, patient: mrn, date: ordered_at, code: drug}
  visits:    {table: visits, patient: mrn, date: day}
  Drugs:     {table: more, patient: mrn, date: day}  # error: twice, here and on line 4
codes:
  nit:   {from: drugs, exact: [nitrofurantoin]}
  cip:   {from: drug, exact: [ciprofloxacin]}  # error: unknown table "drug": did you mean "drugs"?
  none:  {from: drugs, exact: []}  # error: exact lists nothing
  blank: {from: drugs, prefix: [" "]}  # error: a code is blank
  unset: {from: drugs, exact: }  # error: exact has no value
  seen:  {from: visits, exact: [a]}  # error: add `code: COLUMN` to the table visits
  below: {from: drugs, descendants: [1]}  # error: needs `tables: omop`
  but:   {from: drugs, except: [a]}  # error: except needs keys
  who:   {from: patients}  # error: not an event table
  death: {from: drugs}  # error: is built in
index:
  treatments: {NIT+: nit, CIP: cip, X: nitt}  # error: needs the key washout; has + in its name; did you mean "nit"?
  episodes: all  # error: write first or every
features:
  age: age
  sex: sex  # error: add `sex: COLUMN`
  yr: yaer  # error: did you mean "year"?
  level: {last: nit}  # error: last needs a value
  both: {any: nit, count: nit}  # error: both any and count
  neither: {days: 3}  # error: needs one of
  dead: {any: Death}  # error: for outcomes only
  two words: age  # error: needs a bare name
  not: age  # error: reserved word
  Treatment: age  # error: two columns would be called Treatment
  failure_days: age
automatic: {from: [visits], prevalence: 5}  # error: automatic needs codes; such as 5%
outcomes:
  failure: {any: nit, days: 30, better: less}  # error: two columns would be called failure_days; lower or higher
  AGE: {any: death, days: 30}  # error: the feature age, on line 22; add `death: COLUMN`
outcome: {}  # error: did you mean "outcomes"?
