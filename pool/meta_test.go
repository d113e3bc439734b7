package pool_test

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/property"
	"github.com/opekit/opekit/internal/lab/publicdata"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/pool"
)

func readBCG(t *testing.T, trials []string) (y, s []float64) {
	f, err := os.Open(publicdata.Path(t, "bcg.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	rows, err := csv.NewReader(f).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	number := func(row []string, column string) float64 {
		v, err := strconv.ParseFloat(row[slices.Index(rows[0], column)], 64)
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
	for _, row := range rows[1:] {
		if trials == nil || slices.Contains(trials, row[0]) {
			y, s = append(y, number(row, "log_ratio")), append(s, number(row, "se"))
		}
	}
	return y, s
}

// The answers are from rma of metafor 4.8-0 in R 4.5.3, with method "FE", and "REML" with test "adhoc".
func TestBCGAgainstR(t *testing.T) {
	const tolerance = 1e-5
	for _, c := range []struct {
		name          string
		trials        []string
		fixed, random [4]float64 // estimate, standard error and interval
		q, tau2, i2   float64
		prediction    [2]float64
	}{
		{
			"all", nil, [4]float64{-0.430285, 0.040499, -0.509661, -0.350909}, [4]float64{-0.714532, 0.180792, -1.108444, -0.320621},
			152.232954, 0.313243, 0.922214, [2]float64{-1.996017, 0.566952},
		},
		{
			"three that agree", []string{"5", "9", "11"}, [4]float64{-0.338730, 0.092130, -0.519303, -0.158158}, [4]float64{-0.338730, 0.092130, -0.735136, 0.057675},
			0.589438, 0, 0, [2]float64{-0.735136, 0.057675},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			res := combine(t, sitesOf(readBCG(t, c.trials)))
			log := func(v ope.Float) ope.Float { return ope.Float(math.Log(float64(v))) }
			for model, want := range map[pool.Model][4]float64{pool.Fixed: c.fixed, pool.Random: c.random} {
				value, _ := res.Value("g", "y", ope.DR, model)
				d := difference(res, model)
				ratio, _ := res.Contrast("g", ope.UsualCare, "y", ope.DR, ope.Ratio, model)
				ratio.Estimate = ope.Estimate{Value: log(ratio.Value), SE: ratio.SE / ratio.Value, Low: log(ratio.Low), High: log(ratio.High)}
				ratio.PredictionLow, ratio.PredictionHigh = log(ratio.PredictionLow), log(ratio.PredictionHigh)
				for _, e := range []ope.Estimate{value.Estimate, d.Estimate, ratio.Estimate} {
					for at, got := range []ope.Float{e.Value, e.SE, e.Low, e.High} {
						near(t, string(model), got, want[at], tolerance)
					}
				}
				for _, p := range []pool.Pooling{value.Pooling, d.Pooling, ratio.Pooling} {
					near(t, "Q", p.Q, c.q, tolerance)
					near(t, "τ²", p.Variance, c.tau2, tolerance)
					near(t, "I²", p.I2, c.i2, tolerance)
					if model == pool.Random {
						near(t, "the prediction's low end", p.PredictionLow, c.prediction[0], tolerance)
						near(t, "the prediction's high end", p.PredictionHigh, c.prediction[1], tolerance)
					}
				}
			}
		})
	}
}

// With equal standard errors s, τ² is the sample variance less s², and the random model is the
// one-sample t interval. On 2 degrees of freedom, χ²'s tail is exp(−Q/2).
func TestEqualSitesInClosedForm(t *testing.T) {
	const z, t2, exact = 1.959963984540054, 4.302652729749462, 1e-9
	res := combine(t, sitesOf([]float64{1, 3, 5}, []float64{1, 1, 1}))
	fixed, random := difference(res, pool.Fixed), difference(res, pool.Random)
	near(t, "fixed, low", fixed.Low, 3-z/math.Sqrt(3), exact)
	near(t, "Q", fixed.Q, 8, exact)
	near(t, "p", fixed.P, math.Exp(-4), exact)
	near(t, "τ²", random.Variance, 3, exact)
	near(t, "I²", random.I2, 0.75, exact)
	near(t, "random, high", random.High, 3+t2*2/math.Sqrt(3), exact)
	near(t, "prediction, low", random.PredictionLow, 3-t2*math.Sqrt(3+4.0/3), exact)
	near(t, "weight", random.Sites[0].Weight, 1.0/3, exact)
	if two := combine(t, sitesOf([]float64{1, 3}, []float64{1, 1})); fixed.PredictionLow.Known() || difference(two, pool.Random).PredictionLow.Known() {
		t.Error("a prediction interval needs the random model and three sites")
	}
}

// restrictedLikelihood is twice the restricted log-likelihood of τ², less a constant.
func restrictedLikelihood(y, s []float64, tau2 float64) (l float64) {
	var total, sum float64
	for i := range y {
		total, sum = total+1/(s[i]*s[i]+tau2), sum+y[i]/(s[i]*s[i]+tau2)
	}
	for i := range y {
		v := s[i]*s[i] + tau2
		l -= math.Log(v) + (y[i]-sum/total)*(y[i]-sum/total)/v
	}
	return l - math.Log(total)
}

func TestVarianceMaximisesTheLikelihoodInAnyUnitAndOrder(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		unit := math.Pow(10, float64(rapid.IntRange(-8, 1).Draw(t, "unit")))
		var y, s, scaledY, scaledS []float64
		for range rapid.IntRange(2, 12).Draw(t, "sites") {
			se := math.Exp(1.5*rng.NormFloat64()) / 10
			v := rng.NormFloat64() * (0.1 + se)
			y, s, scaledY, scaledS = append(y, v), append(s, se), append(scaledY, unit*v), append(scaledS, unit*se)
		}
		res := combine(t, sitesOf(y, s))
		random := difference(res, pool.Random)
		tau2 := float64(random.Variance)
		step := 1e-3 * (tau2 + slices.Min(s)*slices.Min(s))
		for _, other := range []float64{tau2 + step, max(0, tau2-step)} {
			if restrictedLikelihood(y, s, other) > restrictedLikelihood(y, s, tau2)+1e-12 {
				t.Fatalf("τ² = %g is likelier than %g", other, tau2)
			}
		}
		if random.SE < difference(res, pool.Fixed).SE {
			t.Fatalf("the random model's standard error is below the fixed one's")
		}
		slices.Reverse(scaledY)
		slices.Reverse(scaledS)
		if scaled := difference(combine(t, sitesOf(scaledY, scaledS)), pool.Random); math.Abs(float64(scaled.Low)/unit-float64(random.Low)) > 1e-7*float64(random.SE) {
			t.Fatalf("the interval starts at %g, but at %g in a unit of %g", random.Low, scaled.Low, unit)
		}
	})
}

// TestRates measures the figures of docs/pool.md. Sites' estimates are normal, with known standard
// errors that vary threefold.
func TestRates(t *testing.T) {
	const pools = 2000
	rng := rand.New(rand.NewPCG(1, 2))
	for _, tau := range []float64{0, 0.02} {
		for _, k := range []int{2, 5, 12} {
			counts := map[string]int{}
			for range pools {
				y, s := make([]float64, k), make([]float64, k)
				for i := range y {
					s[i] = 0.01 + 0.02*rng.Float64()
					y[i] = math.Hypot(tau, s[i]) * rng.NormFloat64()
				}
				sites := sitesOf(y, s)
				for _, site := range sites {
					site.Result.Outcomes[0].Control = true
				}
				res := combine(t, sites)
				for _, model := range []pool.Model{pool.Fixed, pool.Random} {
					if d := difference(res, model); d.Low < 0 && d.High > 0 {
						counts[string(model)]++
					}
				}
				for _, w := range res.Warnings {
					counts[w.Code]++
				}
			}
			rate := func(name string) float64 { return 100 * float64(counts[name]) / pools }
			t.Logf("τ %g, %d sites: fixed holds %.1f%%, random %.1f%%; sites_differ %.1f%%, control_differs %.1f%%",
				tau, k, rate("fixed"), rate("random"), rate("sites_differ"), rate("control_differs"))
			if rate("random") < 93.5 || tau == 0 && (rate("fixed") < 93.5 || max(rate("sites_differ"), rate("control_differs")) > 6.5) {
				t.Error("that is over three standard errors from 95%, or from 5%")
			}
		}
	}
}
