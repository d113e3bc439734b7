package overlap_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/publicdata"
	"github.com/opekit/opekit/internal/lab/simulate"
	"github.com/opekit/opekit/overlap"
)

func open(tb testing.TB, path string) *cohort.Table {
	return must(cohort.Open(tb.Context(), path, cohort.Options{}))(tb)
}

func dropping(table *cohort.Table, names ...string) *cohort.Table {
	return table.With(slices.DeleteFunc(slices.Clone(table.Columns()), func(c *cohort.Column) bool { return slices.Contains(names, c.Name()) })...)
}

func flag(table *cohort.Table, name string) []bool {
	column := table.Column(name)
	return fill(table.Len(), func(i int) bool { return column.Float(i) == 1 })
}

func labelled(tb testing.TB, name string) (*cohort.Table, []bool) {
	table := open(tb, publicdata.Path(tb, "labels/"+name))
	return dropping(table, "label"), flag(table, "label")
}

// simulated returns the simulated cohort, and for each patient the least true propensity among the
// drugs that the IDSA guideline gives.
func simulated(tb testing.TB) (*cohort.Table, []float64) {
	stem := filepath.Join(tb.TempDir(), "uti")
	if err := simulate.WriteFiles(tb.Context(), stem, simulate.LargeCohort(simulate.LargeRows, 1)); err != nil {
		tb.Fatal(err)
	}
	table, truth := open(tb, stem+".csv"), open(tb, stem+".truth.csv")
	least := fill(table.Len(), func(i int) float64 {
		value := func(t *cohort.Table, name string) float64 { return t.Column(name).Float(i) }
		var given []float64
		if value(table, "prior_rx_nit")+value(table, "prior_res_nit") == 0 {
			given = append(given, value(truth, "p_NIT"))
		}
		if value(table, "prior_rx_sxt")+value(table, "prior_res_sxt") == 0 && value(table, "local_res_sxt") < 0.2 {
			given = append(given, value(truth, "p_SXT"))
		}
		if given == nil {
			return value(truth, "p_CIP")
		}
		return slices.Min(given)
	})
	return dropping(table, "patient_id", "prescription", "failure", "second_line"), least
}

// beats checks a fit against the objective of the authors' code (clinicalml/overlap-code) and, if
// it is not 0, against the best that simulated annealing found on decile literals.
func beats(t *testing.T, name string, table *cohort.Table, covered []bool, opt overlap.Options, published, annealed float64) {
	var fit *overlap.Fit
	var err error
	if covered == nil {
		fit, err = overlap.Support(t.Context(), table, opt)
	} else {
		fit, err = overlap.Coverage(t.Context(), table, covered, opt)
	}
	if err != nil {
		t.Fatal(err)
	}
	recall, falsePositives := rates(t, fit.Rules, table, covered)
	if recall < opt.Keep || covered != nil && falsePositives != fit.FalsePositiveRate ||
		fit.Objective >= published || annealed > 0 && fit.Objective > 1.05*annealed {
		t.Errorf("%s: recall %g and false positives %g, from %+v", name, recall, falsePositives, fit)
	}
	t.Logf("%s: objective %.4f (published %.4f), kept %.4f, %d clauses, %d conditions, held out %.3f",
		name, fit.Objective, published, recall, len(fit.Clauses), conditions(fit.Rules), fit.HeldOutAccuracy)
}

func TestObjectivesOnRealData(t *testing.T) {
	jobs, covered := labelled(t, "jobs.csv")
	beats(t, "jobs", jobs, covered, overlap.Options{Keep: 0.9}, 0.0474, 0.0420)
	beats(t, "jobs at 0.95", jobs, covered, overlap.Options{Keep: 0.95, Lambda0: overlap.Fixed(0.001)}, 0.0290, 0.0278)
	beats(t, "jobs support, DNF", jobs, nil, overlap.Options{Keep: 0.98}, 0.1816, 0)
	beats(t, "jobs support, CNF", jobs, nil, overlap.Options{Keep: 0.98, Form: overlap.CNF}, 0.2319, 0)
	rhc, covered := labelled(t, "rhc.csv")
	beats(t, "rhc", rhc, covered, overlap.Options{Keep: 0.9}, 0.4524, 0.3837)
}

// estimated returns labels and weights from propensities with errors of 25%.
func estimated(propensity []float64) (covered []bool, weights []float64) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, p := range propensity {
		p *= 1 + 0.25*rng.NormFloat64()
		covered, weights = append(covered, p >= 0.1), append(weights, map[bool]float64{true: 10, false: 1}[p < 0.01])
	}
	return covered, weights
}

func TestObjectivesOnTheSimulatedCohort(t *testing.T) {
	table, propensity := simulated(t)
	truth := fill(table.Len(), func(i int) bool { return propensity[i] >= 0.1 })
	beats(t, "simulated", table, truth, overlap.Options{Keep: 0.9, Lambda0: overlap.Fixed(0.03), Lambda1: overlap.Fixed(0)}, 0.0803, 0)

	covered, weights := estimated(propensity)
	fit := must(overlap.Coverage(t.Context(), table, covered, overlap.Options{Weights: weights}))(t)
	if recall, falsePositives := rates(t, fit.Rules, table, truth); (recall+1-falsePositives)/2 < 0.93 {
		t.Errorf("against the truth, recall is %g and false positives %g", recall, falsePositives)
	}
	if support := must(overlap.Support(t.Context(), table, overlap.Options{}))(t); conditions(support.Rules) > 12 {
		t.Errorf("support rules too long to read: %v", text(support.Rules))
	}
}

func benchmarkStages(b *testing.B, table *cohort.Table, covered []bool, weights []float64) {
	b.Run("support", func(b *testing.B) {
		for b.Loop() {
			must(overlap.Support(b.Context(), table, overlap.Options{}))(b)
		}
	})
	b.Run("coverage", func(b *testing.B) {
		for b.Loop() {
			must(overlap.Coverage(b.Context(), table, covered, overlap.Options{Weights: weights}))(b)
		}
	})
}

func BenchmarkRows(b *testing.B) {
	for _, n := range []int{2000, 200_000, 2_000_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			table, covered := patients(b, n, 1)
			benchmarkStages(b, table, covered, nil)
		})
	}
}

func BenchmarkRHC(b *testing.B) {
	table, covered := labelled(b, "rhc.csv")
	benchmarkStages(b, table, covered, nil)
}

func BenchmarkSimulated(b *testing.B) {
	table, propensity := simulated(b)
	covered, weights := estimated(propensity)
	benchmarkStages(b, table, covered, weights)

	b.Run("wide", func(b *testing.B) { // with nine rotated copies of each covariate
		columns, n := slices.Clone(table.Columns()), table.Len()
		for shift := 1; shift < 10; shift++ {
			for _, c := range table.Columns() {
				columns = append(columns, cohort.Numbers(fmt.Sprint(c.Name(), shift), fill(n, func(i int) float64 { return c.Float((i + shift) % n) })))
			}
		}
		benchmarkStages(b, table.With(columns...), covered, weights)
	})
}
