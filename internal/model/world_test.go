package model

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/opekit/opekit/cohort"
)

// A world draws a cohort whose true propensities and outcome means are known.
type world struct {
	rows, arms     int
	numbers, flags int     // standard normal columns, then flags
	prevalence     float64 // of each flag; 0 means 0.3
	binary         bool    // the outcome's score is its log-odds, not its mean
	// Either may be nil, for zero.
	habit, risk func(x []float64, arm int) float64
}

type simulation struct {
	world
	x         [][]float64 // by column
	treatment []int32
	y         []float64
	eta, mu   []float64 // rows × arms
}

func sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

func one(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func (w world) draw(seed uint64) *simulation {
	rng := rand.New(rand.NewPCG(seed, 1))
	s := &simulation{world: w, x: make([][]float64, w.numbers+w.flags)}
	if s.prevalence == 0 {
		s.prevalence = 0.3
	}
	x, eta, mu := make([]float64, len(s.x)), make([]float64, w.arms), make([]float64, w.arms)
	for range w.rows {
		for j := range x {
			if j < w.numbers {
				x[j] = rng.NormFloat64()
			} else {
				x[j] = one(rng.Float64() < s.prevalence)
			}
			s.x[j] = append(s.x[j], x[j])
		}
		for a := range eta {
			eta[a], mu[a] = 1, 0
			if w.habit != nil {
				eta[a] = math.Exp(w.habit(x, a))
			}
			if w.risk != nil {
				mu[a] = w.risk(x, a)
			}
			if w.binary {
				mu[a] = sigmoid(mu[a])
			}
		}
		normalise(eta)
		arm := 0
		for u := rng.Float64(); arm < w.arms-1 && u >= eta[arm]; arm++ {
			u -= eta[arm]
		}
		y := mu[arm] + rng.NormFloat64()
		if w.binary {
			y = one(rng.Float64() < mu[arm])
		}
		s.treatment, s.y = append(s.treatment, int32(arm)), append(s.y, y)
		s.eta, s.mu = append(s.eta, eta...), append(s.mu, mu...)
	}
	return s
}

func (s *simulation) table(t testing.TB, extra ...*cohort.Column) *cohort.Table {
	t.Helper()
	columns := []*cohort.Column{cohort.Numbers("y", s.y)}
	for j, x := range s.x {
		columns = append(columns, cohort.Numbers(fmt.Sprint("x", j), x))
	}
	table, err := cohort.New("simulated", append(columns, extra...)...)
	if err != nil {
		t.Fatal(err)
	}
	return table.With(table.Columns()[1:]...)
}

func newTask(t testing.TB, table *cohort.Table, treatment []int32, arms int) Task {
	t.Helper()
	design, err := NewDesign(t.Context(), table, nil)
	if err != nil {
		t.Fatal(err)
	}
	return Task{Design: design, Folds: Folds(treatment, nil, 5, 1), Treatment: treatment, Arms: arms, Seed: 1}
}

func (s *simulation) task(t testing.TB, extra ...*cohort.Column) Task {
	t.Helper()
	return newTask(t, s.table(t, extra...), s.treatment, s.arms)
}

func propensity(t testing.TB, task Task, model string) *Fit {
	t.Helper()
	fit, err := Propensity(t.Context(), task, model)
	if err != nil {
		t.Fatal(err)
	}
	return fit
}

func outcome(t testing.TB, task Task, y []float64, model string) *Fit {
	t.Helper()
	fit, err := Outcome(t.Context(), task, y, model)
	if err != nil {
		t.Fatal(err)
	}
	return fit
}

func undersmoothed(t testing.TB, task Task, y []float64) *Fit {
	t.Helper()
	fit, err := Undersmoothed(t.Context(), task, y, "auto")
	if err != nil {
		t.Fatal(err)
	}
	return fit
}

func rootMeanSquare(got, want []float64) float64 {
	sum := 0.0
	for i := range want {
		sum += (got[i] - want[i]) * (got[i] - want[i])
	}
	return math.Sqrt(sum / float64(len(want)))
}

var (
	propensityModels = []string{"auto", "logistic", "boosting", "forest", "knn"}
	outcomeModels    = []string{"auto", "linear", "boosting"}
)

// smooth has curved confounding, with an interaction, in treatment and outcome alike.
func smooth(rows int) world {
	shared := func(x []float64) float64 { return 0.6*math.Sin(1.5*x[0]) + 0.4*math.Tanh(x[1]*x[2]) + 0.5*x[4] }
	return world{
		rows: rows, arms: 3, numbers: 4, flags: 2,
		habit: func(x []float64, arm int) float64 { return [3]float64{0, shared(x), 0.7 * math.Tanh(x[1]*x[1]-1)}[arm] },
		risk: func(x []float64, arm int) float64 {
			return 1.5*shared(x) + 0.3*x[1]*x[1] + one(arm == 1)*(0.5+0.5*x[3])
		},
	}
}

// clinic is like a health system's records: many rare flags, of which few matter, and a rule that
// turns prescribers away from the first two drugs.
func clinic(rows, arms, scale int) world {
	numbers := 6 * scale
	return world{
		rows: rows, arms: arms, numbers: numbers, flags: 146 * scale, prevalence: 0.04, binary: true,
		habit: func(x []float64, arm int) float64 {
			has := x[numbers:]
			complicated := has[0]+has[1]+has[2]+has[3] > 0 || x[0] > 0.5 && x[1] > 0.5
			return -2*one(complicated && arm < 2) - 1.3*has[10+arm] + 0.2*float64(arm%3-1)*x[2]
		},
		risk: func(x []float64, arm int) float64 { return -2 + 1.8*x[numbers+10+arm] + 0.3*x[2] + 0.4*x[numbers] },
	}
}
