# The example's study without its title and names, so that the text shows the columns' own.
treatment: prescription
id: patient_id
outcomes:
  - {column: failure, better: lower}      # the infection came back, or the drug was changed
  - {column: second_line, better: lower}  # a fluoroquinolone was given
