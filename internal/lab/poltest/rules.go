package poltest

import (
	"math/rand/v2"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/overlap"
)

// Rules returns a random rule set over three columns of t. With so few, and with clauses that often
// start as copies of each other, conditions meet on a column and clauses have much in common.
func Rules(r *rand.Rand, t *cohort.Table) overlap.Rules {
	ops := map[cohort.Kind][]overlap.Op{
		cohort.Flag:     {overlap.IsTrue, overlap.IsFalse},
		cohort.Category: {overlap.Equal, overlap.NotEqual, overlap.NotEqual},
		cohort.Number:   {overlap.Less, overlap.AtMost, overlap.Greater, overlap.AtLeast},
	}
	columns := r.Perm(len(t.Columns()))[:3]
	rules := overlap.Rules{Form: []overlap.Form{overlap.DNF, overlap.CNF}[r.IntN(2)]}
	var conditions []overlap.Condition
	for range r.IntN(5) {
		conditions = slices.Clone(conditions[:r.IntN(len(conditions)+1)])
		for range (3 + r.IntN(12)) / 4 {
			c := t.Columns()[columns[r.IntN(len(columns))]]
			choices := slices.Concat(ops[c.Kind()], ops[c.Kind()], []overlap.Op{overlap.IsMissing, overlap.IsKnown})
			if row := r.IntN(t.Len()); !c.Missing(row) {
				conditions = append(conditions, overlap.Condition{Column: c.Name(), Op: choices[r.IntN(len(choices))], Number: c.Float(row), Level: c.Text(row)})
			}
		}
		rules.Clauses = append(rules.Clauses, overlap.Clause{Conditions: conditions})
	}
	return rules
}

// Selects reports whether rules select a row of t, straight from their definition.
func Selects(rules overlap.Rules, t *cohort.Table, row int) bool {
	fails := func(test overlap.Condition) bool {
		c := t.Column(test.Column)
		if c.Missing(row) {
			return test.Op != overlap.IsMissing
		}
		v, level := c.Float(row), c.Text(row)
		return ![...]bool{
			overlap.IsKnown: true, overlap.IsTrue: v == 1, overlap.IsFalse: v == 0, overlap.Equal: level == test.Level, overlap.NotEqual: level != test.Level,
			overlap.Less: v < test.Number, overlap.AtMost: v <= test.Number, overlap.Greater: v > test.Number, overlap.AtLeast: v >= test.Number,
		}[test.Op]
	}
	met := slices.ContainsFunc(rules.Clauses, func(c overlap.Clause) bool { return !slices.ContainsFunc(c.Conditions, fails) })
	return met != (rules.Form == overlap.CNF)
}
