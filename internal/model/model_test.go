package model

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/property"
)

type failer interface{ Fatalf(string, ...any) }

func checkPropensities(t failer, task Task, fit *Fit) {
	if len(fit.Values) != len(task.Treatment)*task.Arms || !(fit.Loss >= 0 && fit.Loss < 20) {
		t.Fatalf("%s: %d values, loss %v", fit.Model, len(fit.Values), fit.Loss)
	}
	given := make([]bool, task.Arms)
	for _, a := range task.Treatment {
		given[a] = true
	}
	for eta := range slices.Chunk(fit.Values, task.Arms) {
		for a, v := range eta {
			if given[a] != (v > 0) || !(math.Abs(floats.Sum(eta)-1) < 1e-12) {
				t.Fatalf("%s: propensities %v where the arms given are %v", fit.Model, eta, given)
			}
		}
	}
}

func checkOutcomes(t failer, y []float64, fit *Fit) {
	known := slices.DeleteFunc(slices.Clone(y), math.IsNaN)
	low, high := slices.Min(known), slices.Max(known)
	slack := 1e-12 * max(-low, high)
	for _, mu := range fit.Values {
		if !(mu >= low-slack && mu <= high+slack) {
			t.Fatalf("%s: predicted %v of an outcome from %v to %v", fit.Model, mu, low, high)
		}
	}
	if !(fit.Loss >= 0) || math.IsInf(fit.Loss, 0) {
		t.Fatalf("%s: loss %v", fit.Model, fit.Loss)
	}
}

func TestAnySmallCohortGivesValidPredictions(t *testing.T) {
	cell := rapid.OneOf(rapid.Float64Range(-3, 3), rapid.SampledFrom([]float64{0, 1, math.NaN(), 1e-320, -1e100}))
	huge := rapid.OneOf(cell, rapid.SampledFrom([]float64{math.MaxFloat64, -math.MaxFloat64}))
	bit := rapid.SampledFrom([]float64{0, 1, 1, math.NaN()})
	property.Check(t, func(r *rapid.T) {
		n, arms := rapid.IntRange(1, 70).Draw(r, "rows"), rapid.IntRange(1, 6).Draw(r, "arms")
		values := func(g *rapid.Generator[float64]) []float64 { return rapid.SliceOfN(g, n, n).Draw(r, "column") }
		y := values(rapid.SampledFrom([]*rapid.Generator[float64]{cell, bit}).Draw(r, "outcome"))
		y[0] = 1
		table, err := cohort.New("odd", cohort.Numbers("a", values(cell)), cohort.Numbers("b", values(huge)),
			cohort.Numbers("c", values(bit)), cohort.Numbers("d", slices.Repeat([]float64{7}, n)),
			cohort.Categories("e", rapid.SliceOfN(rapid.SampledFrom([]string{"", "p", "q", "r"}), n, n).Draw(r, "levels")))
		if err != nil {
			r.Fatal(err)
		}
		treatment := rapid.SliceOfN(rapid.Int32Range(0, int32(arms-1)), n, n).Draw(r, "treatment")
		task := newTask(t, table.With(table.Columns()[rapid.IntRange(0, 5).Draw(r, "dropped"):]...), treatment, arms)
		if rapid.Bool().Draw(r, "clustered") {
			task.Cluster = rapid.SliceOfN(rapid.Int32Range(0, int32(n/4)), n, n).Draw(r, "cluster")
		}
		task.Folds = Folds(treatment, task.Cluster, rapid.IntRange(2, 10).Draw(r, "folds"), 1)
		for _, model := range propensityModels {
			checkPropensities(r, task, propensity(t, task, model))
		}
		for _, model := range outcomeModels {
			checkOutcomes(r, y, outcome(t, task, y, model))
		}
		checkOutcomes(r, y, undersmoothed(t, task, y))
	})
}

func TestManyArms(t *testing.T) {
	for _, arms := range []int{20, 100} {
		s := world{
			rows: 50 * arms, arms: arms, numbers: 2,
			habit: func(x []float64, arm int) float64 { return float64(arm%3-1) * x[0] },
			risk:  func(x []float64, arm int) float64 { return x[1] + float64(arm%2) },
		}.draw(1)
		task := s.task(t)
		fit := propensity(t, task, "auto")
		checkPropensities(t, task, fit)
		if miss := rootMeanSquare(fit.Values, s.eta) * float64(arms); miss > 0.3 {
			t.Errorf("%d arms: propensities miss by %.2f of their mean", arms, miss)
		}
		if miss := rootMeanSquare(outcome(t, task, s.y, "auto").Values, s.mu); miss > 0.25 {
			t.Errorf("%d arms: outcomes miss by %.2f", arms, miss)
		}
	}
}

func TestRareAndAbsentArms(t *testing.T) {
	s := smooth(600).draw(1)
	s.arms = 6 // arm 3 has three rows, arm 4 none, and arm 5 one
	s.treatment[10], s.treatment[20], s.treatment[30], s.treatment[40] = 3, 3, 3, 5
	task := s.task(t)
	for _, model := range propensityModels {
		fit := propensity(t, task, model)
		checkPropensities(t, task, fit)
		for eta := range slices.Chunk(fit.Values, s.arms) {
			if max(eta[3], eta[5]) > 0.08 {
				t.Fatalf("%s: a rare arm is likely in %v", model, eta)
			}
		}
	}
	for _, model := range outcomeModels {
		checkOutcomes(t, s.y, outcome(t, task, s.y, model))
	}
}

func TestRelabellingArmsOnlyReorders(t *testing.T) {
	s, label := smooth(500).draw(2), []int32{2, 0, 1}
	task := s.task(t)
	s.treatment = slices.Clone(s.treatment)
	for i, a := range s.treatment {
		s.treatment[i] = label[a]
	}
	relabelled := s.task(t)
	same := func(a, b *Fit) {
		for i, v := range a.Values {
			if w := b.Values[i-i%3+int(label[i%3])]; v != w {
				t.Fatalf("%s: %v became %v", a.Model, v, w)
			}
		}
	}
	for _, model := range propensityModels {
		same(propensity(t, task, model), propensity(t, relabelled, model))
	}
	same(undersmoothed(t, task, s.y), undersmoothed(t, relabelled, s.y))
}

func TestCoresDoNotMatter(t *testing.T) {
	s := clinic(5000, 4, 1).draw(1)
	run := func(cores int) []float64 {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		task := s.task(t)
		return slices.Concat(propensity(t, task, "auto").Values, outcome(t, task, s.y, "boosting").Values, undersmoothed(t, task, s.y).Values)
	}
	if !slices.Equal(run(1), run(7)) {
		t.Error("one core and seven differ")
	}
}

func TestOutcomeFollowsShiftAndScale(t *testing.T) {
	for _, binary := range []bool{false, true} {
		w := smooth(800)
		w.binary = binary
		s := w.draw(3)
		task := s.task(t)
		want := undersmoothed(t, task, s.y).Values
		for _, c := range [][2]float64{{1000, 1}, {-3, 1e9}, {0, 1e-12}} {
			y := slices.Clone(s.y)
			floats.Scale(c[1], y)
			floats.AddConst(c[0], y)
			for i, mu := range undersmoothed(t, task, y).Values {
				if got := (mu - c[0]) / c[1]; math.Abs(got-want[i]) > 1e-9 {
					t.Fatalf("shift and scale %v: %v became %v", c, want[i], got)
				}
			}
		}
	}
}

func TestOutcomeFixedByArm(t *testing.T) {
	s := smooth(600).draw(4)
	task := s.task(t)
	for name, fixed := range map[string][]float64{"overall": {4, 4, 4}, "every arm": {0, 1, 1}, "one arm": {-1}} {
		y := slices.Clone(s.y)
		for i, a := range s.treatment {
			if int(a) < len(fixed) {
				y[i] = fixed[a]
			}
		}
		fit := outcome(t, task, y, "auto")
		checkOutcomes(t, y, fit)
		for mu := range slices.Chunk(fit.Values, s.arms) {
			if !slices.Equal(mu[:len(fixed)], fixed) {
				t.Fatalf("constant in %s: predicted %v", name, mu)
			}
		}
	}
}

func TestNoCovariatesGiveSharesAndMeans(t *testing.T) {
	s := world{
		rows: 3000, arms: 2,
		habit: func(_ []float64, arm int) float64 { return float64(arm) },
		risk:  func(_ []float64, arm int) float64 { return 2 * float64(arm) },
	}.draw(1)
	task := s.task(t)
	if miss := rootMeanSquare(propensity(t, task, "auto").Values, s.eta); miss > 0.02 {
		t.Errorf("propensities miss by %.3f", miss)
	}
	for _, model := range outcomeModels {
		if miss := rootMeanSquare(outcome(t, task, s.y, model).Values, s.mu); miss > 0.08 {
			t.Errorf("%s: outcomes miss by %.3f", model, miss)
		}
	}
}

func TestSmoothEffectsAreLearned(t *testing.T) {
	s := smooth(4000).draw(5)
	for i := 0; i < len(s.y); i += 7 {
		s.y[i] = math.NaN()
	}
	task := s.task(t)
	// Each bound is a share of what a model with no covariates misses by.
	blind := newTask(t, s.table(t).With(), s.treatment, s.arms)
	worst := rootMeanSquare(propensity(t, blind, "auto").Values, s.eta)
	for model, bound := range map[string]float64{"auto": 0.4, "boosting": 0.6, "forest": 0.6, "knn": 0.8} {
		if miss := rootMeanSquare(propensity(t, task, model).Values, s.eta); miss > bound*worst {
			t.Errorf("%s: propensities miss by %.3f, against %.3f", model, miss, worst)
		}
	}
	worst = rootMeanSquare(outcome(t, blind, s.y, "auto").Values, s.mu)
	for model, bound := range map[string]float64{"auto": 0.25, "boosting": 0.5} {
		if miss := rootMeanSquare(outcome(t, task, s.y, model).Values, s.mu); miss > bound*worst {
			t.Errorf("%s: outcomes miss by %.3f, against %.3f", model, miss, worst)
		}
	}
}

func TestAutoBeatsItsPartsOnAPrescribingRule(t *testing.T) {
	s := clinic(20000, 4, 1).draw(1)
	task := s.task(t)
	excess := func(model string) float64 { return stat.KullbackLeibler(s.eta, propensity(t, task, model).Values) }
	if auto, logistic, boosting := excess("auto"), excess("logistic"), excess("boosting"); auto > logistic/2 || auto > boosting {
		t.Errorf("excess log-loss: auto %.0f, logistic %.0f, boosting %.0f", auto, logistic, boosting)
	}
}

func TestRandomisedTrialHasFlatPropensities(t *testing.T) {
	for seed := range uint64(5) {
		s := world{rows: 1500, arms: 3, numbers: 8, flags: 12}.draw(seed)
		if miss := rootMeanSquare(propensity(t, s.task(t), "auto").Values, s.eta); miss > 0.025 {
			t.Errorf("seed %d: propensities stray by %.3f", seed, miss)
		}
	}
}

func TestRepeatVisitsAreNotEvidence(t *testing.T) {
	// Treatment is random, but each of 150 patients comes 20 times and always gets the same.
	s := world{rows: 150, arms: 2, numbers: 4, flags: 4}.draw(1)
	var rows []int
	var treatment, cluster []int32
	for i := range 20 * s.rows {
		rows, treatment, cluster = append(rows, i/20), append(treatment, s.treatment[i/20]), append(cluster, int32(i/20))
	}
	task := newTask(t, s.table(t).Subset(rows), treatment, 2)
	task.Cluster, task.Folds = cluster, Folds(treatment, cluster, 5, 1)
	if least := slices.Min(propensity(t, task, "auto").Values); least < 0.2 {
		t.Errorf("a propensity is %.3f", least)
	}
}

func TestOwnLabelsPlayNoPart(t *testing.T) {
	s := smooth(2000).draw(6)
	task := s.task(t)
	before := undersmoothed(t, task, s.y).Values
	// Nudge every outcome of fold 0 up: the other folds' predictions must follow, and its own stay.
	y := slices.Clone(s.y)
	for i := range y {
		y[i] += 0.5 * one(task.Folds[i] == 0)
	}
	var moved [2]float64
	for i, mu := range undersmoothed(t, task, y).Values {
		moved[min(task.Folds[i/3], 1)] += (mu - before[i]) / float64(len(before))
	}
	if own, others := moved[0]*5, moved[1]*5/4; math.Abs(own) > 0.01 || math.Abs(others-0.125) > 0.02 {
		t.Errorf("the fold moved by %.3f, and the others by %.3f; want 0 and 0.125", own, others)
	}
}

func TestSeparationOutliersAndBlanks(t *testing.T) {
	s := world{rows: 1000, arms: 2, numbers: 2, habit: func(x []float64, arm int) float64 {
		return 30 * one((x[0] > 0) == (arm == 1))
	}}.draw(1)
	for _, model := range []string{"logistic", "auto"} {
		if fit := propensity(t, s.task(t), model); fit.Loss > 0.05 {
			t.Errorf("%s: log-loss %.3f under perfect separation", model, fit.Loss)
		}
	}

	s = world{rows: 3000, arms: 2, numbers: 2, habit: func(x []float64, arm int) float64 {
		return float64(arm) * (x[0] + 2*one(x[1] > 0.5))
	}}.draw(1)
	for i := range s.rows {
		if s.x[0][i] > 2.8 {
			s.x[0][i] = 1e12
		}
		if s.x[1][i] > 0.5 {
			s.x[1][i] = math.NaN()
		}
	}
	for _, model := range []string{"logistic", "auto"} { // trees go by rank, and meet blanks in another test
		if miss := rootMeanSquare(propensity(t, s.task(t), model).Values, s.eta); miss > 0.03 {
			t.Errorf("%s: propensities miss by %.3f", model, miss)
		}
	}
}

// The doubly robust contrast from the fitted models should stay close to the one from the true
// models, whose interval is right: a bias of 0.3 standard errors costs one point of coverage.
func TestDoublyRobustEstimateTracksTheOracle(t *testing.T) {
	var errs, widths []float64
	for seed := range uint64(20) {
		s := smooth(1500).draw(seed)
		contrast := func(eta, mu []float64) (value, se float64) {
			terms := make([]float64, s.rows)
			for i, a := range s.treatment {
				at := 3*i + int(a)
				terms[i] = mu[3*i+1] - mu[3*i] + (one(a == 1)-one(a == 0))*(s.y[i]-mu[at])/eta[at]
			}
			mean, deviation := stat.MeanStdDev(terms, nil)
			return mean, deviation / math.Sqrt(float64(s.rows))
		}
		task := s.task(t)
		value, se := contrast(propensity(t, task, "auto").Values, undersmoothed(t, task, s.y).Values)
		oracle, oracleSE := contrast(s.eta, s.mu)
		errs, widths = append(errs, (value-oracle)/oracleSE), append(widths, se/oracleSE)
	}
	if bias, width := stat.Mean(errs, nil), stat.Mean(widths, nil); math.Abs(bias) > 0.3 || math.Abs(width-1) > 0.08 {
		t.Errorf("bias of %.2f standard errors, and intervals %.2f times as wide", bias, width)
	}
}

func TestSampleKeepsRareArmsAndScoresEveryRow(t *testing.T) {
	s := world{rows: maxSampleRows + 100_000, arms: 3, flags: 1, habit: func(x []float64, arm int) float64 {
		return [3]float64{0, x[0] - 2, -7}[arm]
	}}.draw(1)
	task := s.task(t)
	p, err := newProblem(task)
	if err != nil {
		t.Fatal(err)
	}
	drawn := p.draw()
	if rare := slices.Index(p.original, 2); drawn.rate[rare] != 1 || math.Abs(float64(drawn.len())/maxSampleRows-1) > 0.01 {
		t.Errorf("drew %d rows at rates %v", drawn.len(), drawn.rate)
	}
	if miss := rootMeanSquare(propensity(t, task, "logistic").Values, s.eta); miss > 0.002 {
		t.Errorf("propensities miss by %.4f", miss)
	}
}

func TestRefusals(t *testing.T) {
	s := smooth(50).draw(1)
	task, ctx := s.task(t), t.Context()
	short, stray := task, task
	short.Folds, stray.Arms = task.Folds[1:], 2
	large := world{rows: maxPairwiseRows + 1, arms: 2, flags: 1}.draw(1).task(t)
	failure := func(_ *Fit, err error) error { return err }
	_, svm := InEverySupport(ctx, large.Design, large.Treatment, 0.1, 0)
	for want, err := range map[string]error{
		"unknown propensity model": failure(Propensity(ctx, task, "linear")),
		"unknown outcome model":    failure(Outcome(ctx, task, s.y, "knn")),
		"no rows":                  failure(Propensity(ctx, Task{}, "auto")),
		"treatment's 50 rows":      failure(Propensity(ctx, short, "auto")),
		"from 0 to 1":              failure(Propensity(ctx, stray, "auto")),
		"has 49 rows":              failure(Outcome(ctx, task, s.y[1:], "auto")),
		"none of the 50 rows":      failure(Outcome(ctx, task, slices.Repeat([]float64{math.NaN()}, 50), "auto")),
		"rescale":                  failure(Outcome(ctx, task, append(s.y[1:], math.Inf(1)), "auto")),
		"at most 30000 rows":       failure(Propensity(ctx, large, "knn")),
		"SVMs compare all pairs":   svm,
	} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestCancellation(t *testing.T) {
	task := smooth(500).draw(1).task(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, model := range propensityModels {
		if _, err := Propensity(ctx, task, model); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", model, err)
		}
	}
	// Boosting's folds wait for each other, and must not wait for ever.
	first := firstFold(t, task, nil)
	if _, err := boost(ctx, []*fold{first, first.newFold(1)}, math.Inf(1)); !errors.Is(err, context.Canceled) {
		t.Errorf("boosting: got %v", err)
	}
}
