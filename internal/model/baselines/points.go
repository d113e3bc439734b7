package baselines

import (
	"math"

	"github.com/opekit/opekit/internal/model/features"
)

// Methods that compare every row with every other are bounded in rows, and in rows² × coordinates.
const (
	maxPairwiseRows = 30_000
	maxPairwiseWork = 30e9
)

// pairwiseLimit returns the most rows like the design's that such a method takes.
func pairwiseLimit(d *features.Design) int {
	return min(maxPairwiseRows, int(math.Sqrt(maxPairwiseWork/float64(max(pointWidth(d), 1)))))
}

// pointWidth counts a point's coordinates.
func pointWidth(d *features.Design) int {
	width := len(d.Share)
	for j := range d.GivenNumbers {
		width += d.Numbers[j].Coordinates()
	}
	return width
}

// points returns the rows as points. Numbers are standardised, with blanks at the mean and marked.
// Indicators are standardised too, but stretched at most fourfold, lest rare ones drown the rest.
func points(d *features.Design) [][]float32 {
	width := pointWidth(d)
	points, cells := make([][]float32, d.Rows), make([]float32, d.Rows*width)
	for i := range points {
		points[i] = cells[i*width:][:width]
		for _, b := range d.Matrix.Row(i)[1+len(d.Numbers):] {
			k := int(b) - d.FirstIndicator
			points[i][k] = features.IndicatorScale(d.Share[k])
		}
		rest := points[i][len(d.Share):]
		for j := range d.GivenNumbers {
			x := &d.Numbers[j]
			if v := x.Values[i]; math.IsNaN(v) {
				rest[1] = features.IndicatorScale(x.Share[0])
			} else {
				rest[0] = float32(x.Standardise(v))
			}
			rest = rest[x.Coordinates():]
		}
	}
	return points
}

// logKernelMass returns the log of exp(−gamma·distance²) integrated over each number and summed
// over each indicator. Were indicators integrated too, their exact ties would make the narrowest
// kernel look best.
func logKernelMass(d *features.Design, gamma float64) float64 {
	mass := float64(d.GivenNumbers) / 2 * math.Log(math.Pi/gamma)
	for _, share := range d.Share {
		s := float64(features.IndicatorScale(share))
		mass += math.Log1p(math.Exp(-gamma * s * s))
	}
	return mass
}

func squaredDistance(a, b []float32) float32 {
	var even, odd float32
	b = b[:len(a)]
	for k := 1; k < len(a); k += 2 {
		d, e := a[k-1]-b[k-1], a[k]-b[k]
		even, odd = even+d*d, odd+e*e
	}
	if last := len(a) - 1; last%2 == 0 {
		even += (a[last] - b[last]) * (a[last] - b[last])
	}
	return even + odd
}
