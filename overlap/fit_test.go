package overlap_test

import (
	"context"
	"errors"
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

func fill[T any](n int, value func(i int) T) []T {
	v := make([]T, n)
	for i := range v {
		v[i] = value(i)
	}
	return v
}

// must returns a function that unwraps v, or fails the test.
func must[T any](v T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return v
	}
}

// patients draws a table with every kind of column, blanks included, and noisy labels.
func patients(tb testing.TB, n int, seed uint64) (*cohort.Table, []bool) {
	rng := rand.New(rand.NewPCG(seed, 1))
	orBlank := func(v float64) float64 {
		if rng.IntN(12) == 0 {
			return math.NaN()
		}
		return v
	}
	age := fill(n, func(int) float64 { return float64(18 + rng.IntN(70)) })
	lab := fill(n, func(int) float64 { return orBlank(math.Exp(rng.NormFloat64())) })
	smoker := fill(n, func(int) float64 { return orBlank(float64(rng.IntN(2))) })
	sex := fill(n, func(int) string { return []string{"F", "M"}[rng.IntN(2)] })
	ward := fill(n, func(int) string { return []string{"icu", "er", "clinic", "clinic", "clinic", ""}[rng.IntN(6)] })
	covered := fill(n, func(i int) bool {
		return (age[i] <= 55 && ward[i] != "icu" || sex[i] == "F" && lab[i] > 1 || math.IsNaN(smoker[i])) != (rng.IntN(25) == 0)
	})
	return must(cohort.New("patients", cohort.Numbers("age", age), cohort.Numbers("lab value", lab), cohort.Numbers("smoker", smoker),
		cohort.Categories("sex", sex), cohort.Categories("ward", ward), cohort.Numbers("site", fill(n, func(int) float64 { return 7 }))))(tb), covered
}

// rates returns the recall and false positive rate of the rules as Select applies them.
func rates(tb testing.TB, r overlap.Rules, table *cohort.Table, covered []bool) (recall, falsePositives float64) {
	var kept, rows [2]float64
	for i, in := range must(r.Select(table))(tb) {
		class := 0
		if covered != nil && !covered[i] {
			class = 1
		}
		rows[class]++
		if in {
			kept[class]++
		}
	}
	return kept[0] / rows[0], kept[1] / max(1, rows[1])
}

func conditions(r overlap.Rules) (n int) {
	for _, c := range r.Clauses {
		n += len(c.Conditions)
	}
	return n
}

func text(r overlap.Rules) []string {
	return fill(len(r.Clauses), func(i int) string { return fmt.Sprint(r.Clauses[i].Conditions) })
}

func warned(fit *overlap.Fit, code string) bool {
	at := slices.IndexFunc(fit.Warnings, func(w overlap.Warning) bool { return w.Code == code })
	return at >= 0 && fit.Notices()[at].Code == code && fit.Notices()[at].String() == fit.Warnings[at].Message
}

// simpler lists the rules that lack one clause or one condition of r.
func simpler(r overlap.Rules) (all []overlap.Rules) {
	for k, c := range r.Clauses {
		rest := slices.Delete(slices.Clone(r.Clauses), k, k+1)
		all = append(all, overlap.Rules{Form: r.Form, Clauses: rest})
		for i := range c.Conditions {
			shorter := overlap.Clause{Conditions: slices.Delete(slices.Clone(c.Conditions), i, i+1)}
			all = append(all, overlap.Rules{Form: r.Form, Clauses: append(slices.Clip(rest), shorter)})
		}
	}
	return all
}

func TestCoverageReportsWhatItsRulesDo(t *testing.T) {
	for seed := range uint64(18) {
		table, covered := patients(t, []int{12, 200, 1500}[seed/3%3], seed)
		opt := overlap.Options{Form: []overlap.Form{overlap.DNF, overlap.CNF, overlap.Box}[seed%3], Keep: []float64{0.9, 1}[seed%2], Seed: seed}
		if seed%5 == 0 {
			opt.Lambda1 = overlap.Fixed(0)
		}
		fit := must(overlap.Coverage(t.Context(), table, covered, opt))(t)
		recall, falsePositives := rates(t, fit.Rules, table, covered)
		objective := falsePositives
		if n := conditions(fit.Rules); n > 0 {
			objective += fit.Lambda0*float64(len(fit.Clauses)) + fit.Lambda1*float64(n)
		}
		if recall < opt.Keep || recall != fit.Recall || falsePositives != fit.FalsePositiveRate || math.Abs(objective-fit.Objective) > 1e-12 {
			t.Errorf("seed %d: recall %g, false positives %g and objective %g, but the fit is %+v", seed, recall, falsePositives, objective, fit)
		}
		for _, c := range fit.Clauses {
			if share, _ := rates(t, overlap.Rules{Clauses: []overlap.Clause{c}}, table, nil); share != c.Share {
				t.Errorf("seed %d: %v selects %g", seed, c, share)
			}
		}
		for _, r := range simpler(fit.Rules) {
			if less, more := rates(t, r, table, covered); less >= opt.Keep && more <= falsePositives {
				t.Errorf("seed %d: %v does as well as %v", seed, text(r), text(fit.Rules))
			}
		}
		if all := strings.Join(text(fit.Rules), ""); strings.Contains(all, "not sex") || strings.Contains(all, "sex !=") {
			t.Errorf("seed %d: %s does not name the level", seed, all)
		}
	}
}

func TestSupportVolumeIsThatOfTheUnion(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	x := fill(2000, func(int) float64 { return 100 * rng.Float64() })
	y := fill(2000, func(i int) float64 { return x[i] + 15*rng.NormFloat64() })
	table := must(cohort.New("band", cohort.Numbers("x", x), cohort.Numbers("y", y)))(t)
	const side = 500
	grid := func(v []float64, at func(i int) int) []float64 {
		low, high := slices.Min(v), slices.Max(v)
		return fill(side*side, func(i int) float64 { return low + (high-low)*(float64(at(i))+0.5)/side })
	}
	uniform := must(cohort.New("grid",
		cohort.Numbers("x", grid(x, func(i int) int { return i % side })), cohort.Numbers("y", grid(y, func(i int) int { return i / side }))))(t)
	for _, form := range []overlap.Form{overlap.DNF, overlap.CNF} {
		fit := must(overlap.Support(t.Context(), table, overlap.Options{Form: form}))(t)
		mass, _ := rates(t, fit.Rules, table, nil)
		volume, _ := rates(t, fit.Rules, uniform, nil)
		if len(fit.Clauses) < 2 || mass < 0.98 || mass != fit.Recall || volume > 0.6 || math.Abs(volume-fit.FalsePositiveRate) > 0.003 {
			t.Errorf("%s: mass %g and volume %g, but the fit is %+v", form, mass, volume, fit)
		}
	}
}

func TestSupportFindsAGapInANumber(t *testing.T) {
	table := must(cohort.New("ages", cohort.Numbers("age", fill(900, func(i int) float64 { return float64(20 + i%20 + i%40/20*41) }))))(t)
	fit := must(overlap.Support(t.Context(), table, overlap.Options{Form: overlap.CNF}))(t)
	if got := text(fit.Rules); !slices.Equal(got, []string{"[age > 40 age < 60]"}) {
		t.Errorf("got %v", got)
	}
}

// The table is large enough to be searched on a sample.
func TestASmallHeavyGroupIsKeptOut(t *testing.T) {
	const n = 100_000
	rng := rand.New(rand.NewPCG(6, 6))
	age := fill(n, func(int) float64 { return 18 + 70*rng.Float64() })
	for _, c := range []struct {
		rows   int
		weight float64
	}{{400, 10}, {3, math.Inf(1)}} {
		// The group is not quite uncovered, and as many covered rows look just like it.
		group := fill(n, func(i int) bool { return i%(n/c.rows) < 2 && age[i] < 60 || i == 0 })
		covered := fill(n, func(i int) bool { return age[i] < 70 && (!group[i] || i%2 == 1) })
		weights := fill(n, func(i int) float64 { return map[bool]float64{true: c.weight, false: 1}[group[i]] })
		table := must(cohort.New("large", cohort.Numbers("age", age), cohort.Flags("dialysis", group)))(t)
		fit := must(overlap.Coverage(t.Context(), table, covered, overlap.Options{Weights: weights, Lambda1: overlap.Fixed(0.02)}))(t)
		recall, _ := rates(t, fit.Rules, table, covered)
		if !strings.Contains(fmt.Sprint(text(fit.Rules)), "not dialysis") || recall < 0.9 || recall != fit.Recall {
			t.Errorf("weight %g: recall %g, %+v", c.weight, recall, fit)
		}
		unweighted := must(overlap.Coverage(t.Context(), table, covered, overlap.Options{Lambda1: overlap.Fixed(0.02)}))(t)
		if conditions(unweighted.Rules) != 1 {
			t.Errorf("without weights the group should not pay for a condition: %v", text(unweighted.Rules))
		}
	}
}

func TestARowThatCannotBeKeptOutIsReported(t *testing.T) {
	table := must(cohort.New("t", cohort.Flags("a", fill(100, func(i int) bool { return i < 50 }))))(t)
	covered := fill(100, func(i int) bool { return i > 0 && i < 50 })
	fit := must(overlap.Coverage(t.Context(), table, covered, overlap.Options{Weights: fill(100, func(int) float64 { return math.Inf(1) })}))(t)
	if !warned(fit, "barred_rows_kept") || fit.Recall != 1 || math.Abs(fit.Objective-(1.0/51+0.011)) > 1e-12 {
		t.Errorf("got %+v", fit)
	}
}

func TestExtraConditionsAreLiterals(t *testing.T) {
	dose := fill(1000, func(i int) float64 { return float64(i) / 1000 })
	table := must(cohort.New("t", cohort.Numbers("dose", dose)))(t)
	extra := []overlap.Condition{{Column: "DOSE", Op: overlap.AtLeast, Number: 0.437}, {Column: "absent"}, {Column: "dose", Op: overlap.Equal}}
	fit := must(overlap.Coverage(t.Context(), table, fill(1000, func(i int) bool { return i < 437 }), overlap.Options{Extra: extra}))(t)
	if got := text(fit.Rules); !slices.Equal(got, []string{"[dose < 0.437]"}) || fit.Recall != 1 {
		t.Errorf("got %v with recall %g; of rules with no false positive, that which keeps most should win", got, fit.Recall)
	}
}

func TestRareLevelsGetNoLiterals(t *testing.T) {
	codes := fill(1200, func(i int) string { return fmt.Sprint("c", max(0, i-400)/2) })
	table := must(cohort.New("t", cohort.Categories("code", codes)))(t)
	opt := overlap.Options{Lambda0: overlap.Fixed(0), Lambda1: overlap.Fixed(1e-6)}
	fit := must(overlap.Coverage(t.Context(), table, fill(1200, func(i int) bool { return i > 500 }), opt))(t)
	if got := text(fit.Rules); !slices.Equal(got, []string{`[code != "c0"]`}) {
		t.Errorf("got %v", got)
	}
}

func TestOneSiteOfManyIsKeptOut(t *testing.T) {
	sites := fill(6000, func(i int) string { return fmt.Sprint("site ", i%200) })
	table := must(cohort.New("t", cohort.Categories("site", sites)))(t)
	fit := must(overlap.Coverage(t.Context(), table, fill(6000, func(i int) bool { return i%200 != 99 }), overlap.Options{}))(t)
	if got := text(fit.Rules); !slices.Equal(got, []string{`[site != "site 99"]`}) {
		t.Errorf("got %v", got)
	}
}

func TestHeldOutAccuracyIsHonest(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 8))
	const people, visits = 150, 4
	table := must(cohort.New("noise", fill(8, func(j int) *cohort.Column {
		v := fill(people, func(int) float64 { return rng.Float64() })
		return cohort.Numbers(fmt.Sprint("x", j), fill(people*visits, func(i int) float64 { return v[i/visits] }))
	})...))(t)
	covered := fill(people*visits, func(i int) bool { return i/visits%2 == 0 })
	opt := overlap.Options{Groups: fill(people*visits, func(i int) int32 { return int32(i / visits) })}
	fit := must(overlap.Coverage(t.Context(), table, covered, opt))(t)
	if fitted := (fit.Recall + 1 - fit.FalsePositiveRate) / 2; fitted < 0.75 || math.Abs(fit.HeldOutAccuracy-0.5) > 0.1 {
		t.Errorf("on noise, accuracy is %g fitted and %g held out", fitted, fit.HeldOutAccuracy)
	}
}

func TestAutoPicksTheSimplestNearTheBest(t *testing.T) {
	table, covered := patients(t, 1500, 3)
	fit := must(overlap.Coverage(t.Context(), table, covered, overlap.Options{Lambda0: overlap.Auto(), Lambda1: overlap.Auto()}))(t)
	best := 0.0
	for _, p := range fit.Path {
		best = max(best, p.HeldOutAccuracy)
	}
	for _, p := range fit.Path {
		if p.Conditions < conditions(fit.Rules) && p.HeldOutAccuracy >= 0.99*best {
			t.Errorf("%+v is simpler than %v", p, text(fit.Rules))
		}
	}
	if len(fit.Path) < 5 || best < 0.9 || fit.HeldOutAccuracy < 0.99*best {
		t.Errorf("got %+v", fit)
	}
	support := must(overlap.Support(t.Context(), table, overlap.Options{Lambda0: overlap.Auto(), Lambda1: overlap.Fixed(0.002)}))(t)
	if len(support.Path) < 5 || slices.ContainsFunc(support.Path, func(p overlap.PathPoint) bool { return p.Lambda1 != 0.002 }) {
		t.Errorf("got %+v", support.Path)
	}
}

func TestHighPenaltiesKeepEveryoneAndSaySo(t *testing.T) {
	table, covered := patients(t, 300, 1)
	for form, clauses := range map[overlap.Form]int{overlap.DNF: 1, overlap.CNF: 0} {
		opt := overlap.Options{Form: form, Lambda0: overlap.Fixed(2)}
		for _, fit := range []*overlap.Fit{must(overlap.Coverage(t.Context(), table, covered, opt))(t), must(overlap.Support(t.Context(), table, opt))(t)} {
			if len(fit.Clauses) != clauses || conditions(fit.Rules) > 0 || fit.Objective != 1 || fit.Recall != 1 || !warned(fit, "no_rules") {
				t.Errorf("got %+v", fit)
			}
		}
	}
}

func TestOneClassOrNoCovariate(t *testing.T) {
	table, covered := patients(t, 50, 1)
	for _, form := range []overlap.Form{overlap.DNF, overlap.CNF, overlap.Box, overlap.None} {
		opt := overlap.Options{Form: form}
		for _, label := range []bool{false, true} {
			fit := must(overlap.Coverage(t.Context(), table, fill(50, func(int) bool { return label }), opt))(t)
			if slices.Contains(must(fit.Select(table))(t), !label && form != overlap.None) || !math.IsNaN(fit.HeldOutAccuracy) {
				t.Errorf("%s, all %t: got %+v", form, label, fit)
			}
		}
		if fit := must(overlap.Coverage(t.Context(), table.With(), covered, opt))(t); fit.Recall != 1 || fit.FalsePositiveRate != 1 {
			t.Errorf("%s, no covariate: got %+v", form, fit)
		}
	}
}

func TestGuarantee(t *testing.T) {
	table := planted(t, 4, 0, 2, 1)
	fit := must(overlap.Support(t.Context(), table, overlap.Options{Lambda1: overlap.Fixed(0.01)}))(t)
	// Theorem 1 with d = 4 and δ = 0.025: 100·ln 8 + 7·ln 100 + ln 160 = 245.2555.
	if want := math.Sqrt(245.2555 / 2 / float64(table.Len())); math.Abs(fit.Guarantee.MassError-want) > 1e-7 {
		t.Errorf("got %+v, want %g", fit.Guarantee, want)
	}
	mixed, _ := patients(t, 100, 1)
	if g := must(overlap.Support(t.Context(), mixed, overlap.Options{}))(t).Guarantee; g != nil {
		t.Errorf("got %+v for columns that are not binary", g)
	}
}

func TestCoresChangeNothing(t *testing.T) {
	table, covered := patients(t, 1500, 4)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	fits := fill(2, func(i int) []*overlap.Fit {
		runtime.GOMAXPROCS(1 + 6*i)
		return []*overlap.Fit{
			must(overlap.Coverage(t.Context(), table, covered, overlap.Options{}))(t),
			must(overlap.Support(t.Context(), table, overlap.Options{Form: overlap.CNF}))(t),
		}
	})
	if !reflect.DeepEqual(fits[0], fits[1]) {
		t.Errorf("%+v differs from %+v", fits[0], fits[1])
	}
}

func TestBadInputIsRefused(t *testing.T) {
	table, covered := patients(t, 20, 1)
	for want, opt := range map[string]overlap.Options{
		"beta is 90":       {Keep: 90},
		"beta is NaN":      {Keep: math.NaN()},
		"lambda1 is -1":    {Lambda1: overlap.Fixed(-1)},
		"3 weights for 20": {Weights: make([]float64, 3)},
		"weight is -2":     {Weights: fill(20, func(int) float64 { return -2 })},
		"3 groups for 20":  {Groups: make([]int32, 3)},
		`"tree"`:           {Form: "tree"},
	} {
		if _, err := overlap.Coverage(t.Context(), table, covered, opt); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	wide := planted(t, 65, 0, 2, 1)
	if _, err := overlap.Coverage(t.Context(), wide, make([]bool, wide.Len()), overlap.Options{Form: overlap.Box}); err == nil || !strings.Contains(err.Error(), "at most 64") {
		t.Errorf("a box of 65 covariates: got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := overlap.Support(ctx, table, overlap.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}
