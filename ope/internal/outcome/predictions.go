package outcome

import (
	"context"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/model"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/rows"
)

// Predictions are an outcome's cross-fitted models, for one split into folds or averaged over all.
type Predictions struct {
	*Outcome
	Model  string
	Doubts model.Doubts

	region *region.Region
	// These are indexed by the support's rows.
	mu       rows.ByArm
	pseudo   []float64
	chance   []float64   // g, that the outcome is recorded; nil if it always is
	followUp *censored   // nil unless the outcome may be censored
	setMeans [][]float64 // m_S, under the set's Number; nil for a single treatment and for usual care
}

// Pseudo stands in for a row's Y in dr. It is always known, and has Y's mean given the covariates
// and the treatment.
func (p *Predictions) Pseudo(k rows.Region) float64 { return p.pseudo[p.region.Rows.Parent(k)] }

// Fitted returns μ_T(x), a row's expected outcome under the treatment that it was given.
func (p *Predictions) Fitted(k rows.Region) float64 {
	return p.mu.Of(p.region.Rows.Parent(k))[p.region.Given(p.region.Rows.Row(k))]
}

// ByArm returns μ_t(x) for each treatment. The caller must not change it.
func (p *Predictions) ByArm(k rows.Region) []float64 { return p.mu.Of(p.region.Rows.Parent(k)) }

// Mean returns m_S(x) = E[Y | x, T ∈ S], for a set that some plan needs in the region.
func (p *Predictions) Mean(k rows.Region, set *plan.Set) float64 {
	if len(set.Arms) == 1 {
		return p.mu.Of(p.region.Rows.Parent(k))[set.Arms[0]]
	}
	return p.setMeans[set.Number][p.region.Rows.Parent(k)]
}

// Reweigh multiplies a row's weight by R/g and by Δ/G(U): 0 if its Y is not known, and else the
// inverse of the chance that it would be.
func (p *Predictions) Reweigh(k rows.Region, w float64) float64 {
	if !p.Known(p.region.Rows.Row(k)) {
		return 0
	}
	if p.chance != nil {
		w /= p.chance[p.region.Rows.Parent(k)]
	}
	if p.followUp != nil {
		w /= p.followUp.Followed[p.region.Rows.Parent(k)]
	}
	return w
}

// fitSet fits m_S for a set of several treatments. The shortcut Σ η_t μ_t / η_S would make m_S wrong
// whenever η is, and dr would not be doubly robust. So it starts from the mean of μ_t under the
// set's overall shares, which has learned from every arm, and adds a model of what that leaves among
// the rows that were given the set.
func (p *Predictions) fitSet(ctx context.Context, f fitter, set *plan.Set) ([]float64, error) {
	counts, total := f.Sampling.ByArm(&f.Columns, f.Supported.InTable()), 0.0
	for _, arm := range set.Arms {
		total += counts[arm]
	}
	means, left := make([]float64, len(p.pseudo)), make([]float64, len(p.pseudo))
	for s, row := range f.Supported.All() {
		for _, arm := range set.Arms {
			means[s] += p.mu.Of(s)[arm] * counts[arm] / total
		}
		left[s] = math.NaN()
		if set.Members[f.Given(row)] {
			left[s] = p.pseudo[s] - means[s]
		}
	}
	task := f.task
	task.Arms, task.Treatment = 1, make([]int32, len(left))
	fit, err := model.Undersmoothed(ctx, task, left, f.model)
	if err != nil {
		return nil, err
	}
	for s, correction := range fit.Values {
		means[s] = min(max(means[s]+correction, p.Min), p.Max)
	}
	return means, nil
}

// pooledSets lists the sets of several treatments, other than usual care, that a row of r needs.
// The one with the highest Number comes first.
func pooledSets(r *region.Region) []*plan.Set {
	var sets []*plan.Set
	for _, p := range r.Plans {
		used := make([]bool, len(p.Actions))
		for _, row := range r.Rows.All() {
			used[p.Decision(row)] = true
		}
		for d, action := range p.Actions {
			for _, c := range action {
				if used[d] && len(c.Arms) > 1 && !c.All && !slices.Contains(sets, c.Set) {
					sets = append(sets, c.Set)
				}
			}
		}
	}
	slices.SortFunc(sets, func(a, b *plan.Set) int { return b.Number - a.Number })
	return sets
}

// average returns the mean of the splits' predictions. A row's mean is still of models that never
// saw it. The model's name and doubts are those of the first split.
func average(splits []*Predictions) *Predictions {
	mean := *splits[0]
	mean.mu.Values = rows.Mean(splits, func(p *Predictions) []float64 { return p.mu.Values })
	mean.pseudo = rows.Mean(splits, func(p *Predictions) []float64 { return p.pseudo })
	mean.chance = rows.Mean(splits, func(p *Predictions) []float64 { return p.chance })
	mean.setMeans = make([][]float64, len(mean.setMeans))
	for set := range mean.setMeans {
		mean.setMeans[set] = rows.Mean(splits, func(p *Predictions) []float64 { return p.setMeans[set] })
	}
	return &mean
}
