package score

import (
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
)

// fewestEffective is the effective sample size under which no value is given.
const fewestEffective = 10

// Weighted is a region in which each plan has its importance weights.
type Weighted struct {
	*region.Region
	Sample  *infer.Sample
	Cluster []int32 // by row of the region; nil if no id repeats
	Weights map[*plan.Plan]*Weights
}

// Weights are one plan's importance weights.
type Weights struct {
	W         []float64 // by row of the region
	Followed  int       // rows with a weight above zero
	Effective float64   // Kish's effective sample size, (Σvw)² / Σ(vw)², for sampling weights v
	Largest   float64
	Mean      float64
}

// Weigh gives each plan its weights, and refuses a region that is too thin for them.
func Weigh(r *region.Region) (*Weighted, error) {
	if r.Rows.Len() < region.FewestPatients {
		return nil, region.NoEvidence("the region holds only %s. %s", words.Of(r.Rows.Len(), "patient"), r.WhatIsLacking(region.Uncovered))
	}
	cluster := r.Clusters(r.Rows.InTable())
	if err := r.CheckClusters(cluster); err != nil {
		return nil, err
	}
	weighted := &Weighted{r, infer.NewSample(r.Rows.Len(), cluster, r.Sampling.Select(r.Rows.InTable())), cluster, map[*plan.Plan]*Weights{}}
	for _, p := range r.Plans {
		w := weigh(r, p)
		if !(w.Effective >= fewestEffective) {
			return nil, region.NoEvidence("%s in the region were treated as %s recommends; with their weights they count as %.1f, and at least %d are needed. %s",
				words.Of(w.Followed, "patient"), p.Name, w.Effective, fewestEffective, r.WhatIsLacking(region.Uncovered))
		}
		weighted.Weights[p] = w
	}
	return weighted, nil
}

func weigh(r *region.Region, p *plan.Plan) *Weights {
	w := &Weights{W: make([]float64, r.Rows.Len())}
	var total, squares float64
	for k, row := range r.Rows.All() {
		if weight := p.Action(row).Weight(r.Eta(k), r.Given(row)); weight > 0 {
			w.W[k], w.Followed, w.Largest = weight, w.Followed+1, max(w.Largest, weight)
			both := r.Sampling.Of(row) * weight
			total, squares = total+both, squares+both*both
		}
	}
	if total > 0 {
		w.Mean, w.Effective = total/r.Sampling.Total(r.Rows.InTable()), total*total/squares
	}
	return w
}

// checkRecorded refuses an outcome that is known for too few of those who were treated as a plan
// recommends.
func (w *Weighted) checkRecorded(o *outcome.Outcome) error {
	for _, p := range w.Plans {
		known, weights := 0, w.Weights[p].W
		for k, row := range w.Rows.All() {
			if weights[k] > 0 && o.Known(row) {
				known++
			}
		}
		if known < fewestEffective {
			return region.NoEvidence("outcome %q is recorded for only %s in the region who were treated as %s recommends; choose another outcome",
				o.Name, words.Of(known, "patient"), p.Name)
		}
	}
	return nil
}

// EffectiveFollowed returns a plan's effective sample size for a censored outcome, which is Kish's
// of v·w·Δ/G(U).
func (w *Weighted) EffectiveFollowed(p *plan.Plan, o *outcome.Terms) float64 {
	var total, squares float64
	weights := w.Weights[p].W
	for k, row := range w.Rows.All() {
		all := o.Reweigh(k, w.Sampling.Of(row)*weights[k])
		total, squares = total+all, squares+all*all
	}
	return total * total / squares
}

// checkFollowed refuses a censored outcome whose known values count as too few.
func (w *Weighted) checkFollowed(o *outcome.Terms) error {
	if o.FollowUp == nil {
		return nil
	}
	for _, p := range w.Plans {
		if effective := w.EffectiveFollowed(p, o); !(effective >= fewestEffective) {
			return region.NoEvidence("for outcome %q, the patients who were treated as %s recommends and not lost before the horizon count as %.1f "+
				"with their weights, and at least %d are needed; lower `horizon`", o.Name, p.Name, effective, fewestEffective)
		}
	}
	return nil
}
