package polgen

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/author/lint"
	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

// awkwardTreatments are usual care, the random guidelines' own, and names that are theirs or a column's,
// a keyword, a number, or in need of escapes.
var awkwardTreatments = []string{"", "A", "B", "x", "limit", "d0", "give", "usual care", "10", "a`b \"c\"\n\\", "avoids_A", "seen"}

// withAwkwardColumns adds a date, and levels that need escapes or read as numbers.
func withAwkwardColumns(t *testing.T, r *rand.Rand, table *cohort.Table) *cohort.Table {
	dates, levels := "seen,other\n", make([]string, table.Len())
	for i := range levels {
		dates += []string{"", "2020-01-31", "2021-06-01", "2019-12-25"}[r.IntN(4)] + ",1\n"
		levels[i] = []string{"", "line\nbreak", "`tick`", `"q\`, "007", "7.0", "true", "# no comment"}[r.IntN(8)]
	}
	return table.With(append(slices.Clone(table.Columns()), poltest.Read(t, dates).Column("seen"), cohort.Categories("when", levels))...)
}

func randomRules(r *rand.Rand, table *cohort.Table, label string) (rules []Rule) {
	for len(rules) < 3 {
		for _, clause := range poltest.Rules(r, table).Clauses {
			rule := Rule{Label: fmt.Sprint(label, len(rules)), Treatment: awkwardTreatments[r.IntN(len(awkwardTreatments))]}
			for _, c := range clause.Conditions[:min(2, len(clause.Conditions))] {
				alternatives := [][]overlap.Condition{{c}}
				if r.IntN(4) == 0 && c.Op != overlap.IsKnown {
					alternatives = append(alternatives, []overlap.Condition{{Column: c.Column, Op: overlap.IsMissing}})
				}
				test := wording.NewTest(wording.Observe(table.With(table.Column(c.Column)))[0], alternatives)
				rule.Tests = append(rule.Tests, test)
			}
			rules = append(rules, rule)
		}
	}
	return rules
}

// givingOnly returns p with its rules replaced by one that gives a treatment to all. It recommends for
// exactly those who are eligible, and known to be allowed the treatment.
func givingOnly(t *testing.T, p *policy.Policy, treatment string) *policy.Policy {
	compiled, err := recompile(p)
	if err != nil {
		t.Fatal(err)
	}
	file, err := layOut(compiled.File)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range file.Statements {
		switch s.(type) {
		case *dsl.Rule, *dsl.Example:
			_, own := file.span(s)
			clear(own)
		}
	}
	last := "otherwise give " + names.Quote(treatment)
	if treatment == "" {
		last = "otherwise give usual care"
	} else if !slices.ContainsFunc(p.Treatments(), func(d policy.Treatment) bool { return d.Name == treatment }) {
		last += " treatments " + names.Quote(treatment)
	}
	return poltest.Compile(t, strings.Join(file.lines, "\n")+last)
}

func comments(text string) (all []string) {
	for line := range strings.Lines(text) {
		if line := strings.TrimSpace(line); strings.HasPrefix(line, "#") {
			all = append(all, line)
		}
	}
	return all
}

// A patient is decided by the first new rule whose tests hold and whose treatment is known to be allowed,
// and otherwise just as before. Each guideline is amended twice, as when a suggestion is improved again.
func TestAmendedRulesComeFirstAndChangeNothingElse(t *testing.T) {
	taken, passedOn := 0, 0
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 4))
		table, region := randomRegion(t, seed)
		table, binding := withAwkwardColumns(t, r, table), policy.Binding{Inputs: region.Binding.Inputs}
		p, err := poltest.Compile(t, poltest.Guideline(seed, poltest.Options{Comments: true})).Sweep("limit", "1.5")
		if err != nil {
			t.Fatal(err)
		}
		for _, label := range []string{"new ", "\"newer\" "} {
			rules := randomRules(r, table, label)
			amended, err := Amend(p, Amendment{Comment: "two\nlines\u2028or three", Rules: rules, Inputs: binding.Inputs})
			next, _ := load(t, amended.Text, err)
			for _, comment := range comments(p.Text()) {
				if !strings.Contains(amended.Text, comment) {
					t.Fatalf("seed %d: the comment %q is lost:\n%s", seed, comment, amended.Text)
				}
			}
			want := poltest.Apply(t, p, table, binding)
			for _, rule := range slices.Backward(rules) {
				for row, d := range poltest.Apply(t, givingOnly(t, p, rule.Treatment), table, binding) {
					if slices.ContainsFunc(rule.Tests, func(test wording.Test) bool { return !test.On(table.Column(test.Column))(row) }) {
						continue
					}
					switch d.Status {
					case policy.Recommended:
						d.Rule = rule.Label
						want[row], taken = d, taken+1
					case policy.Undetermined:
						passedOn++
					}
				}
			}
			for row, got := range poltest.Apply(t, next, table, binding) {
				if got.Status != want[row].Status || got.Rule != want[row].Rule || got.Action.String() != want[row].Action.String() {
					t.Fatalf("seed %d, row %d: got %v, want %v\n%s", seed, row, got, want[row], amended.Text)
				}
			}
			p = next
		}
	}
	if taken < 1000 || passedOn < 300 {
		t.Errorf("new rules took only %d patients, and passed on %d", taken, passedOn)
	}
}

func TestWithNoGuidelineEveryoneIsDecided(t *testing.T) {
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 5))
		table, region := randomRegion(t, seed)
		table = withAwkwardColumns(t, r, table)
		a := Amendment{Rules: randomRules(r, table, "new "), Otherwise: awkwardTreatments[r.IntN(len(awkwardTreatments))], Inputs: region.Binding.Inputs}
		amended, err := Amend(nil, a)
		p, _ := load(t, amended.Text, err)
		for row, got := range poltest.Apply(t, p, table, policy.Binding{Inputs: a.Inputs}) {
			want := Rule{Label: "otherwise", Treatment: a.Otherwise}
			for _, rule := range slices.Backward(a.Rules) {
				if !slices.ContainsFunc(rule.Tests, func(test wording.Test) bool { return !test.On(table.Column(test.Column))(row) }) {
					want = rule
				}
			}
			action := names.Quote(want.Treatment)
			if want.Treatment == "" {
				action = "usual care"
			}
			if got.Status != policy.Recommended || got.Rule != want.Label || got.Action.String() != action {
				t.Fatalf("seed %d, row %d: got %v, want %s by %q\n%s", seed, row, got, action, want.Label, amended.Text)
			}
		}
	}
}

func TestAmendedFileReadsWell(t *testing.T) {
	p, err := poltest.Compile(t, `# Ours.
guideline "Cystitis"
source "A paper"
treatments NIT "Nitrofurantoin", CIP
param floor = 30
input egfr: number
input male: number
input ward: one of "ICU", "Clinic"
eligible when ward != "ICU" or male = 1
avoid NIT when egfr < floor

# The first choice.
when egfr > 0 give NIT
otherwise give CIP

example "a woman" given ward = "Clinic", male = 0, egfr = 90 expect NIT
# Men too.
example "a man"
  given ward = "Clinic", male = 1, egfr = 90 # fit
  expect NIT
`).Sweep("floor", "45")
	if err != nil {
		t.Fatal(err)
	}
	table := poltest.Read(t, "male,ward,age\n1,icu,30\n0,clinic,70\n")
	test := func(c overlap.Condition) wording.Test {
		return wording.NewTest(wording.Observe(table.With(table.Column(c.Column)))[0], [][]overlap.Condition{{c}})
	}
	amended, err := Amend(p, Amendment{Comment: "Learned.", Rules: []Rule{
		{"s1", []wording.Test{test(overlap.Condition{Column: "male", Op: overlap.IsTrue})}, "SXT"},
		{"s2", []wording.Test{test(overlap.Condition{Column: "ward", Op: overlap.Equal, Level: "icu"})}, "FOS"},
		{"s3", []wording.Test{test(overlap.Condition{Column: "age", Op: overlap.AtLeast, Number: 65})}, "NIT"},
	}})
	if _, warnings := load(t, amended.Text, err); len(warnings) > 0 {
		t.Error(warnings)
	}
	want := Amended{Overturned: []string{"a man"}, Text: `# Learned.

# Ours.
guideline "Cystitis, with suggested changes"
source "Adapted from: A paper"
treatments NIT "Nitrofurantoin", CIP
param floor = 45
input egfr: number
input male: number
input ward: one of "ICU", "Clinic"
eligible when ward != "ICU" or male = 1
avoid NIT when egfr < floor

treatments FOS, SXT

input age: number
define avoids_NIT = egfr < floor

# Suggested rules. Each "is known" passes a patient with a blank on to the next rule;
# without it, that patient would be undetermined.
rule "s1": when male = 1 and male is known give SXT
rule "s2": when ward = "icu" and ward is known give FOS
rule "s3": when age >= 65 and age is known and avoids_NIT is known give NIT

# The rules that were here before.

# The first choice.
rule "rule 1": when egfr > 0 give NIT
otherwise give CIP

example "a woman"
  given ward = "Clinic", male = 0, egfr = 90
  expect NIT
# Men too.
# This example no longer holds:
# example "a man"
#   given ward = "Clinic", male = 1, egfr = 90 # fit
#   expect NIT
`}
	if diff := cmp.Diff(want, amended); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	compiled, err := program.Compile("better.pol", []byte(amended.Text), nil)
	if err != nil {
		t.Fatal(err)
	}
	if report, err := lint.Check(t.Context(), compiled); err != nil || report.Examples != 1 || report.Failed != 0 {
		t.Errorf("check: %+v, %v", report, err)
	}
}
