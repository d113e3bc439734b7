package infer

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/property"
)

func near(t rapid.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.8g, want %.8g ± %g", what, got, want, tolerance)
	}
}

func normals(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func TestMeanAgreesWithGonum(t *testing.T) {
	x := normals(rand.New(rand.NewPCG(1, 0)), 500)
	value, se := NewSample(len(x), nil, nil).Ratio(Terms{Num: x})
	mean, sd := stat.PopMeanStdDev(x, nil)
	near(t, "mean", value, mean, 1e-12)
	near(t, "se", se, sd/math.Sqrt(500), 1e-12)
}

// The leave-one-cluster-out jackknife estimates the same variance without influence terms.
func TestClusteredRatioAgreesWithJackknife(t *testing.T) {
	const clusters = 2000
	rng := rand.New(rand.NewPCG(2, 0))
	var terms Terms
	var cluster []int32
	var nums, dens [clusters]float64
	for c := range int32(clusters) {
		shared := rng.NormFloat64()
		for range 1 + rng.IntN(5) {
			w := rng.ExpFloat64()
			y := 3 + shared + rng.NormFloat64()
			terms.Num, terms.Den, cluster = append(terms.Num, w*y), append(terms.Den, w), append(cluster, c)
			nums[c], dens[c] = nums[c]+w*y, dens[c]+w
		}
	}
	var without []float64
	for c := range clusters {
		without = append(without, (sum(nums[:])-nums[c])/(sum(dens[:])-dens[c]))
	}
	want := math.Sqrt((clusters - 1) * stat.PopVariance(without, nil))
	_, se := NewSample(len(cluster), cluster, nil).Ratio(terms)
	near(t, "se", se, want, 0.005*want)
}

func TestCopiesInAClusterAddNothing(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		x := rapid.SliceOfN(rapid.Float64Range(-100, 100), 2, 40).Draw(t, "x")
		cluster := make([]int32, 3*len(x))
		for i := range cluster {
			cluster[i] = int32(i % len(x))
		}
		_, want := NewSample(len(x), nil, nil).Ratio(Terms{Num: x})
		_, got := NewSample(len(cluster), cluster, nil).Ratio(Terms{Num: slices.Repeat(x, 3)})
		near(t, "se", got, want, 1e-9)
	})
}

func TestSimultaneousQuantile(t *testing.T) {
	const n, k = 20_000, 4
	rng := rand.New(rand.NewPCG(3, 0))
	joint := NewSample(n, nil, nil).Joint(k, func(int) Terms { return Terms{Num: normals(rng, n)} })
	var alone, paired []Pair
	for a := range k {
		alone = append(alone, Pair{A: a, SlopeA: 1})
		for b := range a {
			paired = append(paired, Pair{a, b, 1, -1})
		}
	}
	near(t, "Šidák", joint.Simultaneous(alone, 1), distuv.UnitNormal.Quantile((1+math.Pow(0.95, 1.0/k))/2), 0.03)
	near(t, "Tukey", joint.Simultaneous(paired, 1), 3.633/math.Sqrt2, 0.03) // studentised range of 4, from tables
	near(t, "one twice", joint.Simultaneous([]Pair{paired[0], paired[0]}, 1), 1.96, 0.03)
}

// bruteForce bounds the mean of a treatment by trying every assignment of 1/Γ or Γ to the odds of
// the treated, with one left free to keep the weights summing as they must.
func bruteForce(y []float64, e, gamma float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	n := float64(len(y))
	for free := range y {
		for mask := range 1 << len(y) {
			var total, weighted float64
			for i, v := range y {
				if z := [2]float64{1 / gamma, gamma}[mask>>i&1]; i != free {
					total, weighted = total+z, weighted+z*v
				}
			}
			if z := n - total; z >= 1/gamma-1e-12 && z <= gamma+1e-12 {
				mean := e*stat.Mean(y, nil) + (1-e)*(weighted+z*y[free])/n
				low, high = min(low, mean), max(high, mean)
			}
		}
	}
	return low, high
}

// stratum is one covariate value, at which the outcomes y were treated and untreated more were not.
func stratum(y []float64, untreated int, yesNo bool) (*Confounded, float64) {
	n := len(y) + untreated
	e, m := float64(len(y))/float64(n), stat.Mean(y, nil)
	c := &Confounded{Sample: NewSample(n, nil, nil), Terms: slices.Repeat([]float64{m}, n)}
	var observed []Observation
	for i := range n {
		x := Exposure{Row: int32(i), Factor: 1, Mean: m}
		if i < len(y) {
			x.Given, x.Y, x.Factor = true, y[i], (1-e)/e
			c.Terms[i] += (y[i] - m) / e
			observed = append(observed, Observation{m, y[i], 1})
		}
		c.Exposures = append(c.Exposures, x)
	}
	if !yesNo {
		c.Scatter = NewScatter(observed)
	}
	return c, e
}

func TestConfoundedBoundsAgreeWithBruteForce(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		yesNo := rapid.Bool().Draw(t, "yesNo")
		values := rapid.Float64Range(-5, 5)
		if yesNo {
			values = rapid.SampledFrom([]float64{0, 1})
		}
		y := rapid.SliceOfN(values, 2, 8).Draw(t, "y")
		gamma := rapid.Float64Range(1, 6).Draw(t, "gamma")
		c, e := stratum(y, rapid.IntRange(1, 20).Draw(t, "untreated"), yesNo)
		wantLow, wantHigh := bruteForce(y, e, gamma)
		low, _ := c.Bound(gamma, -1)
		high, _ := c.Bound(gamma, 1)
		near(t, "low", low, wantLow, 1e-9)
		near(t, "high", high, wantHigh, 1e-9)

		for i := range c.Exposures { // as a baseline, its bounds change places
			c.Terms[i], c.Exposures[i].Factor = -c.Terms[i], -c.Exposures[i].Factor
		}
		negated, _ := c.Bound(gamma, 1)
		near(t, "baseline", negated, -wantLow, 1e-9)
	})
}

func TestReachesZero(t *testing.T) {
	y := []float64{-3, -1, 0.5, 1, 2, 2.5}
	c, e := stratum(y, 10, false)
	gamma := c.ReachesZero(0, 100)
	low, _ := bruteForce(y, e, gamma)
	near(t, "the bound there", low, 0, 1e-3)
	near(t, "an interval that holds zero", c.ReachesZero(1.96, 100), 1, 0)
	c, _ = stratum([]float64{1, 2, 3}, 5, false)
	if !math.IsNaN(c.ReachesZero(0, 100)) {
		t.Error("a mean of positive outcomes reached zero")
	}
}

// Crump et al. (2009), Corollary 1: the cut-off solves 1/(ε(1 − ε)) = 2·E[v | v ≤ 1/(ε(1 − ε))].
func TestCutoffSolvesCrumpsEquation(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 0))
	rows := make([]Trimmable, 50_000)
	for i := range rows {
		e := rng.Float64()
		rows[i] = Trimmable{min(e, 1-e), 1/e + 1/(1-e), 1}
	}
	epsilon := Cutoff(rows, 0.1)
	var kept []float64
	for _, r := range rows {
		if r.Propensity >= epsilon {
			kept = append(kept, r.Variance)
		}
	}
	near(t, "threshold", 1/(epsilon*(1-epsilon)), 2*stat.Mean(kept, nil), 0.1)
	near(t, "a trial", Cutoff([]Trimmable{{0.5, 4, 1}, {0.49, 4, 1}}, 0.1), 0.1, 0)
}
