package ope_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/lab/worlds"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// C is best for everyone, and is given to those for whom the guideline avoids it too.
func TestNobodyIsAdvisedWhatIsAvoided(t *testing.T) {
	const guideline = `treatments A, B, C
input allergy, child: flag
input egfr: number
eligible when not child
avoid C when allergy or egfr < 30
otherwise give A`
	blank := func(rng *rand.Rand, value int) string { return []string{fmt.Sprint(value), ""}[bit(rng.IntN(10) == 0)] }
	text := generate("allergy,egfr,child,treatment,outcome", 2000, func(i int, rng *rand.Rand) string {
		arm := rng.IntN(3)
		return fmt.Sprintf("%s,%s,%d,%c,%.3f", blank(rng, bit(rng.IntN(5) == 0)), blank(rng, 10+rng.IntN(100)), bit(i%10 == 0), 'A'+arm, float64(arm)+rng.NormFloat64()/2)
	})
	res, rows, before := suggest(t, text, suggesting(t, 0.5, higher), guideline), records(t, text), decide(t, guideline, text)
	safe := func(r record) bool { return r["allergy"] == "0" && r.number("egfr") >= 30 }
	for row, d := range decide(t, res.Suggestion.Text, text) {
		givesC := slices.ContainsFunc(d.Action, func(c policy.Choice) bool { return slices.Contains(c.Treatments, "C") != c.Except })
		if givesC && !safe(rows[row]) || d.Status != before[row].Status {
			t.Fatalf("%v was %s, and is now %s %s by\n%s", rows[row], before[row].Status, d.Status, d.Action, res.Suggestion.Text)
		}
	}
	advises(t, res, text, func(r record) string { return []string{"B", "C", "", ""}[bit(safe(r))+2*bit(r["child"] == "1")] })
	gainsAddUp(t, res)
}

func TestAGroupIsNotAdvisedWhatItNeverGot(t *testing.T) {
	for at, g := range []worlds.Group{worlds.ByFlag, worlds.ByLevel, worlds.ByThreshold, worlds.ByTwo, worlds.BySum} {
		if testing.Short() && at > 0 {
			break
		}
		c, err := g.Draw(0.15, 2000, 1)
		check(t, err)
		fresh, err := g.Draw(0.15, 10_000, 2)
		check(t, err)
		guideline := []*policy.Policy{nil, compile(t, "treatments A\notherwise give A")[0]}[at%2]
		res, err := ope.Suggest(t.Context(), c.Table, guideline, suggesting(t, 0, higher))
		check(t, err)
		chances, err := fresh.Follow(t.Context(), res.Suggestion.Text)
		check(t, err)
		if advised := fresh.Unseen(chances); advised > 0.02 || !strings.Contains(res.Suggestion.Text, "give C") {
			t.Errorf("C should go to others, and goes to %.1f%% of a group named by %s:\n%s", 100*advised, g, res.Suggestion.Text)
		}
	}
}

// B adds x, which is uniform on 0 to 1, and C adds 2x − 0.5. So with no limit, B is best below 0.5 and C above.
// harm has a risk of 50% under C, and else of 10%.
func limitedCohort() string {
	return generate("x,treatment,outcome,on_a,on_b,on_c,harm", 3000, func(_ int, rng *rand.Rand) string {
		x, arm := rng.Float64(), rng.IntN(3)
		return fmt.Sprintf("%.3f,%c,%.3f,%d,%d,%d,%d", x, 'A'+arm, []float64{0, x, 2*x - 0.5}[arm]+rng.NormFloat64()/5,
			bit(arm == 0), bit(arm == 1), bit(arm == 2), bit(rng.Float64() < []float64{0.1, 0.1, 0.5}[arm]))
	})
}

func limiting(t *testing.T, limits ...string) ope.SuggestOptions {
	t.Helper()
	opt := suggesting(t, 0, higher, "covariates=[x]")
	for _, text := range limits {
		limit, err := ope.ParseLimit(text)
		check(t, err)
		opt.Limits = append(opt.Limits, limit)
	}
	return opt
}

func TestLimitsAreMetAtLeastCost(t *testing.T) {
	text := limitedCohort()
	for _, c := range []struct {
		limits     []string
		aTo, cFrom float64 // the best guideline gives A up to one value of x, C from another, and B between
	}{
		{[]string{"on_c<=90%"}, 0, 0.5},
		{[]string{"on_c<=20%"}, 0, 0.8},
		{[]string{"on_c<=0%"}, 0, 1},
		{[]string{"on_a>=30%"}, 0.3, 0.5},
		{[]string{"on_c<=20%", "on_b<=30%"}, 0.5, 0.8},
		{[]string{"harm<=20%"}, 0, 0.75},
	} {
		t.Run(strings.Join(c.limits, " "), func(t *testing.T) {
			opt := limiting(t, c.limits...)
			res := suggest(t, text, opt)
			advises(t, res, text, func(r record) string {
				return []string{"A", "B", "C"}[bit(r.number("x") >= c.aTo)+bit(r.number("x") > c.cFrom)]
			})
			means, decisions := map[string]float64{}, decide(t, res.Suggestion.Text, text)
			for _, d := range decisions {
				for arm, column := range []string{"on_a", "on_b", "on_c"} {
					given := d.Action.String()
					means[column] += (float64(bit(given == "ABC"[arm:arm+1])) + float64(bit(given == ope.UsualCare))/3) / float64(len(decisions))
				}
			}
			means["harm"] = 0.1 + 0.4*means["on_c"]
			for _, l := range opt.Limits {
				slack := []float64{0.005, 0.025}[bit(l.Outcome == "harm")] // two standard errors, for the noisy one
				if over := means[l.Outcome] - l.Bound; !l.Floor && over > slack || l.Floor && over < -slack {
					t.Errorf("%s is %.3f under\n%s", l.Outcome, means[l.Outcome], res.Suggestion.Text)
				}
			}
		})
	}
}

// B is as good for one patient as for the next, so at any price it goes to all or to none.
func TestALimitRationsAnEvenBenefit(t *testing.T) {
	text := generate("x,treatment,outcome,on_b", 1000, func(_ int, rng *rand.Rand) string {
		arm := rng.IntN(2)
		return fmt.Sprintf("%.3f,%c,%.3f,%d", rng.Float64(), 'A'+arm, float64(arm)+rng.NormFloat64()/10, arm)
	})
	s, given := suggest(t, text, limiting(t, "on_b<=30%")).Suggestion, 0.0
	for _, d := range decide(t, s.Text, text) {
		given += map[string]float64{"B": 1, ope.UsualCare: 0.5}[d.Action.String()] / 1000
	}
	if given < 0.26 || given > 0.31 {
		t.Errorf("B goes to %.3f under\n%s", given, s.Text)
	}
}

func TestAnImpossibleLimitIsAnError(t *testing.T) {
	for _, limits := range [][]string{{"harm<=2%"}, {"on_b>=70%", "on_c>=70%"}} {
		if _, err := trySuggest(t, limitedCohort(), limiting(t, limits...)); err == nil || !strings.Contains(err.Error(), "meets the limit") {
			t.Errorf("%q gave the error %v", limits, err)
		}
	}
}
