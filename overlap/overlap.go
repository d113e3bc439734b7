// Package overlap learns short Boolean rules that say where data are (Support) and where a label
// holds (Coverage), by the OverRule method of Oberst et al. (AISTATS 2020).
//
// Both minimise the false positive rate (for support, the volume) + λ0·clauses + λ1·conditions,
// while keeping a given share of the rows; or, with [Options.MaxConditions], they choose the size of
// the rules by held-out accuracy. The share kept always holds on the rows fitted, a printed
// threshold is exactly the one applied, and the same table and seed give the same rules on any
// number of cores. Every column of the table passed is a covariate: a flag, number or category.
package overlap

import "github.com/opekit/opekit/internal/notice"

// A Penalty is the price of one clause or one condition. The zero Penalty is the default.
type Penalty struct {
	value       float64
	fixed, auto bool
}

// Fixed returns the penalty v, which may be 0.
func Fixed(v float64) Penalty { return Penalty{value: v, fixed: true} }

// Auto returns the penalty that gives the simplest rules within 1% of the best held-out accuracy.
func Auto() Penalty { return Penalty{auto: true} }

// Options adjust a fit. The zero value gives the defaults.
type Options struct {
	Form Form
	// Keep is the least share that the rules keep: of all rows for support (α, default 0.98), of
	// the covered rows for coverage (β, default 0.9).
	Keep float64
	// Lambda0 is the price of a clause (default 0.01), Lambda1 of a condition (default 0.001).
	Lambda0, Lambda1 Penalty
	// MaxConditions, if above 0, asks for short rules in place of the paper's objective: the shortest
	// whose held-out accuracy is within noise of the best that so many conditions reach. Keep is then
	// a floor, and rows are given up only where that pays. Coverage goes past the limit only to
	// keep out rows of weight above 1, or to hold the leak to [LeakLimit]. It cannot be set with a
	// penalty, or for Box.
	MaxConditions int
	// Extra are conditions worth trying, each with its opposite, besides the usual ones. Those
	// that do not suit a column of the table are passed over.
	Extra []Condition
	// Weights, for coverage, give the number of false positives that each uncovered row counts
	// as. Nil means 1 for all; +Inf keeps a row out if that is at all possible.
	Weights []float64
	// SampleWeights, if not nil, say how much of a population each row stands for. They must be above 0,
	// and their scale does not matter. Keep, the objective and every share and accuracy are then weighted.
	SampleWeights []float64
	// Groups give rows that must be held out together the same number. Nil means no groups.
	Groups []int32
	Seed   uint64
}

// A Fit holds learned rules and their measures on the rows fitted.
type Fit struct {
	Rules
	// Recall is the share of covered rows kept; for support, of all rows (the mass).
	Recall float64
	// FalsePositiveRate is the unweighted share of uncovered rows kept; for support, the volume
	// as a share of the box that the observed ranges and levels span.
	FalsePositiveRate float64
	// Objective is the weighted false positive rate, or the volume, plus the penalties. A row of
	// infinite weight that could not be kept out counts here as 1.
	Objective float64
	// HeldOutAccuracy is the 5-fold cross-validated balanced accuracy of the rules against the
	// labels or, for support, of data against the uniform reference. It is NaN if every row is
	// covered, or none is.
	HeldOutAccuracy float64
	// Lambda0 and Lambda1 are the penalties used: 0 under MaxConditions.
	Lambda0, Lambda1 float64
	// Path lists the penalties that Auto tried, from the simplest rules to the longest.
	Path []PathPoint
	// Tradeoff lists the rule sets tried under MaxConditions, from the shortest to the longest.
	Tradeoff []RuleSet
	// Guarantee is nil unless its assumptions hold.
	Guarantee *Guarantee
	Warnings  []Warning
	notices   []notice.Notice
}

// Notices returns f.Warnings with typed parts, in the same order, so that a report can mask them.
func (f *Fit) Notices() []notice.Notice { return f.notices }

// A PathPoint gives the size and accuracy of the rules at one pair of penalties.
type PathPoint struct {
	Lambda0, Lambda1    float64
	Clauses, Conditions int
	HeldOutAccuracy     float64
}

// A RuleSet gives the size and measures of one of the rule sets tried under MaxConditions.
type RuleSet struct {
	Clauses, Conditions int
	HeldOutAccuracy     float64
	Kept                float64 // the share of all rows that the rules keep
	Leak                float64 // the share of those that is not covered; NaN for support
	Chosen              bool
	Rows, Uncovered     int // the number of rows kept, and of those that are not covered
}

// A Guarantee holds the error terms of the paper's Theorem 1, which assumes DNF support rules on
// yes/no columns and a fixed λ1 > 0. With probability over 1 − 2·Delta, the best such rules hold
// at least α − MassError of the population, and their objective is within 2·VolumeError of the
// best for a mass of α + MassError.
type Guarantee struct {
	Delta       float64
	MassError   float64 // ε_m
	VolumeError float64 // ε_n; 0 when volumes are computed exactly
}

// A Warning says what is amiss with a fit, and what would cure it.
type Warning struct {
	Code, Message string
}
