package ope_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/ope"
)

// These are the inputs that other tools' issue trackers show to have broken them.

const giveA = "treatments A\notherwise give A"

// awkward has a column z whose text, and the chance of treatment A, come from z.
func awkward(n int, z func(rng *rand.Rand) (text string, chance float64)) string {
	return generate("x,z,treatment,outcome", n, func(_ int, rng *rand.Rand) string {
		text, chance := z(rng)
		return fmt.Sprintf("%d,%s,%c,%d", rng.IntN(60), text, 'B'-bit(rng.Float64() < chance), bit(rng.Float64() < 0.3))
	})
}

// oneIn gives A to half the patients, and hardly ever to the quarter whose z is gap.
func oneIn(gap string, others ...string) string {
	return awkward(1500, func(rng *rand.Rand) (string, float64) {
		if rng.IntN(4) == 0 {
			return gap, 0
		}
		return others[rng.IntN(len(others))], 0.5
	})
}

func coverageOf(res *ope.Result) string {
	var clauses []string
	for _, c := range res.Coverage.Clauses {
		clauses = append(clauses, strings.Join(c.Conditions, " and "))
	}
	return strings.Join(clauses, " or ")
}

func TestRulesShowTheGap(t *testing.T) {
	for _, c := range []struct {
		name, text string
		want       []string
	}{
		{"a yes/no column with blanks", oneIn("", "yes", "no"), []string{"z is known"}},
		{"a column of F and M", oneIn("M", "F"), []string{`z = "F"`, `z != "M"`}},
		{"a flag that rules a treatment out", oneIn("1", "0"), []string{"not z"}},
		{"one upper bound", oneIn("9", "1", "2", "3", "4", "5"), []string{"z <= 5", "z < 9"}},
	} {
		if got := coverageOf(compare(t, c.text, ope.Study{}, giveA)); !slices.Contains(c.want, got) {
			t.Errorf("%s: the rules are %q, want one of %q", c.name, got, c.want)
		}
	}
}

func TestAFlagThatPredictsTheTreatmentPerfectly(t *testing.T) {
	text := awkward(600, func(rng *rand.Rand) (string, float64) {
		z := rng.IntN(2)
		return fmt.Sprint(z), float64(z)
	})
	res := compare(t, text, ope.Study{}, giveA)
	if got := coverageOf(res); got != "z" || !strings.Contains(message(res, "covariate_reveals_treatment"), `"z"`) {
		t.Errorf("rules %q, warnings %v", got, res.Warnings)
	}
}

func TestWhatMustChangeNothing(t *testing.T) {
	text := oneIn("1", "0")
	want := value(t, compare(t, text, ope.Study{}, giveA), "a", ope.DR)
	extend := func(header string, cell func(i int) string) string {
		lines := strings.Split(text, "\n")
		return generate(lines[0]+","+header, 1500, func(i int, _ *rand.Rand) string { return lines[i+1] + "," + cell(i) })
	}
	for _, c := range []struct {
		name, text, guideline, note string
		settings                    []string
	}{
		{"blanks in a column that is not used", extend("junk", func(i int) string { return []string{"", "3", "<1"}[i%3] }), giveA, "", []string{"ignore=junk"}},
		{"a constant column", extend("site", func(int) string { return "north" }), giveA, "constant", nil},
		{"an identifier", extend("mrn", func(i int) string { return fmt.Sprint(7919 * (i + 5) % 100_003) }), giveA, "identifier", nil},
		{"a date", extend("seen", func(i int) string { return fmt.Sprintf("2020-03-%02d", 1+i%28) }), giveA, "date", nil},
		{"treatments as 0 and 1, in the other order", strings.NewReplacer(",A,", ",1,", ",B,", ",0,").Replace(text), "treatments `1`\notherwise give `1`", "", nil},
		{"treatments as 1.0", strings.NewReplacer(",A,", ",1.0,", ",B,", ",0.0,").Replace(text), "treatments `1`\notherwise give `1`", "", nil},
		{"treatments as 1,0", strings.NewReplacer(",A,", `,"1,0",`, ",B,", `,"0,0",`).Replace(text), "treatments `1`\notherwise give `1`", "", nil},
		{"an event as yes", text, giveA, "", []string{"outcomes=[{column: outcome, event: [yes]}]"}},
		{"treatments as TRUE", strings.NewReplacer(",A,", ",TRUE,", ",B,", ",FALSE,").Replace(text), "treatments `1`\notherwise give `1`", "", nil},
		{"columns in another order", regexp.MustCompile(`(?m)^(\w+),(\w+),`).ReplaceAllString(text, "$2,$1,"), giveA, "", nil},
		{"padded treatments", strings.ReplaceAll(text, ",A,", ",  a ,"), giveA, "", nil},
		{"a treatment under its label", strings.ReplaceAll(text, ",A,", ",Zinc,"), "treatments A \"zinc\"\notherwise give A", "", nil},
		{"a treatment under two names", strings.ReplaceAll(text, ",A,1", ",Brand,1"), giveA, "", []string{"treatments.A=A,brand"}},
	} {
		res := compare(t, c.text, studyOf(t, c.settings...), c.guideline)
		near(t, c.name, value(t, res, "a", ope.DR).Value, float64(want.Value), 1e-9)
		if c.note != "" && message(res, c.note) == "" {
			t.Errorf("%s: no note", c.name)
		}
	}
}

// Taking any of these for an identifier would make an effect out of nothing.
func TestAConfounderIsNoIdentifier(t *testing.T) {
	for column, format := range map[string]string{"patient_age_at_index_date": "%.0f", "padded": "%06.2f", "padded_days": "%06.0f"} {
		text := generate(column+",treatment,outcome", 3000, func(_ int, rng *rand.Rand) string {
			u := rng.Float64()
			age := 20 + 70*u
			if column == "padded_days" {
				age *= 365
			}
			return fmt.Sprintf(format+",%c,%d", age, 'A'+bit(rng.Float64() < 0.2+0.6*u), bit(rng.Float64() < 0.1+0.7*u))
		})
		res := compare(t, text, ope.Study{}, fmt.Sprintf("treatments A input %s: number eligible when %[1]s > 0 otherwise give A", column))
		if d := difference(t, res, "a", ope.UsualCare, ope.DR); len(res.Covariates) != 1 || d.Verdict != ope.Unclear {
			t.Errorf("%s: adjusted for %v, and the difference is %+v", column, res.Covariates, d)
		}
	}
}

func TestAnOutcomesOwnWordForMissing(t *testing.T) {
	text := strings.Replace(oneIn("1", "0"), ",A,1", ",A,pending", 30)
	res := compare(t, text, studyOf(t, "outcomes=[{column: outcome, missing: [pending]}]", "support.form=none"), giveA)
	if o := res.Outcomes[0]; o.Missing != 30 || !o.YesNo {
		t.Errorf("got %+v", o)
	}
}

func TestOnlyFlags(t *testing.T) {
	res := compare(t, oneIn("1", "0"), studyOf(t, "covariates=z"), giveA)
	dr := value(t, res, "a", ope.DR)
	near(t, "dr", dr.Value, 0.3, 3*float64(dr.SE))
}

func TestNoCovariates(t *testing.T) {
	if res := compare(t, oneIn("1", "0"), studyOf(t, "covariates=[]"), giveA); message(res, "no_covariates") == "" {
		t.Errorf("warnings: %v", res.Warnings)
	}
}

func TestATreatmentGivenToThree(t *testing.T) {
	text := strings.Replace(oneIn("1", "0"), ",B,", ",C,", 3)
	if res := compare(t, text, ope.Study{}, giveA); res.Treatments[2].Analysed != 3 {
		t.Errorf("treatments: %v", res.Treatments)
	}
	_, err := try(t, text, ope.Study{}, "treatments C\notherwise give C")
	if !errors.Is(err, ope.ErrNoEvidence) || !strings.Contains(err.Error(), `under "otherwise" of a (given to 3 in all)`) {
		t.Errorf("when it is needed: %v", err)
	}
}

func TestAnOutcomeThatIsConstantWithinAnArm(t *testing.T) {
	res := compare(t, strings.ReplaceAll(oneIn("1", "0"), ",A,1", ",A,0"), ope.Study{}, giveA)
	near(t, "dr", value(t, res, "a", ope.DR).Value, 0, 1e-3)
	if message(res, "few_events") == "" {
		t.Errorf("an interval from no events has no warning: %v", res.Warnings)
	}
}

func TestPenaltiesTooHighForAnyRule(t *testing.T) {
	res := compare(t, oneIn("1", "0"), studyOf(t, "coverage.lambda0=100"), giveA)
	if !strings.Contains(message(res, "no_rules"), "lambda0") || message(res, "unseen") == "" {
		t.Errorf("warnings: %v", res.Warnings)
	}
}

func TestRefusals(t *testing.T) {
	text := threeArms(200, 0)
	for _, c := range []struct {
		text     string
		settings []string
		want     string
	}{
		{threeArms(10, 0), nil, "only 10 rows"},
		{text, []string{"outcomes=treatment"}, "has no mean"},
		{text, []string{"outcomes=[{column: treatment, event: [A]}]"}, "both the treatment and an outcome"},
		{text, []string{"outcomes=[{column: rare, event: [2]}]"}, `never has the value "2"`},
		{text, []string{"outcomes=[{column: outcome, range: [0, 1]}]"}, "outside its range"},
		{text, []string{"covariates=x,outcome"}, "cannot be a covariate"},
		{text, []string{"categorical=rar"}, `did you mean "rare"`},
		{text, []string{"id=rare"}, "only 2 different ids"},
		{text, []string{"treatment=pa", "treatments={A: [1], B: [1]}"}, "under both treatments"},
		{text, []string{"propensity.columns={B: pb}"}, `no column for "A"`},
		{text, []string{"propensity.columns={A: pa, B: pa, C: pa}"}, "not 1"},
		{text, []string{"propensity.columns={A: outcome}", "outcomes=rare"}, "needs a number from 0 to 1"},
		{strings.Replace(text, "\n0.", "\n<0.", 1), nil, "test.csv:2"},
	} {
		if _, err := try(t, c.text, studyOf(t, c.settings...), giveA); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: got %v, want an error with %q", c.settings, err, c.want)
		}
	}
	if _, err := try(t, text, ope.Study{Folds: -1}, giveA); err == nil || !strings.Contains(err.Error(), "folds") {
		t.Errorf("a study built in Go is not checked: %v", err)
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	opt := ope.Options{Progress: func(stage string) {
		if stage == "fitting propensities" {
			cancel()
		}
	}}
	_, err := ope.Evaluate(ctx, read(t, oneIn("1", "0"), opt.Study), compile(t, giveA)[0], opt)
	cancel()
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestRowsKeepTextAsText(t *testing.T) {
	text := generate("pid,x,treatment,outcome", 200, func(i int, rng *rand.Rand) string {
		return fmt.Sprintf("=1+%d,%d,%c,%d", i, rng.IntN(9), 'A'+rng.IntN(2), rng.IntN(2))
	})
	row := rowsOf(t, compare(t, text, studyOf(t, "id=pid"), "treatments A\nrule \"@x\": give A\notherwise give A"))[0]
	if row["pid"] != "'=1+0" || row["rule_a"] != "'@x" {
		t.Errorf("row: %v", row)
	}
}

func TestTheGoAPIGetsTheWarningsOfTheCommand(t *testing.T) {
	const readsAge = "treatments A\ninput age: number\nwhen age > 4 give A\notherwise give A"
	text := generate("age,treatment,outcome", 200, func(_ int, rng *rand.Rand) string {
		return fmt.Sprintf("%d,%c,%d", rng.IntN(9), 'A'+rng.IntN(2), rng.IntN(2))
	})
	res := compare(t, text, studyOf(t, "inputs.agee=years"), readsAge)
	if got := message(res, "study_key_unused"); !strings.Contains(got, `"agee"`) || res.Notices()[0].String() != res.Warnings[0].Message {
		t.Errorf("warnings: %v", res.Warnings)
	}
	_, err := try(t, text, studyOf(t, "inputs.agee=years", "ignore=none"), readsAge)
	if failed, ok := errors.AsType[*ope.RunError](err); !ok || failed.Warnings[0].Code != "study_key_unused" {
		t.Errorf("a failed run lost its warnings: %v", err)
	}
}
