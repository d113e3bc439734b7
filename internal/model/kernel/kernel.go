// Package kernel holds the inner loops of the learners. Each has a portable form and, on
// processors with AVX2, an assembly form that gives the same bits.
//
// A row holds one float32 for each arm, padded to a multiple of four: its lanes. The assembly
// checks no index, so callers must size tables for every bin and row that they name.
package kernel

import (
	"math"
	"math/bits"
)

// Lanes returns the padded width of a row of that many arms.
func Lanes(arms int) int { return (arms + 3) &^ 3 }

// Sparse is a 0/1 matrix by rows: row i has ones at Bins[Start[i]:Start[i+1]], and at least one.
type Sparse struct {
	Start []uint32
	Bins  []uint16
}

// Row returns the bins of row i.
func (m *Sparse) Row(i int) []uint16 { return m.Bins[m.Start[i]:m.Start[i+1]] }

// Gather adds to the scores of each row in [lo, hi) the table's lanes for each of its bins.
func (m *Sparse) Gather(scores, table []float32, lo, hi, lanes int) {
	if lo < hi {
		gather(scores[lo*lanes:hi*lanes], table, m.Start[lo:hi+1], m.Bins, lanes)
	}
}

// Scatter adds each listed row's slopes, 2·lanes numbers, to the sums of each of its bins.
func (m *Sparse) Scatter(sums, slopes []float32, rows []int32, lanes int) {
	if len(rows) > 0 {
		scatter(sums, slopes, m.Start, m.Bins, rows, 2*lanes)
	}
}

// Softmax turns each row's scores into probabilities p, and writes the row's slopes: the
// log-loss's gradient p − 1[arm], then its curvature p(1 − p). own gets p at the row's arm.
func Softmax(slopes, own, scores []float32, arm []int32, lanes int) {
	if n := len(arm); n > 0 {
		softmax(slopes[:2*n*lanes], own[:n], scores[:n*lanes], arm, lanes)
	}
}

// AddWhere adds step, which is one row wide, to the scores of the rows in a bit set.
func AddWhere(scores, step []float32, rows []uint64) {
	if len(rows) > 0 {
		addWhere(scores, step, rows)
	}
}

// Drain adds src, whose length is a multiple of eight, to dst, and clears it.
func Drain(dst []float64, src []float32) {
	if len(src) > 0 {
		drain(dst[:len(src)], src)
	}
}

func gatherPortable(scores, table []float32, start []uint32, bins []uint16, lanes int) {
	for i := range len(start) - 1 {
		for c := 0; c < lanes; c += 4 {
			s := (*[4]float32)(scores[i*lanes+c:])
			s0, s1, s2, s3 := s[0], s[1], s[2], s[3]
			for _, b := range bins[start[i]:start[i+1]] {
				t := (*[4]float32)(table[int(b)*lanes+c:])
				s0, s1, s2, s3 = s0+t[0], s1+t[1], s2+t[2], s3+t[3]
			}
			s[0], s[1], s[2], s[3] = s0, s1, s2, s3
		}
	}
}

func scatterPortable(sums, slopes []float32, start []uint32, bins []uint16, rows []int32, width int) {
	for _, i := range rows {
		for c := 0; c < width; c += 8 {
			g := (*[8]float32)(slopes[int(i)*width+c:])
			g0, g1, g2, g3, g4, g5, g6, g7 := g[0], g[1], g[2], g[3], g[4], g[5], g[6], g[7]
			for _, b := range bins[start[i]:start[i+1]] {
				s := (*[8]float32)(sums[int(b)*width+c:])
				s[0], s[1], s[2], s[3] = s[0]+g0, s[1]+g1, s[2]+g2, s[3]+g3
				s[4], s[5], s[6], s[7] = s[4]+g4, s[5]+g5, s[6]+g6, s[7]+g7
			}
		}
	}
}

func softmaxPortable(slopes, own, scores []float32, arm []int32, lanes int) {
	for i, a := range arm {
		s, g := scores[i*lanes:][:lanes], slopes[2*i*lanes:][:2*lanes]
		top := s[0]
		for _, v := range s {
			top = max(top, v)
		}
		var sum [4]float32
		for t, v := range s {
			g[t] = Exp(v - top)
			sum[t%4] += g[t]
		}
		total := (sum[0] + sum[2]) + (sum[1] + sum[3])
		for t := range s {
			g[t] /= total
			g[lanes+t] = g[t] * (1 - g[t])
		}
		own[i] = g[a]
		g[a]--
	}
}

func addWherePortable(scores, step []float32, rows []uint64) {
	for w, word := range rows {
		for ; word != 0; word &= word - 1 {
			s := scores[(64*w+bits.TrailingZeros64(word))*len(step):][:len(step)]
			for t, v := range step {
				s[t] += v
			}
		}
	}
}

func drainPortable(dst []float64, src []float32) {
	for i, v := range src {
		dst[i] += float64(v)
	}
	clear(src)
}

// The constants of Exp. The series is that of 2^f, whose terms are (ln 2)^k / k!.
const (
	expFloor = -40 // keeps products of probabilities clear of denormal numbers, which are slow
	rounder  = 3 << 22
	exp1     = math.Ln2
	exp2     = exp1 * math.Ln2 / 2
	exp3     = exp2 * math.Ln2 / 3
	exp4     = exp3 * math.Ln2 / 4
	exp5     = exp4 * math.Ln2 / 5
	exp6     = exp5 * math.Ln2 / 6
)

// Exp returns e^max(x, −40) for x ≤ 80, to about six digits.
func Exp(x float32) float32 {
	if x < expFloor {
		x = expFloor
	}
	// The conversions forbid fused multiply-adds, which would round differently.
	x = float32(x * math.Log2E)
	whole := x + rounder
	f := x - (whole - rounder)
	p := float32(f*exp6) + exp5
	p = float32(p*f) + exp4
	p = float32(p*f) + exp3
	p = float32(p*f) + exp2
	p = float32(p*f) + exp1
	p = float32(p*f) + 1
	return math.Float32frombits(math.Float32bits(p) + math.Float32bits(whole)<<23)
}
