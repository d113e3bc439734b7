package ope_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func near(t testing.TB, what string, got ope.Float, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= tolerance) {
		t.Errorf("%s = %.9g, want %.9g ± %g", what, got, want, tolerance)
	}
}

// studyOf builds a study from KEY=VALUE settings.
func studyOf(t testing.TB, settings ...string) ope.Study {
	t.Helper()
	var s ope.Study
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		check(t, s.Set(key, value))
	}
	return s
}

// compile names the guidelines a, b, c…
func compile(t testing.TB, sources ...string) []*policy.Policy {
	t.Helper()
	var policies []*policy.Policy
	for at, src := range sources {
		p, err := policy.Compile(fmt.Sprintf("%c.pol", 'a'+at), []byte(src), policy.Options{})
		check(t, err)
		policies = append(policies, p)
	}
	return policies
}

func read(t testing.TB, text string, study ope.Study, policies ...*policy.Policy) *cohort.Table {
	t.Helper()
	table, err := cohort.Read(t.Context(), "test.csv", strings.NewReader(text), study.ReadOptions(policies...))
	check(t, err)
	return table
}

func try(t testing.TB, text string, study ope.Study, sources ...string) (*ope.Result, error) {
	t.Helper()
	policies := compile(t, sources...)
	return ope.Compare(t.Context(), read(t, text, study, policies...), policies, ope.Options{Study: study})
}

func compare(t testing.TB, text string, study ope.Study, sources ...string) *ope.Result {
	t.Helper()
	res, err := try(t, text, study, sources...)
	check(t, err)
	return res
}

// generate writes a header and n seeded rows.
func generate(header string, n int, row func(i int, rng *rand.Rand) string) string {
	rng := rand.New(rand.NewPCG(7, 0))
	var text strings.Builder
	text.WriteString(header + "\n")
	for i := range n {
		text.WriteString(row(i, rng) + "\n")
	}
	return text.String()
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

type record map[string]string

func (r record) number(column string) float64 {
	v, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		return math.NaN()
	}
	return v
}

func records(t testing.TB, text string) []record {
	t.Helper()
	lines, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	check(t, err)
	all := make([]record, len(lines)-1)
	for i, line := range lines[1:] {
		all[i] = record{}
		for j, cell := range line {
			all[i][lines[0][j]] = cell
		}
	}
	return all
}

func rowsOf(t testing.TB, res *ope.Result) []record {
	t.Helper()
	var out bytes.Buffer
	check(t, res.WriteRows(&out))
	return records(t, out.String())
}

func message(res *ope.Result, code string) string {
	if at := slices.IndexFunc(res.Warnings, func(w ope.Warning) bool { return w.Code == code }); at >= 0 {
		return res.Warnings[at].Message
	}
	return ""
}

func value(t testing.TB, res *ope.Result, policy, estimator string) ope.Estimate {
	t.Helper()
	v, ok := res.Value(policy, res.Outcomes[0].Name, estimator)
	if !ok {
		t.Fatalf("no %s value of %s", estimator, policy)
	}
	return v.Estimate
}

func difference(t testing.TB, res *ope.Result, policy, baseline, estimator string) ope.Contrast {
	t.Helper()
	c, ok := res.Contrast(policy, baseline, res.Outcomes[0].Name, estimator, ope.Difference)
	if !ok {
		t.Fatalf("no %s contrast of %s with %s", estimator, policy, baseline)
	}
	return c
}
