package summary

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

var jargon = regexp.MustCompile(`(?i)\b(dr|snis|doubly robust|importance|propensit\w+|support|coverage|region|leak|covariates?|estimand|estimator|` +
	`effective sample size|simultaneous|standard error|censored|policy|policies|epsilon|gamma|NaN|n/a)\b|[εΓ]|%!`)

func expect(t *testing.T, p Page, patterns ...string) {
	t.Helper()
	if found := jargon.FindString(text(p)); found != "" {
		t.Errorf("the page says %q:\n%s", found, text(p))
	}
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text(p)) {
			t.Errorf("no match for %s in:\n%s", pattern, text(p))
		}
	}
}

func TestOneGuideline(t *testing.T) {
	res := compare(t, options(ope.Outcome{Column: "cost"}, ope.Outcome{Column: "fall", Control: true}), 18)
	expect(t, Of(res, mask.Default),
		`Failure: the guideline does better than usual care\.\n\d+ per 1,000 patients with the guideline, against \d+ with usual care: \d+ fewer \(95% interval \d+ to \d+ fewer\)\.`,
		`Cost: higher with the guideline than with usual care\.\nOn average 1[12]\d\.\d+ with`,
		`evidence is lacking.*fits this:\nfrail`, `not eligible, as the guideline requires: age.* 18`,
		`among all 3,000 patients: failure, about \d+ fewer \(\d+ fewer per 1,000\); cost, on average [\d.]+ higher`,
		`Negative controls, passed: .*fall`, `Hidden confounding, .*times the odds of a treatment, against [\d.]+ for age`,
		`The guideline advises A for all\. Usual care gave [AB] to \d+%, [AB] to \d+%`)
}

func TestTwoGuidelinesMeetHeadToHeadInEitherOrder(t *testing.T) {
	expect(t, Of(compare(t, options(), 18, 200), 1), `“From 18” does better than “From 200”\.\n.* \d+ fewer \(`, `“From 18” is better \(\d+ fewer per 1,000, interval \d+ to \d+ fewer\).*; “From 200” is worse \(`, `about \d+ fewer`)
	expect(t, Of(compare(t, options(), 200, 18), 1), `“From 200” does worse than “From 18”\.\n.* \d+ more \(`, `about \d+ more`)
}

func TestManyGuidelinesAndOutcomesStayShort(t *testing.T) {
	more := []ope.Outcome{{Column: "cost", Better: "lower"}, {Column: "fall"}, {Column: "tell", Better: "lower"}}
	p := Of(compare(t, options(more...), 90, 80, 70, 60, 50, 40, 30, 19, 18), 1)
	expect(t, p, `Failure: “From 1[89]” does better than usual care`, `looks the best of the 9 guidelines, but the records cannot tell it from “From 1[89]”`, `also have tell`)
	if n := len(strings.Fields(text(p))); n > 600 || len(p.Findings) != mostFindings || len(p.Findings[0].Rows) != mostRows+1 {
		t.Errorf("%d words, %d findings and %d rows", n, len(p.Findings), len(p.Findings[0].Rows))
	}
	expect(t, Of(compare(t, options(more...), 18), 1), `the guideline is also worse in tell`)
}

func TestSuggestions(t *testing.T) {
	suggest := func(age int, holdout float64) Page {
		res, err := ope.Suggest(t.Context(), clinic(t), from(t, age), ope.SuggestOptions{Options: options(), Holdout: &holdout})
		if err != nil {
			t.Fatal(err)
		}
		return Of(res, mask.Default)
	}
	expect(t, suggest(200, 0.5), `(?m)^Yes.*tested on 1,\d+ separate records`, `no clinician has reviewed.*weighs only failure`, `the suggestion does better than the present guideline`, `give A\. That is .*now advised B`, `held out for the test`)
	expect(t, suggest(18, 0.5), `Nothing better was found\. A search of`)
	untested := suggest(200, 0)
	expect(t, untested, `Not known\. .*have not been tested`, `Evidence, not done`)
	if len(untested.Findings) > 0 || strings.Contains(text(untested), ", passed") {
		t.Errorf("untested rules have a finding or pass a check:\n%s", text(untested))
	}
}

func TestARuleThatMovesNobodyIsAnException(t *testing.T) {
	stay := []ope.Move{{Treatment: "B", Share: 1, Patients: 50}}
	res := &ope.Result{Suggestion: &ope.Suggestion{Baseline: "g", Outcome: "y", LearnedFrom: 100, Analysed: 100, Rules: []ope.SuggestedRule{
		{Conditions: []string{"frail"}, Treatment: "B", From: stay, Patients: 50, Share: 0.5}, {Treatment: "A", From: stay, Patients: 50, Share: 0.5},
	}}}
	expect(t, Of(res, 1), `If frail: give B\. .*nothing changes: it is an exception that keeps them from the later rules`, `For everyone else, give A\. .*who are now advised B`)
}

func TestPrintedNumbersAddUpAndAgreeWithTheVerdict(t *testing.T) {
	const number = `(-?[\d.,]*\d)`
	sentence := regexp.MustCompile(`^` + number + ` per 1,000 patients with the guideline, against ` + number + ` with usual care: (?:about the same|` + number +
		` (fewer|more)) \(95% interval ` + number + `( fewer)? to ` + number + ` (fewer|more)\)(, which could be chance)?\.`)
	rng := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		se := math.Pow(10, -1.5-3*rng.Float64())
		res := invented(0.3+0.4*rng.Float64(), 3*se*rng.NormFloat64(), se)
		f, c := Of(res, 1).Findings[0], res.Contrasts[0]
		m := sentence.FindStringSubmatch(f.Sentence)
		if m == nil {
			t.Fatal(f.Sentence)
		}
		read := func(digits, direction string) float64 {
			v, _ := strconv.ParseFloat(strings.ReplaceAll(choose(strings.Contains(direction, "fewer"), "-", "")+digits, ",", ""), 64)
			return v
		}
		gap, a, b := read(m[3], m[4]), read(m[5], m[6]+m[8]), read(m[7], m[8])
		low, high := min(a, b), max(a, b)
		if math.Abs(read(m[1], "")-read(m[2], "")-gap) > 1e-9 || gap < low || gap > high || math.Abs(gap-1000*float64(c.Value)) > 500*se ||
			(high < 0) != (c.Verdict == ope.Better) || (low > 0) != (c.Verdict == ope.Worse) || (m[9] != "") != (c.Verdict == ope.Unclear) {
			t.Fatalf("%+v is worded as %s %s", c, f.Headline, f.Sentence)
		}
	}
}

func TestTheIntervalIsTheOneThatTheVerdictRestsOn(t *testing.T) {
	res := compare(t, options(), 18, 200)
	for at := range res.Contrasts {
		c := &res.Contrasts[at]
		c.SimultaneousLow, c.SimultaneousHigh, c.Verdict = -0.4, 0.4, ope.Unclear
	}
	expect(t, Of(res, 1), `no clear difference`, `400 fewer to 400 more\), which could be chance`, `up to 400 more per 1,000 is possible`, `no clear change in failure`, `Hidden confounding, not done`)

	thin := invented(0.3, -0.1, 0.01)
	thin.Contrasts[0].Verdict, thin.Contrasts[0].Thin = ope.Unclear, true
	expect(t, Of(thin, 1), `too little evidence to tell`, `too few patients to be believed`, `Evidence, not passed`)
	expect(t, Of(invented(0.3, 0, 0), 1), `it changes nothing`)
}

func TestEveryWarningReachesThePage(t *testing.T) {
	sound := Of(invented(0.3, -0.1, 0.01), 1)
	expect(t, sound, `Evidence, passed`, `Balance, passed`, `Follow-up, passed`, `Negative controls, not done`, `Hidden confounding, not done`)
	var placed []string
	for _, p := range places {
		placed = append(placed, p.codes...)
	}
	if want := slices.Sorted(slices.Values(screen.Codes())); !slices.Equal(slices.Sorted(slices.Values(placed)), want) {
		t.Errorf("places must have each warning once, and no other code: it has %v, want %v", placed, want)
	}
	for _, code := range screen.Codes() {
		res := invented(0.3, -0.1, 0.01)
		res.Warnings = []ope.Warning{{Code: code}}
		p := Of(res, 1)
		expect(t, p)
		if len(p.Cautions) == 0 && !strings.Contains(text(p), ", not passed") {
			t.Errorf("the warning %s is no caution and fails no check: give it a place", code)
		}
		res.Values, res.Suggestion = nil, &ope.Suggestion{Otherwise: &ope.SuggestedRule{}}
		if len(Of(res, 1).Cautions) != 1 {
			t.Errorf("the warning %s is lost where no check is made", code)
		}
	}
}

func TestAControlThatDiffersFailsEvenIfSilenced(t *testing.T) {
	opt := options(ope.Outcome{Column: "tell", Control: true})
	expect(t, Of(compare(t, opt, 18), 1), `Negative controls, not passed: .*tell`, `Hidden confounding, not passed`)
	opt.Study.Meant = map[string][]string{"*": {"control_differs"}}
	expect(t, Of(compare(t, opt, 18), 1), `Negative controls, not passed: Tell differs`)
}

func TestASilencedWarningIsNoPass(t *testing.T) {
	opt := options()
	opt.Study.Meant = map[string][]string{"*": {"few_events", "effective_sample_size"}}
	rows := make([]int, 120)
	for at := range rows {
		rows[at] = at
	}
	res, err := ope.Evaluate(t.Context(), clinic(t).Subset(rows), from(t, 18), opt)
	if err != nil {
		t.Fatal(err)
	}
	if c := checkNamed(Of(res, 1), evidence); !res.SetAside("effective_sample_size") || c.Status == Passed {
		t.Errorf("%+v, with warnings %v", c, res.Warnings)
	}
}

func TestHiddenConfoundingIsJudgedByTheStrongestMeasuredFactor(t *testing.T) {
	for _, c := range []struct {
		gamma, age float64
		want       Status
	}{{1.2, 1.5, Failed}, {1.5, 1.5, Failed}, {2, 1.5, Passed}, {math.NaN(), 1.5, Passed}, {1.2, 1, NotDone}, {1.2, 1.1, Failed}, {1.703, 1.701, Failed}} {
		res, usual := invented(0.3, -0.1, 0.01), ope.UsualCare
		res.Sensitivity = []ope.Sensitivity{{Policy: "g", Baseline: &usual, Outcome: "y", GammaInterval: ope.Float(c.gamma)}}
		res.Benchmarks = []ope.Benchmark{{Policy: "another", Covariate: "ward", Gamma: 9}, {Policy: "g", Covariate: "age", Gamma: ope.Float(c.age)}}
		expect(t, Of(res, 1))
		if got := checkNamed(Of(res, 1), confounding); got.Status != c.want || c.want == Passed && !strings.Contains(got.Line, "not rule") {
			t.Errorf("%+v: %+v", c, got)
		}
	}
}

func TestAFailedCheckStandsBesideTheFinding(t *testing.T) {
	res, usual := invented(0.3, -0.1, 0.01), ope.UsualCare
	res.Sensitivity = []ope.Sensitivity{{Policy: "g", Baseline: &usual, Outcome: "y", GammaInterval: 1.2}}
	res.Benchmarks = []ope.Benchmark{{Policy: "g", Covariate: "age", Gamma: 1.2}}
	expect(t, Of(res, 1), `better than usual care, but a hidden factor could explain that\.`, `only as influential as age \(1\.20? times`)
	res.Sensitivity[0].GammaInterval, res.Warnings = 3, []ope.Warning{{Code: "balance"}}
	expect(t, Of(res, 1), `better than usual care, but a check is not passed \(balance\)\.`)
}

func TestADifferenceFromUsualCareIsCheckedToo(t *testing.T) {
	res := compare(t, options(), 18, 200)
	for at, s := range res.Sensitivity {
		res.Sensitivity[at].GammaInterval = 9
		if s.Policy == "from200" && s.Baseline != nil && *s.Baseline == ope.UsualCare {
			res.Sensitivity[at].GammaInterval = 1.01
		}
	}
	expect(t, Of(res, 1), `than “From 200”\.\n`, `is worse \(.*\), but a hidden factor`, `not passed: .*the harm of “From 200” against usual care.*passes for`)
}

func TestCareIsMaskedAndAMixtureIsAChoice(t *testing.T) {
	care := func(few int) Page {
		res := invented(0.3, -0.1, 0.01)
		res.Agreement = []ope.Agreement{
			{Policy: "g", Recommendation: "50% A, 50% `B, slow`", Given: "A", Patients: 64 - few},
			{Policy: "g", Recommendation: "C", Given: "C", Patients: 40}, {Policy: "g", Recommendation: "C", Given: "D", Patients: few},
		}
		return Of(res, mask.Default)
	}
	expect(t, care(2), `advises either A or B, slow \(split evenly\) for about 57%`, `gave A to about 57%, C to about 38%, something else to the rest`)
	if a, b := care(2).Care, care(8).Care; a != b {
		t.Errorf("a masked count shows:\n%s\n%s", a, b)
	}
}

func TestSmallCountsAreMasked(t *testing.T) {
	res := invented(0.3, -0.1, 0.01)
	res.Patients = ope.Patients{Total: 1014, Ineligible: 7, Undetermined: 4, Analysed: 1003, InSupport: 1000, InRegion: 1000}
	res.Outcomes[0].Missing = 6
	expect(t, Of(res, 1), `of the 1,014`, `Also left out: 7 patients not eligible`, `504`, `0\.6%`)
	masked := Of(res, mask.Default)
	expect(t, masked, `of the 1,003–1,030`, `<11 patients not eligible`, `<11 patients with no recommendation`, `<11 patients for whom`, `about 500`, `not known for <2%`)
}

func TestRulesAreRestatedAsWhomTheyLeaveOut(t *testing.T) {
	var flags []*cohort.Column
	for _, name := range []string{"a", "b", "c", "d"} {
		flags = append(flags, cohort.Flags(name, []bool{true, false}))
	}
	table, err := cohort.New("flags", flags...)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		form                   overlap.Form
		clauses                string // each letter is a flag that is yes
		excluded, alternatives string
	}{
		{overlap.CNF, "a bc", "a; b and c", ""},
		{overlap.DNF, "ab", "no a; no b", ""},
		{overlap.DNF, "a b", "no a and no b", ""},
		{overlap.DNF, "a bc", "no a together with (no b, or no c)", ""},
		{overlap.DNF, "ab ac", "no a; no b and no c", ""},
		{overlap.DNF, "ab cd", "", "a and b; c and d"},
	} {
		rules := overlap.Rules{Form: c.form}
		for _, letters := range strings.Fields(c.clauses) {
			var clause overlap.Clause
			for _, letter := range letters {
				clause.Conditions = append(clause.Conditions, overlap.Condition{Column: string(letter), Op: overlap.IsTrue})
			}
			rules.Clauses = append(rules.Clauses, clause)
		}
		s, err := wording.Restate(rules, wording.Observe(table), 0)
		if err != nil {
			t.Fatal(err)
		}
		excluded, alternatives := exclusions(&ope.Result{}, s)
		if strings.Join(excluded, "; ") != c.excluded || strings.Join(alternatives, "; ") != c.alternatives {
			t.Errorf("%s %s: leaves out %q, and requires %q", c.form, c.clauses, excluded, alternatives)
		}
	}
	long := strings.Repeat("x", roomForRules/2)
	if got := (regionWriter{new(writer)}).abridge([]string{long, long, long, long}); len(got) != 3 || !strings.Contains(got[2], "2 more (this list is abridged") {
		t.Errorf("abridged as %q", got)
	}
}

func TestALesserOutcomePassesNoCheckForTheFirst(t *testing.T) {
	res := compare(t, options(ope.Outcome{Column: "cost"}), 18)
	for at, c := range res.Contrasts {
		if c.Outcome == "failure" {
			res.Contrasts[at].Verdict = ope.Unclear
		}
	}
	expect(t, Of(res, 1), `Hidden confounding, not done: .*mask a benefit or a harm in failure.*effect in cost`)
}
