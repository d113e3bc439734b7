package ope_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/ope"
)

func strengths(res *ope.Result) map[string]ope.Float {
	found := map[string]ope.Float{}
	for _, b := range res.Benchmarks {
		found[b.Covariate] = b.Gamma
	}
	return found
}

func logit(p float64) float64 { return math.Log(p / (1 - p)) }

// The answers come from the true propensities, averaged over the covariate that is left out. Rows given B
// are sampled at half the rate if they have the flag, so only the weights can give the population's answer.
func TestBenchmarksAreTheOddsThatACovariateMoves(t *testing.T) {
	type patient struct{ flag, rare, u float64 }
	chance := func(p patient) float64 { return logistic(-0.9 + 1.2*p.flag + 0.8*p.rare + 0.9*math.Abs(p.u)) }
	draw := func(rng *rand.Rand) patient {
		return patient{float64(rng.IntN(2)), float64(bit(rng.Float64() < 0.2)), 2*rng.Float64() - 1}
	}
	truth := func(redraw func(p *patient, other patient)) float64 {
		rng, shifts := rand.New(rand.NewPCG(1, 2)), make([]float64, 500)
		for i := range shifts {
			p, mean := draw(rng), 0.0
			for q, n := p, 0; n < 4000; n++ {
				redraw(&q, draw(rng))
				mean += chance(q) / 4000
			}
			shifts[i] = math.Abs(logit(chance(p)) - logit(mean))
		}
		slices.Sort(shifts)
		return shifts[475]
	}
	text := generate("flag,rare,u,noise,twin,copy,treatment,outcome,v", 10000, func(_ int, rng *rand.Rand) string {
		for {
			p, twin := draw(rng), rng.IntN(2)
			a := bit(rng.Float64() < chance(p))
			if v := 1 + (1-a)*int(p.flag); rng.IntN(v) == 0 {
				return fmt.Sprintf("%v,%v,%.3f,%.2f,%d,%[5]d,%c,%d,%d", p.flag, p.rare, p.u, rng.NormFloat64(), twin, 'B'-a, rng.IntN(2), v)
			}
		}
	})
	res := compare(t, text, studyOf(t, "weight=v", "support.form=none", "repeats=1"), giveA)
	got := strengths(res)
	for name, want := range map[string]float64{
		"flag": truth(func(p *patient, other patient) { p.flag = other.flag }),
		"rare": truth(func(p *patient, other patient) { p.rare = other.rare }),
		"u":    truth(func(p *patient, other patient) { p.u = other.u }),
	} {
		near(t, "log Γ of "+name, ope.Float(math.Log(float64(got[name]))), want, 0.12) // about 2.5 standard errors
	}
	for _, name := range []string{"noise", "twin", "copy"} {
		near(t, name, got[name], 1, 0)
	}
	if !slices.IsSortedFunc(res.Benchmarks, func(a, b ope.Benchmark) int { return bit(a.Gamma < b.Gamma) - bit(a.Gamma > b.Gamma) }) {
		t.Errorf("the strongest is not first: %v", res.Benchmarks)
	}
}

// Each patient keeps one treatment and the same covariates through eight episodes, which a test on rows would take for strength.
func TestNoCovariateIsStrongInARandomisedTrial(t *testing.T) {
	var header []string
	for j := range 20 {
		header = append(header, fmt.Sprint("x", j))
	}
	for _, episodes := range []int{1, 8} {
		text := generate("id,"+strings.Join(header, ",")+",treatment,outcome", 2400, func(i int, rng *rand.Rand) string {
			own, row := rand.New(rand.NewPCG(uint64(i/episodes), 7)), fmt.Sprint("p", i/episodes)
			for j := range header {
				row += fmt.Sprint(",", own.IntN([]int{2, 50}[j%2]))
			}
			return fmt.Sprintf("%s,%c,%d", row, 'A'+own.IntN(2), rng.IntN(2))
		})
		res := compare(t, text, studyOf(t, "id=id", "repeats=1", "support.form=none"), giveA)
		if len(res.Benchmarks) != len(header) || res.Benchmarks[0].Gamma != 1 {
			t.Errorf("with %d episodes each: %v", episodes, res.Benchmarks)
		}
	}
}

// clinic has repeated ids, sampling weights, blanks, losses to follow-up and ineligible rows.
func clinic() string {
	return generate("id,age,frail,treatment,outcome,days,died,v", 1500, func(i int, rng *rand.Rand) string {
		age, frail := 10+rng.IntN(70), rng.IntN(2)
		a := bit(rng.Float64() < 0.35+0.3*float64(frail))
		cells := []string{fmt.Sprint("p", i/3), fmt.Sprint(age), fmt.Sprint(frail), string(rune('B' - a)), fmt.Sprint(bit(rng.Float64() < 0.4-0.2*float64(a))),
			fmt.Sprint(1 + rng.IntN(100)), fmt.Sprint(rng.IntN(2)), fmt.Sprint(rng.IntN(20) * (1 + 2*bit(age < 18)))}
		if i%17 == 0 {
			cells[[]int{1, 3, 4}[i%3]] = ""
		}
		return strings.Join(cells, ",")
	})
}

const forAdults = "treatments A, B input age: number input frail: flag param top = 99 " +
	"eligible when age >= 18 and (age < top and age < 75) eligible when not frail or age > 30 otherwise give A"

func TestCountsAndBaselineAgreeWithTheRows(t *testing.T) {
	text := clinic()
	res := compare(t, text, studyOf(t, "id=id", "weight=v", "outcomes=[outcome, {column: died, time: days, horizon: 50}]"), forAdults)
	reasons := []ope.Exclusion{{"a", "age >= 18", 0}, {"a", "age < top", 0}, {"a", "age < 75", 0}, {"a", "not frail or age > 30", 0}}
	plain, censored := ope.EventCount{Outcome: "outcome", Treatment: "A"}, ope.EventCount{Outcome: "died", Policy: "a"}
	ids, rows := map[string]bool{}, rowsOf(t, res)
	var weight, ages float64
	for i, r := range records(t, text) {
		if r["v"] != "0" && r["treatment"] != "" && r["age"] != "" {
			age := r.number("age")
			if at := slices.Index([]bool{age < 18, false, age >= 75, r["frail"] == "1" && age <= 30}, true); at >= 0 {
				reasons[at].Patients++
			} else {
				ids[r["id"]] = true
			}
		}
		if rows[i]["in_region"] == "1" && r["treatment"] == "A" {
			plain.Patients, plain.Missing, plain.Events = plain.Patients+1, plain.Missing+bit(r["outcome"] == ""), plain.Events+bit(r["outcome"] == "1")
			censored.Patients++
			censored.Events += bit(r["died"] == "1" && r.number("days") <= 50)
			censored.Censored += bit(r["died"] == "0" && r.number("days") < 50)
			weight, ages = weight+r.number("v"), ages+r.number("v")*r.number("age")
		}
	}
	if n := res.Patients; !reflect.DeepEqual(n.IneligibleBy, reasons) || n.Ineligible != reasons[0].Patients+reasons[2].Patients+reasons[3].Patients ||
		n.TotalIDs != 500 || n.AnalysedIDs != len(ids) {
		t.Errorf("got %+v, want %v and %d ids analysed", n, reasons, len(ids))
	}
	if !slices.Contains(res.Events, plain) || !slices.Contains(res.Events, censored) {
		t.Errorf("got %+v, want %+v and %+v among them", res.Events, plain, censored)
	}
	age, a := res.Baseline[0], slices.IndexFunc(res.Treatments, func(c ope.TreatmentCount) bool { return c.Treatment == "A" })
	near(t, "the mean age on A", age.ByTreatment[a].Mean, ages/weight, 1e-9)
	near(t, "its imbalance", age.Imbalance, math.Abs(float64((age.ByTreatment[0].Mean-age.ByTreatment[1].Mean)/res.Profile[0].Inside.SD)), 1e-12)
}

// The change is the region's share s times its difference Δ. Their errors are all but independent, so the
// variance is about s²·Var Δ + Δ²·Var s.
func TestWholeCohortIsTheRegionsShareOfTheDifference(t *testing.T) {
	text := clinic()
	res := compare(t, text, studyOf(t, "id=id", "weight=v", "outcomes=[outcome, {column: died, time: days, horizon: 50}]"), forAdults)
	all, in := records(t, text), res.InRegion()
	var total, inside, varShare float64
	patients, byID := 0, map[string]float64{}
	for i, r := range all {
		total, inside, patients = total+r.number("v"), inside+r.number("v")*float64(bit(in[i])), patients+bit(r["v"] != "0")
	}
	share := inside / total
	for i, r := range all {
		byID[r["id"]] += r.number("v") * (float64(bit(in[i])) - share) / total
	}
	for _, sum := range byID {
		varShare += sum * sum
	}
	if len(res.WholeCohort) != 2 {
		t.Fatalf("got %+v", res.WholeCohort)
	}
	for _, c := range res.WholeCohort {
		d, _ := res.Contrast("a", ope.UsualCare, c.Outcome, ope.DR, ope.Difference)
		se := math.Sqrt(share*share*float64(d.SE*d.SE) + float64(d.Value*d.Value)*varShare)
		near(t, "the share", c.Share, share, 1e-12)
		near(t, "the change", c.Value, share*float64(d.Value), 1e-12)
		near(t, "its SE", c.SE, se, 0.03*se)
		near(t, "the fewest events", c.Total.Low, float64(patients)*float64(c.Value-c.SE*(d.Value-d.Low)/d.SE), 1e-9)
	}
}

func TestEValues(t *testing.T) {
	// A ratio of 4/3 needs 2, since a factor of strength E biases by at most E²/(2E − 1).
	near(t, "of 4/3", ope.Float(infer.EValue(4.0/3)), 2, 1e-12)
	res := compare(t, clinic(), studyOf(t, "id=id", "weight=v", "outcomes=[outcome, {column: died, time: days, horizon: 50}, {column: died, name: sham, control: true}]"), forAdults)
	if len(res.EValues) != 2 {
		t.Fatalf("got %+v, want one for each outcome but the control", res.EValues)
	}
	bias := func(e ope.Float) ope.Float { return e * e / (2*e - 1) }
	ratio, _ := res.Contrast("a", ope.UsualCare, "outcome", ope.DR, ope.Ratio)
	near(t, "the estimate, explained away", ratio.Value*bias(res.EValues[0].Estimate), 1, 1e-9)
	near(t, "its upper end, explained away", ratio.High*bias(res.EValues[0].Interval), 1, 1e-9)
	near(t, "an interval that holds 1", res.EValues[1].Interval, 1, 0)

	thin := compare(t, generate("treatment,outcome", 80, func(i int, _ *rand.Rand) string {
		return fmt.Sprintf("%c,%d", 'A'+i%2, bit(i == 0 || i%2 == 1 && i < 16))
	}), studyOf(t), giveA)
	if d := difference(t, thin, "a", ope.UsualCare, ope.DR); !d.Thin || len(thin.EValues) > 0 {
		t.Errorf("a withdrawn verdict %+v has the E-values %v", d, thin.EValues)
	}
}
