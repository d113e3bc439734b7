package ope_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/ope"
)

// A preparation is written as it was read, from a file or from --set.
func TestPreparationRoundTrip(t *testing.T) {
	lines := []string{
		`skip_rows: 2`, `recode: {"a: b": {"": 0, "90+": 90}}`, `split: {bp: {at: "/", into: [s, d]}}`, `missing: {age: [999, -1]}`,
		`two_digit_years: {born: 1925}`, `rescale: {creat: {above: 20, divide: 88.4}}`, `rescale: {creat: {below: 0.1, multiply: 1000}}`,
		`round: {dose: 6}`, `duplicates: drop`, `join_rows: [id]`, `keep: {seen: {from: 2020-01-01, to: 2022-12-31}}`,
	}
	fromFile, err := load(t, strings.Join(lines, "\n"))
	check(t, err)
	var set ope.Study
	for _, line := range lines {
		key, value, _ := strings.Cut(line, ": ")
		check(t, set.Set(key, value))
	}
	for _, s := range []ope.Study{fromFile, set} {
		if diff := cmp.Diff(lines, names.Of(s.ReadOptions().Prepare.Steps(), cohort.Step.String)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestRepeatedKeysAddUp(t *testing.T) {
	got, err := load(t, `outcomes: [{column: died, better: lower, missing: [9]}]
ignore: [a]
missing: [x]
missing: {age: [999]}
treatments: {A: [a]}
recode: {age: {"90+": 90}}
keep: {year: {from: 2020}}
coverage: {beta: 0.8}
skip_rows: 1
outcomes: [{column: Died, event: [1], missing: [8]}, stay]
ignore: [b, a]
missing: {age: [-1]}
missing: [y]
treatments: {A: [aa], B: [b]}
recode: {age: {"<1": 0}}
keep: {year: {to: 2022}}
coverage: {form: box}
skip_rows: 2
`)
	check(t, err)
	want, err := load(t, `outcomes: [{column: died, better: lower, event: [1], missing: [9, 8]}, stay]
ignore: [a, b]
missing: [x, y]
treatments: {A: [a, aa], B: [b]}
recode: {age: {"90+": 90, "<1": 0}}
keep: {year: {from: 2020, to: 2022}}
coverage: {beta: 0.8, form: box}
skip_rows: 2
`)
	check(t, err)
	check(t, want.Set("missing.age", "999,-1"))
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(ope.Study{}, ope.Tunable{})); diff != "" {
		t.Error(diff)
	}
}

func TestPreparationKeyErrors(t *testing.T) {
	for text, want := range map[string]string{
		"rescale: {a: {abov: 2}}":       `did you mean "rescale.above"?`,
		"rescale: {a: {above: 2}}":      "s.yaml:1:14: `rescale` for column \"a\" needs either multiply or divide",
		"split: {a: {at: /}}":           "two or more different names",
		"keep: {a: {from: 01/02/2020}}": "as numbers or as dates",
		"round: {a: 0}":                 "from 1 to 15",
		"recode: {a: [1]}":              "name: value",
		"duplicates: yes":               "drop, keep",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", text, err, want)
		}
	}
}

// FuzzStudy checks that a study which loads has steps that load again as themselves.
func FuzzStudy(f *testing.F) {
	f.Add(everyKey)
	f.Add("recode: {a: {'': 0}}\nrecode: {a: {b: c}}\nsplit: {b: {at: /, into: [c, d]}}\nrescale: {a: {above: 1, divide: 2}}\nkeep: {a: {to: 3}}\nmissing: {a: 9}")
	f.Fuzz(func(t *testing.T, text string) {
		written := func(s ope.Study) string {
			return strings.Join(names.Of(s.Read.Prepare.Steps(), cohort.Step.String), "\n")
		}
		s, err := load(t, text)
		if err != nil {
			return
		}
		again, err := load(t, written(s))
		if err != nil || written(again) != written(s) {
			t.Errorf("%s\nreads back as\n%s\nwith error %v", written(s), written(again), err)
		}
	})
}
