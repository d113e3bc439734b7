package features

import (
	"math"
	"slices"
)

// An order says how much a curve bends. A regression learns one distribution of effects for each.
type order int

// The orders, smoothest first.
const (
	Straight order = iota
	LowOrder
	HighOrder
)

// A Curve is a smooth function of a number, given at each bin of known values.
type Curve struct {
	Order order
	At    []float64
}

// A shape is a function of a standardised value and of its rank, from 0 to 1.
type shape struct {
	order order
	of    func(value, rank float64) float64
}

func line(value, _ float64) float64 { return value }

func wave(halves float64) func(_, rank float64) float64 {
	return func(_, rank float64) float64 { return math.Cos(halves * math.Pi * rank) }
}

// The shapes of a number's own effect, and of its part in a product, smoothest first. Those of the
// rank stay bounded however heavy the tails, and the normal score serves as a logarithm would.
var (
	effectShapes = []shape{
		{Straight, line},
		{LowOrder, func(_, rank float64) float64 { return NormalScore(rank) }},
		{LowOrder, func(_, rank float64) float64 { return NormalScore(rank) * NormalScore(rank) }},
		{LowOrder, wave(1)}, {HighOrder, wave(2)}, {HighOrder, wave(3)}, {HighOrder, wave(4)}, {HighOrder, wave(5)}, {HighOrder, wave(6)},
	}
	FactorShapes = []shape{
		{Straight, line},
		{LowOrder, func(_, rank float64) float64 { return math.Cos(NormalScore(rank)) }},
		{LowOrder, func(_, rank float64) float64 { return math.Sin(1.2 * NormalScore(rank)) }},
	}
)

// NormalScore returns Φ⁻¹(rank), the standard normal quantile.
func NormalScore(rank float64) float64 { return math.Sqrt2 * math.Erfinv(2*rank-1) }

// MidRanks returns the rank of the middle of each bin, given their shares of the rows.
func MidRanks(share []float64) []float64 {
	ranks, total := make([]float64, len(share)), 0.0
	for b, s := range share {
		ranks[b] = total + s/2
		total += s
	}
	for b := range ranks {
		ranks[b] = min(max(ranks[b]/total, 1e-4), 1-1e-4)
	}
	return ranks
}

// minNewShare is the part of a shape's mean square that earlier shapes must leave. A smaller remainder,
// once scaled to unit variance, would be mostly the noise of binning.
const minNewShare = 0.02

// NewCurves makes the shapes orthonormal over the rows by Gram–Schmidt, so that the evidence for each can
// be weighed alone, and drops those that earlier ones nearly give.
func NewCurves(mean, share []float64, shapes []shape) []Curve {
	dot := func(u, v []float64) (sum float64) {
		total := 0.0
		for b, s := range share {
			sum, total = sum+s*u[b]*v[b], total+s
		}
		return sum / total
	}
	ranks := MidRanks(share)
	curves := []Curve{{At: slices.Repeat([]float64{1}, len(share))}}
	for _, s := range shapes {
		at := make([]float64, len(share))
		for b := range at {
			at[b] = s.of(mean[b], ranks[b])
		}
		before := dot(at, at)
		for _, c := range curves {
			along := dot(at, c.At)
			for b := range at {
				at[b] -= along * c.At[b]
			}
		}
		if left := dot(at, at); left > minNewShare*before && left > 1e-9 {
			for b := range at {
				at[b] /= math.Sqrt(left)
				if share[b] == 0 {
					at[b] = 0
				}
			}
			curves = append(curves, Curve{s.order, at})
		}
	}
	return curves[1:]
}
