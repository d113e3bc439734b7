// Package polgen writes a region as the text of a guideline whose `eligible when` statements select
// exactly the region's patients. The text is in canonical form, and is compiled before it is returned.
package polgen

import (
	"math"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/policy"
)

// Region describes a set of patients: those within the observed values of every covariate, who also
// pass every list of clauses.
type Region struct {
	Title      string // of a file from RegionText; "" for none
	Comment    string // written above the region's statements; it may have several lines
	Covariates []Covariate
	Lists      []ClauseList
	Binding    policy.Binding // as given to Apply
}

// Covariate is a column and the values that were observed in it.
type Covariate struct {
	Column   string
	Kind     cohort.Kind // a Date counts as a Number
	Min, Max float64     // of a Number or a Flag; NaN if it has only blanks
	Levels   []string    // of a Category
	Blanks   bool        // it has missing values, which are then within the region
}

// Observe returns a Covariate for each column of t, with the range or levels that its rows hold.
func Observe(t *cohort.Table) []Covariate {
	var list []Covariate
	for _, c := range t.Columns() {
		cov := Covariate{Column: c.Name(), Kind: c.Kind(), Min: math.NaN(), Max: math.NaN(), Blanks: c.MissingCount() > 0}
		used := make([]bool, len(c.Levels()))
		for i := range c.Len() {
			switch v := c.Float(i); {
			case c.Missing(i):
			case cov.Kind == cohort.Category:
				used[c.Code(i)] = true
			case math.IsNaN(cov.Min):
				cov.Min, cov.Max = v, v
			default:
				cov.Min, cov.Max = min(cov.Min, v), max(cov.Max, v)
			}
		}
		for i, level := range c.Levels() {
			if used[i] {
				cov.Levels = append(cov.Levels, level)
			}
		}
		list = append(list, cov)
	}
	return list
}

// ClauseList passes a patient who meets any of its clauses or, if None is set, none of them.
// A clause is met when all of its tests are.
type ClauseList struct {
	Comment string
	None    bool
	Clauses [][]Test
}

// Test is a condition on a covariate. A test of a value is false, not unknown, when the value is missing.
type Test struct {
	Column string
	// Op is "is missing" or "is known"; "true" or "false" for a Flag; "=" or "!=" with Level for a
	// Category; or "<", "<=", ">" or ">=" with Number.
	Op     string
	Number float64
	Level  string
}
