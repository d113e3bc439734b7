package polgen

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

// randomRegion returns patients with more columns, whose names collide with the guidelines' own,
// and a region that was observed on some of them.
func randomRegion(t *testing.T, seed uint64) (*cohort.Table, Region) {
	r := rand.New(rand.NewPCG(seed, 3))
	table := poltest.Patients(t, seed, 150)
	columns := slices.Clone(table.Columns())
	for _, name := range []string{"limit", "d0", "g_decides", "odd `name`\n\\"} {
		values := make([]float64, table.Len())
		for i := range values {
			values[i] = r.Float64() * 10
		}
		columns = append(columns, cohort.Numbers(name, values))
	}
	table = table.With(columns...)
	region := Region{Title: "T", Comment: "two\nlines\u2028or three", Covariates: wording.Observe(table.Subset(r.Perm(table.Len())[:100]))}
	region.Binding.Recorded = [][]string{nil, {"A", "B"}, {"A", "other"}}[seed%3]
	if seed%2 == 0 {
		// x is no longer the column x; and the flag `c d` is read as a number too.
		region.Binding.Inputs = map[string]string{"x": "d0", "NOT": "c d"}
	}
	for range r.IntN(3) {
		region.Stages = append(region.Stages, Stage{"list", poltest.Rules(r, table)})
	}
	return table, region
}

func within(r Region, table *cohort.Table, row int) bool {
	for _, cov := range r.Covariates {
		c := table.Column(cov.Column)
		observed := slices.Contains(cov.Levels, c.Text(row)) || c.Float(row) >= cov.Min && c.Float(row) <= cov.Max
		if !observed && (!c.Missing(row) || !cov.Blanks) {
			return false
		}
	}
	return !slices.ContainsFunc(r.Stages, func(s Stage) bool { return !poltest.Selects(s.Rules, table, row) })
}

// load compiles the text of a region, which must be canonical, and returns its warnings too.
func load(t *testing.T, text string, err error) (*policy.Policy, dsl.Diagnostics) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	f, _ := dsl.Parse("r.pol", []byte(text))
	if formatted, _ := dsl.Format(f); formatted != text {
		t.Fatalf("not canonical:\n%s", cmp.Diff(text, formatted))
	}
	return poltest.Compile(t, text), dsl.Check(f)
}

func TestNarrowRecommendsExactlyWithinTheRegion(t *testing.T) {
	inside := 0
	for seed := range uint64(150) {
		table, region := randomRegion(t, seed)
		p, err := poltest.Compile(t, poltest.Guideline(seed, poltest.Options{Comments: true})).Sweep("limit", "1.5")
		if err != nil {
			t.Fatal(err)
		}
		text, err := Narrow(p, region)
		narrowed, _ := load(t, text, err)
		got := poltest.Apply(t, narrowed, table, region.Binding)
		open := poltest.Apply(t, narrowed, table, policy.Binding{Inputs: region.Binding.Inputs})
		for row, d := range poltest.Apply(t, p, table, region.Binding) {
			want := d.Status == policy.Recommended && within(region, table, row)
			if (got[row].Status == policy.Recommended) != want || want && !cmp.Equal(got[row], d) || !want && open[row].Status == policy.Recommended {
				t.Fatalf("seed %d, row %d: got %v, from %v, inside %v\n%s", seed, row, got[row], d, want, text)
			}
			if want {
				inside++
			}
		}
	}
	if inside < 3000 {
		t.Errorf("only %d random patients were inside a region", inside)
	}
}

func TestRegionTextSelectsThoseWhomEveryPolicyDecides(t *testing.T) {
	inside := 0
	for seed := range uint64(150) {
		table, region := randomRegion(t, seed)
		want := make([]bool, table.Len())
		for row := range want {
			want[row] = within(region, table, row)
		}
		var policies []*policy.Policy
		for i := range seed % 4 {
			p, err := poltest.Compile(t, poltest.Guideline(4*seed+i, poltest.Options{})).Sweep("limit", "-2")
			if err != nil {
				t.Fatal(err)
			}
			policies = append(policies, p)
			for row, d := range poltest.Apply(t, p, table, region.Binding) {
				want[row] = want[row] && d.Status == policy.Recommended
			}
		}
		text, err := RegionText(region, policies...)
		p, warnings := load(t, text, err)
		if len(warnings) > 0 {
			t.Fatalf("seed %d: %v", seed, warnings)
		}
		for row, d := range poltest.Apply(t, p, table, policy.Binding{Inputs: region.Binding.Inputs}) {
			if (d.Status == policy.Recommended) != want[row] {
				t.Fatalf("seed %d, row %d: got %v, want inside %v\n%s", seed, row, d, want[row], text)
			}
			if want[row] {
				inside++
			}
		}
	}
	if inside < 3000 {
		t.Errorf("only %d random patients were inside a region", inside)
	}
}

func TestNarrowText(t *testing.T) {
	p, err := poltest.Compile(t, `treatments A
param age = 3 # collides with a column
input sick: flag
# Why.
when sick or age > 4 give A
otherwise give usual care

# Goes with its example.
example "e" given sick = true # and so does this
  expect A
`).Sweep("age", "20%")
	if err != nil {
		t.Fatal(err)
	}
	text, err := Narrow(p, Region{
		Comment: "Saved.",
		Covariates: []wording.Covariate{
			{Column: "age", Kind: cohort.Number, Min: 18, Max: math.Nextafter(90, 91), Blanks: true},
			{Column: "ward", Kind: cohort.Category, Levels: []string{"er", "icu"}},
			{Column: "sick", Kind: cohort.Flag, Max: 1},
			{Column: "unused", Kind: cohort.Flag, Max: 1},
		},
		Stages: []Stage{{"Coverage.", overlap.Rules{Clauses: []overlap.Clause{
			{Conditions: []overlap.Condition{{Column: "age", Op: overlap.AtMost, Number: 55}, {Column: "sick", Op: overlap.IsFalse}}},
			{Conditions: []overlap.Condition{{Column: "ward", Op: overlap.NotEqual, Level: "er"}}},
		}}}},
	})
	narrowed, warnings := load(t, text, err)
	want := `treatments A
param age = 20% # collides with a column
input sick: flag

# Saved.

input age_2 column "age": number
input ward: text

# The ranges and levels that were observed.
eligible when age_2 is missing or (age_2 >= 18 and age_2 <= 90.00000000000001)
eligible when ward in ("er", "icu")

# Coverage.
eligible when (age_2 is known and age_2 <= 55 and not sick) or ward = "icu"

# Why.
when sick or age > 4 give A
otherwise give usual care
`
	if text != want || len(warnings) > 0 {
		t.Error(cmp.Diff(want, text), warnings)
	}
	got := poltest.Outcomes(t, narrowed, poltest.Read(t, "age,ward,sick\n5,icu,1\n30,hall,1\n,er,0\n,icu,1\n"), policy.Binding{})
	if want := "ineligible; ineligible; ineligible; A"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestRegionTextRefusesATestOfNoCovariate(t *testing.T) {
	_, err := RegionText(Region{Stages: []Stage{{Rules: overlap.Rules{Clauses: []overlap.Clause{{Conditions: []overlap.Condition{{Column: "age"}}}}}}}})
	if err == nil || !strings.Contains(err.Error(), `"age"`) {
		t.Errorf("got %v", err)
	}
}

// Written out in place, these definitions would take 2^500 bytes.
func TestSharedDefinitionsAreWrittenOnce(t *testing.T) {
	text := "input d0: number eligible when d500 > 0 otherwise give usual care"
	for i := range 500 {
		text += fmt.Sprintf(" define d%d = (d%d + d%[2]d) / 2", i+1, i)
	}
	if region, err := RegionText(Region{}, poltest.Compile(t, text)); err != nil || len(region) > 2*len(text) {
		t.Errorf("%d bytes, %v", len(region), err)
	}
}
