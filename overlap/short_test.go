package overlap_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/overlap"
)

// coins draws flags f0, f1, … that each hold with the given chance.
func coins(tb testing.TB, n, columns int, chance float64) (*cohort.Table, [][]bool) {
	rng := rand.New(rand.NewPCG(1, 2))
	flags := fill(columns, func(int) []bool { return fill(n, func(int) bool { return rng.Float64() < chance }) })
	return must(cohort.New("coins", fill(columns, func(j int) *cohort.Column { return cohort.Flags(fmt.Sprint("f", j), flags[j]) })...))(tb), flags
}

func TestShortRulesKeepToTheLimitAndReportWhatTheySelect(t *testing.T) {
	table, covered := patients(t, 1500, 1)
	for _, form := range []overlap.Form{overlap.DNF, overlap.CNF, overlap.AutoForm} {
		for _, limit := range []int{5, 12} {
			opt := overlap.Options{Form: form, MaxConditions: limit}
			coverage, support := must(overlap.Coverage(t.Context(), table, covered, opt))(t), must(overlap.Support(t.Context(), table, opt))(t)
			for fit, labels := range map[*overlap.Fit][]bool{coverage: covered, support: nil} {
				recall, _ := rates(t, fit.Rules, table, labels)
				chosen := slices.DeleteFunc(slices.Clone(fit.Tradeoff), func(s overlap.RuleSet) bool { return !s.Chosen })
				if size := conditions(fit.Rules); (size > limit) != warned(fit, "long_rules") || recall != fit.Recall || recall < 0.9 || len(chosen) != 1 ||
					chosen[0].Conditions != size || chosen[0].HeldOutAccuracy != fit.HeldOutAccuracy {
					t.Errorf("%s within %d: recall %v, fit %+v", form, limit, recall, fit)
				}
			}
		}
	}
}

func TestShortRulesAreTheSameOnAnyNumberOfCores(t *testing.T) {
	table, covered := patients(t, 1500, 2)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	fits := fill(2, func(i int) *overlap.Fit {
		runtime.GOMAXPROCS(1 + 3*i)
		return must(overlap.Coverage(t.Context(), table, covered, overlap.Options{Form: overlap.AutoForm, MaxConditions: 12}))(t)
	})
	if !reflect.DeepEqual(fits[0], fits[1]) {
		t.Errorf("%+v\n%+v", fits[0], fits[1])
	}
}

func TestShortRulesLeaveNoiseAlone(t *testing.T) {
	table, f := coins(t, 3000, 20, 0.5)
	rng := rand.New(rand.NewPCG(3, 4))
	covered := fill(3000, func(i int) bool { return (f[0][i] || f[1][i]) != (rng.IntN(20) == 0) })
	if fit := must(overlap.Coverage(t.Context(), table, covered, overlap.Options{MaxConditions: 12}))(t); conditions(fit.Rules) != 2 {
		t.Errorf("learned %v", fit.Clauses)
	}
	chance := fill(3000, func(int) bool { return rng.IntN(3) > 0 })
	if fit := must(overlap.Coverage(t.Context(), table, chance, overlap.Options{MaxConditions: 12}))(t); fit.HeldOutAccuracy > 0.53 {
		t.Errorf("labels of pure chance have a held-out accuracy of %v", fit.HeldOutAccuracy)
	}
}

// The uncovered rows are a tenth of the rows of f0, so that being rid of each would cost nine covered ones.
func TestShortRulesLoseNoRowsNeedlessly(t *testing.T) {
	for _, share := range []float64{0.05, 0.09, 0.1} {
		table, f := coins(t, 4000, 3, share)
		covered := fill(4000, func(i int) bool { return !f[0][i] || i%10 > 0 })
		if fit := must(overlap.Coverage(t.Context(), table, covered, overlap.Options{MaxConditions: 12}))(t); fit.Recall < 0.995 || len(fit.Warnings) > 0 {
			t.Errorf("f0 in %v: recall %v, warnings %v", share, fit.Recall, fit.Warnings)
		}
	}
}

func TestShortRulesPassTheLimitOnlyToBeSafe(t *testing.T) {
	for _, c := range []struct {
		name           string
		chance, weight float64
		long           bool
	}{
		{"a small leak", 0.02, 1, false},
		{"a large leak", 0.2, 1, true},
		{"unseen rows", 0.02, 10, true},
		{"barred rows", 0.002, math.Inf(1), true},
	} {
		table, f := coins(t, 3000, 6, c.chance)
		covered := fill(3000, func(i int) bool { return !f[0][i] && !f[1][i] && !f[2][i] })
		opt := overlap.Options{MaxConditions: 1, Weights: slices.Repeat([]float64{c.weight}, 3000)}
		fit := must(overlap.Coverage(t.Context(), table, covered, opt))(t)
		if (conditions(fit.Rules) > 1) != c.long || warned(fit, "long_rules") != c.long || c.weight > 1 && fit.FalsePositiveRate > 0 {
			t.Errorf("%s: %+v", c.name, fit)
		}
	}
}

func TestAutoTakesTheShorterForm(t *testing.T) {
	table, f := coins(t, 2000, 6, 0.5)
	for want, label := range map[overlap.Form]func(int) bool{
		overlap.DNF: func(i int) bool { return f[0][i] && f[1][i] || f[2][i] && f[3][i] },
		overlap.CNF: func(i int) bool { return (f[0][i] || f[1][i]) && (f[2][i] || f[3][i]) },
	} {
		for _, limit := range []int{0, 12} {
			fit := must(overlap.Coverage(t.Context(), table, fill(2000, label), overlap.Options{Form: overlap.AutoForm, MaxConditions: limit}))(t)
			if fit.Form != want || conditions(fit.Rules) != 4 {
				t.Errorf("limit %d: got %v, want %s", limit, fit.Rules, want)
			}
		}
	}
}

func TestShortRulesPreferRoundAndGivenThresholds(t *testing.T) {
	x := fill(3000, func(i int) float64 { return float64(i) / 30 })
	table, covered := must(cohort.New("t", cohort.Numbers("x", x)))(t), fill(3000, func(i int) bool { return x[i] <= 60.4 })
	given := overlap.Condition{Column: "x", Op: overlap.AtMost, Number: 60.25}
	for want, extra := range map[string][]overlap.Condition{"[x <= 60]": nil, "[x <= 60.25]": {given}} {
		fit := must(overlap.Coverage(t.Context(), table, covered, overlap.Options{MaxConditions: 12, Extra: extra}))(t)
		if got := fmt.Sprint(fit.Clauses[0].Conditions); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestBadLimits(t *testing.T) {
	table, covered := patients(t, 100, 1)
	for _, opt := range []overlap.Options{{MaxConditions: -1}, {MaxConditions: 3, Lambda1: overlap.Fixed(0)}, {MaxConditions: 3, Form: overlap.Box}} {
		if _, err := overlap.Coverage(t.Context(), table, covered, opt); err == nil || !strings.Contains(err.Error(), "max_conditions") {
			t.Errorf("%+v: %v", opt, err)
		}
	}
}

// The table holds every combination of five flags, so agreeing on its rows is agreeing in logic.
func TestWithinDropsExactlyWhatIsIdle(t *testing.T) {
	table := must(cohort.New("t", fill(5, func(j int) *cohort.Column {
		return cohort.Flags(fmt.Sprint("f", j), fill(32, func(i int) bool { return i>>j&1 == 1 }))
	})...))(t)
	rng := rand.New(rand.NewPCG(5, 6))
	draw := func() overlap.Rules {
		return overlap.Rules{Form: []overlap.Form{overlap.DNF, overlap.CNF}[rng.IntN(2)], Clauses: fill(1+rng.IntN(2), func(int) overlap.Clause {
			columns := rng.Perm(5)
			return overlap.Clause{Conditions: fill(3, func(j int) overlap.Condition {
				return overlap.Condition{Column: fmt.Sprint("f", columns[j]), Op: overlap.Op(rng.IntN(2))}
			})}
		})}
	}
	for range 300 {
		support, coverage := draw(), draw()
		region := func(r overlap.Rules) []bool {
			a, b := must(r.Select(table))(t), must(coverage.Select(table))(t)
			return fill(32, func(i int) bool { return a[i] && b[i] })
		}
		short := must(support.Within(coverage, table))(t)
		if !slices.Equal(region(short), region(support)) {
			t.Fatalf("%v within %v is not %v", support, coverage, short)
		}
		for i, clause := range short.Clauses {
			for j := range clause.Conditions {
				less := overlap.Rules{Form: short.Form, Clauses: slices.Clone(short.Clauses)}
				less.Clauses[i].Conditions = slices.Concat(clause.Conditions[:j], clause.Conditions[j+1:])
				if slices.Equal(region(less), region(support)) {
					t.Fatalf("%v within %v has an idle condition", short, coverage)
				}
			}
		}
	}
}

// The tenth who are over 80 are not covered. The round threshold nearest that decile need not be 80.
func TestARoundThresholdCostsFewCoveredRows(t *testing.T) {
	for _, oldest := range []float64{84, 85, 87, 89} {
		age := fill(900, func(i int) float64 { return 20 + (oldest-20)*float64(i)/900 })
		table, covered := must(cohort.New("t", cohort.Numbers("age", age)))(t), fill(900, func(i int) bool { return age[i] <= 80 })
		if fit := must(overlap.Coverage(t.Context(), table, covered, overlap.Options{MaxConditions: 12}))(t); fit.Recall < 0.96 {
			t.Errorf("up to %v: %v keeps %.3f", oldest, fit.Clauses, fit.Recall)
		}
	}
}
