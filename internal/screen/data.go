package screen

import (
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/policy"
)

// Data is a table and the roles of its columns. A command fills in the roles that it uses and leaves
// the rest empty, and so hears only of the doubts that bear on it. A check must allow for that.
type Data struct {
	// Table may be nil for [Doubts], which then gives the checks an empty one.
	Table *cohort.Table
	// Excerpt says that the table may be a handful of new patients, so that a value's absence means nothing.
	Excerpt bool
	// Blind says that a row's outcomes, if it has any, are not its own.
	Blind bool
	// Analysed lists the rows that an analysis keeps. If it is nil, [Doubts] takes every row.
	Analysed []int

	Treatment *cohort.Column
	Arms      *arms.Arms // set whenever Treatment is
	ID        *cohort.Column
	Outcomes  []Outcome
	// Covariates are adjusted for. Dropped would be, were they not dates, identifiers or free text:
	// what the study ignores is in neither list.
	Covariates, Dropped []*cohort.Column
	// Ignored is what the study ignores, and Listed says that it lists its covariates.
	Ignored []*cohort.Column
	Listed  bool
	// Weighted says that the study names a column of sampling weights.
	Weighted bool

	// Policies are the guidelines to check. Others are further ones that the study serves.
	Policies, Others []*policy.Policy
	// Inputs, Treatments and Meant are the study's keys of those names.
	Inputs     map[string]string
	Treatments map[string][]string
	Meant      Meant

	measures []*measure
	profiles func() *profiles // found once, for the checks that share them
}

// An Outcome is a column to be estimated.
type Outcome struct {
	*cohort.Column
	// Event lists the values that the study counts as yes, if it does.
	Event []string
	// Ranged says that the study declares the outcome's range.
	Ranged bool
	// Y gives a row's outcome as a number, or NaN if it is not known.
	Y func(row int) float64
	// Time is nil unless the outcome is censored. Column then says how follow-up ended.
	Time      *cohort.Column
	Competing []string
}

// InputColumns returns the columns that the guidelines read, each once.
func (d *Data) InputColumns() []*cohort.Column {
	var columns []*cohort.Column
	for _, p := range d.Policies {
		for _, in := range p.Inputs() {
			if c := d.columnOf(in); c != nil && c.Err() == nil && !slices.Contains(columns, c) {
				columns = append(columns, c)
			}
		}
	}
	return columns
}

func (d *Data) columnOf(in policy.Input) *cohort.Column {
	return d.Table.Column(policy.Binding{Inputs: d.Inputs}.Column(in))
}
