// Package polgen writes guidelines: a region, as `eligible when` statements that select exactly its
// patients, and suggested rules, placed before an author's own. The text is in canonical form, and is
// compiled before it is returned.
package polgen

import (
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

// Region describes a set of patients: those within the observed values of every covariate, who also
// pass the rules of every stage.
type Region struct {
	Title      string // of a file from RegionText; "" for none
	Comment    string // written above the region's statements; it may have several lines
	Covariates []wording.Covariate
	Stages     []Stage
	Binding    policy.Binding // as given to Apply
}

// A Stage is a rule set over the covariates, and the comment that is written above it.
type Stage struct {
	Comment string
	Rules   overlap.Rules
}
