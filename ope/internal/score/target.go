package score

import (
	"iter"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/rows"
)

// A Target is a quantity to estimate: a plan's value, or its difference from a baseline's.
type Target struct {
	Plan, Baseline *plan.Plan // Baseline is nil for a value
	Outcome        *Outcome
	// Pair places the two values in a [infer.Joint], with the slopes of the difference. For a value,
	// only A is set.
	Pair infer.Pair

	terms, baselineTerms []float64
}

// Target returns the target of p and o. baseline may be nil.
func (z *Scores) Target(p, baseline *plan.Plan, o *Outcome) Target {
	index := func(p *plan.Plan) int { return slices.Index(z.Plans, p)*len(z.Outcomes) + slices.Index(z.Outcomes, o) }
	t := Target{Plan: p, Baseline: baseline, Outcome: o, Pair: infer.Pair{A: index(p)}, terms: z.dr[index(p)]}
	if baseline != nil {
		t.Pair, t.baselineTerms = infer.Pair{A: index(p), B: index(baseline), SlopeA: 1, SlopeB: -1}, z.dr[index(baseline)]
	}
	return t
}

// targets lists the values, and then the differences.
func (z *Scores) targets() []Target {
	var targets []Target
	add := func(p, baseline *plan.Plan) {
		for _, o := range z.Outcomes {
			targets = append(targets, z.Target(p, baseline, o))
		}
	}
	for _, p := range z.Plans {
		add(p, nil)
	}
	for p, baseline := range z.comparisons() {
		add(p, baseline)
	}
	return targets
}

// comparisons sets each policy against usual care, and against each policy named before it.
func (w *Weighted) comparisons() iter.Seq2[*plan.Plan, *plan.Plan] {
	return func(yield func(p, baseline *plan.Plan) bool) {
		for at, p := range w.Candidates() {
			for _, baseline := range slices.Concat([]*plan.Plan{w.UsualCare()}, w.Plans[:at]) {
				if !yield(p, baseline) {
					return
				}
			}
		}
	}
}

// Values returns the targets that have no baseline.
func (z *Scores) Values() []Target { return z.Targets[:len(z.dr)] }

// Differences returns the targets that have a baseline.
func (z *Scores) Differences() []Target { return z.Targets[len(z.dr):] }

// SE returns the standard error of a target's doubly robust estimate.
func (z *Scores) SE(t Target) float64 {
	if t.Baseline == nil {
		return z.DR.SE(t.Pair.A)
	}
	return z.DR.PairSE(t.Pair)
}

// Term returns a row's doubly robust term.
func (t *Target) Term(k rows.Region) float64 {
	if t.Baseline == nil {
		return t.terms[k]
	}
	return t.terms[k] - t.baselineTerms[k]
}

// SplitError returns the standard deviation, between splits, of the weighted sum of t's terms over some
// rows, divided by the weight of the table's rows in whole. It is the part of an estimate's standard
// error that the choice of folds adds.
func (z *Scores) SplitError(t Target, members iter.Seq[rows.Region], whole []int) float64 {
	values, total := make([]float64, len(z.splitDR[t.Pair.A])), z.Sampling.Total(whole)
	for split := range values {
		for k := range members {
			v := z.Sampling.Of(z.Rows.Row(k))
			values[split] += v * z.splitDR[t.Pair.A][split][k] / total
			if t.Baseline != nil {
				values[split] -= v * z.splitDR[t.Pair.B][split][k] / total
			}
		}
	}
	return math.Sqrt(infer.BetweenSplits(values, values))
}

// actions returns a function that gives a row of the table its plan's action less its baseline's.
// Rows are many and pairs of decisions few, so the function remembers them.
func (t *Target) actions() func(row int) plan.Action {
	if t.Baseline == nil {
		return t.Plan.Action
	}
	known := map[[2]int32]plan.Action{}
	return func(row int) plan.Action {
		pair := [2]int32{t.Plan.Decision(row), t.Baseline.Decision(row)}
		action, ok := known[pair]
		if !ok {
			action = t.Plan.Action(row).Minus(t.Baseline.Action(row))
			known[pair] = action
		}
		return action
	}
}
