# A study file for cohort.csv: 500 rows, 12 columns.
# Check every line marked GUESS, and fill in `ignore`, before you trust a result.
# Note: column "site" is read as codes, not numbers, for the leading zero of "07"; if it holds amounts, list it under `numeric`

treatment: drug  # GUESS: what each patient was given
id: id  # GUESS: rows with one id are one patient
outcomes:
  - {column: cost}  # GUESS: add better: lower or better: higher
  - {column: failed}  # GUESS: add better: lower or better: higher

# Every other column is a covariate. List here all that was recorded at or after treatment:
# adjusting for such a column makes the result wrong.
ignore: []

# The method, at its defaults.
# epsilon: 0.1
# propensity: {model: auto}
# support: {form: dnf, alpha: 0.98, lambda0: 0.01, lambda1: 0.001}
# coverage: {form: dnf, beta: 0.9, lambda0: 0.01, lambda1: 0.001}
# folds: 5
# seed: 1

# column         type      missing  values
# id             category       0%  identifier or free text: no covariate unless listed [id]
# age            number         0%  18 to 90
# male           flag           0%  34% yes
# Ward / unit    category       0%  3 levels: "\"A\" & E", "clinic" and "St. Anne's"
# eGFR (mL/min)  number        16%  30 to 122
# when           flag           0%  17% yes
# site           category       0%  3 levels: "01", "02" and "07"
# consented      flag           0%  constant: never a covariate
# seen_on        date           0%  no covariate unless listed
# drug           category       0%  3 levels: "cipro", "Cipro XR" and "nitro" [treatment]
# failed         flag         4.8%  25% yes [outcome]
# cost           number         0%  7 to 160 [outcome]
