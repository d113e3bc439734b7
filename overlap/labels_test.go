package overlap_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/publicdata"
	"github.com/opekit/opekit/overlap"
)

func ExampleLabel() {
	// One drug is given from age 20 to 59, and the other from 50 to 89.
	var age []float64
	var drug []string
	for i := range 800 {
		age, drug = append(age, float64(20+i%40), float64(50+i%40)), append(drug, "A", "B")
	}
	patients, _ := cohort.New("patients", cohort.Numbers("age", age))
	both, err := overlap.Label(context.Background(), patients, cohort.Categories("drug", drug), overlap.LabelOptions{})
	if err != nil {
		panic(err)
	}
	youngest, oldest := math.Inf(1), 0.0
	for i := range both {
		if both[i] {
			youngest, oldest = min(youngest, age[i]), max(oldest, age[i])
		}
	}
	fmt.Println("overlap from", youngest, "to", oldest)
	// Output: overlap from 50 to 59
}

func labelAccuracy(labels []bool, truth func(row int) bool) float64 {
	right, all := map[bool]float64{}, map[bool]float64{}
	for row, label := range labels {
		all[truth(row)]++
		if label == truth(row) {
			right[label]++
		}
	}
	return (right[true]/all[true] + right[false]/all[false]) / 2
}

func TestLabelMethodsFindWhereSquaresMeet(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var x, y []float64
	var second []bool
	for i := range 1200 {
		x, y, second = append(x, rng.Float64()+float64(i%2)/2), append(y, rng.Float64()), append(second, i%2 == 1)
	}
	table := must(cohort.New("test", cohort.Numbers("x", x), cohort.Numbers("y", y)))(t)
	for _, opt := range []overlap.LabelOptions{
		{}, {Model: "boosting"}, {Model: "forest"}, {Model: "knn"},
		{Method: overlap.ByBoxes, Trim: 0.02}, {Method: overlap.BySVM, Trim: 0.02, Gamma: 1},
	} {
		labels, err := overlap.Label(t.Context(), table, cohort.Flags("second", second), opt)
		if err != nil {
			t.Fatal(err)
		}
		if got := labelAccuracy(labels, func(i int) bool { return x[i] > 0.5 && x[i] < 1 }); got < 0.9 {
			t.Errorf("%+v: balanced accuracy %.3f", opt, got)
		}
	}
}

func TestLabelBoxesTrimRangesLevelsAndBlanks(t *testing.T) {
	// Group a has x from 0 to 19, and b from 10 to 29: trimming one from each end leaves 11 to 18.
	x, dose := make([]float64, 40), slices.Repeat([]float64{5}, 40)
	ward, groups := slices.Repeat([]string{"general"}, 40), slices.Repeat([]string{"a"}, 40)
	for i := range 20 {
		x[i], x[20+i], groups[20+i] = float64(i), float64(10+i), "b"
	}
	ward[12], ward[22], ward[23] = "icu", "icu", "icu" // rare in a
	for _, row := range []int{14, 15, 24, 25} {        // usual in both
		dose[row] = math.NaN()
	}
	table := must(cohort.New("test", cohort.Numbers("x", x), cohort.Numbers("dose", dose), cohort.Categories("ward", ward)))(t)
	labels, err := overlap.Label(t.Context(), table, cohort.Categories("g", groups), overlap.LabelOptions{Method: overlap.ByBoxes})
	if err != nil {
		t.Fatal(err)
	}
	for row, label := range labels {
		if want := x[row] >= 11 && x[row] <= 18 && ward[row] == "general"; label != want {
			t.Errorf("row %d is labelled %v", row, label)
		}
	}
}

// The floors are Table 1 of Oberst et al. less two of its standard deviations. For logistic
// regression, the accuracy is that which the table's two error rates give.
func TestLabelJobsAsWellAsThePaper(t *testing.T) {
	jobs := open(t, publicdata.Path(t, "jobs.csv"))
	for opt, floor := range map[*overlap.LabelOptions]float64{
		{Model: "logistic"}: 0.885, {Model: "knn"}: 0.86, {Method: overlap.ByBoxes}: 0.71, {Method: overlap.BySVM}: 0.80,
	} {
		labels, err := overlap.Label(t.Context(), jobs.With(jobs.Columns()[1:9]...), jobs.Column("treat"), *opt)
		if err != nil {
			t.Fatal(err)
		}
		got := labelAccuracy(labels, func(i int) bool { return jobs.Column("e").Float(i) == 1 })
		t.Logf("%s%s: balanced accuracy %.3f", opt.Method, opt.Model, got)
		if got < floor {
			t.Errorf("want at least %v", floor)
		}
	}
}

func TestLabelRefusesBadInput(t *testing.T) {
	table := must(cohort.New("test", cohort.Numbers("x", []float64{1, 2, 3})))(t)
	groups := cohort.Categories("g", []string{"a", "b", "a"})
	for want, c := range map[string]struct {
		groups *cohort.Column
		opt    overlap.LabelOptions
	}{
		"its 3 rows":       {nil, overlap.LabelOptions{}},
		`"g" is missing`:   {cohort.Categories("g", []string{"a", "", "b"}), overlap.LabelOptions{}},
		`"g" has 1`:        {cohort.Categories("g", []string{"a", "a", "a"}), overlap.LabelOptions{}},
		"labelling method": {groups, overlap.LabelOptions{Method: "hull"}},
		"propensity model": {groups, overlap.LabelOptions{Model: "probit"}},
		"epsilon is 0.6":   {groups, overlap.LabelOptions{Epsilon: 0.6}},
		"folds is 1":       {groups, overlap.LabelOptions{Folds: 1}},
		"clusters must":    {groups, overlap.LabelOptions{Clusters: []int32{0, -1, 1}}},
		"trim is NaN":      {groups, overlap.LabelOptions{Trim: math.NaN()}},
		"gamma is -1":      {groups, overlap.LabelOptions{Gamma: -1}},
	} {
		if _, err := overlap.Label(t.Context(), table, c.groups, c.opt); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
