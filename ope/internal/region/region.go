// Package region holds the stages that find the patients for whom a cohort has evidence:
//
//	Columns → Population → Support → Labelled → Region
//
// Each stage returns a value that embeds the one before it, and that nobody changes afterwards.
// None is told which columns are outcomes, so outcomes cannot steer the region.
package region

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/rows"
	"github.com/opekit/opekit/overlap"
)

// ErrNoEvidence is wrapped by the error of a run whose data cannot support an estimate.
var ErrNoEvidence = errors.New("the data cannot support an estimate")

// NoEvidence returns an error that wraps [ErrNoEvidence].
func NoEvidence(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrNoEvidence, fmt.Sprintf(format, args...))
}

const (
	// FewestPatients is the least number of patients from which anything is learned or estimated.
	FewestPatients = 20
	// FewestClusters is the least number of independent units that a variance is taken from.
	FewestClusters = 10
)

// Settings are the study's keys that bear on the region, with their defaults filled in.
type Settings struct {
	Inputs            map[string]string
	Support, Coverage overlap.Options
	Epsilon           float64
	ChooseEpsilon     bool // from the data; Epsilon is then the fallback
	PropensityModel   string
	PropensityColumns map[string]string
	UnseenWeight      float64
	LabelSource       overlap.LabelMethod
	Folds             int
	Repeats           int // of the cross-fitting; 0 chooses by the support's size
	Seed              uint64
}

// A Region is the rows of the support that the coverage rules select.
type Region struct {
	*Labelled
	Rows     rows.Subset[rows.Region, rows.Support]
	Coverage *overlap.Fit // nil if the run stops at the support
	Inside   LabelCounts
	// SupportRules are those of SupportFit, less what the coverage rules make idle.
	SupportRules overlap.Rules
}

// Whole returns all of a support as a region.
func Whole(s *Support) *Region {
	return &Region{
		Labelled:     &Labelled{Support: s, Counts: LabelCounts{Covered: s.Supported.Len()}},
		Rows:         rows.Narrow[rows.Region](s.Supported, slices.Repeat([]bool{true}, s.Supported.Len())),
		SupportRules: s.SupportFit.Rules,
	}
}

// Eta returns a row's propensity of each treatment.
func (r *Region) Eta(k rows.Region) []float64 { return r.Propensities.Of(r.Rows.Parent(k)) }

// Leak returns the patients in the region whom the data does not cover.
func (r *Region) Leak() notice.Share { return r.ShareLabelled(Uncovered) }

// ShareLabelled returns the patients in the region whose label is atLeast or worse.
func (r *Region) ShareLabelled(atLeast Label) notice.Share {
	return r.Sampling.Share(r.Rows.InTable(), func(k int) bool { return r.Label[r.Rows.Parent(rows.Region(k))] >= atLeast })
}

// LearnCoverage describes the covered rows by rules, and returns the rows that those select.
func LearnCoverage(ctx context.Context, l *Labelled, x *Features) (*Region, error) {
	if covered := l.Counts[Covered]; covered < FewestPatients && (covered == 0 || l.Policies != nil) {
		return nil, NoEvidence("the data covers %s of the %s analysed. %s", words.Count(covered),
			words.Of(l.Analysed.Len(), "patient"), l.WhatIsLacking(Uncovered))
	}
	fit, err := l.fitCoverage(ctx, x)
	if err != nil {
		return nil, err
	}
	selected, err := fit.Select(x.table)
	if err != nil {
		return nil, err
	}
	r := &Region{Labelled: l, Coverage: fit, Rows: rows.Narrow[rows.Region](l.Supported, selected)}
	for k := range r.Rows.All() {
		r.Inside[l.Label[r.Rows.Parent(k)]]++
	}
	if l.Policies != nil && r.Inside[Impossible] > 0 {
		return nil, NoEvidence("no rule on the covariates sets apart %s who could never have had what is recommended. %s",
			words.Of(r.Inside[Impossible], "patient"), l.WhatIsLacking(Impossible))
	}
	r.SupportRules = l.SupportFit.Rules
	if l.Settings.Support.MaxConditions > 0 {
		r.SupportRules, err = r.SupportRules.Within(fit.Rules, l.columnsOf(r.SupportRules, fit.Rules))
	}
	return r, err
}

// columnsOf returns the analysed rows of the columns that some rules name.
func (p *Population) columnsOf(all ...overlap.Rules) *cohort.Table {
	var columns []*cohort.Column
	for _, rules := range all {
		for _, clause := range rules.Clauses {
			for _, c := range clause.Conditions {
				if column := p.Table.Column(c.Column); !slices.Contains(columns, column) {
					columns = append(columns, column)
				}
			}
		}
	}
	return p.Table.With(columns...).Subset(p.Analysed.InTable())
}

// Which side of ε a propensity near it falls on is largely the luck of the folds, and leaking such a
// row costs little. So for short rules a row's weight rises in steps from ε down to (1 − margin)·ε.
// The search counts rows of equal weight together, so the steps are few.
// With no guideline there is no estimate, the labels themselves are the aim, and the margin is narrower.
// Both margins were chosen on the right heart catheterization cohort.
const policyMargin, overlapMargin, marginSteps = 0.6, 0.25, 4

// weights returns the false positives that each row of the support counts as, if it is not covered.
func (l *Labelled) weights() []float64 {
	cost := [...]float64{Covered: 1, Uncovered: 1, Unseen: 1, Impossible: 1}
	margin := overlapMargin
	if l.Policies != nil {
		cost[Unseen], cost[Impossible], margin = l.Settings.UnseenWeight, math.Inf(1), policyMargin
	}
	graded := l.Propensities != nil && l.Settings.Coverage.MaxConditions > 0
	weights := make([]float64, len(l.Label))
	for s, row := range l.Supported.All() {
		weights[s] = cost[l.Label[s]]
		if graded && l.Label[s] == Uncovered {
			least := 1.0
			for _, p := range l.Plans {
				least = min(least, p.Action(row).LeastPropensity(l.Propensities.Of(s)))
			}
			weights[s] = min(1, math.Ceil((1-least/l.Epsilon)/margin*marginSteps)/marginSteps)
		}
	}
	return weights
}

func (l *Labelled) fitCoverage(ctx context.Context, x *Features) (*overlap.Fit, error) {
	opt := l.ruleOptions(l.Settings.Coverage, l.Supported.InTable())
	opt.Extra = append(l.gapConditions(), opt.Extra...)
	covered := make([]bool, len(l.Label))
	for s, label := range l.Label {
		covered[s] = label == Covered
	}
	opt.Weights = l.weights()
	if l.Policies != nil {
		var unchanged, all float64 // weights of covered rows
		for s, row := range l.Supported.All() {
			if covered[s] {
				all += l.Sampling.Of(row)
			}
			if !slices.ContainsFunc(l.Plans, func(p *plan.Plan) bool { return p.Action(row).NeedsData() }) {
				unchanged += l.Sampling.Of(row)
			}
		}
		// β is applied only to patients whom some policy treats differently from usual care. The others
		// are always covered, and counting them would let the rules drop everyone whose care changes.
		opt.Keep = min(1, opt.Keep+(1-opt.Keep)*unchanged/all)
	}
	return overlap.Coverage(ctx, RuleColumns(x.table), covered, opt)
}
