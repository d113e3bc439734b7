package bitset

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func random(rng *rand.Rand, n int) Set {
	density := []float64{0, 0.02, 0.5, 0.98, 1}[rng.IntN(5)]
	return Where(n, func(int) bool { return rng.Float64() < density })
}

func TestKernelsAgreeWithRowByRow(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		n := rng.IntN(3000)
		a, b := random(rng, n), random(rng, n)
		var packed []int
		for rank, row := range slices.Collect(b.Rows()) {
			if a.Has(row) {
				packed = append(packed, rank)
			}
		}
		if fast, portable := CountBoth(a, b), countBoth(a, b); fast != len(packed) || portable != len(packed) {
			t.Fatalf("n = %d: counted %d and %d, want %d", n, fast, portable, len(packed))
		}
		p := NewPacker(b)
		if got := slices.Collect(p.Pack(a).Rows()); !slices.Equal(got, packed) || p.Full().Count() != b.Count() {
			t.Fatalf("n = %d: packed %v, want %v", n, got, packed)
		}
		for _, negate := range []bool{false, true} {
			want := Where(n, func(row int) bool { return a.Has(row) && b.Has(row) != negate })
			if !slices.Equal(Full(n).Intersect(a, b, negate), want) {
				t.Fatalf("n = %d: wrong intersection, with negate %t", n, negate)
			}
		}
		either := slices.Clone(a).Or(b)
		neither := Full(n).AndNot(a).And(Full(n).AndNot(b))
		if either.Count() != a.Count()+b.Count()-len(packed) || either.Count()+neither.Count() != n {
			t.Fatalf("n = %d: %d in either and %d in neither", n, either.Count(), neither.Count())
		}
	}
}

func BenchmarkCountBoth(b *testing.B) {
	x, y := Full(16384), Full(16384)
	for name, count := range map[string]func(a, b Set) int{"native": CountBoth, "portable": countBoth} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				count(x, y)
			}
		})
	}
}
