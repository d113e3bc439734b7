package overlap_test

import (
	"math"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/overlap"
)

func TestConditions(t *testing.T) {
	table := must(cohort.New("t", cohort.Numbers("male", []float64{1, 0, math.NaN()}),
		cohort.Numbers("lab value", []float64{0.2, 5, math.NaN()}), cohort.Categories("ward", []string{"ICU", "er", ""})))(t)
	selects := func(form overlap.Form, c overlap.Condition) (string, error) {
		in, err := overlap.Rules{Form: form, Clauses: []overlap.Clause{{Conditions: []overlap.Condition{c}}}}.Select(table)
		return strings.Join(fill(len(in), func(i int) string { return map[bool]string{true: "1", false: "0"}[in[i]] }), ""), err
	}
	for _, c := range []struct {
		overlap.Condition
		text, rows string
	}{
		{overlap.Condition{Column: "male", Op: overlap.IsTrue}, "male", "100"},
		{overlap.Condition{Column: "male", Op: overlap.IsFalse}, "not male", "010"},
		{overlap.Condition{Column: "male", Op: overlap.IsMissing}, "male is missing", "001"},
		{overlap.Condition{Column: "ward", Op: overlap.IsKnown}, "ward is known", "110"},
		{overlap.Condition{Column: "lab value", Op: overlap.Less, Number: 0.2}, "`lab value` < 0.2", "000"},
		{overlap.Condition{Column: "lab value", Op: overlap.AtMost, Number: 0.2}, "`lab value` <= 0.2", "100"},
		{overlap.Condition{Column: "lab value", Op: overlap.Greater, Number: -2e6}, "`lab value` > -2000000", "110"},
		{overlap.Condition{Column: "lab value", Op: overlap.AtLeast, Number: 5}, "`lab value` >= 5", "010"},
		{overlap.Condition{Column: "ward", Op: overlap.Equal, Level: "icu"}, `ward = "icu"`, "100"},
		{overlap.Condition{Column: "ward", Op: overlap.NotEqual, Level: `a "new" one`}, `ward != "a \"new\" one"`, "110"},
	} {
		in, out := must(selects(overlap.DNF, c.Condition))(t), must(selects(overlap.CNF, c.Condition))(t)
		if c.String() != c.text || in != c.rows || out != strings.NewReplacer("0", "1", "1", "0").Replace(in) {
			t.Errorf("%s selects %s, and as an exclusion %s; want %s selecting %s", c.Condition, in, out, c.text, c.rows)
		}
	}
	for _, c := range []overlap.Condition{{Column: "absent"}, {Column: "ward", Op: overlap.Less}, {Column: "lab value", Op: overlap.IsTrue}} {
		if _, err := selects(overlap.DNF, c); err == nil || !strings.Contains(err.Error(), c.Column) {
			t.Errorf("%s: got %v", c, err)
		}
	}
}
