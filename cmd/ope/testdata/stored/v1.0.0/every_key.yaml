treatment: drug
id: id
outcomes:
  - cost
  - {column: failed, better: lower, event: ["1"], missing: ["9"]}
  - {column: stay, better: higher, range: [0, 365]}
covariates: ["*", seen_on]
ignore: [consented, "discharge_*"]
inputs: {years: age}
treatments: {CIP: [cipro, Cipro XR]}
categorical: [site]
numeric: [age]
missing: ["-99", pending]
sheet: Patients
delimiter: semicolon
encoding: shift_jis
decimal: ","
header_line: 4
epsilon: auto
propensity:
  model: logistic
  columns: {NIT: p_nit}
outcome_model: linear
support: {form: cnf, alpha: 0.95, lambda0: auto, lambda1: 0}
coverage: {form: box, beta: 0.8, lambda0: 0.02, lambda1: auto, unseen_weight: 5}
labels: {column: flagged, source: svm}
folds: 3
seed: 0
by: [male]
gamma: [1.75]
report: {min_count: 5}
