package summary

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// clinic is a cohort in which A halves failure, age sways the choice of treatment, and the frail never get A.
// "tell" is driven by a factor that also drives treatment and is in no column, and "fall" by nothing.
func clinic(t *testing.T) *cohort.Table {
	t.Helper()
	rng := rand.New(rand.NewPCG(3, 3))
	draw := func(p float64) float64 { return math.Floor(rng.Float64() + p) }
	var given []string
	var frail []bool
	var age, failure, cost, fall, tell []float64
	for range 3000 {
		years, weak, hidden := math.Round(10+80*rng.Float64()), rng.IntN(6) == 0, draw(0.5)
		a := draw(0.2 + years/300 + 0.25*hidden)
		if weak {
			a = 0
		}
		given, frail, age = append(given, choose(a == 1, "A", "B")), append(frail, weak), append(age, years)
		failure, cost = append(failure, draw(0.4-0.2*a)), append(cost, 100+20*a+10*rng.NormFloat64())
		fall, tell = append(fall, draw(0.2)), append(tell, draw(0.1+0.8*hidden))
	}
	table, err := cohort.New("clinic.csv", cohort.Categories("treatment", given), cohort.Numbers("age", age), cohort.Flags("frail", frail),
		cohort.Numbers("failure", failure), cohort.Numbers("cost", cost), cohort.Numbers("fall", fall), cohort.Numbers("tell", tell))
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func options(outcomes ...ope.Outcome) ope.Options {
	return ope.Options{Study: ope.Study{
		Covariates: []string{"age", "frail"}, PropensityModel: "logistic", OutcomeModel: "linear", Folds: 2,
		Outcomes: append([]ope.Outcome{{Column: "failure", Better: "lower"}}, outcomes...),
	}}
}

// from gives A to adults from some age, and B to the other adults.
func from(t *testing.T, age int) *policy.Policy {
	t.Helper()
	text := fmt.Sprintf("guideline \"From %d\"\ntreatments A, B\ninput age: number\neligible when age >= 18\nrule \"older\": when age >= %[1]d give A\notherwise give B\n", age)
	p, err := policy.Compile(fmt.Sprintf("from%d.pol", age), []byte(text), policy.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func compare(t *testing.T, opt ope.Options, ages ...int) *ope.Result {
	t.Helper()
	var policies []*policy.Policy
	for _, age := range ages {
		policies = append(policies, from(t, age))
	}
	res, err := ope.Compare(t.Context(), clinic(t), policies, opt)
	if err != nil {
		t.Fatal(err)
	}
	return res
}

// text is all the words of a page.
func text(p Page) string {
	all := append([]string{p.Kind, p.Title, p.Question, p.Unreviewed, p.Care, p.Answer}, p.Cautions...)
	for _, f := range p.Findings {
		all = append(all, f.Headline, f.Sentence)
	}
	all = append(all, p.Notes...)
	for _, passage := range []Passage{p.Changes, p.HoldsFor, p.LeftOut} {
		all = append(append(append(all, passage.Sentence), passage.Lines...), passage.After)
	}
	all = append(all, p.WholeCohort)
	for _, c := range p.Checks {
		all = append(all, c.Name+", "+string(c.Status)+": "+c.Line)
	}
	return strings.Join(all, "\n")
}

func checkNamed(p Page, name string) Check {
	for _, c := range p.Checks {
		if c.Name == name {
			return c
		}
	}
	return Check{}
}

// invented is a result of one guideline, whose rate differs from usual care's by gap.
func invented(usual, gap, se float64) *ope.Result {
	estimate := func(v float64) ope.Estimate {
		return ope.Estimate{Value: ope.Float(v), SE: ope.Float(se), Low: ope.Float(v - 1.96*se), High: ope.Float(v + 1.96*se)}
	}
	c := ope.Contrast{Policy: "g", Baseline: ope.UsualCare, Outcome: "y", Estimator: ope.DR, Scale: ope.Difference, Estimate: estimate(gap), Verdict: ope.Unclear}
	if c.High < 0 {
		c.Verdict = ope.Better
	} else if c.Low > 0 {
		c.Verdict = ope.Worse
	}
	return &ope.Result{
		Patients: ope.Patients{Total: 1000, Analysed: 1000, InSupport: 1000, InRegion: 1000},
		Policies: []ope.PolicySummary{{Name: "g"}, {Name: ope.UsualCare}},
		Outcomes: []ope.OutcomeSummary{{Name: "y", YesNo: true, Better: "lower"}},
		Values: []ope.Value{
			{Policy: "g", Outcome: "y", Estimator: ope.DR, Estimate: estimate(usual + gap)},
			{Policy: ope.UsualCare, Outcome: "y", Estimator: ope.DR, Estimate: estimate(usual)},
		},
		Contrasts:   []ope.Contrast{c},
		Diagnostics: []ope.Diagnostic{{Policy: "g", Weights: &ope.Weights{Followed: 504, Balance: []ope.Balance{{Covariate: "age"}}}}},
	}
}
