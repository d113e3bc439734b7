package overlap_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/overlap"
)

func TestKeepHoldsOnTheWeightedRows(t *testing.T) {
	for seed, opt := range []overlap.Options{
		{}, {Form: overlap.CNF}, {MaxConditions: 4}, {MaxConditions: 4, Form: overlap.CNF, Keep: 0.995}, {Keep: 1}, {Form: overlap.Box},
	} {
		table, covered := patients(t, 400, uint64(seed))
		rng := rand.New(rand.NewPCG(uint64(seed), 0))
		opt.SampleWeights = fill(table.Len(), func(int) float64 { return 500 * math.Exp(1.5*rng.NormFloat64()) })
		expect := func(fit *overlap.Fit, keep []bool, least float64) {
			var kept, all float64
			for row, selected := range must(fit.Select(table))(t) {
				if keep[row] {
					all += opt.SampleWeights[row]
				}
				if keep[row] && selected {
					kept += opt.SampleWeights[row]
				}
			}
			if kept/all < max(least, opt.Keep) || math.Abs(kept/all-fit.Recall) > 1e-9 {
				t.Errorf("case %d: %v keep %v of the weight, and report %v", seed, text(fit.Rules), kept/all, fit.Recall)
			}
		}
		expect(must(overlap.Coverage(t.Context(), table, covered, opt))(t), covered, 0.9)
		if opt.Form != overlap.Box {
			expect(must(overlap.Support(t.Context(), table, opt))(t), slices.Repeat([]bool{true}, table.Len()), 0.98)
		}
	}
}

// The rows with x are a third covered by count, and nearly all covered by weight. Those with y are the reverse.
func TestRulesFollowTheWeights(t *testing.T) {
	const n = 1800
	x, y := fill(n, func(i int) bool { return i%10 == 0 }), fill(n, func(i int) bool { return i%10 == 1 })
	covered := fill(n, func(i int) bool { return (!x[i] || i%3 == 0) && (!y[i] || i%3 > 0) })
	table := must(cohort.New("t", cohort.Flags("x", x), cohort.Flags("y", y)))(t)
	weights := fill(n, func(i int) float64 {
		if x[i] != covered[i] && (x[i] || y[i]) {
			return 0.01
		}
		return 1
	})
	for _, opt := range []overlap.Options{{Keep: 0.98}, {Keep: 0.98, MaxConditions: 4}} {
		opt.SampleWeights = weights
		if got := text(must(overlap.Coverage(t.Context(), table, covered, opt))(t).Rules); !slices.Equal(got, []string{"[not y]"}) {
			t.Errorf("the rules are %q", got)
		}
	}
	weights[5] = 0
	if _, err := overlap.Support(t.Context(), table, overlap.Options{SampleWeights: weights}); err == nil {
		t.Error("a weight of 0 is accepted")
	}
}
