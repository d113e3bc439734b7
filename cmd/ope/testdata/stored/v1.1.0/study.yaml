treatment: drug
id: id
outcomes:
  - {column: failed, better: lower}
ignore: [cost]
inputs: {years: age}
treatments: {CIP: [cipro, Cipro XR]}
