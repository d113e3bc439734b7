package model

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/modeltest"
	"github.com/opekit/opekit/internal/model/training"
)

// A part is one device of the models, with a design that cannot be fitted well without it.
type part struct {
	name   string
	world  modeltest.World
	record func(t *testing.T, s *modeltest.Simulation) training.Task // turns the draws into columns; nil is asDrawn
	miss   measure
	limit  float64 // on the mean miss: between its values with the part and without
}

// A measure fits a model, and returns its root mean squared error against the truth.
type measure func(t *testing.T, s *modeltest.Simulation, task training.Task) float64

func ofPropensity(model string) measure {
	return func(t *testing.T, s *modeltest.Simulation, task training.Task) float64 {
		t.Helper()
		return modeltest.RootMeanSquare(propensity(t, task, model).Values, s.Eta)
	}
}

func ofOutcome(model string) measure {
	return func(t *testing.T, s *modeltest.Simulation, task training.Task) float64 {
		t.Helper()
		return modeltest.RootMeanSquare(outcome(t, task, s.Y, model).Values, s.Mu)
	}
}

func ofUndersmoothed(t *testing.T, s *modeltest.Simulation, task training.Task) float64 {
	t.Helper()
	return modeltest.RootMeanSquare(undersmoothed(t, task, s.Y).Values, s.Mu)
}

// confounded returns a world in which one score is both the outcome's mean and the log-odds of arm 1.
func confounded(rows, numbers, flags int, prevalence float64, score func(x []float64) float64) modeltest.World {
	return modeltest.World{
		Rows: rows, Arms: 2, Numbers: numbers, Flags: flags, Prevalence: prevalence,
		TreatmentScore: func(x []float64, arm int) float64 { return float64(arm) * score(x) },
		OutcomeScore:   func(x []float64, _ int) float64 { return score(x) },
	}
}

// randomised returns a world with that mean outcome and a coin for the arm. It suits a score so steep that,
// as log-odds, it would leave no overlap.
func randomised(rows, numbers, flags int, score func(x []float64) float64) modeltest.World {
	w := confounded(rows, numbers, flags, 0.5, score)
	w.TreatmentScore = nil
	return w
}

func asDrawn(t *testing.T, s *modeltest.Simulation) training.Task {
	t.Helper()
	return s.Task(t)
}

// twice records column 1 as a second measurement of column 0, so that its own values are the change.
func twice(t *testing.T, s *modeltest.Simulation) training.Task {
	t.Helper()
	floats.AddScaledTo(s.X[1], s.X[0], 0.1, s.X[1])
	return s.Task(t)
}

// untested blanks column 0 wherever the last flag is set, and drops that flag.
func untested(t *testing.T, s *modeltest.Simulation) training.Task {
	t.Helper()
	last := len(s.X) - 1
	for i, v := range s.X[last] {
		if v == 1 {
			s.X[0][i] = math.NaN()
		}
	}
	s.X = s.X[:last]
	return s.Task(t)
}

// site deals rows evenly among 20 sites by the far digits of a number.
func site(v float64) int { return int(1e6*math.Abs(v)) % 20 }

// bySite records column 0 as its site.
func bySite(t *testing.T, s *modeltest.Simulation) training.Task {
	t.Helper()
	names := make([]string, s.Rows)
	for i, v := range s.X[0] {
		names[i] = fmt.Sprint("site ", site(v))
	}
	s.X = s.X[1:]
	return s.Task(t, cohort.Categories("site", names))
}

// fiveTimes records each patient five times over, under one id.
func fiveTimes(t *testing.T, s *modeltest.Simulation) training.Task {
	t.Helper()
	for j, x := range s.X {
		s.X[j] = slices.Repeat(x, 5)
	}
	s.Treatment, s.Y, s.Eta, s.Mu = slices.Repeat(s.Treatment, 5), slices.Repeat(s.Y, 5), slices.Repeat(s.Eta, 5), slices.Repeat(s.Mu, 5)
	task := s.Task(t)
	for i := range s.Y {
		task.Cluster = append(task.Cluster, int32(i%s.Rows))
	}
	task.Folds = training.Folds(s.Treatment, task.Cluster, 5, 1)
	return task
}

// correlated adds column 0 to each other column, so that any two of those correlate by 0.64.
func correlated(t *testing.T, s *modeltest.Simulation) training.Task {
	t.Helper()
	for j := 1; j < len(s.X); j++ {
		floats.AddScaledTo(s.X[j], s.X[0], 0.75, s.X[j])
	}
	return s.Task(t)
}

func sign(b bool) float64 { return 2*modeltest.One(b) - 1 }

// plusMinus is the sum of the first half of x, less that of the second.
func plusMinus(x []float64) float64 { return floats.Sum(x[:len(x)/2]) - floats.Sum(x[len(x)/2:]) }

func neededParts() []part {
	auto := ofOutcome("auto")
	trial := modeltest.World{Rows: 300, Arms: 3, Numbers: 8, Flags: 12}
	oneEffect := func(x []float64) float64 { return x[0] }
	fewRows := confounded(120, 5, 5, 0, func(x []float64) float64 { return x[0] - x[1] + x[5] })
	band := confounded(2000, 6, 4, 0.5, func(x []float64) float64 { return sign(x[6] == 1 != (math.Abs(x[3]) > 0.67)) })
	rule := func(x []float64) float64 { return sign(x[2]+x[3]+x[4] > 0 || x[0] > 0.5 && x[1] > 0.5) + 0.3*x[0] }
	return []part{
		{"differences", confounded(1000, 4, 0, 0, func(x []float64) float64 { return x[1] }), twice, auto, 0.3},
		{"count of flags", confounded(1500, 0, 150, 0.05, func(x []float64) float64 { return 0.2*floats.Sum(x) - 1.5 }), nil, auto, 0.2},

		{"learned penalties", confounded(500, 20, 20, 0, oneEffect), nil, auto, 0.25},
		{"pseudo-counts by family", confounded(600, 30, 0, 0, func(x []float64) float64 { return 0.2 * floats.Sum(x) }), nil, ofPropensity("auto"), 0.126},
		{"damping", confounded(600, 25, 0, 0, func(x []float64) float64 { return x[0] + 0.5*x[1] }), correlated, auto, 0.315},
		{"residual degrees of freedom", fewRows, nil, auto, 0.334},
		{"design effect", confounded(200, 8, 8, 0, oneEffect), fiveTimes, auto, 0.45},
		{"wide priors for logistic", confounded(400, 10, 0, 0, func(x []float64) float64 { return 0.3 * floats.Sum(x) }), nil, ofPropensity("logistic"), 0.081},

		{"curves", confounded(1000, 4, 0, 0, func(x []float64) float64 { return x[0]*x[0] - x[1]*x[1] }), nil, auto, 0.55},
		{"high-order curves", confounded(1500, 3, 0, 0, func(x []float64) float64 { return math.Sin(4*x[0]) + math.Cos(4*x[1]) }), nil, auto, 0.495},
		{"products", confounded(1000, 4, 0, 0, func(x []float64) float64 { return x[0] + x[1] + x[0]*x[1] }), nil, auto, 0.5},
		{"curved products", confounded(1500, 4, 0, 0, func(x []float64) float64 { return x[0] + 2*x[1]*math.Cos(x[0]) }), nil, auto, 0.35},
		{"products with blanks", confounded(1500, 4, 1, 0.4, func(x []float64) float64 { return (1-x[4])*x[0] + (0.3+x[4])*(x[1]+x[2]) }), untested, auto, 0.25},
		{"slopes by level", confounded(2000, 3, 0, 0, func(x []float64) float64 { return x[1] * float64(site(x[0])%4) / 2 }), bySite, auto, 0.26},
		{"subgroups", confounded(2000, 2, 6, 0.15, rule), nil, auto, 0.215},
		{"pairs", confounded(1500, 14, 0, 0, func(x []float64) float64 { return sign(x[9] > 0.1 != (x[12] > 0)) }), nil, auto, 0.45},
		{"products of pairs", confounded(1000, 16, 0, 0, func(x []float64) float64 { return 0.3*floats.Sum(x[:12]) + x[14]*x[15] }), nil, auto, 0.39},

		{"boosting from a warm start", randomised(2000, 3, 0, func(x []float64) float64 { return 2 * (x[0] + 1) * (x[1] + 1) * (x[2] + 1) }), nil, auto, 1.72},
		{"trees that open with a pair", band, nil, auto, 0.55},
		{"second search for pairs", randomised(1500, 6, 4, func(x []float64) float64 { return 6*x[0] + 0.7*sign(x[6] != x[7]) }), nil, ofOutcome("boosting"), 0.6},
		{"margin of a split", fewRows, nil, auto, 0.334},

		{"weight of the interactions", confounded(500, 10, 0, 0, func(x []float64) float64 { return 0.4 * floats.Sum(x) }), nil, auto, 0.27},
		{"overall shrinkage", confounded(100, 20, 20, 0, func([]float64) float64 { return 0 }), nil, auto, 0.172},
		{"shares in a trial", trial, nil, ofPropensity("auto"), 0.027},
		{"shares in a forest", trial, nil, ofPropensity("forest"), 0.05},

		{"undersmoothed steps", randomised(2000, 1, 0, func(x []float64) float64 { return 3 * math.Floor(2*x[0]) }), nil, ofUndersmoothed, 0.638},
		{"budget of indicators", confounded(300, 0, 300, 0.02, func(x []float64) float64 { return 0.2 * plusMinus(x) }), nil, ofUndersmoothed, 0.68},
	}
}

// Each case fails if its part is taken out of the models. With -v it prints the errors.
func TestEachPartIsNeeded(t *testing.T) {
	const seeds = 3
	for _, p := range neededParts() {
		t.Run(p.name, func(t *testing.T) {
			record, miss := p.record, 0.0
			if record == nil {
				record = asDrawn
			}
			for seed := range uint64(seeds) {
				s := p.world.Draw(seed)
				miss += p.miss(t, s, record(t, s)) / seeds
			}
			t.Logf("error %.4f, limit %g", miss, p.limit)
			if !(miss <= p.limit) {
				t.Fail()
			}
		})
	}
}
