package ope

import (
	"context"
	"math"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/overlap"
)

// A label says how well the data covers a row, from best to worst.
type label uint8

const (
	covered    label = iota // every set that the row needs has η ≥ ε
	uncovered               // some has less
	unseen                  // some has under ε/10, where dr extrapolates with no large weight to show it
	impossible              // some has none at all
)

// rounding lets 0.1 + 0.7 reach an ε of 0.8.
const rounding = 1e-12

func (r *run) labelFor(propensity float64) label {
	switch {
	case propensity <= 0:
		return impossible
	case propensity < r.epsilon/10:
		return unseen
	case propensity < r.epsilon-rounding:
		return uncovered
	}
	return covered
}

// least returns the least propensity among the sets that p needs for the support's row s.
func (r *run) least(p *plan, s int) float64 {
	return leastPropensity(p.action(r.support[s]), r.propensities(s))
}

func leastPropensity(action []choice, eta []float64) float64 {
	least := 1.0
	for _, c := range action {
		least = min(least, c.set.propensity(eta))
	}
	return least
}

func (r *run) labelByPropensity(ctx context.Context) error {
	if err := r.fitPropensities(ctx); err != nil {
		return err
	}
	if r.epsilon = r.study.Epsilon.value; r.study.Epsilon.auto {
		r.epsilon = r.chooseEpsilon()
	}
	r.result.Propensity.Epsilon = Float(r.epsilon)
	r.labelOf = make([]label, len(r.support))
	for k, p := range r.plans {
		alone := 0
		for s := range r.support {
			l := r.labelFor(r.least(p, s))
			if r.labelOf[s] = max(r.labelOf[s], l); l == covered {
				alone++
			}
		}
		if r.policies != nil {
			r.result.Policies[k].CoveredAlone = Float(alone) / Float(len(r.support))
		}
	}
	return nil
}

// chooseEpsilon minimises the variance of the policies' estimates. A row's part in that is
// E[w² | x], summed over the policies; for two arms that both matter it is Crump's 1/e + 1/(1 − e).
func (r *run) chooseEpsilon() float64 {
	plans := r.plans
	if r.policies != nil {
		plans = r.candidates()
	}
	rows := make([]infer.Trimmable, len(r.support))
	for s, i := range r.support {
		eta := r.propensities(s)
		rows[s].Propensity = 1
		for _, p := range plans {
			rows[s].Propensity = math.Min(rows[s].Propensity, r.least(p, s))
			for arm, e := range eta {
				if e > 0 {
					w := weight(p.action(i), eta, int32(arm))
					rows[s].Variance += e * w * w
				}
			}
		}
	}
	return infer.Cutoff(rows, defaultEpsilon)
}

// labelOverlap labels the support without a guideline.
func (r *run) labelOverlap(ctx context.Context) error {
	if r.labels == nil && r.study.LabelSource == overlap.ByPropensity {
		return r.labelByPropensity(ctx)
	}
	is := func(s int) bool { return r.labels.Float(r.support[s]) == 1 }
	if r.labels == nil {
		inside, err := r.labelByShape(ctx)
		if err != nil {
			return err
		}
		is = func(s int) bool { return inside[s] }
	}
	r.labelOf = make([]label, len(r.support))
	for s := range r.labelOf {
		if !is(s) {
			r.labelOf[s] = uncovered
		}
	}
	return nil
}

// labelByShape asks whether a row lies among each treatment's patients, with no propensities.
func (r *run) labelByShape(ctx context.Context) ([]bool, error) {
	given := make([]string, len(r.support))
	for s, arm := range r.task.Treatment {
		given[s] = r.arms.Names[arm]
	}
	return overlap.Label(ctx, ruleTable(r.x), cohort.Categories("treatment", given),
		overlap.LabelOptions{Method: r.study.LabelSource, Seed: *r.study.Seed})
}
