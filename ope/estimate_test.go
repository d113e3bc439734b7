package ope_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/opekit/opekit/internal/lab/publicdata"
	"github.com/opekit/opekit/ope"
)

// threeArms has known propensities. Patients with `rare` hardly ever get A. The outcome's mean is
// x + 0, 1 or 2 under A, B or C, and shift is added to it.
func threeArms(n int, shift float64) string {
	return generate("x,rare,treatment,outcome,pa,pb,pc", n, func(_ int, rng *rand.Rand) string {
		x, rare := float64(rng.IntN(100))/100, rng.IntN(5) == 0
		pa, pb := 0.2+0.3*x, 0.3
		if rare {
			pa = 0.02
		}
		u := rng.Float64()
		arm := bit(u > pa) + bit(u > pa+pb)
		return fmt.Sprintf("%v,%d,%c,%v,%v,%v,%v", x, bit(rare), 'A'+arm, shift+x+float64(arm)+rng.NormFloat64(), pa, pb, 1-pa-pb)
	})
}

const (
	supplied = "propensity.columns={A: pa, B: pb, C: pc}"
	abc      = "treatments A, B, C\ninput x: number\n"
	mixture  = abc + `rule "low": when x < 0.5 give 70% (A), 30% (any of B, C)` + "\notherwise give 50% (A), 50% usual care"
	onlyA    = abc + "otherwise give A"
)

// mixtureWeight is the weight of the mixture, worked out by hand.
func mixtureWeight(r record) float64 {
	isA := float64(bit(r["treatment"] == "A"))
	if r.number("x") < 0.5 {
		return 0.7*isA/r.number("pa") + 0.3*(1-isA)/(r.number("pb")+r.number("pc"))
	}
	return 0.5*isA/r.number("pa") + 0.5
}

func TestEstimatesAgreeWithTheirFormulas(t *testing.T) {
	text := threeArms(3000, 0)
	res := compare(t, text, studyOf(t, supplied), mixture)
	var w, y, wy, paired, truth []float64
	rows := rowsOf(t, res)
	for i, r := range records(t, text) {
		if rows[i]["in_region"] != "1" {
			continue
		}
		weight, outcome, x := mixtureWeight(r), r.number("outcome"), r.number("x")
		near(t, "weight", ope.Float(rows[i].number("weight_a")), weight, 1e-12)
		w, y, wy, paired = append(w, weight), append(y, outcome), append(wy, weight*outcome), append(paired, weight*outcome-outcome)
		if gain := r.number("pb") + 2*r.number("pc"); x < 0.5 {
			truth = append(truth, x+0.3*gain/(1-r.number("pa")))
		} else {
			truth = append(truth, x+0.5*gain)
		}
	}
	se := func(terms []float64) float64 { return stat.PopStdDev(terms, nil) / math.Sqrt(float64(len(terms))) }
	near(t, "is", value(t, res, "a", ope.IS).Value, stat.Mean(wy, nil), 1e-10)
	near(t, "is se", value(t, res, "a", ope.IS).SE, se(wy), 1e-10)
	near(t, "paired se", difference(t, res, "a", ope.UsualCare, ope.IS).SE, se(paired), 1e-10)
	snis, influence := stat.Mean(y, w), make([]float64, len(w))
	for i := range w {
		influence[i] = w[i] * (y[i] - snis) / stat.Mean(w, nil)
	}
	near(t, "snis", value(t, res, "a", ope.SNIS).Value, snis, 1e-10)
	near(t, "snis se", value(t, res, "a", ope.SNIS).SE, se(influence), 1e-10)
	dr := value(t, res, "a", ope.DR)
	near(t, "dr", dr.Value, stat.Mean(truth, nil), 3*float64(dr.SE))
	near(t, "dr high", dr.High, float64(dr.Value+1.959964*dr.SE), 1e-6)

	parts := 0.0
	for _, part := range res.ByRule {
		parts += float64(part.Value)
	}
	near(t, "sum of the rules' parts", difference(t, res, "a", ope.UsualCare, ope.DR).Value, parts, 1e-10)
	for _, s := range res.Sensitivity {
		if s.Policy == "a" && s.Baseline == nil {
			near(t, "low at Γ = 1", s.Curve[0].Low, float64(dr.Value), 1e-12)
			near(t, "interval at Γ = 1", s.Curve[0].IntervalHigh, float64(dr.High), 1e-12)
		}
	}
}

func TestUsualCareIsThePlainMean(t *testing.T) {
	text := threeArms(400, 0)
	res := compare(t, text, studyOf(t, "ignore=pa,pb,pc", "support.form=none"), "otherwise give usual care")
	var y []float64
	for _, r := range records(t, text) {
		y = append(y, r.number("outcome"))
	}
	for _, estimator := range []string{ope.IS, ope.SNIS, ope.DR} {
		near(t, estimator, value(t, res, "a", estimator).Value, stat.Mean(y, nil), 1e-12)
		if c := difference(t, res, "a", ope.UsualCare, estimator); c.Value != 0 || c.SE != 0 || c.Verdict != ope.Unclear {
			t.Errorf("usual care differs from itself: %+v", c)
		}
	}
}

func TestShiftingTheOutcomeShiftsTheValue(t *testing.T) {
	study := studyOf(t, supplied, "outcome_model=linear")
	plain, shifted := compare(t, threeArms(600, 0), study, mixture), compare(t, threeArms(600, 1000), study, mixture)
	for _, estimator := range []string{ope.SNIS, ope.DR} {
		near(t, estimator, value(t, shifted, "a", estimator).Value, float64(value(t, plain, "a", estimator).Value)+1000, 1e-4)
	}
}

func TestRepeatedIDsAreClusters(t *testing.T) {
	lines := strings.Split(strings.TrimSpace(threeArms(400, 0)), "\n")
	once, twice := "pid,"+lines[0]+"\n", ""
	for i, line := range lines[1:] {
		twice += fmt.Sprintf("P%d,%s\n", i, line)
	}
	once, twice = once+twice, once+twice+twice
	settings := []string{supplied, "epsilon=0", "support.form=none"}
	study := studyOf(t, append(settings, "id=pid")...)
	res := compare(t, twice, study, onlyA)
	near(t, "se", value(t, res, "a", ope.SNIS).SE, float64(value(t, compare(t, once, study, onlyA), "a", ope.SNIS).SE), 1e-10)
	if res.Patients.Clusters != 400 {
		t.Errorf("clusters = %d, want 400", res.Patients.Clusters)
	}
	if message(compare(t, twice, studyOf(t, settings...), onlyA), "repeated_id") == "" {
		t.Error("no warning of an id that repeats and is not declared")
	}
}

func TestMissingOutcomesAreWeighted(t *testing.T) {
	// The sick have an outcome of 10 more, and mostly go unrecorded: the complete cases average 2.3.
	text := generate("sick,treatment,outcome", 4000, func(_ int, rng *rand.Rand) string {
		sick := rng.IntN(2)
		y := fmt.Sprint(10*float64(sick) + rng.NormFloat64())
		if sick == 1 && rng.Float64() < 0.7 {
			y = ""
		}
		return fmt.Sprintf("%d,%c,%s", sick, 'A'+rng.IntN(2), y)
	})
	res := compare(t, text, ope.Study{}, "treatments A\notherwise give A")
	for _, v := range res.Values {
		near(t, v.Policy+" "+v.Estimator, v.Value, 5, 3*float64(v.SE))
	}
	if message(res, "missing_outcome") == "" {
		t.Error("the weighting is not mentioned")
	}
}

// Each row outside the region is given every corner of its unknown outcomes.
func TestBoundsAgreeWithBruteForce(t *testing.T) {
	text := threeArms(1000, 0)
	study := studyOf(t, supplied, "outcomes=[{column: outcome, range: [-10, 10]}]")
	res := compare(t, text, study, onlyA, abc+"when x < 0.5 give A\notherwise give 40% A, 60% B")
	in, all := res.InRegion(), records(t, text)
	inside := float64(res.Patients.InRegion)
	if inside > 900 {
		t.Fatalf("the region holds %v rows: too many to test bounds", inside)
	}
	low := inside * float64(difference(t, res, "b", "a", ope.DR).Value)
	high := low
	for i, r := range all {
		if in[i] {
			continue
		}
		least, most := math.Inf(1), math.Inf(-1)
		for corner := range 4 {
			y := map[string]float64{"A": float64(20*(corner&1) - 10), "B": float64(10*(corner&2) - 10)}
			y[r["treatment"]] = r.number("outcome")
			d := float64(bit(r.number("x") >= 0.5)) * (0.4*y["A"] + 0.6*y["B"] - y["A"])
			least, most = min(least, d), max(most, d)
		}
		low, high = low+least, high+most
	}
	b := res.Bounds[len(res.Bounds)-1]
	if b.Policy != "b" || *b.Baseline != "a" {
		t.Fatalf("the last bound is %+v", b)
	}
	near(t, "low", b.Low, low/1000, 1e-10)
	near(t, "high", b.High, high/1000, 1e-10)
}

func TestSubgroupsAverageToTheWhole(t *testing.T) {
	res := compare(t, threeArms(1500, 0), studyOf(t, supplied, "by=x"), onlyA)
	total, groups := 0.0, 0
	for _, s := range res.Subgroups {
		if s.Policy == "a" && s.Baseline == nil {
			total += float64(s.Value) * float64(s.Patients)
			groups++
		}
	}
	near(t, "mean of the quartiles", value(t, res, "a", ope.DR).Value, total/float64(res.Patients.InRegion), 1e-10)
	if groups != 4 {
		t.Errorf("%d subgroups, want 4", groups)
	}
}

func TestOnlyAClearWinOnEveryOutcomeBeats(t *testing.T) {
	text := generate("x,treatment,harm,cost", 3000, func(_ int, rng *rand.Rand) string {
		arm := rng.IntN(3) // B is worse than A on both; C is worse on cost alone
		return fmt.Sprintf("%d,%c,%d,%v", rng.IntN(9), 'A'+arm, bit(rng.Float64() < 0.2+0.2*float64(bit(arm == 1))), float64(min(arm, 1))+rng.NormFloat64())
	})
	study := studyOf(t, "outcomes=[{column: harm, better: lower}, {column: cost, better: lower}]")
	res := compare(t, text, study, onlyA, abc+"otherwise give B", abc+"otherwise give C")
	if got := fmt.Sprint(res.Policies[0].BeatenBy, res.Policies[1].BeatenBy, res.Policies[2].BeatenBy); got != "[] [usual care a] []" && got != "[] [a usual care] []" {
		t.Errorf("beaten by %s", got)
	}
	for _, c := range res.Contrasts {
		null := ope.Float(bit(c.Scale == ope.Ratio))
		if c.SimultaneousLow > c.Low || c.SimultaneousHigh < c.High || (c.Verdict == ope.Unclear) != (c.SimultaneousLow <= null && null <= c.SimultaneousHigh) {
			t.Errorf("inconsistent contrast %+v", c)
		}
	}
	ratio, _ := res.Contrast("b", "a", "harm", ope.DR, ope.Ratio)
	near(t, "ratio", ratio.Value, 2, 3*float64(ratio.SE))
}

// The answers are those of Hernán and Robins, Causal Inference: What If, chapter 12.
func TestNHEFSAgreesWithTheBook(t *testing.T) {
	text, err := os.ReadFile(publicdata.Path(t, "nhefs_propensity.csv"))
	check(t, err)
	study, err := ope.LoadStudy(publicdata.Path(t, "nhefs_propensity.yaml"))
	check(t, err)
	res := compare(t, string(text), study, "treatments `0`\notherwise give `0`", "treatments `1`\notherwise give `1`")
	near(t, "snis, continue", value(t, res, "a", ope.SNIS).Value, 1.779978, 5e-7)
	near(t, "snis, quit", value(t, res, "b", ope.SNIS).Value, 5.220514, 5e-7)
	near(t, "is, continue", value(t, res, "a", ope.IS).Value, 1.779247, 5e-7)
	near(t, "is, quit", value(t, res, "b", ope.IS).Value, 5.203259, 5e-7)
	c := difference(t, res, "b", "a", ope.SNIS)
	near(t, "difference", c.Value, 3.440535, 5e-7)
	near(t, "se", c.SE, 0.5255, 5e-5)
}
