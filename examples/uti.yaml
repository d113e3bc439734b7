# The study file of uti.csv, a SIMULATED cohort: `go run ./tools/simulate` invents every row.
# No clinical conclusion follows from it.
treatment: prescription
id: patient_id
outcomes:
  - {column: failure, better: lower}      # the infection came back, or the drug was changed
  - {column: second_line, better: lower}  # a fluoroquinolone was given
title: Antibiotics for urinary tract infection, in a simulated cohort
names:
  failure: treatment failure
  second_line: second-line antibiotic use
  age: {unit: years}
  ward: care setting
  hx_renal: kidney disease
  hx_diabetes_complicated: complicated diabetes
  egfr: {name: kidney function, unit: mL/min}
  prior_rx_nit: recent nitrofurantoin
  prior_res_nit: recent resistance to nitrofurantoin
  prior_rx_sxt: recent trimethoprim-sulfamethoxazole
  prior_res_sxt: recent resistance to trimethoprim-sulfamethoxazole
  local_res_sxt: local resistance to trimethoprim-sulfamethoxazole
