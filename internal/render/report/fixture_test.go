package report

import (
	"context"
	"fmt"
	"html"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

// Users' text that a careless page would take for markup.
const (
	markedTitle  = `</title><script>document.title='ran'</script> & co`
	markedColumn = `<img src=missing.png> score`
	markedLevel  = `</svg><marquee>east</marquee>`
	markedName   = `<marquee>frailty</marquee>`
	markedEvent  = `<img src=x.png> relapse`
	markedStudy  = `</h1><script>document.title="study"</script>`
	rareLevel    = "leprosy unit"
	longName     = "history_of_peptic_ulcer_disease_excluding_bleeding_in_the_ninety_days_before_admission"
)

const guideline = `guideline "` + markedTitle + `"
treatments A "The first of the drugs, with a long label", B
param cut = 60
input age: number
rule "the very old": when age >= 94.75 give B
rule "<i>older</i>": when age >= cut give A
otherwise give any of A, B
`

// awkwardCohort has long names, markup, blanks, a rare level, and many seldom-given treatments.
func awkwardCohort() (*cohort.Table, error) {
	const n = 1500
	rng := rand.New(rand.NewPCG(7, 7))
	var id, given, ward []string
	var age, score, failure, cost []float64
	var history, frail []bool
	for i := range n {
		id, age = append(id, fmt.Sprintf("MRN%06d", 400000+i)), append(age, 20+75*float64(i)/n)
		ward = append(ward, []string{markedLevel, "west", "north"}[rng.IntN(3)])
		score, history, frail = append(score, rng.NormFloat64()), append(history, rng.IntN(4) == 0), append(frail, rng.IntN(6) == 0)
		treatment := []string{"A", "B"}[rng.IntN(2)]
		switch {
		case frail[i] || rng.IntN(8) == 0:
			treatment = fmt.Sprintf("other drug %d", rng.IntN(18))
		case i%400 == 1:
			ward[i], score[i] = rareLevel, math.NaN()
		}
		risk := 0.3
		if treatment == "A" {
			risk = 0.6 - age[i]/180
		}
		given, failure = append(given, treatment), append(failure, math.Floor(rng.Float64()+risk))
		cost = append(cost, 2e5+1e5*risk+3e4*rng.NormFloat64())
		if i%300 == 7 {
			cost[i] = math.NaN()
		}
	}
	given[10], given[20], given[30] = "", "", ""
	return cohort.New("awkward.csv",
		cohort.Categories("mrn", id), cohort.Categories("treatment", given), cohort.Categories("ward", ward), cohort.Numbers("age", age),
		cohort.Numbers(markedColumn, score), cohort.Flags(longName, history), cohort.Flags("frail", frail),
		cohort.Numbers("failure", failure), cohort.Numbers("cost", cost))
}

// withFollowUp adds a status (0 lost, 1 the event, 2 dead), its time in days, and a negative control.
func withFollowUp(t *cohort.Table) (*cohort.Table, error) {
	rng := rand.New(rand.NewPCG(8, 8))
	var status, days, fall []float64
	for range t.Len() {
		ends := []float64{900 * rng.Float64(), 1000 * rng.ExpFloat64(), 30000 * rng.ExpFloat64()}
		first := slices.Min(ends)
		status, days, fall = append(status, float64(slices.Index(ends, first))), append(days, math.Ceil(first)), append(fall, math.Floor(rng.Float64()+0.2))
	}
	return cohort.New(t.Name(), append(t.Columns(), cohort.Numbers("status", status), cohort.Numbers("days", days), cohort.Numbers("fall", fall))...)
}

func run(cuts ...string) (Input, error) { return runWith(nil, cuts...) }

// runWith estimates the given outcomes of [withFollowUp], or if there are none, failure and cost.
func runWith(outcomes []ope.Outcome, cuts ...string) (Input, error) {
	return runEdited(nil, outcomes, cuts...)
}

// runEdited is [runWith], with any change to the study.
func runEdited(edit func(*ope.Study), outcomes []ope.Outcome, cuts ...string) (Input, error) {
	in := Input{Version: "v1.2.3", Files: []File{{"cohort", "awkward.csv", strings.Repeat("5a", 32)}}, Study: ope.Study{
		ID: "mrn", By: []string{"ward"}, PropensityModel: "logistic", OutcomeModel: "linear", Folds: 2,
		Outcomes: []ope.Outcome{{Column: "failure", Better: "lower"}, {Column: "cost", Better: "lower"}},
	}}
	in.Study.Support.Form = overlap.None // a rule is printed as it is, and could name the rare level
	if edit != nil {
		edit(&in.Study)
	}
	table, err := awkwardCohort()
	if err == nil && outcomes != nil {
		in.Study.Outcomes, in.Study.Ignore = outcomes, []string{"failure", "cost"}
		table, err = withFollowUp(table)
	}
	if err != nil {
		return in, err
	}
	p, err := policy.Compile("older_first.pol", []byte(guideline), policy.Options{})
	if err != nil {
		return in, err
	}
	for _, cut := range cuts {
		swept, err := p.Sweep("cut", cut)
		if err != nil {
			return in, err
		}
		in.Policies = append(in.Policies, swept)
	}
	if len(cuts) == 0 {
		in.Policies = append(in.Policies, p)
	}
	in.Result, err = ope.Compare(context.Background(), table, in.Policies, ope.Options{Study: in.Study})
	return in, err
}

// The tests share these runs, and must not change them.
var (
	evaluation = sync.OnceValues(func() (Input, error) { return run() })
	followed   = sync.OnceValues(func() (Input, error) {
		return runWith([]ope.Outcome{
			{Column: "fall", Control: true},
			{Column: "status", Event: []string{"1"}, Competing: []string{"2"}, Time: "days", Horizon: 365, Better: "lower"},
		})
	})
	named = sync.OnceValues(func() (Input, error) {
		return runEdited(func(s *ope.Study) {
			s.Title, s.Names = markedStudy, map[string]ope.Name{"frail": {Name: markedName}, "failure": {Name: markedEvent}, "cost": {Unit: "<b>$</b>"}}
		}, nil, "50", "60")
	})
	sweep = sync.OnceValues(func() (Input, error) {
		return run("30", "35", "40", "45", "50", "55", "60", "65", "70", "75", "80", "25")
	})
)

func must(t *testing.T, fixture func() (Input, error)) Input {
	t.Helper()
	in, err := fixture()
	if err != nil {
		t.Fatal(err)
	}
	return in
}

func render(t *testing.T, in Input) string {
	t.Helper()
	var b strings.Builder
	if err := Write(&b, in); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

var markup = regexp.MustCompile(`(?s)<style>.*</style>|<[^>]*>`)

// readable returns a page's text, with one space wherever there was a tag.
func readable(page string) string {
	return strings.Join(strings.Fields(html.UnescapeString(markup.ReplaceAllString(page, " "))), " ")
}
