package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func noise(rng *rand.Rand, n int, scale float64) []float32 {
	v := make([]float32, n)
	for i := range v {
		v[i] = float32(scale * rng.NormFloat64())
	}
	return v
}

func TestKernelsMatchPortableFormsBitForBit(t *testing.T) {
	const rows, bins = 201, 37
	rng := rand.New(rand.NewPCG(1, 2))
	for _, lanes := range []int{4, 8, 20, 100} {
		same := func(name string, got, want []float32) {
			t.Helper()
			if !slices.EqualFunc(got, want, func(a, b float32) bool { return math.Float32bits(a) == math.Float32bits(b) }) {
				t.Errorf("%s differs from its portable form with %d lanes", name, lanes)
			}
		}
		m := Sparse{Start: []uint32{0}}
		var listed, arm []int32
		set := make([]uint64, (rows+63)/64)
		for i := range rows {
			for range 1 + rng.IntN(14) {
				m.Bins = append(m.Bins, uint16(rng.IntN(bins)))
			}
			m.Start = append(m.Start, uint32(len(m.Bins)))
			arm = append(arm, int32(rng.IntN(lanes)))
			if rng.IntN(2) == 0 && i/64 != 1 {
				listed = append(listed, int32(i))
				set[i/64] |= 1 << (i % 64)
			}
		}

		table, scores := noise(rng, bins*lanes, 5), noise(rng, rows*lanes, 5)
		want := slices.Clone(scores)
		m.Gather(scores, table, 3, rows, lanes)
		gatherPortable(want[3*lanes:], table, m.Start[3:], m.Bins, lanes)
		same("Gather", scores, want)

		AddWhere(scores, table[:lanes], set)
		addWherePortable(want, table[:lanes], set)
		same("AddWhere", scores, want)

		slopes, wantSlopes := make([]float32, 2*rows*lanes), make([]float32, 2*rows*lanes)
		own, wantOwn := make([]float32, rows), make([]float32, rows)
		Softmax(slopes, own, scores, arm, lanes)
		softmaxPortable(wantSlopes, wantOwn, scores, arm, lanes)
		same("Softmax", append(own, slopes...), append(wantOwn, wantSlopes...))

		sums, wantSums := make([]float32, 2*bins*lanes), make([]float32, 2*bins*lanes)
		m.Scatter(sums, slopes, listed, lanes)
		scatterPortable(wantSums, slopes, m.Start, m.Bins, listed, 2*lanes)
		same("Scatter", sums, wantSums)

		wide := slices.Repeat([]float64{0.1}, len(sums))
		wantWide := slices.Clone(wide)
		Drain(wide, sums)
		drainPortable(wantWide, wantSums)
		same("Drain", sums, wantSums)
		if !slices.Equal(wide, wantWide) {
			t.Errorf("Drain's sums differ from its portable form's with %d lanes", lanes)
		}
	}
}

func TestExpMatchesStandardLibrary(t *testing.T) {
	for x := float32(0); x > -60; x -= 0.0137 {
		want := math.Exp(max(float64(x), expFloor))
		if got := float64(Exp(x)); math.Abs(got/want-1) > 3e-6 {
			t.Fatalf("Exp(%v) = %v, want %v", x, got, want)
		}
	}
}

func BenchmarkKernels(b *testing.B) {
	const rows, bins, lanes, perRow = 2048, 600, 4, 16
	rng := rand.New(rand.NewPCG(1, 2))
	m, listed := Sparse{Start: []uint32{0}}, make([]int32, rows)
	for i := range listed {
		for k := range perRow {
			m.Bins = append(m.Bins, uint16(k*(bins/perRow)+rng.IntN(1+2*k)))
		}
		m.Start, listed[i] = append(m.Start, uint32(len(m.Bins))), int32(i)
	}
	table, scores, slopes := noise(rng, 2*bins*lanes, 1), noise(rng, rows*lanes, 1), noise(rng, 2*rows*lanes, 1)
	own, arm := make([]float32, rows), make([]int32, rows)
	run := func(name string, kernel func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				kernel()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*rows), "ns/row")
		})
	}
	run("Softmax", func() { Softmax(slopes, own, scores, arm, lanes) })
	run("Gather", func() { m.Gather(scores, table, 0, rows, lanes) })
	run("Scatter", func() { m.Scatter(table, slopes, listed, lanes) })
}
