package boost

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/internal/lab/modeltest"
)

// Each split is checked against trying every leaf, column and threshold on the raw values.
func TestTreeMatchesBruteForce(t *testing.T) {
	s := modeltest.Smooth(3000).Draw(1)
	for j := range s.Numbers {
		for i, v := range s.X[j] {
			s.X[j][i] = math.Round(3 * v)
			if j == 0 && v > 1 {
				s.X[j][i] = math.NaN()
			}
		}
	}
	f := modeltest.FirstFold(t, s.Task(t), nil)
	grown := NewGrower(f).Grow()
	if len(grown.Splits) < 5 {
		t.Fatalf("only %d splits", len(grown.Splits))
	}
	leaves := make([]int, f.Len())
	gain := func(leaf int, goes func(i int) bool) float64 {
		var sums [3][2][3]float64 // by side (the last is both), then gradient or curvature, then arm
		for i := f.Hi; i < f.Len(); i++ {
			for a := 0; a < 3 && leaves[i] == leaf; a++ {
				p := math.Exp(float64(f.Base[a])) / (1 + 0.5/(f.TrainingRows+1))
				for _, side := range []int{int(modeltest.One(goes(i))), 2} {
					sums[side][0][a] += p - modeltest.One(int(f.Arm[i]) == a)
					sums[side][1][a] += p * (1 - p)
				}
			}
		}
		total := 0.0
		for side, sign := range []float64{1, 1, -1} {
			if floats.Sum(sums[side][1][:]) < minLeafWeight {
				return 0
			}
			for a, gradient := range sums[side][0] {
				total += sign * gradient * gradient / (sums[side][1][a] + leafRidge)
			}
		}
		return total
	}
	for k, split := range grown.Splits[:5] {
		best := 0.0
		for leaf := range k + 1 {
			for _, x := range s.X {
				for cut := -12.0; cut <= 12; cut++ {
					best = max(best, gain(leaf, func(i int) bool { return x[f.Source[i]] <= cut }),
						gain(leaf, func(i int) bool { return x[f.Source[i]] > cut }))
				}
			}
		}
		goes := func(i int) bool { return f.Has(i, split.Span) }
		if got := gain(split.Leaf, goes); math.Abs(got-best) > 1e-6 {
			t.Fatalf("split %d gains %v, and the best %v", k, got, best)
		}
		for i := range leaves {
			if leaves[i] == split.Leaf && goes(i) {
				leaves[i] = k + 1
			}
		}
	}
}

func TestNoCrossesWhereEffectsAdd(t *testing.T) {
	for seed := range uint64(5) {
		s := modeltest.World{Rows: 2000, Arms: 3, Numbers: 8, Flags: 12, OutcomeScore: func(x []float64, _ int) float64 { return 0.3*x[0] + 0.5*x[9] }}.Draw(seed)
		for _, y := range [][]float64{nil, s.Y} {
			g := NewGrower(modeltest.FirstFold(t, s.Task(t), y))
			g.Grow()
			if pairs := g.FindPairs(); len(pairs) > 0 {
				t.Errorf("seed %d: found %v", seed, pairs)
			}
		}
	}
}

// A rare treatment goes to a third of a small group. An unbounded Newton step would give it to them all.
func TestATreeDoesNotOvershoot(t *testing.T) {
	s := modeltest.World{Rows: 200_000, Arms: 2, Flags: 1, Prevalence: 0.015, TreatmentScore: func(x []float64, arm int) float64 {
		return float64(arm) * (9*x[0] - 9.8)
	}}.Draw(1)
	g := NewGrower(modeltest.FirstFold(t, s.Task(t), nil))
	before := g.Differentiate(g.Lo, g.Hi)
	g.Grow()
	if after := g.Differentiate(g.Lo, g.Hi); after >= before {
		t.Errorf("the held-out loss went from %.0f to %.0f", before, after)
	}
}

func TestBoostingGivesUpOnARivalOutOfReach(t *testing.T) {
	totals := []float64{1000, 990, 980, 970}
	for rival, want := range map[float64]bool{800: true, 950: false, math.Inf(1): false} {
		if best, stop := review(totals, 1000, rival); best != 3 || stop != want {
			t.Errorf("against %v: the best is round %d, and stop is %v", rival, best, stop)
		}
	}
}
