package infer

import (
	"math"
	"math/rand/v2"
	"testing"
)

// visits draws five scattered rows for each patient, most of them in the patient's own group.
// Both residuals have a part that is the patient's; the two parts correlate by rho.
func visits(rng *rand.Rand, patients, groups int, rho float64) (*Residuals, []int32) {
	n := 5 * patients
	cluster, group := make([]int32, n), make([]int32, n)
	for i := range cluster {
		cluster[i] = int32(i % patients)
	}
	r := NewSample(n, cluster, nil).NewResiduals()
	for p := range patients {
		a := rng.NormFloat64()
		b := rho*a + math.Sqrt(1-rho*rho)*rng.NormFloat64()
		for i := p; i < n; i += patients {
			r.A[i], r.B[i], group[i] = a+rng.NormFloat64(), b+rng.NormFloat64(), int32(p%groups)
			if rng.IntN(10) == 0 {
				group[i] = rng.Int32N(int32(groups))
			}
		}
	}
	return r, group
}

func TestSharedIsTheMeanOverPairs(t *testing.T) {
	r, group := visits(rand.New(rand.NewPCG(1, 2)), 60, 7, 0.5)
	want := 0.0
	for i, g := range group {
		others, sum := 0.0, 0.0
		for j := range group {
			if j != i && group[j] == g {
				others, sum = others+1, sum+r.B[j]
			}
		}
		want += r.A[i] * sum / others / float64(len(group))
	}
	got, _ := r.Shared(group, 7)
	near(t, "the shared part", got, want, 1e-12)
}

func TestSharedAllowsForRepeatVisits(t *testing.T) {
	const repeats, patients = 400, 300
	rng := rand.New(rand.NewPCG(3, 4))
	for _, groups := range []int{20, 200} {
		squares := 0.0
		for range repeats {
			r, group := visits(rng, patients, groups, 0)
			value, se := r.Shared(group, groups)
			squares += value * value / (se * se)
		}
		near(t, "the spread of z with no bias", math.Sqrt(squares/repeats), 1, 0.12)
	}
	r, group := visits(rng, patients, 200, 1)
	if value, se := r.Shared(group, 200); !(value > 4*se) {
		t.Errorf("a true bias shows as only %.1f standard errors", value/se)
	}
}

func TestFewClustersRaiseNoFalseAlarms(t *testing.T) {
	const repeats, wards, rows = 300, 20, 1000
	rng := rand.New(rand.NewPCG(5, 6))
	for _, rho := range []float64{0, 0.95} {
		between, within := 0, 0
		for range repeats {
			cluster, group := make([]int32, rows), make([]int32, rows)
			for i := range cluster {
				cluster[i], group[i] = int32(i%wards), int32(i%wards/2)
			}
			r := NewSample(rows, cluster, nil).NewResiduals()
			for ward := range wards {
				a := rng.NormFloat64()
				b := rho*a + math.Sqrt(1-rho*rho)*rng.NormFloat64()
				for i := ward; i < rows; i += wards {
					r.A[i], r.B[i] = a+rng.NormFloat64(), b+rng.NormFloat64()
				}
			}
			if _, p := r.BetweenClusters(); p < 0.01 {
				between++
			}
			if value, se := r.Shared(group, wards); math.Abs(value) > 4*se {
				within++
			}
		}
		if within > 0 || rho == 0 && between > 0.03*repeats || rho > 0 && between < 0.95*repeats {
			t.Errorf("at a correlation of %v, %d of %d are found between the wards and %d within", rho, between, repeats, within)
		}
	}
}
