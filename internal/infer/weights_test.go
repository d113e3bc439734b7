package infer

import (
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/property"
)

// A row of whole weight m is m copies of it that share its cluster, whatever the weights' scale.
func TestWholeWeightsAreRepeatedRows(t *testing.T) {
	property.Check(t, func(r *rapid.T) {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
		n, scale := rapid.IntRange(4, 60).Draw(r, "rows"), math.Pow(7, float64(rapid.IntRange(-8, 8).Draw(r, "scale")))
		var once, copied Terms
		var cluster, copiedCluster []int32
		var observed, copiedObserved []Observation
		var weights Weights
		for i := range n {
			num, den, m := rng.NormFloat64(), 0.5+rng.Float64(), 1+rng.IntN(5)
			once.Num, once.Den, cluster = append(once.Num, num), append(once.Den, den), append(cluster, int32(i/2))
			weights, observed = append(weights, scale*float64(m)), append(observed, Observation{0, num, scale * float64(m)})
			for range m {
				copied.Num, copied.Den, copiedCluster = append(copied.Num, num), append(copied.Den, den), append(copiedCluster, int32(i/2))
				copiedObserved = append(copiedObserved, Observation{0, num, 1})
			}
		}
		same := func(what string, got, want float64) {
			if !(math.Abs(got-want) <= 1e-9*(1+math.Abs(want))) {
				r.Errorf("%s is %v with weights, and %v with copies", what, got, want)
			}
		}
		weighted, repeated := NewSample(n, cluster, weights), NewSample(len(copiedCluster), copiedCluster, nil)
		same("the quantile", weighted.Quantile(), repeated.Quantile())
		for _, terms := range [][2]Terms{{once, copied}, {{Num: once.Num}, {Num: copied.Num}}} {
			value, se := weighted.Ratio(terms[0])
			wantValue, wantSE := repeated.Ratio(terms[1])
			same("the value", value, wantValue)
			same("its SE", se, wantSE)
		}
		a, b := NewScatter(observed), NewScatter(copiedObserved)
		for _, sign := range []float64{1, -1} {
			same("Q", a.tails(math.Pi, sign)[0].quantile, b.tails(math.Pi, sign)[0].quantile)
			same("κ", a.tails(math.Pi, sign)[0].kappa, b.tails(math.Pi, sign)[0].kappa)
		}
	})
}

func TestWeightsAsEvidence(t *testing.T) {
	near(t, "the sum", sum(Weights{1e200, 1e200, 2e200}.AsEvidence()), 16.0/6, 1e-12)
	if v := (Weights{3, 3}).AsEvidence(); v != nil {
		t.Errorf("equal weights give %v", v)
	}
}
