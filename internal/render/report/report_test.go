package report

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/summary"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

// inOrder checks that text holds each of parts, one after another.
func inOrder(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		_, after, found := strings.Cut(text, part)
		if !found {
			t.Fatalf("%q is missing, or out of order", part)
		}
		text = after
	}
}

func lacks(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if at := strings.Index(text, part); at >= 0 {
			t.Errorf("%q is shown: …%s…", part, text[max(0, at-60):min(len(text), at+60)])
		}
	}
}

// altered returns in with a copy of its result, whose JSON has passed through edit.
func altered(t *testing.T, in Input, edit func(string) string) Input {
	t.Helper()
	data, err := json.Marshal(in.Result)
	if err != nil {
		t.Fatal(err)
	}
	// The copy keeps the notices, which the JSON does not hold, and shares nothing else.
	res := *in.Result
	for fields, at := reflect.ValueOf(&res).Elem(), 0; at < fields.NumField(); at++ {
		if fields.Field(at).CanSet() {
			fields.Field(at).SetZero()
		}
	}
	in.Result = &res
	if err := json.Unmarshal([]byte(edit(string(data))), in.Result); err != nil {
		t.Fatal(err)
	}
	return in
}

func unchanged(s string) string { return s }

func TestEvaluationHasEverySection(t *testing.T) {
	in := must(t, evaluation)
	first := summary.Of(in.Result, mask.Default)
	inOrder(t, readable(render(t, in)),
		first.Question, first.Findings[0].Sentence, first.Findings[1].Sentence, first.HoldsFor.Sentence,
		"From the cohort to the region", "Values and contrasts", "Appendix", "Who is left out", "Patients inside and outside",
		"What each policy would give", "The difference from usual care", "The trade-off", "Each rule's part", "by ward", "What was recommended",
		"The chance of being given", "ε = 0.1", "Do the propensities match", "Balance of the covariates", "The weights", "Γ", "Bounds for all",
		"otherwise give any of A, B", "No hidden confounding", "Missing outcomes", "doubly robust", "All 5 covariates", "coverage.beta 0.9",
		in.Files[0].SHA256, "ope v1.2.3, with seed 1")
	inOrder(t, readable(render(t, in)), "Exclusion C1", "if frail")
}

func TestSameResultGivesSameBytes(t *testing.T) {
	in := must(t, sweep)
	if render(t, in) != render(t, altered(t, in, unchanged)) {
		t.Error("the result and its JSON give different reports")
	}
}

func TestSweepIsACurve(t *testing.T) {
	inOrder(t, readable(render(t, must(t, sweep))), "How the value moves", "25 35 45 55 65 75 cut", "with cut = 25")
	var policies []*policy.Policy
	// A file may itself be named like a swept policy, and a value may hold brackets.
	for _, sweeps := range [][]string{{"a", "x=1", "y=20%"}, {"a", "x=1", "y=0.1"}, {"a", "x=2", "y=5"}, {"c[x=1]"}, {"c[x=2]"}, {"b", "on=[p]"}, {"b", "on=q=r"}} {
		p, err := policy.Compile(sweeps[0]+".pol", []byte(`treatments A param x = 0 param y = 0 param on = "z" otherwise give A`), policy.Options{})
		for _, setting := range sweeps[1:] {
			if param, value, _ := strings.Cut(setting, "="); err == nil {
				p, err = p.Sweep(param, value)
			}
		}
		if err != nil {
			t.Fatal(err)
		}
		policies = append(policies, p)
	}
	c := composer{in: Input{Policies: policies}}
	if got := c.guideline("a[x=1][y=0.1]") + " " + c.guideline("c[x=1]"); got != "a c[x=1]" {
		t.Errorf("the guidelines are %s", got)
	}
	got := mapTo(families(policies), func(family []variant) []string {
		return mapTo(family, func(v variant) string { return fmt.Sprint(v.parent, " ", v.Label, " at ", v.At) })
	})
	if want := "[[a[x=1] 0.1 at 0.1 a[x=1] 20% at 0.2] [b [p] at 0 b q=r at 1]]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestNothingPointsToAPatient(t *testing.T) {
	in := altered(t, must(t, evaluation), unchanged)
	page := render(t, in)
	text := readable(page)
	lacks(t, page, "MRN", rareLevel, "1,500")
	inOrder(t, text,
		"1,498–1,507 in the cohort <11 with no treatment recorded 1,497 analysed", "the very old too few patients <11 patients",
		"Counts are rounded", `"cost" is missing for fewer than 11 patients (<0.9% of the region). The`)
	if small := regexp.MustCompile(`(^|[^\d,.<])([1-9]|10) (patients?|rows?)\b`).FindString(text); small != "" {
		t.Errorf("%q is shown", small)
	}

	in.Study.MinCount = 1
	text = readable(render(t, in))
	inOrder(t, text, "1,500 in the cohort 3 with no treatment recorded", rareLevel, "Small counts are not masked")
	lacks(t, text, "<11", "≈", "fewer than")
}

// A table that came from no text file has places without a line number, as Parquet has.
func TestWarningsNameNoRow(t *testing.T) {
	const n = 200
	treatment, cost, a, b := make([]string, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range n {
		treatment[i], cost[i], a[i], b[i] = []string{"A", "B"}[i%2], float64(i%7), 0.5, 0.5
	}
	cost[122], b[150] = 1e6, 0.9
	table, err := cohort.New(`/home/"private": visits.parquet`,
		cohort.Categories("treatment", treatment), cohort.Numbers("outcome", cost), cohort.Numbers("a", a), cohort.Numbers("b", b))
	if err != nil {
		t.Fatal(err)
	}
	p, err := policy.Compile("g.pol", []byte("treatments A otherwise give A"), policy.Options{})
	if err != nil {
		t.Fatal(err)
	}
	in := Input{Study: ope.Study{PropensityColumns: map[string]string{"A": "a", "B": "b"}}}
	in.Result, err = ope.Evaluate(t.Context(), table, p, ope.Options{Study: in.Study})
	if err != nil {
		t.Fatal(err)
	}
	text := readable(render(t, in))
	inOrder(t, text, "In one line of the cohort, the propensities sum to 1.4, not 1 (fewer than 11 rows in all)", "One row makes up most of the variance")
	lacks(t, text, "private", "row 123", "row 151")
}

func TestNotesOnReadingQuoteNoCell(t *testing.T) {
	csv := "treatment,age,code\n" + strings.Repeat("A,30,0042117\nB,30,5\nA,40,5\nB,40,7\n", 30)
	table, err := cohort.Read(t.Context(), "c.csv", strings.NewReader(csv), cohort.Options{})
	if err != nil {
		t.Fatal(err)
	}
	in := Input{Study: ope.Study{Ignore: []string{"code"}}}
	in.Result, err = ope.Overlap(t.Context(), table, ope.Options{Study: in.Study})
	if err != nil {
		t.Fatal(err)
	}
	inOrder(t, fmt.Sprint(in.Result.Warnings), "0042117")
	text := readable(render(t, in))
	inOrder(t, text, "The notes on how the cohort's file was read are left out")
	lacks(t, text, "0042117")

	in.Result.Warnings = append(in.Result.Warnings, ope.Warning{Message: "3 patients"})
	if err := Write(io.Discard, in); err == nil {
		t.Error("a warning with no typed form was neither masked nor refused")
	}
}

// Two cohorts that differ only in how few were set aside must give one report.
func TestSmallLossesCannotBeWorkedOut(t *testing.T) {
	withLosses := func(ineligible, unlike, uncovered int) string {
		in := altered(t, must(t, evaluation), unchanged)
		res := in.Result
		n := &res.Patients
		n.InSupport, n.Analysed = n.InRegion+uncovered, n.InRegion+uncovered+unlike
		n.Ineligible, n.Total = ineligible, n.Analysed+n.NoTreatment+ineligible
		res.Policies[0].CoveredAlone = 1
		tried := func(kept, of int) []ope.RuleSet {
			return []ope.RuleSet{{Accuracy: 0.5, Kept: 1}, {Clauses: 1, Conditions: 1, Accuracy: 0.9, Kept: ope.Float(kept) / ope.Float(of), Chosen: true}}
		}
		res.Support.Tradeoff, res.Coverage.Tradeoff = tried(n.InSupport, n.Analysed), tried(n.InRegion, n.InSupport)
		res.LeftOut = []ope.LeftOut{{Policy: "older_first", Rule: "otherwise", Treatment: "B", Patients: uncovered}}
		for at := range res.Profile {
			res.Profile[at].Outside = ope.Summary{Known: unlike + uncovered, Mean: 1 / ope.Float(unlike+uncovered)}
		}
		res.Bounds[len(res.Bounds)-1].High += ope.Float(unlike)
		return render(t, in)
	}
	if a, b := withLosses(1, 2, 7), withLosses(10, 4, 1); a != b {
		for at, line := range strings.Split(a, "\n") {
			if other := strings.Split(b, "\n")[at]; line != other {
				t.Fatalf("%s\ndiffers from\n%s", line, other)
			}
		}
	}
}

func TestNumbersThatAreNotKnown(t *testing.T) {
	// Every number that has a fraction becomes null.
	fraction := regexp.MustCompile(`":-?\d+(\.\d+(e-?\d+)?|e-?\d+)`)
	for _, fixture := range []func() (Input, error){evaluation, sweep} {
		in := altered(t, must(t, fixture), func(s string) string { return fraction.ReplaceAllString(s, `":null`) })
		in.Result.Propensity.Epsilon = 0.1 // a setting, which is always known
		page := render(t, in)
		lacks(t, page, "NaN", "Inf", "%!", "ZgotmplZ")
		inOrder(t, page, phrase.NotKnown)
	}
}

func TestTextCannotReorderThePage(t *testing.T) {
	page := render(t, altered(t, must(t, evaluation), func(s string) string { return strings.ReplaceAll(s, "frail", `fr\u202eail\u001b`) }))
	lacks(t, page, "\u202e", "\x1b", "<script", "<img", "<marquee", "<i>older")
	inOrder(t, page, `fr\u202eail\x1b`)
}

func TestRegionsWithoutAGuideline(t *testing.T) {
	table, err := awkwardCohort()
	if err != nil {
		t.Fatal(err)
	}
	old := cohort.Flags("old", mapTo(table.Column("age").Floats(), func(age float64) bool { return age > 65 }))
	table = table.With(old, table.Column("mrn"), table.Column("treatment"), table.Column("age"), table.Column("ward"))
	for name, c := range map[string]struct {
		support  bool
		settings []string
		want     []string
	}{
		"support":  {true, []string{"support.form=none"}, []string{"Where the cohort's patients lie", "no rules were asked for"}},
		"cnf":      {false, []string{"labels.column=old", "coverage.form=cnf"}, []string{"everyone except", "Exclusion C1", "their label was 1"}},
		"box":      {false, []string{"epsilon=0.001", "propensity.model=logistic", "coverage.form=" + string(overlap.Box)}, []string{"What was given", "ε = 0.001", "every treatment had"}},
		"by boxes": {false, []string{"labels.source=boxes"}, []string{"Where the treatments overlap", "bounding box"}},
	} {
		t.Run(name, func(t *testing.T) {
			in := Input{Study: ope.Study{ID: "mrn", Folds: 2}}
			for _, setting := range c.settings {
				key, value, _ := strings.Cut(setting, "=")
				if err := in.Study.Set(key, value); err != nil {
					t.Fatal(err)
				}
			}
			analyse := ope.Overlap
			if c.support {
				analyse = ope.Support
			}
			res, err := analyse(context.Background(), table, ope.Options{Study: in.Study})
			if err != nil {
				t.Fatal(err)
			}
			in.Result = res
			text := readable(render(t, in))
			inOrder(t, text, c.want...)
			inOrder(t, text, words.Count(res.Patients.InRegion))
			lacks(t, text, "Results", "doubly robust", "NaN", "%!")
		})
	}
}

func TestLovePlotHoldsEveryCovariate(t *testing.T) {
	in := altered(t, must(t, evaluation), unchanged)
	w := in.Result.Diagnostics[0].Weights
	w.Balance = nil
	for at := range 150 {
		w.Balance = append(w.Balance, ope.Balance{Covariate: fmt.Sprint("x", at), Before: ope.Float(at) / 500, After: ope.Float(at) / 5000})
	}
	w.Balance[3].After = -0.4 // weighting made this one worse
	text := readable(render(t, in))
	inOrder(t, text, "x149 0.30 → 0.03", "x3 0.01 → 0.40", "the other 133 at most 0.27 → 0.03")
	if slices.Contains(strings.Fields(text), "x4") {
		t.Error("a balanced covariate has a row")
	}
}
