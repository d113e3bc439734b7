package region

import (
	"context"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/overlap"
)

// A Label says how well the data covers a row.
type Label uint8

// The labels, from best to worst.
const (
	Covered    Label = iota // every set that the row needs has η ≥ ε
	Uncovered               // some set has less
	Unseen                  // some set has under ε/10, where dr extrapolates with no large weight to show it
	Impossible              // some set has η = 0
)

// LabelCounts counts rows by their label.
type LabelCounts [Impossible + 1]int

// Labelled is a support in which each row has a label.
type Labelled struct {
	*Support
	Label  []Label // by row of the support
	Counts LabelCounts
	Source string // propensity, boxes, svm or column

	// These are set only if the labels come from propensities.
	Propensities *Propensities
	Epsilon      float64
	CoveredAlone []notice.Share // by plan: the rows that are covered for it
}

// rounding lets 0.1 + 0.7 reach an ε of 0.8.
const rounding = 1e-12

// LabelFor returns the label of a row that needs a set of that propensity.
func (l *Labelled) LabelFor(propensity float64) Label {
	switch {
	case propensity <= 0:
		return Impossible
	case propensity < l.Epsilon/10:
		return Unseen
	case propensity < l.Epsilon-rounding:
		return Uncovered
	}
	return Covered
}

// labelByPropensity gives each row the worst label of the sets that any plan needs for it.
func labelByPropensity(s *Support, eta *Propensities) *Labelled {
	l := &Labelled{
		Support: s, Label: make([]Label, s.Supported.Len()), Source: string(overlap.ByPropensity),
		Propensities: eta, Epsilon: s.Settings.Epsilon,
	}
	if s.Settings.ChooseEpsilon {
		l.Epsilon = s.chooseEpsilon(eta)
	}
	covered := make([]bool, len(l.Label))
	for _, p := range s.Plans {
		for at, row := range s.Supported.All() {
			label := l.LabelFor(p.Action(row).LeastPropensity(eta.Of(at)))
			l.Label[at], covered[at] = max(l.Label[at], label), label == Covered
		}
		l.CoveredAlone = append(l.CoveredAlone, s.Sampling.Share(s.Supported.InTable(), func(at int) bool { return covered[at] }))
	}
	for _, label := range l.Label {
		l.Counts[label]++
	}
	return l
}

// chooseEpsilon minimises the variance of the policies' estimates. A row's part in that is
// E[w² | x], summed over the policies; for two arms that both matter it is 1/e + 1/(1 − e), as in
// Crump et al. (2009).
func (s *Support) chooseEpsilon(eta *Propensities) float64 {
	plans := s.Plans
	if s.Policies != nil {
		plans = s.Candidates()
	}
	all := make([]infer.Trimmable, s.Supported.Len())
	for at, row := range s.Supported.All() {
		all[at].Propensity, all[at].Weight = 1, s.Sampling.Of(row)
		for _, p := range plans {
			all[at].Propensity = min(all[at].Propensity, p.Action(row).LeastPropensity(eta.Of(at)))
			for arm, e := range eta.Of(at) {
				if e > 0 {
					w := p.Action(row).Weight(eta.Of(at), int32(arm))
					all[at].Variance += e * w * w
				}
			}
		}
	}
	return infer.Cutoff(all, s.Settings.Epsilon)
}

// LabelRows labels a support by propensities. Without a guideline, the study may ask instead for a
// column of labels, or for whether a row lies among each treatment's patients.
func LabelRows(ctx context.Context, s *Support, x *Features, log *notice.Log) (*Labelled, error) {
	l := &Labelled{Support: s, Label: make([]Label, s.Supported.Len()), Source: string(s.Settings.LabelSource)}
	var covered []bool
	switch {
	case s.Labels != nil:
		l.Source = "column"
		for _, row := range s.Supported.All() {
			covered = append(covered, s.Labels.Float(row) == 1)
		}
	case s.Policies != nil || s.Settings.LabelSource == overlap.ByPropensity:
		eta, err := fitPropensities(ctx, s, x, log)
		if err != nil {
			return nil, err
		}
		return labelByPropensity(s, eta), nil
	default:
		var given []string
		for _, row := range s.Supported.All() {
			given = append(given, s.Arms.Names[s.Given(row)])
		}
		var err error
		covered, err = overlap.Label(ctx, RuleColumns(x.table), cohort.Categories("treatment", given),
			overlap.LabelOptions{Method: s.Settings.LabelSource, Seed: s.Settings.Seed})
		if err != nil {
			return nil, err
		}
	}
	for at, is := range covered {
		if !is {
			l.Label[at] = Uncovered
		}
		l.Counts[l.Label[at]]++
	}
	return l, nil
}
