tables: omop
codes: {s: {from: drugs, descendants: [1, abc]}}  # error: "abc" is not a concept id
index:
  treatments: {A: s}
  washout: -1  # error: washout cannot be "-1"
  prior_observation: 1 year  # error: a whole number of days
  indication: {any: s, days: [0, 1]}  # error: ends on day 1
features:
  a: {any: s, days: [-30, 1]}  # error: ends on day 1
  b: {any: s, days: [-1, -30]}  # error: backwards
  c: {any: s, days: 0}  # error: day 0 alone is [0, 0]
  d: {any: s, days: -30}  # error: days to look back
  e: {any: s, days: [-30]}  # error: two ends
  f: {any: s, days: [-30, ever]}  # error: the last day cannot be "ever"
  g: {any: s, days: 1.5}  # error: cannot be "1.5"
  h: {any: s, days: 99999999999}  # error: the most is
  i: {last: s}  # error: only measurements and observations
automatic: {from: drugs, days: [ever, 7]}  # error: ends on day 7
outcomes:
  j: {any: s}  # error: needs days
  k: {any: s, days: [0, 30]}  # error: must start on day 1
  l: {any: s, days: [ever, 30]}  # error: must start on day 1
  m: {any: s, days: ever}  # error: cannot be "ever"
  n: {any: s, days: 0}  # error: cannot be "0"
  o: {any: s, days: [30, 3]}  # error: backwards
