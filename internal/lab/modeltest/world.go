// Package modeltest draws cohorts with known propensities and outcome means, for the tests of the models.
package modeltest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/training"
)

// A World draws a cohort whose true propensities and outcome means are known.
type World struct {
	Rows, Arms     int
	Numbers, Flags int     // standard normal columns, then flags
	Prevalence     float64 // of each flag; 0 means 0.3
	Binary         bool    // the outcome's score is its log-odds, not its mean
	// Either may be nil, for zero.
	TreatmentScore, OutcomeScore func(x []float64, arm int) float64
}

// Simulation is a cohort drawn from a world, with its true propensities and means.
type Simulation struct {
	World
	X         [][]float64 // by column
	Treatment []int32
	Y         []float64
	Eta, Mu   []float64 // rows × arms
}

func sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// One returns 1 if b, and otherwise 0.
func One(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// Draw returns the cohort of that seed.
func (w World) Draw(seed uint64) *Simulation {
	rng := rand.New(rand.NewPCG(seed, 1))
	s := &Simulation{World: w, X: make([][]float64, w.Numbers+w.Flags)}
	if s.Prevalence == 0 {
		s.Prevalence = 0.3
	}
	x, eta, mu := make([]float64, len(s.X)), make([]float64, w.Arms), make([]float64, w.Arms)
	for range w.Rows {
		for j := range x {
			if j < w.Numbers {
				x[j] = rng.NormFloat64()
			} else {
				x[j] = One(rng.Float64() < s.Prevalence)
			}
			s.X[j] = append(s.X[j], x[j])
		}
		for a := range eta {
			eta[a], mu[a] = 1, 0
			if w.TreatmentScore != nil {
				eta[a] = math.Exp(w.TreatmentScore(x, a))
			}
			if w.OutcomeScore != nil {
				mu[a] = w.OutcomeScore(x, a)
			}
			if w.Binary {
				mu[a] = sigmoid(mu[a])
			}
		}
		training.Normalise(eta)
		arm := 0
		for u := rng.Float64(); arm < w.Arms-1 && u >= eta[arm]; arm++ {
			u -= eta[arm]
		}
		y := mu[arm] + rng.NormFloat64()
		if w.Binary {
			y = One(rng.Float64() < mu[arm])
		}
		s.Treatment, s.Y = append(s.Treatment, int32(arm)), append(s.Y, y)
		s.Eta, s.Mu = append(s.Eta, eta...), append(s.Mu, mu...)
	}
	return s
}

// Table returns the covariates, with any extra columns.
func (s *Simulation) Table(t testing.TB, extra ...*cohort.Column) *cohort.Table {
	t.Helper()
	columns := []*cohort.Column{cohort.Numbers("y", s.Y)}
	for j, x := range s.X {
		columns = append(columns, cohort.Numbers(fmt.Sprint("x", j), x))
	}
	table, err := cohort.New("simulated", append(columns, extra...)...)
	if err != nil {
		t.Fatal(err)
	}
	return table.With(table.Columns()[1:]...)
}

// NewTask bins a table and deals it into five folds.
func NewTask(t testing.TB, table *cohort.Table, treatment []int32, arms int) training.Task {
	t.Helper()
	design, err := features.NewDesign(t.Context(), table, nil)
	if err != nil {
		t.Fatal(err)
	}
	return training.Task{Design: design, Folds: training.Folds(treatment, nil, 5, 1), Treatment: treatment, Arms: arms, Seed: 1}
}

// Task returns the task of modelling the cohort.
func (s *Simulation) Task(t testing.TB, extra ...*cohort.Column) training.Task {
	t.Helper()
	return NewTask(t, s.Table(t, extra...), s.Treatment, s.Arms)
}

// RootMeanSquare returns the root mean squared difference.
func RootMeanSquare(got, want []float64) float64 {
	sum := 0.0
	for i := range want {
		sum += (got[i] - want[i]) * (got[i] - want[i])
	}
	return math.Sqrt(sum / float64(len(want)))
}

// Smooth has curved confounding, with an interaction, in treatment and outcome alike.
func Smooth(rows int) World {
	shared := func(x []float64) float64 { return 0.6*math.Sin(1.5*x[0]) + 0.4*math.Tanh(x[1]*x[2]) + 0.5*x[4] }
	return World{
		Rows: rows, Arms: 3, Numbers: 4, Flags: 2,
		TreatmentScore: func(x []float64, arm int) float64 { return [3]float64{0, shared(x), 0.7 * math.Tanh(x[1]*x[1]-1)}[arm] },
		OutcomeScore: func(x []float64, arm int) float64 {
			return 1.5*shared(x) + 0.3*x[1]*x[1] + One(arm == 1)*(0.5+0.5*x[3])
		},
	}
}

// Clinic is like a health system's records: many rare flags, of which few matter, and a rule that
// turns prescribers away from the first two drugs.
func Clinic(rows, arms, scale int) World {
	numbers := 6 * scale
	return World{
		Rows: rows, Arms: arms, Numbers: numbers, Flags: 146 * scale, Prevalence: 0.04, Binary: true,
		TreatmentScore: func(x []float64, arm int) float64 {
			has := x[numbers:]
			complicated := has[0]+has[1]+has[2]+has[3] > 0 || x[0] > 0.5 && x[1] > 0.5
			return -2*One(complicated && arm < 2) - 1.3*has[10+arm] + 0.2*float64(arm%3-1)*x[2]
		},
		OutcomeScore: func(x []float64, arm int) float64 { return -2 + 1.8*x[numbers+10+arm] + 0.3*x[2] + 0.4*x[numbers] },
	}
}

// FirstFold sets up a task's first fold, for propensities if y is nil.
func FirstFold(t *testing.T, task training.Task, y []float64) *training.Fold {
	t.Helper()
	p, err := training.NewProblem(task)
	if err != nil {
		t.Fatal(err)
	}
	for _, v := range y {
		p.Y, p.Link = append(p.Y, float32(v)), max(p.Link, training.Logit)
		if v != 0 && v != 1 {
			p.Link = training.Identity
		}
	}
	return p.Draw().NewFold(0)
}
