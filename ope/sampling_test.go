package ope_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/lab/publicdata"
	"github.com/opekit/opekit/ope"
)

// withColumn reads a public cohort, and adds a column to it.
func withColumn(t *testing.T, file, name string, cell func(i int, r record) string) string {
	t.Helper()
	data, err := os.ReadFile(publicdata.Path(t, file))
	check(t, err)
	lines := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\r' || r == '\n' })
	lines[0] += "," + name
	for i, r := range records(t, string(data)) {
		lines[i+1] += "," + cell(i, r)
	}
	return strings.Join(lines, "\n") + "\n"
}

// The answers are those of svymean and svyby in R's survey 4.5. Its variance is ours times c/(c − 1), for c units.
func TestWeightedMeansAgreeWithR(t *testing.T) {
	text := withColumn(t, "nhanes.csv", "treatment", func(i int, _ record) string { return string(rune('A' + i%2)) })
	for _, clustered := range []bool{true, false} {
		study := studyOf(t, "weight=weight", "outcomes=hi_chol", "covariates=[]", "by=sex,age", "repeats=1")
		units, column := float64(strings.Count(text, "\n")-1), 2
		if clustered {
			study.ID, units, column = "psu", 31, 1
		}
		res, factor := compare(t, text, study, giveA), math.Sqrt((units-1)/units)
		for level, want := range map[string][3]float64{
			"": {0.112143, 0.005939, 0.004703}, "female": {0.123073, 0.009205, 0.006918},
			"male": {0.100725, 0.006132, 0.006326}, "60+": {0.155297, 0.011799, 0.010592},
		} {
			got := []ope.Estimate{value(t, res, ope.UsualCare, ope.DR), value(t, res, ope.UsualCare, ope.IS), value(t, res, ope.UsualCare, ope.SNIS)}
			if level != "" {
				got = []ope.Estimate{res.Subgroups[slices.IndexFunc(res.Subgroups, func(s ope.Subgroup) bool { return s.Level == level && s.Policy == ope.UsualCare })].Estimate}
			}
			for _, e := range got {
				near(t, "the mean of "+level, e.Value, want[0], 1e-6)
				near(t, fmt.Sprint("the SE of ", level, " with ", units, " units"), e.SE, want[column]*factor, 1e-6)
			}
		}
		// With sex as the treatment and a constant propensity, snis is each sex's weighted mean.
		study.Treatment, study.By, study.PropensityColumns = "sex", nil, map[string]string{"male": "half"}
		res = compare(t, withColumn(t, "nhanes.csv", "half", func(int, record) string { return "0.5" }), study,
			"treatments male otherwise give male", "treatments female otherwise give female")
		d := difference(t, res, "b", "a", ope.SNIS)
		near(t, "female less male", d.Value, 0.022349, 1e-6)
		near(t, "its SE", d.SE, []float64{1: 0.010227, 2: 0.009375}[column]*factor, 1e-6)
	}
}

// The answers are those of survfit in R's survival 3.8-12, with case weights.
func TestWeightedRisksAgreeWithR(t *testing.T) {
	text := withColumn(t, "actg175.csv", "v", func(_ int, r record) string { return fmt.Sprint(1 + int(r.number("pidnum"))%4) })
	res := compare(t, text, studyOf(t, "treatment=arms", "weight=v", "covariates=[]", "outcomes=[{column: cens, time: days, horizon: 730}]"),
		"treatments `0` otherwise give `0`", "treatments `1` otherwise give `1`")
	for policy, want := range map[string][2]float64{"a": {0.265028, 0.021745}, "b": {0.131364, 0.016611}} {
		v := value(t, res, policy, ope.DR)
		near(t, policy, v.Value, want[0], 0.05*want[1])
		near(t, "its SE", v.SE, want[1], 0.01*want[1])
	}
}

// surveyed draws a cohort in which the old never get A, and writes each row as write says, given a whole weight.
func surveyed(n int, write func(row string, weight int) string) string {
	return generate("id,age,frail,treatment,outcome,cost,pa,v", n, func(i int, rng *rand.Rand) string {
		age, frail := 20+rng.IntN(70), rng.IntN(2)
		pa := (0.3 + 0.4*float64(frail)) * float64(bit(age < 80))
		a := bit(rng.Float64() < pa)
		y := bit(rng.Float64() < 0.2+0.3*float64(frail)-0.1*float64(a))
		return write(fmt.Sprintf("p%d,%d,%d,%c,%d,%.1f,%.1f", i, age, frail, 'B'-a, y, float64(age)+9*rng.NormFloat64(), pa), 1+rng.IntN(3)+2*frail*y)
	})
}

func weighted(v func(weight int) float64) func(string, int) string {
	return func(row string, weight int) string { return fmt.Sprint(row, ",", v(weight)) }
}

const byFrailty = "treatments A, B input frail: flag input age: number when frail and age < 80 give A otherwise give 50% A, 50% usual care"

// numbers lists every number that a value holds.
func numbers(v reflect.Value) (all []float64) {
	switch v.Kind() { //nolint:exhaustive // the others hold no number
	case reflect.Float64:
		return []float64{v.Float()}
	case reflect.Int:
		return []float64{float64(v.Int())}
	case reflect.Pointer:
		return numbers(v.Elem())
	case reflect.Slice:
		for i := range v.Len() {
			all = append(all, numbers(v.Index(i))...)
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() {
				all = append(all, numbers(value)...)
			}
		}
	}
	return all
}

func sameNumbers(t *testing.T, what string, a, b *ope.Result, tolerance float64) {
	t.Helper()
	same := func(x, y float64) bool {
		return math.Abs(x-y) <= tolerance*(1+math.Abs(x)) || math.IsNaN(x) && math.IsNaN(y)
	}
	for field, part := range reflect.ValueOf(*a).Fields() {
		if other := reflect.ValueOf(*b).FieldByIndex(field.Index); field.IsExported() && !slices.EqualFunc(numbers(part), numbers(other), same) {
			t.Errorf("%s, %s differs:\n%v\n%v", what, field.Name, numbers(part), numbers(other))
		}
	}
}

func TestOnlyTheWeightsRatiosMatter(t *testing.T) {
	run := func(v func(int) float64, role string) *ope.Result {
		return compare(t, surveyed(700, weighted(v)), studyOf(t, "outcomes=outcome,cost", "covariates=age,frail", "by=frail", "repeats=2", role), byFrailty)
	}
	whole := run(func(w int) float64 { return float64(w) }, "weight=v")
	for _, scale := range []float64{3.7e-9, 1e200 / 7} {
		sameNumbers(t, fmt.Sprint("scaled by ", scale), whole, run(func(w int) float64 { return scale * float64(w) }, "weight=v"), 1e-9)
	}
	equal := run(func(int) float64 { return 2.3 }, "weight=v")
	if !equal.Sampling.Equal || whole.Sampling.Equal || whole.Patients.InRegion == whole.Patients.Analysed {
		t.Errorf("%+v, %+v, %+v", equal.Sampling, whole.Sampling, whole.Patients)
	}
	equal.Sampling = nil
	sameNumbers(t, "equal weights", equal, run(func(int) float64 { return 2.3 }, "ignore=v"), 0)
}

// With the propensities given and one rule to learn, all that needs no outcome model is the same for a
// row of weight m as for m rows with one id.
func TestWholeWeightsAreRepeatedRows(t *testing.T) {
	study := studyOf(t, "id=id", "weight=v", "covariates=age,frail", "propensity.columns={A: pa}", "support.form=none", "repeats=1", "by=frail")
	got := compare(t, surveyed(900, weighted(func(w int) float64 { return float64(w) })), study, byFrailty)
	want := compare(t, surveyed(900, func(row string, w int) string { return strings.TrimSpace(strings.Repeat(row+",1\n", w)) }), study, byFrailty)
	figures := func(res *ope.Result) []ope.Float {
		d, w := difference(t, res, "a", ope.UsualCare, ope.SNIS), res.Diagnostics[0].Weights
		usual := res.Bounds[slices.IndexFunc(res.Bounds, func(b ope.Bound) bool { return b.Policy == ope.UsualCare })]
		return []ope.Float{
			d.Value, d.SE, value(t, res, "a", ope.IS).Value, value(t, res, "a", ope.IS).SE, usual.Low, res.Subgroups[1].Value, res.Subgroups[1].SE,
			res.Coverage.Recall, res.Coverage.Leak, res.Coverage.Clauses[0].Share, res.Policies[0].CoveredAlone, res.ByRule[0].Share,
			res.Profile[0].Inside.Mean, res.Profile[0].Inside.SD, res.Profile[1].Outside.Mean, res.Propensity.LogLoss,
			w.MeanWeight, w.Balance[1].Before, w.Balance[1].After, res.Diagnostics[1].Error, res.Sampling.RegionShare,
		}
	}
	for at, f := range figures(want) {
		near(t, fmt.Sprint("figure ", at), figures(got)[at], float64(f), 1e-9)
	}
	d, copied := difference(t, got, "a", ope.UsualCare, ope.DR), difference(t, want, "a", ope.UsualCare, ope.DR)
	near(t, "dr", d.Value, float64(copied.Value), 0.3*float64(d.SE))
	near(t, "the rules' parts", got.ByRule[0].Value+got.ByRule[1].Value, float64(d.Value), 1e-12)
	if n := got.Patients; got.Coverage.Clauses[0].Patients != n.InRegion || got.Profile[0].Inside.Known != n.InRegion || n.Total != 900 {
		t.Errorf("counts are weighted: %+v, %+v", n, got.Coverage.Clauses)
	}
}

func TestAWeightOfZeroLeavesARowOut(t *testing.T) {
	text := surveyed(600, weighted(func(w int) float64 { return float64(w - 1) }))
	kept := slices.DeleteFunc(strings.SplitAfter(text, "\n"), func(line string) bool { return strings.HasSuffix(line, ",0\n") })
	study := studyOf(t, "weight=v", "ignore=id,cost,pa", "repeats=1")
	with, without := compare(t, text, study, byFrailty), compare(t, strings.Join(kept, ""), study, byFrailty)
	if n := with.Patients; n.ZeroWeight != 600-without.Patients.Total || n.ZeroWeight == 0 || slices.Contains(with.Covariates, "v") {
		t.Errorf("%+v, covariates %v", n, with.Covariates)
	}
	described, err := ope.Overlap(t.Context(), read(t, text, study), ope.Options{Study: study})
	check(t, err)
	if n := described.Patients; n.ZeroWeight != with.Patients.ZeroWeight || n.Analysed+n.ZeroWeight != n.Total || described.Support.Mass < 0.98 {
		t.Errorf("overlap: %+v, mass %v", n, described.Support.Mass)
	}
	with.Patients.Total, with.Patients.ZeroWeight = without.Patients.Total, 0
	sameNumbers(t, "without those rows", with, without, 0)
}

func TestBadWeights(t *testing.T) {
	text := surveyed(200, weighted(func(w int) float64 { return float64(w) }))
	const last = "p,50,1,A,0,1.0,0.7,"
	for _, c := range []struct{ row, setting, want string }{
		{last + "\n", "weight=v", `test.csv:202: the sampling weight in column "v" is blank`},
		{last + "-9\n", "weight=v", `test.csv:202: the sampling weight in column "v" is -9`},
		{last + "1e6\n", "weight=v", "so unequal"},
		{"", "weight=treatment", "both the treatment and the sampling weight"},
		{"", "weight=id", "must be a number"},
		{"", "weight=cots", `did you mean "cost"`},
		{"", "weight=frail", "is named as the sampling weight"},
	} {
		study := studyOf(t, "repeats=1", "ignore=id,pa", c.setting)
		_, err := try(t, text+c.row, study, byFrailty)
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.Is(err, ope.ErrNoEvidence) != (c.want == "so unequal") {
			t.Errorf("%s: got %v, want %q", c.setting, err, c.want)
		} else if strings.HasPrefix(c.want, "test.csv") {
			check(t, study.Set("recode", strings.TrimPrefix(offered(t, err.Error(), "recode"), "recode: ")))
			if n := compare(t, text+c.row, study, byFrailty).Patients; n.ZeroWeight != 1 {
				t.Errorf("after the cure: %+v", n)
			}
		}
	}
	if _, err := try(t, text, studyOf(t, "weight=v", "covariates=age,v"), byFrailty); err == nil || !strings.Contains(err.Error(), "cannot be a covariate") {
		t.Errorf("a weight as a covariate: %v", err)
	}
}
