package model

import (
	"fmt"
	"math"
	"testing"

	"github.com/opekit/opekit/cohort"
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
func crossed(t testing.TB, sign func(x []float64) bool, binary bool, seed uint64) (*simulation, Task) {
	t.Helper()
	s := world{
		rows: 3000, arms: 2, numbers: 16, flags: 20, prevalence: 0.5, binary: binary,
		habit: func(x []float64, arm int) float64 { return float64(arm) * (2*one(sign(x)) - 1) },
		risk:  func(x []float64, _ int) float64 { return 2*one(sign(x)) - 1 },
	}.draw(seed)
	wards := make([]string, s.rows)
	for i := range wards {
		wards[i] = fmt.Sprint(s.x[34][i], s.x[35][i])
	}
	s.x = s.x[:34]
	return s, s.task(t, cohort.Categories("ward", wards))
}

// missed returns the share of the truth's variance that a fit leaves unexplained.
func missed(fit *Fit, truth []float64, mean float64) float64 {
	return math.Pow(rootMeanSquare(fit.Values, truth)/math.Abs(truth[0]-mean), 2)
}

func TestPureInteractionsAreLearned(t *testing.T) {
	for k, c := range pureInteractions {
		s, task := crossed(t, c.sign, false, uint64(k))
		for model, limit := range map[string]float64{"auto": c.limit, "boosting": 0.25} {
			eta, mu := missed(propensity(t, task, model), s.eta, 0.5), missed(outcome(t, task, s.y, model), s.mu, 0)
			if eta > limit || mu > limit {
				t.Errorf("%s, %s: missed %.2f of the propensities' variance and %.2f of the outcome's", c.name, model, eta, mu)
			}
		}
	}
}

func TestNoCrossesWhereEffectsAdd(t *testing.T) {
	for seed := range uint64(5) {
		s := world{rows: 2000, arms: 3, numbers: 8, flags: 12, risk: func(x []float64, _ int) float64 { return 0.3*x[0] + 0.5*x[9] }}.draw(seed)
		for _, y := range [][]float64{nil, s.y} {
			g := firstFold(t, s.task(t), y).trees()
			g.grow()
			if crosses := g.findCrosses(); len(crosses) > 0 {
				t.Errorf("seed %d: found %v", seed, crosses)
			}
		}
	}
}
