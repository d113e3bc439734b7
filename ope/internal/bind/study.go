// Package bind works out which column of a table is what: the treatment, the outcomes, the id, the
// sampling weight and the covariates. Its errors list every mistake, each with its cure.
package bind

import (
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/policy"
)

// The columns that fill a role which the study leaves open.
const (
	DefaultTreatment = "treatment"
	DefaultOutcome   = "outcome"
)

// A Study holds the keys of a study file that name columns.
type Study struct {
	// Blind says that the table's outcomes have been unlinked from its rows.
	Blind                              bool
	Treatment, ID, Weight, LabelColumn string
	Outcomes                           []outcome.Spec
	Covariates, Ignore, By             []string
	Inputs, PropensityColumns          map[string]string
	Treatments, Meant                  map[string][]string

	OutcomeColumns []string // of every outcome, estimated or not
	Using          []string // columns that suggested rules may read, and so are covariates
	Typed          []string // those listed under categorical or numeric
	Categorical    []string // all that are read as categories
}

func (s *Study) inputColumn(in policy.Input) string {
	return policy.Binding{Inputs: s.Inputs}.Column(in)
}
