package model

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/opekit/opekit/internal/lab/modeltest"
)

// The independent answer is the world's true means. An unbiased prediction rises one for one with
// them, however noisy it is, and a shrunken one by less.
func TestUndersmoothingLeavesWeakEffectsWhole(t *testing.T) {
	for _, binary := range []bool{false, true} {
		var shrunk, whole []float64
		for seed := range uint64(6) {
			s := modeltest.World{Rows: 3000, Arms: 2, Flags: 200, Prevalence: 0.02, Binary: binary, OutcomeScore: func(x []float64, _ int) (sum float64) {
				for j, v := range x {
					sum += (0.2 + 0.2*modeltest.One(binary)) * v * float64(2*(j%2)-1)
				}
				return sum
			}}.Draw(seed)
			slope := func(fit *Fit) float64 {
				_, beta := stat.LinearRegression(s.Mu, fit.Values, nil, false)
				return beta
			}
			task := s.Task(t)
			shrunk, whole = append(shrunk, slope(outcome(t, task, s.Y, "auto"))), append(whole, slope(undersmoothed(t, task, s.Y)))
		}
		if before, after := stat.Mean(shrunk, nil), stat.Mean(whole, nil); before > 0.75 || math.Abs(after-1) > 0.1 {
			t.Errorf("binary %v: the slope is %.2f, and %.2f when undersmoothed", binary, before, after)
		}
	}
}
