package model

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/opekit/opekit/internal/lab/modeltest"
)

// Weighting one arm's rows by 3 where a flag holds triples its odds there, and nowhere else. Likewise
// for the rows with an event.
func TestEveryModelLearnsTheWeightedPopulation(t *testing.T) {
	s := modeltest.World{Rows: 3000, Arms: 2, Flags: 2, Prevalence: 0.5, Binary: true}.Draw(1)
	flag, task := s.X[1], s.Task(t)
	weigh := func(heavy func(row int) bool) {
		task.Weights = make([]float64, s.Rows)
		for row := range task.Weights {
			task.Weights[row] = 1000 * (1 + 2*flag[row]*modeltest.One(heavy(row)))
		}
	}
	expect := func(name string, fit *Fit) {
		var second, unflagged []float64
		for row, f := range flag {
			second, unflagged = append(second, fit.Values[2*row+1]), append(unflagged, 1-f)
		}
		if with, without := stat.Mean(second, flag), stat.Mean(second, unflagged); math.Abs(with-0.75) > 0.05 || math.Abs(without-0.5) > 0.05 {
			t.Errorf("%s gives %.3f with the flag and %.3f without, want 0.75 and 0.5", name, with, without)
		}
	}
	weigh(func(row int) bool { return s.Treatment[row] == 1 })
	for _, name := range []string{"auto", "logistic", "boosting", "forest", "knn"} {
		expect(name, propensity(t, task, name))
	}
	weigh(func(row int) bool { return s.Y[row] == 1 })
	number := slices.Clone(s.Y)
	number[0] = 0.5 // so that it is not fitted as a yes/no
	for _, y := range [][]float64{s.Y, number} {
		for _, name := range []string{"auto", "linear", "boosting"} {
			expect("the outcome by "+name, outcome(t, task, y, name))
		}
		expect("the undersmoothed outcome", undersmoothed(t, task, y))
	}
}

func TestEqualWeightsChangeNothing(t *testing.T) {
	s := modeltest.Smooth(500).Draw(1)
	task := s.Task(t)
	eta, mu := propensity(t, task, "auto"), undersmoothed(t, task, s.Y)
	task.Weights = slices.Repeat([]float64{0.37}, s.Rows)
	if !slices.Equal(eta.Values, propensity(t, task, "auto").Values) || !slices.Equal(mu.Values, undersmoothed(t, task, s.Y).Values) {
		t.Error("the predictions differ")
	}
	task.Weights[3] = 0
	if _, err := Propensity(t.Context(), task, "auto"); err == nil {
		t.Error("a weight of 0 is accepted")
	}
}
