package features

import (
	"math"
	"slices"
)

// edgeSample bounds the values that are sorted to place a number's bin edges.
const edgeSample = 20000

// tailStretch moves the edge at quantile q out to Φ(tailStretch·Φ⁻¹(q)). Bins of equal count would be
// wide in the tails, and what a bin hides stays confounded. 1.4 more than halves the variance hidden.
const tailStretch = 1.4

// fenceWidths is wide enough to leave a mildly skewed number whole, and still tames a code such as 9999.
const fenceWidths = 2

// A Number is a binned numeric column. Its bin 0 holds the blanks, and the others rise.
type Number struct {
	Values []float64
	First  int       // its bin 0 among the design's bins
	Mean   []float64 // of each bin's standardised values; 0 for blanks
	Share  []float64 // of the rows, in each bin
	Curves []Curve

	low, high     float64 // values beyond these fences count as at them
	centre, scale float64 // mean and standard deviation, in units of the fences' distance
}

// newNumber bins values at about that many quantiles. It returns each row's bin, or nil if
// all rows are alike.
func newNumber(values []float64, quantiles int, cuts []float64) (Number, []uint8) {
	sorted := sortedSample(values)
	if len(sorted) == 0 {
		return Number{}, nil
	}
	x := Number{Values: values}
	x.low, x.high = fences(sorted)
	edges := binEdges(sorted, quantiles, cuts)
	x.Mean, x.Share = make([]float64, len(edges)+2), make([]float64, len(edges)+2)
	codes := make([]uint8, len(values))
	var sum, squares float64
	for i, v := range values {
		if !math.IsNaN(v) {
			codes[i] = uint8(1 + Below(edges, v))
			u := x.fenced(v)
			x.Mean[codes[i]] += u
			sum, squares = sum+u, squares+u*u
		}
		x.Share[codes[i]]++
	}
	n := float64(len(values))
	if slices.Max(x.Share) == n {
		return Number{}, nil
	}
	known := n - x.Share[0]
	x.centre = sum / known
	x.scale = max(math.Sqrt(max(squares/known-x.centre*x.centre, 0)), 1e-6)
	for b, count := range x.Share {
		if b > 0 && count > 0 {
			x.Mean[b] = (x.Mean[b]/count - x.centre) / x.scale
		}
		x.Share[b] /= n
	}
	x.Curves = NewCurves(x.Mean[1:], x.Share[1:], effectShapes)
	return x, codes
}

// fenced returns v's place between the fences, from 0 to 1. Halving first cannot overflow.
func (x *Number) fenced(v float64) float64 {
	switch {
	case v <= x.low:
		return 0
	case v >= x.high:
		return 1
	}
	return (v/2 - x.low/2) / max(x.high/2-x.low/2, math.SmallestNonzeroFloat64)
}

// Standardise returns the z-score of v, after clipping it to the fences.
func (x *Number) Standardise(v float64) float64 { return (x.fenced(v) - x.centre) / x.scale }

// HasBlanks reports whether any row lacks a value.
func (x *Number) HasBlanks() bool { return x.Share[0] > 0 }

// Coordinates counts the number's coordinates as a point: its value, and a mark if it has blanks.
func (x *Number) Coordinates() int {
	if x.HasBlanks() {
		return 2
	}
	return 1
}

// Lowest returns the design's first bin that holds rows of this number. A split of the bins from
// there puts the blanks with the low values, and one from First+1 with the high.
func (x *Number) Lowest() int { return x.First + 2 - x.Coordinates() }

// End returns the design's first bin past this number's.
func (x *Number) End() int { return x.First + len(x.Mean) }

// sortedSample returns the known values, or an even sample of them with both extremes.
func sortedSample(values []float64) []float64 {
	known, low, high := 0, math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if v < low {
			low = v
		}
		if v > high {
			high = v
		}
		if !math.IsNaN(v) {
			known++
		}
	}
	sample := make([]float64, 0, min(known, edgeSample+64))
	if known > edgeSample {
		sample = append(sample, low, high)
	}
	// Rows are picked by multiples of the golden ratio, so that no period in the file biases the sample.
	const golden = 0x9e3779b97f4a7c15
	limit := min(edgeSample/float64(known), 1) * (1 << 32)
	for i, v := range values {
		if float64(uint64(i)*golden>>32) < limit && !math.IsNaN(v) {
			sample = append(sample, v)
		}
	}
	slices.Sort(sample)
	return sample
}

// fences returns the range past which a value is an outlier: the central 90%, extended at each end by
// fenceWidths times its width. Where those values are all equal, the central 98% or 99.8% serves.
func fences(sorted []float64) (low, high float64) {
	last := len(sorted) - 1
	for _, tail := range []float64{0.05, 0.01, 0.001} {
		k := int(tail * float64(len(sorted)))
		if lo, hi := sorted[k], sorted[last-k]; lo < hi {
			return max(lo-fenceWidths*(hi-lo), sorted[0]), min(hi+fenceWidths*(hi-lo), sorted[last])
		}
	}
	return sorted[0], sorted[last]
}

// binEdges returns the rising upper ends of all bins but the last.
func binEdges(sorted []float64, quantiles int, cuts []float64) []float64 {
	n := len(sorted)
	edges := slices.Compact(slices.Clone(sorted))
	if len(edges) > quantiles {
		edges = edges[:0]
		for q := 1; q < quantiles; q++ {
			rank := math.Erfc(-tailStretch*NormalScore(float64(q)/float64(quantiles))/math.Sqrt2) / 2
			v := sorted[min(int(rank*float64(n)), n-1)]
			if len(edges) > 0 && edges[len(edges)-1] == v {
				// A value that fills a quantile, such as zero earnings, gets a bin to itself.
				edges = append(edges, sorted[max(Below(sorted, v)-1, 0)])
			}
			edges = append(edges, v)
		}
		slices.Sort(edges)
		edges = slices.Compact(edges)
	}
	// A cut gets an edge on either side, while a bin's number, blanks included, still fits a byte.
	for _, cut := range cuts {
		if len(edges)+4 <= math.MaxUint8 && cut >= sorted[0] {
			edges = append(edges, math.Nextafter(cut, math.Inf(-1)), cut)
		}
	}
	slices.Sort(edges)
	edges = slices.Compact(edges)
	return slices.Clone(edges[:Below(edges, sorted[n-1])])
}

// Below counts the sorted values that are less than v.
func Below(sorted []float64, v float64) int {
	lo, hi := 0, len(sorted)
	for lo < hi {
		if mid := (lo + hi) / 2; sorted[mid] < v {
			lo = mid + 1
		} else {
			hi = mid
		}
	}
	return lo
}
