package model

import (
	"math"
	"slices"
)

// A curve is a smooth function of a number, given at each bin of known values.
type curve struct {
	family family
	at     []float64
}

// A shape is a function of a standardised value and of its rank, from 0 to 1.
type shape struct {
	family family
	of     func(value, rank float64) float64
}

func line(value, _ float64) float64 { return value }

func wave(halves float64) func(_, rank float64) float64 {
	return func(_, rank float64) float64 { return math.Cos(halves * math.Pi * rank) }
}

// The shapes of a number's own effect, and of its part in a product, smoothest first. Those of the
// rank stay bounded however heavy the tails, and the normal score serves as a logarithm would.
var (
	effectShapes = []shape{
		{lines, line},
		{bends, func(_, rank float64) float64 { return normalScore(rank) }},
		{bends, func(_, rank float64) float64 { return normalScore(rank) * normalScore(rank) }},
		{bends, wave(1)}, {ripples, wave(2)}, {ripples, wave(3)}, {ripples, wave(4)}, {ripples, wave(5)}, {ripples, wave(6)},
	}
	factorShapes = []shape{
		{lines, line},
		{bends, func(_, rank float64) float64 { return math.Cos(normalScore(rank)) }},
		{bends, func(_, rank float64) float64 { return math.Sin(1.2 * normalScore(rank)) }},
	}
)

func normalScore(rank float64) float64 { return math.Sqrt2 * math.Erfinv(2*rank-1) }

// midRanks returns the rank of the middle of each bin, given their shares of the rows.
func midRanks(share []float64) []float64 {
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

// newCurves makes the shapes orthonormal over the rows, so that the evidence for each can be weighed
// alone, and drops those that earlier ones nearly give.
func newCurves(mean, share []float64, shapes []shape) []curve {
	dot := func(u, v []float64) (sum float64) {
		total := 0.0
		for b, s := range share {
			sum, total = sum+s*u[b]*v[b], total+s
		}
		return sum / total
	}
	ranks := midRanks(share)
	curves := []curve{{at: slices.Repeat([]float64{1}, len(share))}}
	for _, s := range shapes {
		at := make([]float64, len(share))
		for b := range at {
			at[b] = s.of(mean[b], ranks[b])
		}
		before := dot(at, at)
		for _, c := range curves {
			along := dot(at, c.at)
			for b := range at {
				at[b] -= along * c.at[b]
			}
		}
		if left := dot(at, at); left > 0.02*before && left > 1e-9 {
			for b := range at {
				if at[b] /= math.Sqrt(left); share[b] == 0 {
					at[b] = 0
				}
			}
			curves = append(curves, curve{s.family, at})
		}
	}
	return curves[1:]
}
