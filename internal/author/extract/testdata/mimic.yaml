# Acid suppression in hospital, in the MIMIC-IV demo (omop/mimic_demo in docs/data.md): a proton pump
# inhibitor or an H2 blocker, and death within 90 days. With 100 patients it shows a method, and no effect.
# No clinician has checked the codes.
#
# No feature reads `conditions`. There a stay's diagnoses are dated at its start, though they were coded at
# discharge, so even a window that ends on day -1 would see the future. Drugs and visits are dated as they happen.
tables: omop

codes:
  # The data has no concept_ancestor, but eras are coded by ingredient.
  ppi:          {from: drug_eras, exact: [948078, 923645, 929887]}  # pantoprazole, omeprazole, lansoprazole
  h2_blocker:   {from: drug_eras, exact: [953076, 961047]}          # famotidine, ranitidine
  heparin:      {from: drug_eras, exact: [1367571]}
  prescription: {from: drugs}
  visit:        {from: visits}

index:
  treatments: {PPI: ppi, H2: h2_blocker}
  episodes: every
  washout: 180

features:
  age: age
  sex: sex
  heparin:     {any: heparin, days: 7}
  days_on_any: {count: prescription, days: 30}
  since_visit: {days_since: visit}

include:
  adults: age >= 18

outcomes:
  died: {any: death, days: 90, better: lower}
