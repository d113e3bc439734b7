tables: omop
codes: {s: {from: drugs}}
index: {treatments: {A: s}, washout: 0}
features:
  age: age
  sex: sex
  ill: {any: s}
  odd: {amy: s}  # error: did you mean "any"?
include:
  spelt: aeg >= 18  # error: unknown name aeg: did you mean age?
  unquoted: sex = Female  # error: text goes in quotes
  number: age  # error: expected a condition
  unfinished: age >=  # error: found the end of the condition
  faulty feature: odd > 1 and odd
  statement: ill eligible when false  # error: did not expect `eligible`
  lines: "ill\notherwise give A"  # error: did not expect `otherwise`
  brackets: ill) or (true  # error: did not expect `)`
  start: and ill  # error: cannot start with `and`
  empty: ""  # error: the condition is empty
  'a": give usual care # ': ill
exclude:
  tag: ! ill  # error: write `not`
  set: {any: s}  # error: make a feature of it
  flag: ill = 1  # error: write the condition alone
  flag: ill  # error: twice
