package model

import (
	"fmt"
	"math"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/modeltest"
	"github.com/opekit/opekit/internal/model/training"
)

// The worlds below have 16 numbers and 20 even flags. The last two flags are also given as the
// four levels of a category, in their place.
var pureInteractions = []struct {
	name  string
	limit float64 // on the share of variance that auto may miss; a band has two edges to find
	sign  func(x []float64) bool
}{
	{"flag × flag", 0.15, func(x []float64) bool { return x[30] != x[33] }},
	{"flag × threshold", 0.15, func(x []float64) bool { return x[30] == 1 != (x[12] > 0) }},
	{"threshold × threshold", 0.15, func(x []float64) bool { return x[9] > 0.1 != (x[12] > -0.1) }},
	{"level × threshold", 0.15, func(x []float64) bool { return x[34] == 1 != (x[12] > 0) }},
	{"flag × band", 0.25, func(x []float64) bool { return x[30] == 1 != (math.Abs(x[12]) > 0.67) }},
}

// crossed draws a cohort in which sign alone moves the log-odds of arm 1, and the outcome, by ±1.
func crossed(t testing.TB, sign func(x []float64) bool, binary bool, seed uint64) (*modeltest.Simulation, training.Task) {
	t.Helper()
	s := modeltest.World{
		Rows: 3000, Arms: 2, Numbers: 16, Flags: 20, Prevalence: 0.5, Binary: binary,
		TreatmentScore: func(x []float64, arm int) float64 { return float64(arm) * (2*modeltest.One(sign(x)) - 1) },
		OutcomeScore:   func(x []float64, _ int) float64 { return 2*modeltest.One(sign(x)) - 1 },
	}.Draw(seed)
	wards := make([]string, s.Rows)
	for i := range wards {
		wards[i] = fmt.Sprint(s.X[34][i], s.X[35][i])
	}
	s.X = s.X[:34]
	return s, s.Task(t, cohort.Categories("ward", wards))
}

// missed returns the share of the truth's variance that a fit leaves unexplained.
func missed(fit *Fit, truth []float64, mean float64) float64 {
	return math.Pow(modeltest.RootMeanSquare(fit.Values, truth)/math.Abs(truth[0]-mean), 2)
}

func TestPureInteractionsAreLearned(t *testing.T) {
	for k, c := range pureInteractions {
		s, task := crossed(t, c.sign, false, uint64(k))
		for model, limit := range map[string]float64{"auto": c.limit, "boosting": 0.25} {
			eta, mu := missed(propensity(t, task, model), s.Eta, 0.5), missed(outcome(t, task, s.Y, model), s.Mu, 0)
			if eta > limit || mu > limit {
				t.Errorf("%s, %s: missed %.2f of the propensities' variance and %.2f of the outcome's", c.name, model, eta, mu)
			}
		}
	}
}
