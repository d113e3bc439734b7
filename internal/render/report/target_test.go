package report

import (
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/ope"
)

// tabulated returns the rows that add gives a result, a line each.
func tabulated(res *ope.Result, add func(targetSection)) string {
	c := &composer{in: Input{Result: res}, limit: mask.Default, candidates: phrase.Candidates(res), flow: maskFlow(mask.Default, res.Patients)}
	c.Result, c.controls = phrase.SetControlsApart(res)
	c.section("target", "")
	add(targetSection{c})
	var lines []string
	for _, b := range slices.Concat(mapTo(c.page.Sections, func(s layout.Section) []layout.Block { return s.Blocks })...) {
		for _, t := range b.Figure.Tables {
			for _, row := range t.Rows {
				lines = append(lines, strings.Join(mapTo(row, func(cell layout.Cell) string { return strings.TrimSpace(cell.Text + " " + cell.Note) }), "|"))
			}
		}
	}
	return strings.Join(lines, "\n")
}

func twoArms() *ope.Result {
	return &ope.Result{
		Treatments: []ope.TreatmentCount{{Treatment: "A", InRegion: 200}, {Treatment: "B", InRegion: 100}},
		Policies:   []ope.PolicySummary{{Name: "g"}, {Name: ope.UsualCare}},
		Outcomes:   []ope.OutcomeSummary{{Name: "fall", Column: "fall", YesNo: true}},
	}
}

func TestReasonsForIneligibilityHideSmallCounts(t *testing.T) {
	for want, counts := range map[string][]int{
		"By the first condition not met: “b” (90); “a” (40)":            {40, 90, 0},
		"By the first condition not met: “a” (83–92); “b” (<11)":        {90, 3, 0},
		"By the first condition not met: “a” (90); “b” or “c” (20)":     {90, 10, 10},
		"By the first condition not met: “a” (83–92); “b” or “c” (<11)": {90, 1, 2},
		"They do not meet “a” or “b”":                                   {11, 1, 0},
		"They do not meet “c”":                                          {0, 0, 4},
	} {
		res := &ope.Result{}
		for at, n := range counts {
			res.Patients.IneligibleBy = append(res.Patients.IneligibleBy, ope.Exclusion{Condition: string(rune('a' + at)), Patients: n})
		}
		if got := (regionSection{&composer{Result: res, limit: mask.Default}}).whyIneligible(); got != want {
			t.Errorf("%v: got %q, want %q", counts, got, want)
		}
	}
}

// The region's share is shown elsewhere, so an exact share on A would give the count on B.
func TestBaselineCannotBeSubtractedFrom(t *testing.T) {
	table := func(level string, onA, onB int) string {
		res := twoArms()
		res.Baseline = []ope.Characteristic{{Covariate: "x", Level: level, Imbalance: 0.123, ByTreatment: []ope.Summary{
			{Known: 200, Patients: onA, Mean: ope.Float(onA) / 200}, {Known: 100, Patients: onB, Mean: ope.Float(onB) / 100}}}}
		return tabulated(res, targetSection.baseline)
	}
	if got := table("", 62, 20); got != "x|31%|20%|0.12" {
		t.Errorf("with no small count: %s", got)
	}
	for _, onB := range [][2]int{{2, 8}, {92, 98}} { // each pair of tables has one total
		if a, b := table("", 63, onB[0]), table("", 57, onB[1]); a != b || !strings.Contains(a, "≈30%") {
			t.Errorf("%s can be told from %s", a, b)
		}
	}
	if got := table(rareLevel, 4, 3); got != "" {
		t.Errorf("a rare level is named: %s", got)
	}
}

func TestEventsCannotBeSubtractedFrom(t *testing.T) {
	for want, n := range map[string][4]int{ // events on A and B, and the patients and events as recommended
		"A|200|63\nB|100|32\nwhat is recommended|150|47":        {63, 32, 150, 47},
		"A|≈200|≈60\nB|≈100|<11\nwhat is recommended|≈150|≈50":  {63, 4, 150, 47},
		"A|≈200|≈60\nB|≈100|≈100\nwhat is recommended|≈150|≈50": {63, 97, 150, 47}, // 3 had no event
		"A|≈200|≈60\nB|≈100|≈30\nwhat is recommended|≈150|≈60":  {63, 32, 150, 61}, // 2 on A, against the advice
		"A|≈200|≈60\nB|≈100|≈30\nwhat is recommended|≈250|≈90":  {63, 32, 250, 93}, // 2 in all
	} {
		res := twoArms()
		res.Events = []ope.EventCount{
			{Outcome: "fall", Treatment: "A", Patients: 200, Events: n[0]}, {Outcome: "fall", Treatment: "B", Patients: 100, Events: n[1]},
			{Outcome: "fall", Policy: "g", Patients: n[2], Events: n[3]},
		}
		if got := tabulated(res, targetSection.events); got != want {
			t.Errorf("%v: got\n%s\nwant\n%s", n, got, want)
		}
	}
}

func TestProtocolIsOfThisRun(t *testing.T) {
	res := *must(t, followed).Result
	holds := func(wanted ...string) {
		t.Helper()
		got := tabulated(&res, targetSection.protocol)
		if at := slices.IndexFunc(wanted, func(want string) bool { return !strings.Contains(got, want) }); at >= 0 {
			t.Errorf("no %q in\n%s", wanted[at], got)
		}
	}
	holds("cannot tell whether", "horizon (365 days)", "loss to follow-up says nothing", "negative control: fall", "competing event")
	res.Attrition, res.Blind = []ope.AttritionStep{{Step: "treated"}}, true
	res.Patients.IneligibleBy = []ope.Exclusion{{Condition: "age >= 18"}}
	holds("day of treatment in the recipe", "not yet run", "who meet “age >= 18”")
}
