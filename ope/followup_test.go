package ope_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/publicdata"
	"github.com/opekit/opekit/ope"
)

// openPublic analyses a public cohort with a policy for each arm, and no rules.
func openPublic(t *testing.T, file string, arms []string, settings ...string) *ope.Result {
	t.Helper()
	study := studyOf(t, append(settings, "support.form=none", "coverage.form=none")...)
	var sources []string
	for _, arm := range arms {
		sources = append(sources, fmt.Sprintf("treatments `%s` otherwise give `%[1]s`", arm))
	}
	table, err := cohort.Open(t.Context(), publicdata.Path(t, file), study.ReadOptions())
	check(t, err)
	res, err := ope.Compare(t.Context(), table, compile(t, sources...), ope.Options{Study: study})
	check(t, err)
	return res
}

// The answers are those of survfit in R's survival 3.8-12: each arm's risk and restricted mean, with
// their standard errors. Only the folds' noise in the propensities parts dr from them.
func TestCensoredOutcomesAgreeWithR(t *testing.T) {
	for _, c := range []struct {
		file, treatment, outcome string
		arms                     []string
		want                     [][4]float64
	}{
		{"actg175.csv", "arms", "column: cens, time: days, horizon: 730", []string{"0", "1", "2", "3"}, [][4]float64{
			{0.267817, 0.019889, 645.3879, 7.4691}, {0.134955, 0.015358, 696.2330, 4.6451},
			{0.124763, 0.014844, 693.5401, 5.0297}, {0.161929, 0.016015, 685.5842, 5.2141}}},
		{"pbc.csv", "trt", "column: status, event: [2], competing: [1], time: time, horizon: 1826", []string{"1", "2"}, [][4]float64{
			{0.284401, 0.036988, 1535.7253, 39.8874}, {0.282267, 0.037191, 1503.8825, 43.6187}}},
		{"pbc.csv", "trt", "column: status, event: [2], competing: [1], time: time, horizon: 3652", []string{"1", "2"}, [][4]float64{
			{0.542361, 0.056485, 2484.8871, 102.9999}, {0.514040, 0.057022, 2540.8323, 107.8563}}},
		{"mgus2.csv", "sex", "column: status, event: [1], competing: [2], time: months, horizon: 120", []string{"F", "M"}, [][4]float64{
			{0.073886, 0.010770, 82.9835, 1.7272}, {0.055310, 0.008644, 74.8083, 1.6335}}},
	} {
		res := openPublic(t, c.file, c.arms, "treatment="+c.treatment, "covariates=[]",
			fmt.Sprintf("outcomes=[{%s, name: risk}, {%[1]s, name: free, measure: time_free}]", c.outcome))
		for arm, want := range c.want {
			for j, name := range []string{"risk", "free"} {
				what, se := fmt.Sprint(c.file, " ", c.outcome, ": ", name, " of ", c.arms[arm]), want[2*j+1]
				v, _ := res.Value(string(rune('a'+arm)), name, ope.DR)
				near(t, what, v.Value, want[2*j], 0.05*se)
				near(t, what+", its SE", v.SE, se, 0.01*se)
			}
		}
	}
}

// riskRegression's AIPTW estimate is −0.176, with a standard error of 0.048.
func TestAdjustedRiskAgreesWithR(t *testing.T) {
	res := openPublic(t, "gbsg.csv", []string{"0", "1"}, "treatment=hormon", "ignore=pid", "outcomes=[{column: status, time: rfstime, horizon: 1826}]")
	d := difference(t, res, "b", "a", ope.DR)
	near(t, "the difference", d.Value, -0.176, 0.05)
	near(t, "its SE", d.SE, 0.0505, 0.0075)
}

// followed draws a cohort in which the frail get B, have more events, and are lost sooner. lose
// may change a row's time of loss.
func followed(n int, lose func(site int, time float64) float64) string {
	return generate("frail,site,treatment,status,days", n, func(_ int, rng *rand.Rand) string {
		frail, site := rng.IntN(2), rng.IntN(4)
		rate := 0.002 + 0.006*float64(frail)
		times := []float64{lose(site, rng.ExpFloat64()/rate), rng.ExpFloat64() / rate, rng.ExpFloat64() / 0.001}
		return fmt.Sprintf("%d,s%d,%c,%d,%.0f", frail, site, 'A'+bit(rng.Float64() < 0.3+0.4*float64(frail)), slices.Index(times, slices.Min(times)), slices.Min(times))
	})
}

func asDrawn(_ int, time float64) float64 { return time }

const riskBy100 = "{column: status, event: [1], competing: [2], time: days, horizon: 100}"

// trueRisk is the cumulative incidence in [followed], from its constant hazards.
func trueRisk(days float64) (risk float64) {
	for _, rate := range []float64{0.002, 0.008} {
		risk += rate / (rate + 0.001) * (1 - math.Exp(-(rate+0.001)*(days+0.5))) / 2
	}
	return risk
}

func TestRiskOverTime(t *testing.T) {
	text := strings.ReplaceAll(followed(6000, asDrawn), ",s3,A,", ",s3,A,@")
	lines := strings.Split(text, "\n")
	for at, line := range lines { // a third of one site's patients on A have no status
		if before, after, found := strings.Cut(line, "@"); found && at%3 == 0 {
			lines[at] = before + after[1:]
		}
	}
	text = strings.ReplaceAll(strings.Join(lines, "\n"), "@", "")
	res := compare(t, text, studyOf(t, "repeats=1", "outcomes=["+riskBy100+"]"), giveA, "treatments A, B otherwise give 50% B, 50% usual care")
	if len(res.Curves) != 3 || len(res.Curves[0].Points) != 10 || slices.Contains(res.Covariates, "days") {
		t.Fatalf("curves %v, covariates %v", res.Curves, res.Covariates)
	}
	for _, curve := range res.Curves {
		for _, p := range curve.Points {
			near(t, fmt.Sprint(curve.Policy, " by ", p.Time), p.Value, trueRisk(float64(p.Time)), 3*float64(p.SE))
		}
		if last := curve.Points[9]; last.Time != 100 || last.Estimate != value(t, res, curve.Policy, ope.DR) {
			t.Errorf("%s ends at %v", curve.Policy, last)
		}
	}
	for _, estimator := range []string{ope.IS, ope.SNIS} {
		v := value(t, res, "a", estimator)
		near(t, estimator, v.Value, trueRisk(100), 3*float64(v.SE))
	}
	if w := res.Diagnostics[0].Weights; !(w.EffectiveFollowed > 0.5*w.EffectiveSampleSize && w.EffectiveFollowed < 0.8*w.EffectiveSampleSize) {
		t.Errorf("with a third lost, the effective sample size falls from %v to %v", w.EffectiveSampleSize, w.EffectiveFollowed)
	}
	total, o := 0, res.Outcomes[0]
	for _, n := range o.FollowUp {
		total += n.Events + n.Competing + n.Censored + n.Completed + n.Missing
	}
	if total != res.Patients.InRegion || o.Missing == 0 || o.FollowUp[0].Missing != o.Missing || message(res, "short_follow_up") != "" {
		t.Errorf("follow-up %+v of %d patients; warnings %v", o.FollowUp, res.Patients.InRegion, res.Warnings)
	}
}

func TestWithNoCensoringAnOutcomeIsPlain(t *testing.T) {
	text := generate("x,treatment,died,days", 800, func(_ int, rng *rand.Rand) string {
		x := rng.Float64()
		died := bit(rng.Float64() < x/2)
		return fmt.Sprintf("%.2f,%c,%d,%d", x, 'A'+bit(rng.Float64() < 0.3+0.4*x), died, 30-died*rng.IntN(31))
	})
	plain := compare(t, text, studyOf(t, "outcomes=died", "ignore=days"), giveA)
	timed := compare(t, text, studyOf(t, "outcomes=[{column: died, time: days, horizon: 30, competing: [2]}]"), giveA)
	if !reflect.DeepEqual(plain.Values, timed.Values) || !reflect.DeepEqual(plain.Bounds, timed.Bounds) ||
		!reflect.DeepEqual(plain.Sensitivity[0].Curve, timed.Sensitivity[0].Curve) {
		t.Errorf("plain %v\ntimed %v", plain.Values, timed.Values)
	}
}

func TestAGroupThatCannotReachTheHorizon(t *testing.T) {
	text := followed(3000, func(site int, time float64) float64 {
		if site == 2 {
			return min(time, 62)
		}
		return time
	})
	res := compare(t, text, studyOf(t, "repeats=1", "by=site", "outcomes=["+riskBy100+"]"), giveA)
	for _, g := range res.Subgroups {
		if g.Value.Known() == (g.Level == "s2") {
			t.Errorf("site %s has %v under %s", g.Level, g.Value, g.Policy)
		}
	}
	warning := message(res, "short_follow_up")
	if !strings.Contains(warning, `site = "s2"`) || !regexp.MustCompile("Lower `horizon` to (5[5-9]|6[0-2]),").MatchString(warning) {
		t.Errorf("warnings: %v", res.Warnings)
	}
	res = compare(t, text, studyOf(t, "repeats=1", "outcomes=["+strings.Replace(riskBy100, "100", "55", 1)+"]"), giveA)
	if warning := message(res, "short_follow_up"); warning != "" {
		t.Error(warning)
	}
}

func TestTheHorizonAdvisedPasses(t *testing.T) {
	text := generate("late,treatment,status,days", 2000, func(_ int, rng *rand.Rand) string {
		late, event := bit(rng.IntN(5) == 0), 300*rng.ExpFloat64()
		lost := []float64{300, 60}[late] * rng.Float64()
		return fmt.Sprintf("%d,%c,%d,%.0f", late, 'A'+rng.IntN(2), bit(event < lost), min(event, lost))
	})
	warning := func(horizon string) string {
		return message(compare(t, text, studyOf(t, "repeats=1", "outcomes=[{column: status, time: days, horizon: "+horizon+"}]"), giveA), "short_follow_up")
	}
	advised := regexp.MustCompile(`to ([45]\d),`).FindStringSubmatch(warning("100"))
	if advised == nil || warning(advised[1]) != "" {
		t.Errorf("the advice was %v", advised)
	}
}

func TestAHorizonPastEveryonesEventIsNoFault(t *testing.T) {
	text := generate("x,treatment,status,days", 200, func(row int, rng *rand.Rand) string {
		return fmt.Sprintf("%d,%c,%d,%d", rng.IntN(2), 'A'+rng.IntN(2), bit(row > 10), row)
	})
	res := compare(t, text, studyOf(t, "repeats=1", "outcomes=[{column: status, time: days, horizon: 500}]"), giveA)
	near(t, "the risk", value(t, res, "a", ope.DR).Value, 1, 0.01)
}

func TestBadFollowUp(t *testing.T) {
	text := followed(400, func(_ int, time float64) float64 { return min(time, 150) })
	for _, c := range []struct{ text, outcome, want string }{
		{text + "0,s1,A,1,-3\n", riskBy100, `test.csv:402: the time of follow-up in column "days" is -3`},
		{text, "{column: status, time: days, horizon: 100}", `is "2", which is not yes or no`},
		{text, "{column: status, event: [1], competing: [1, 2], time: days, horizon: 100}", "under both"},
		{text, "{column: status, event: [1], time: days}", "needs a `horizon`"},
		{text, "{column: status, event: [1], horizon: 100}", "no `time`"},
		{text, "{column: status, event: [1], time: dayz, horizon: 100}", `did you mean "days"`},
		{text, riskBy100 + ", " + riskBy100, "a `name` of its own"},
		{text, strings.Replace(riskBy100, "100", "200", 1), `the longest time in column "days" is 150`},
		{text + "0,s1,A,1,151\n", strings.Replace(riskBy100, "100", "200", 1), `the longest time in column "days" is 151`},
	} {
		_, err := try(t, c.text, studyOf(t, "repeats=1", "outcomes=["+c.outcome+"]"), giveA)
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.Is(err, ope.ErrNoEvidence) != strings.Contains(c.want, "longest") {
			t.Errorf("%s: got %v, want %q", c.outcome, err, c.want)
		}
	}
}

func TestNegativeControls(t *testing.T) {
	text := generate("frail,treatment,outcome,cost,fall", 3000, func(_ int, rng *rand.Rand) string {
		frail := rng.IntN(2)
		b := bit(rng.Float64() < 0.3+0.4*float64(frail))
		return fmt.Sprintf("%d,%c,%d,%.1f,%d", frail, 'A'+b, bit(rng.Float64() < 0.1+0.3*float64(b)), 5*float64(b)+rng.NormFloat64(), bit(rng.Float64() < 0.1+0.3*float64(frail)))
	})
	const giveB, outcomes = "treatments B otherwise give B", "outcomes=[{column: outcome, better: lower}, {column: cost, better: lower}"
	with := compare(t, text, studyOf(t, "repeats=1", outcomes+", {column: fall, control: true, better: lower}]"), giveA, giveB)
	without := compare(t, text, studyOf(t, "repeats=1", outcomes+"]", "ignore=fall"), giveA, giveB)
	if warning := message(with, "control_differs"); warning != "" || !slices.Contains(with.Policies[1].BeatenBy, "a") {
		t.Errorf("warning %q; b is beaten by %v", warning, with.Policies[1].BeatenBy)
	}
	a, b := difference(t, with, "a", ope.UsualCare, ope.DR), difference(t, without, "a", ope.UsualCare, ope.DR)
	near(t, "the simultaneous interval", a.SimultaneousHigh, float64(b.SimultaneousHigh), 0.03*float64(b.SE)) // but for the error of its draws

	hidden := compare(t, text, studyOf(t, "repeats=1", outcomes+", {column: fall, control: true, better: lower}]", "ignore=frail"), giveA)
	c, _ := hidden.Contrast("a", ope.UsualCare, "fall", ope.DR, ope.Difference)
	if !strings.Contains(message(hidden, "control_differs"), `"fall"`) || c.Verdict != ope.Lower {
		t.Errorf("verdict %s; warnings %v", c.Verdict, hidden.Warnings)
	}
}

// The time free of events is no value of the status column, so it cannot be offered as a code for missing.
func TestAnInfluentialExitIsNoCode(t *testing.T) {
	text := generate("x,treatment,status,days", 200, func(_ int, rng *rand.Rand) string {
		return fmt.Sprintf("%d,%c,0,100", rng.IntN(2), 'A'+rng.IntN(2))
	})
	res := compare(t, text+"0,A,1,1\n", studyOf(t, "repeats=1", "outcomes=[{column: status, time: days, horizon: 100, measure: time_free}]"), giveA)
	if warning := message(res, "influential_row"); warning == "" || strings.Contains(warning, "missing:") {
		t.Errorf("warnings: %v", res.Warnings)
	}
}

func TestNobodyInRHCIsCensoredBy30Days(t *testing.T) {
	values := func(outcome string) []ope.Value {
		return openPublic(t, "rhc.csv", []string{"RHC"}, "treatment=swang1", "covariates=age,cat1,aps1,meanbp1", "repeats=1", "outcomes=["+outcome+"]").Values
	}
	if plain, timed := values("dth30"), values("{column: dth30, time: t3d30, horizon: 30}"); !reflect.DeepEqual(plain, timed) {
		t.Errorf("plain %v\ntimed %v", plain, timed)
	}
}
