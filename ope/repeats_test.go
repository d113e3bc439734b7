package ope_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/opekit/opekit/ope"
)

// pooled is a cohort in which the mix of A and B depends on |x|, which a logistic model cannot see.
// Only B affects the outcome, and `any of A, B` is worth 2·(0.25 + 0.7)/2.
func pooled(n int) string {
	return generate("x,treatment,outcome", n, func(_ int, rng *rand.Rand) string {
		x, u, a, b := rng.NormFloat64(), rng.Float64(), 0.15, 0.35
		if math.Abs(x) > 0.6745 {
			a, b = 0.6, 0.2
		}
		arm := bit(u > a) + bit(u > a+b)
		return fmt.Sprintf("%.4f,%c,%.4f", x, 'A'+arm, 2*float64(bit(arm == 1))+rng.NormFloat64())
	})
}

func TestAnyOfSurvivesAWrongPropensityModel(t *testing.T) {
	res := compare(t, pooled(20_000), studyOf(t, "propensity.model=logistic", "support.form=none"), "treatments A, B otherwise give any of A, B")
	dr, snis := value(t, res, "a", ope.DR), value(t, res, "a", ope.SNIS)
	near(t, "dr", dr.Value, 0.95, 2.5*float64(dr.SE))
	if snis.High > 0.9 {
		t.Errorf("the weights alone should be wrong here, and give %v", snis)
	}
}

func TestRepeatsSteadyTheEstimate(t *testing.T) {
	text := pooled(600)
	spread := func(repeats string) float64 {
		var values []float64
		for seed := range 12 {
			res := compare(t, text, studyOf(t, "support.form=none", "coverage.form=none", "repeats="+repeats, fmt.Sprint("seed=", seed)), giveA)
			values = append(values, float64(value(t, res, "a", ope.DR).Value))
		}
		return stat.StdDev(values, nil)
	}
	if once, often := spread("1"), spread("auto"); !(often < 0.75*once) {
		t.Errorf("the seed moves the value by %.4f with one split, and %.4f with the default", once, often)
	}
}

func TestEveryIntervalAllowsForTheSplits(t *testing.T) {
	study := studyOf(t, "support.form=none", "coverage.form=none", "repeats=3", "by=treatment_site")
	text := strings.ReplaceAll(strings.Replace(pooled(600), "outcome\n", "outcome,treatment_site@", 1), "\n", ",one\n")
	res := compare(t, strings.Replace(text, "@", "\n", 1), study, giveA)
	d := difference(t, res, "a", ope.UsualCare, ope.DR)
	if res.Repeats != 3 {
		t.Errorf("repeats = %d", res.Repeats)
	}
	// With everyone in the region, one rule and one subgroup, all of these are the same estimate.
	last := len(res.Bounds) - 1
	near(t, "the rule's part", res.ByRule[0].High, float64(d.High), 1e-9)
	near(t, "the subgroup", res.Subgroups[last].High, float64(d.High), 1e-9)
	near(t, "the bound for everyone", res.Bounds[last].IntervalHigh, float64(d.High), 1e-9)
	near(t, "the bound at Γ = 1", res.Sensitivity[last].Curve[0].IntervalHigh, float64(d.High), 1e-9)
}

func TestBadRepeatsAreRefused(t *testing.T) {
	for _, bad := range []string{"0", "-1", "1.5", "many"} {
		if err := new(ope.Study).Set("repeats", bad); err == nil || !strings.Contains(err.Error(), "from 1 to 100, or auto") {
			t.Errorf("repeats=%s: %v", bad, err)
		}
	}
	if _, err := try(t, pooled(100), ope.Study{Repeats: -2}, giveA); err == nil || !strings.Contains(err.Error(), "repeats") {
		t.Errorf("a study built in Go is not checked: %v", err)
	}
}
