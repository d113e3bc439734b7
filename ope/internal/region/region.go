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
}

// Whole returns all of a support as a region.
func Whole(s *Support) *Region {
	return &Region{
		Labelled: &Labelled{Support: s, Counts: LabelCounts{Covered: s.Supported.Len()}},
		Rows:     rows.Narrow[rows.Region](s.Supported, slices.Repeat([]bool{true}, s.Supported.Len())),
	}
}

// Eta returns a row's propensity of each treatment.
func (r *Region) Eta(k rows.Region) []float64 { return r.Propensities.Of(r.Rows.Parent(k)) }

// Leak returns the patients in the region whom the data does not cover.
func (r *Region) Leak() notice.Share {
	return notice.Share{Part: r.Rows.Len() - r.Inside[Covered], Whole: r.Rows.Len()}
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
	return r, nil
}

// negligible is the uncovered share of the support that is not worth a rule.
const negligible = 0.01

func (l *Labelled) fitCoverage(ctx context.Context, x *Features) (*overlap.Fit, error) {
	opt := l.ruleOptions(l.Settings.Coverage, l.Cluster)
	opt.Extra = append(l.gapConditions(), opt.Extra...)
	everyone := l.Counts[Unseen]+l.Counts[Impossible] == 0 && float64(l.Counts[Uncovered]) < negligible*float64(len(l.Label))
	if everyone {
		opt.Form = overlap.None
	}
	covered := make([]bool, len(l.Label))
	for s, label := range l.Label {
		covered[s] = label == Covered
	}
	if l.Policies != nil {
		cost := [...]float64{Covered: 1, Uncovered: 1, Unseen: l.Settings.UnseenWeight, Impossible: math.Inf(1)}
		opt.Weights = make([]float64, len(l.Label))
		unchanged := 0
		for s, row := range l.Supported.All() {
			opt.Weights[s] = cost[l.Label[s]]
			if !slices.ContainsFunc(l.Plans, func(p *plan.Plan) bool { return p.Action(row).NeedsData() }) {
				unchanged++
			}
		}
		// β is applied only to patients whom some policy treats differently from usual care. The others
		// are always covered, and counting them would let the rules drop everyone whose care changes.
		opt.Keep = min(1, opt.Keep+(1-opt.Keep)*float64(unchanged)/float64(l.Counts[Covered]))
	}
	fit, err := overlap.Coverage(ctx, RuleColumns(x.table), covered, opt)
	if asked := l.Settings.Coverage.Form; err == nil && everyone && asked != overlap.None {
		fit.Rules = overlap.Rules{Form: asked} // a CNF with no clause excludes nobody
		if asked != overlap.CNF {
			fit.Clauses = []overlap.Clause{{Share: 1}}
		}
	}
	return fit, err
}
