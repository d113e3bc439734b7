package report

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/property"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/yamlkey"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

func TestANumberInAFileNameIsNoCount(t *testing.T) {
	table, err := cohort.Open(t.Context(), "testdata/few_events.csv", cohort.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"option 2", `over 60"`} {
		p, err := policy.Compile(name+".pol", []byte("treatments A, B\ninput age: number\nwhen age >= 65 give B\notherwise give A"), policy.Options{})
		if err != nil {
			t.Fatal(err)
		}
		in := Input{Study: ope.Study{Treatment: "drug", Outcomes: []ope.Outcome{{Column: "died", Better: "lower"}}}}
		// With one split and the paper's rules, this cohort draws both warnings.
		in.Study.Repeats, in.Study.Support.Lambda0, in.Study.Coverage.Lambda0 = 1, ope.Fixed(0.01), ope.Fixed(0.01)
		in.Result, err = ope.Evaluate(t.Context(), table, p, ope.Options{Study: in.Study})
		if err != nil {
			t.Fatal(err)
		}
		inOrder(t, readable(render(t, in)),
			"The value of "+name+` rests on few events: among the 36 patients given "B", fewer than 11 had the rarer outcome in "died".`,
			"The difference of "+name+` from usual care rests on only 36 patients given "B"`)
	}
}

// The kinds of name that a user chooses. Each is also the plain name of its kind.
var kindsOfName = []string{"Qfile", "Qrule", "Qdrug", "Qcolumn", "Qgroup", "Qlevel", "Qabsent", "Qoutcome"}

// smallCounts analyses one fixed cohort, under the given names, and returns the text of its report.
// A few patients lack an outcome, meet a rule, or have the event.
func smallCounts(name map[string]string) (page string, in Input, err error) {
	const n = 160
	var drug, group []string
	var score, outcome []float64
	for i := range n {
		drug, group = append(drug, []string{"A", name["Qdrug"]}[i%2]), append(group, []string{name["Qlevel"], "west", "west"}[i%3])
		score, outcome = append(score, float64(i)), append(outcome, 0)
		if i%23 == 0 {
			outcome[i] = 1
		} else if i%50 == 7 {
			outcome[i] = math.NaN()
		}
	}
	table, err := cohort.New("c.csv", cohort.Categories("treatment", drug), cohort.Categories(name["Qgroup"], group),
		cohort.Numbers(name["Qcolumn"], score), cohort.Numbers(name["Qoutcome"], outcome))
	if err != nil {
		return "", in, err
	}
	text := fmt.Sprintf("treatments A, %[1]s\ninput %[2]s: number\ninput %[3]s: text\nrule %[4]q: when %[2]s >= 148 and %[3]s != %[5]q give %[1]s\notherwise give A",
		names.Quote(name["Qdrug"]), names.Quote(name["Qcolumn"]), names.Quote(name["Qgroup"]), name["Qrule"], name["Qabsent"])
	p, err := policy.Compile(name["Qfile"]+".pol", []byte(text), policy.Options{})
	if err != nil {
		return "", in, err
	}
	in = Input{Policies: []*policy.Policy{p}, Study: ope.Study{
		Covariates: []string{name["Qcolumn"]}, By: []string{name["Qgroup"]}, Outcomes: []ope.Outcome{{Column: name["Qoutcome"]}},
		PropensityModel: "logistic", OutcomeModel: "linear", Folds: 2,
	}}
	in.Study.Support.Form, in.Study.Coverage.Form = overlap.None, overlap.None
	in.Result, err = ope.Evaluate(context.Background(), table, p, ope.Options{Study: in.Study})
	if err != nil {
		return "", in, err
	}
	var html strings.Builder
	err = Write(&html, in)
	return readable(html.String()), in, err
}

// Names must play no part in a report: with awkward ones put back to plain ones, it must be the
// report of the plain names, which is checked for small counts.
func TestNamesAreNeverAlteredAndHideNoCount(t *testing.T) {
	plain := map[string]string{}
	for _, kind := range kindsOfName {
		plain[kind] = kind
	}
	want, in, err := smallCounts(plain)
	if err != nil {
		t.Fatal(err)
	}
	for _, kind := range kindsOfName {
		inOrder(t, want, kind)
	}
	smallCount := regexp.MustCompile(`(^|[^\d,.<])([1-9]|10) (patients?|rows?|had|of the)\b`)
	if unmasked := fmt.Sprint(in.Result.Warnings); len(smallCount.FindAllString(unmasked, -1)) < 3 {
		t.Fatalf("the warnings hold too few small counts to test the masking: %s", unmasked)
	}
	if shown := smallCount.FindString(want); shown != "" {
		t.Fatalf("%q is shown", shown)
	}
	piece := rapid.SampledFrom([]string{"2", " 3 ", " only 4 patients", " 5 rows (1%)", `"`, "'", "`", `\`, "<b>", "<script>", "&amp;", "%s", ": ", "[x=1]", `("7")`})
	property.Check(t, func(t *rapid.T) {
		awkward := map[string]string{}
		var back []string
		for _, kind := range kindsOfName {
			name := strings.Join(strings.Fields(kind+strings.Join(rapid.SliceOfN(piece, 1, 4).Draw(t, kind), "")), " ")
			awkward[kind] = name
			back = append(back, "{"+string(yamlkey.Scalar(name))+":", "{"+kind+":", names.Quote(name), kind, strconv.Quote(name), strconv.Quote(kind), name, kind)
		}
		page, _, err := smallCounts(awkward)
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.NewReplacer(back...).Replace(page); got != want {
			at := 0
			for at < min(len(got), len(want)) && got[at] == want[at] {
				at++
			}
			t.Fatalf("got  …%.200s\nwant …%.200s", got[max(0, at-80):], want[max(0, at-80):])
		}
	})
}
