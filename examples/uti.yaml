# The study file of uti.csv, a SIMULATED cohort: `go run ./tools/simulate` invents every row.
# No clinical conclusion follows from it.
treatment: prescription
id: patient_id
outcomes:
  - {column: failure, better: lower}      # the infection came back, or the drug was changed
  - {column: second_line, better: lower}  # a fluoroquinolone was given
