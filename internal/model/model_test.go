package model

import (
	"cmp"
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
	"github.com/opekit/opekit/internal/lab/modeltest"
	"github.com/opekit/opekit/internal/lab/property"
	"github.com/opekit/opekit/internal/lab/publicdata"
	"github.com/opekit/opekit/internal/model/baselines"
	"github.com/opekit/opekit/internal/model/training"
)

type failer interface{ Fatalf(string, ...any) }

func checkPropensities(t failer, task training.Task, fit *Fit) {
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
		task := modeltest.NewTask(t, table.With(table.Columns()[rapid.IntRange(0, 5).Draw(r, "dropped"):]...), treatment, arms)
		if rapid.Bool().Draw(r, "clustered") {
			task.Cluster = rapid.SliceOfN(rapid.Int32Range(0, int32(n/4)), n, n).Draw(r, "cluster")
		}
		task.Folds = training.Folds(treatment, task.Cluster, rapid.IntRange(2, 10).Draw(r, "folds"), 1)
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
		s := modeltest.World{
			Rows: 50 * arms, Arms: arms, Numbers: 2,
			TreatmentScore: func(x []float64, arm int) float64 { return float64(arm%3-1) * x[0] },
			OutcomeScore:   func(x []float64, arm int) float64 { return x[1] + float64(arm%2) },
		}.Draw(1)
		task := s.Task(t)
		fit := propensity(t, task, "auto")
		checkPropensities(t, task, fit)
		if miss := modeltest.RootMeanSquare(fit.Values, s.Eta) * float64(arms); miss > 0.3 {
			t.Errorf("%d arms: propensities miss by %.2f of their mean", arms, miss)
		}
		if miss := modeltest.RootMeanSquare(outcome(t, task, s.Y, "auto").Values, s.Mu); miss > 0.25 {
			t.Errorf("%d arms: outcomes miss by %.2f", arms, miss)
		}
	}
}

func TestRareAndAbsentArms(t *testing.T) {
	s := modeltest.Smooth(600).Draw(1)
	s.Arms = 6 // arm 3 has three rows, arm 4 none, and arm 5 one
	s.Treatment[10], s.Treatment[20], s.Treatment[30], s.Treatment[40] = 3, 3, 3, 5
	task := s.Task(t)
	for _, model := range propensityModels {
		fit := propensity(t, task, model)
		checkPropensities(t, task, fit)
		for eta := range slices.Chunk(fit.Values, s.Arms) {
			if max(eta[3], eta[5]) > 0.08 {
				t.Fatalf("%s: a rare arm is likely in %v", model, eta)
			}
		}
	}
	for _, model := range outcomeModels {
		checkOutcomes(t, s.Y, outcome(t, task, s.Y, model))
	}
}

func TestRelabellingArmsOnlyReorders(t *testing.T) {
	s, label := modeltest.Smooth(500).Draw(2), []int32{2, 0, 1}
	task := s.Task(t)
	s.Treatment = slices.Clone(s.Treatment)
	for i, a := range s.Treatment {
		s.Treatment[i] = label[a]
	}
	relabelled := s.Task(t)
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
	same(undersmoothed(t, task, s.Y), undersmoothed(t, relabelled, s.Y))
}

func TestCoresDoNotMatter(t *testing.T) {
	s := modeltest.Clinic(5000, 4, 1).Draw(1)
	run := func(cores int) []float64 {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		task := s.Task(t)
		return slices.Concat(propensity(t, task, "auto").Values, outcome(t, task, s.Y, "boosting").Values, undersmoothed(t, task, s.Y).Values)
	}
	if !slices.Equal(run(1), run(7)) {
		t.Error("one core and seven differ")
	}
}

func TestOutcomeFollowsShiftAndScale(t *testing.T) {
	for _, binary := range []bool{false, true} {
		w := modeltest.Smooth(800)
		w.Binary = binary
		s := w.Draw(3)
		task := s.Task(t)
		want := undersmoothed(t, task, s.Y).Values
		for _, c := range [][2]float64{{1000, 1}, {-3, 1e9}, {0, 1e-12}} {
			y := slices.Clone(s.Y)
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
	s := modeltest.Smooth(600).Draw(4)
	task := s.Task(t)
	for name, fixed := range map[string][]float64{"overall": {4, 4, 4}, "every arm": {0, 1, 1}, "one arm": {-1}} {
		y := slices.Clone(s.Y)
		for i, a := range s.Treatment {
			if int(a) < len(fixed) {
				y[i] = fixed[a]
			}
		}
		fit := outcome(t, task, y, "auto")
		checkOutcomes(t, y, fit)
		for mu := range slices.Chunk(fit.Values, s.Arms) {
			if !slices.Equal(mu[:len(fixed)], fixed) {
				t.Fatalf("constant in %s: predicted %v", name, mu)
			}
		}
	}
}

func TestNoCovariatesGiveSharesAndMeans(t *testing.T) {
	s := modeltest.World{
		Rows: 3000, Arms: 2,
		TreatmentScore: func(_ []float64, arm int) float64 { return float64(arm) },
		OutcomeScore:   func(_ []float64, arm int) float64 { return 2 * float64(arm) },
	}.Draw(1)
	task := s.Task(t)
	if miss := modeltest.RootMeanSquare(propensity(t, task, "auto").Values, s.Eta); miss > 0.02 {
		t.Errorf("propensities miss by %.3f", miss)
	}
	for _, model := range outcomeModels {
		if miss := modeltest.RootMeanSquare(outcome(t, task, s.Y, model).Values, s.Mu); miss > 0.08 {
			t.Errorf("%s: outcomes miss by %.3f", model, miss)
		}
	}
}

func TestSmoothEffectsAreLearned(t *testing.T) {
	s := modeltest.Smooth(4000).Draw(5)
	for i := 0; i < len(s.Y); i += 7 {
		s.Y[i] = math.NaN()
	}
	task := s.Task(t)
	// Each bound is a share of what a model with no covariates misses by.
	blind := modeltest.NewTask(t, s.Table(t).With(), s.Treatment, s.Arms)
	worst := modeltest.RootMeanSquare(propensity(t, blind, "auto").Values, s.Eta)
	for model, bound := range map[string]float64{"auto": 0.4, "boosting": 0.6, "forest": 0.6, "knn": 0.8} {
		if miss := modeltest.RootMeanSquare(propensity(t, task, model).Values, s.Eta); miss > bound*worst {
			t.Errorf("%s: propensities miss by %.3f, against %.3f", model, miss, worst)
		}
	}
	worst = modeltest.RootMeanSquare(outcome(t, blind, s.Y, "auto").Values, s.Mu)
	for model, bound := range map[string]float64{"auto": 0.25, "boosting": 0.5} {
		if miss := modeltest.RootMeanSquare(outcome(t, task, s.Y, model).Values, s.Mu); miss > bound*worst {
			t.Errorf("%s: outcomes miss by %.3f, against %.3f", model, miss, worst)
		}
	}
}

func TestAutoBeatsItsPartsOnAPrescribingRule(t *testing.T) {
	s := modeltest.Clinic(20000, 4, 1).Draw(1)
	task := s.Task(t)
	excess := func(model string) float64 { return stat.KullbackLeibler(s.Eta, propensity(t, task, model).Values) }
	if auto, logistic, boosting := excess("auto"), excess("logistic"), excess("boosting"); auto > logistic/2 || auto > boosting {
		t.Errorf("excess log-loss: auto %.0f, logistic %.0f, boosting %.0f", auto, logistic, boosting)
	}
}

func TestRandomisedTrialHasFlatPropensities(t *testing.T) {
	for seed := range uint64(5) {
		s := modeltest.World{Rows: 1500, Arms: 3, Numbers: 8, Flags: 12}.Draw(seed)
		if miss := modeltest.RootMeanSquare(propensity(t, s.Task(t), "auto").Values, s.Eta); miss > 0.025 {
			t.Errorf("seed %d: propensities stray by %.3f", seed, miss)
		}
	}
}

func TestRepeatVisitsAreNotEvidence(t *testing.T) {
	// Treatment is random, but each of 150 patients comes 20 times and always gets the same.
	s := modeltest.World{Rows: 150, Arms: 2, Numbers: 4, Flags: 4}.Draw(1)
	var rows []int
	var treatment, cluster []int32
	for i := range 20 * s.Rows {
		rows, treatment, cluster = append(rows, i/20), append(treatment, s.Treatment[i/20]), append(cluster, int32(i/20))
	}
	task := modeltest.NewTask(t, s.Table(t).Subset(rows), treatment, 2)
	task.Cluster, task.Folds = cluster, training.Folds(treatment, cluster, 5, 1)
	if least := slices.Min(propensity(t, task, "auto").Values); least < 0.2 {
		t.Errorf("a propensity is %.3f", least)
	}
}

func TestOwnLabelsPlayNoPart(t *testing.T) {
	s := modeltest.Smooth(2000).Draw(6)
	task := s.Task(t)
	before := undersmoothed(t, task, s.Y).Values
	// Nudge every outcome of fold 0 up: the other folds' predictions must follow, and its own stay.
	y := slices.Clone(s.Y)
	for i := range y {
		y[i] += 0.5 * modeltest.One(task.Folds[i] == 0)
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
	s := modeltest.World{Rows: 1000, Arms: 2, Numbers: 2, TreatmentScore: func(x []float64, arm int) float64 {
		return 30 * modeltest.One((x[0] > 0) == (arm == 1))
	}}.Draw(1)
	for _, model := range []string{"logistic", "auto"} {
		if fit := propensity(t, s.Task(t), model); fit.Loss > 0.05 {
			t.Errorf("%s: log-loss %.3f under perfect separation", model, fit.Loss)
		}
	}

	s = modeltest.World{Rows: 3000, Arms: 2, Numbers: 2, TreatmentScore: func(x []float64, arm int) float64 {
		return float64(arm) * (x[0] + 2*modeltest.One(x[1] > 0.5))
	}}.Draw(1)
	for i := range s.Rows {
		if s.X[0][i] > 2.8 {
			s.X[0][i] = 1e12
		}
		if s.X[1][i] > 0.5 {
			s.X[1][i] = math.NaN()
		}
	}
	for _, model := range []string{"logistic", "auto"} { // trees go by rank, and meet blanks in another test
		if miss := modeltest.RootMeanSquare(propensity(t, s.Task(t), model).Values, s.Eta); miss > 0.03 {
			t.Errorf("%s: propensities miss by %.3f", model, miss)
		}
	}
}

// The doubly robust contrast from the fitted models should stay close to the one from the true
// models, whose interval is right: a bias of 0.3 standard errors costs one point of coverage.
func TestDoublyRobustEstimateTracksTheOracle(t *testing.T) {
	var errs, widths []float64
	for seed := range uint64(20) {
		s := modeltest.Smooth(1500).Draw(seed)
		contrast := func(eta, mu []float64) (value, se float64) {
			terms := make([]float64, s.Rows)
			for i, a := range s.Treatment {
				at := 3*i + int(a)
				terms[i] = mu[3*i+1] - mu[3*i] + (modeltest.One(a == 1)-modeltest.One(a == 0))*(s.Y[i]-mu[at])/eta[at]
			}
			mean, deviation := stat.MeanStdDev(terms, nil)
			return mean, deviation / math.Sqrt(float64(s.Rows))
		}
		task := s.Task(t)
		value, se := contrast(propensity(t, task, "auto").Values, undersmoothed(t, task, s.Y).Values)
		oracle, oracleSE := contrast(s.Eta, s.Mu)
		errs, widths = append(errs, (value-oracle)/oracleSE), append(widths, se/oracleSE)
	}
	if bias, width := stat.Mean(errs, nil), stat.Mean(widths, nil); math.Abs(bias) > 0.3 || math.Abs(width-1) > 0.08 {
		t.Errorf("bias of %.2f standard errors, and intervals %.2f times as wide", bias, width)
	}
}

func TestSampleKeepsRareArmsAndScoresEveryRow(t *testing.T) {
	s := modeltest.World{Rows: 400_000 + 100_000, Arms: 3, Flags: 1, TreatmentScore: func(x []float64, arm int) float64 {
		return [3]float64{0, x[0] - 2, -7}[arm]
	}}.Draw(1)
	task := s.Task(t)
	p, err := training.NewProblem(task)
	if err != nil {
		t.Fatal(err)
	}
	drawn := p.Draw()
	if rare := slices.Index(p.Original, 2); drawn.Rate[rare] != 1 || math.Abs(float64(drawn.Len())/400_000-1) > 0.01 {
		t.Errorf("drew %d rows at rates %v", drawn.Len(), drawn.Rate)
	}
	if miss := modeltest.RootMeanSquare(propensity(t, task, "logistic").Values, s.Eta); miss > 0.002 {
		t.Errorf("propensities miss by %.4f", miss)
	}
}

func TestRefusals(t *testing.T) {
	s := modeltest.Smooth(50).Draw(1)
	task, ctx := s.Task(t), t.Context()
	short, stray := task, task
	short.Folds, stray.Arms = task.Folds[1:], 2
	large := modeltest.World{Rows: 30_001, Arms: 2, Flags: 1}.Draw(1).Task(t)
	failure := func(_ *Fit, err error) error { return err }
	_, svm := baselines.InEverySupport(ctx, large.Design, large.Treatment, 0.1, 0)
	for want, err := range map[string]error{
		"unknown propensity model": failure(Propensity(ctx, task, "linear")),
		"unknown outcome model":    failure(Outcome(ctx, task, s.Y, "knn")),
		"no rows":                  failure(Propensity(ctx, training.Task{}, "auto")),
		"treatment's 50 rows":      failure(Propensity(ctx, short, "auto")),
		"from 0 to 1":              failure(Propensity(ctx, stray, "auto")),
		"has 49 rows":              failure(Outcome(ctx, task, s.Y[1:], "auto")),
		"none of the 50 rows":      failure(Outcome(ctx, task, slices.Repeat([]float64{math.NaN()}, 50), "auto")),
		"rescale":                  failure(Outcome(ctx, task, append(s.Y[1:], math.Inf(1)), "auto")),
		"at most 30000 rows":       failure(Propensity(ctx, large, "knn")),
		"SVMs compare all pairs":   svm,
	} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestCancellation(t *testing.T) {
	task := modeltest.Smooth(500).Draw(1).Task(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, model := range propensityModels {
		if _, err := Propensity(ctx, task, model); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", model, err)
		}
	}
}

// Crump et al. (2009) count the patients by their unpenalised, in-sample logistic propensity.
func TestLogisticIsNearCrumpOnRHC(t *testing.T) {
	table, err := cohort.Open(t.Context(), publicdata.Path(t, "rhc.csv"), cohort.Options{})
	if err != nil {
		t.Fatal(err)
	}
	left := []string{"sadmdte", "dschdte", "dthdte", "lstctdte", "death", "t3d30", "dth30", "swang1", "adld3p", "urin1", "ptid"}
	columns := slices.DeleteFunc(slices.Clone(table.Columns()), func(c *cohort.Column) bool {
		return slices.Contains(left, c.Name()) || c == table.Columns()[0] && c.Name() != "cat1"
	})
	treatment := make([]int32, table.Len())
	for i := range treatment {
		treatment[i] = int32(modeltest.One(table.Column("swang1").Text(i) == "RHC"))
	}
	var got [3]float64
	for eta := range slices.Chunk(propensity(t, modeltest.NewTask(t, table.With(columns...), treatment, 2), "logistic").Values, 2) {
		got[max(cmp.Compare(eta[1], 0.1), 0)+int(modeltest.One(eta[1] > 0.9))]++
	}
	if want := []float64{870 + 40, 2671 + 2057, 10 + 87}; floats.Distance(got[:], want, math.Inf(1)) > 40 {
		t.Errorf("under 0.1, between and over 0.9: got %v, want about %v", got, want)
	}
}

func propensity(t testing.TB, task training.Task, model string) *Fit {
	t.Helper()
	fit, err := Propensity(t.Context(), task, model)
	if err != nil {
		t.Fatal(err)
	}
	return fit
}

func outcome(t testing.TB, task training.Task, y []float64, model string) *Fit {
	t.Helper()
	fit, err := Outcome(t.Context(), task, y, model)
	if err != nil {
		t.Fatal(err)
	}
	return fit
}

func undersmoothed(t testing.TB, task training.Task, y []float64) *Fit {
	t.Helper()
	fit, err := Undersmoothed(t.Context(), task, y, "auto")
	if err != nil {
		t.Fatal(err)
	}
	return fit
}

var (
	propensityModels = []string{"auto", "logistic", "boosting", "forest", "knn"}
	outcomeModels    = []string{"auto", "linear", "boosting"}
)
