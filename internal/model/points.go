package model

import "math"

// Methods that compare every row with every other are bounded in rows, and in rows² × coordinates.
const (
	maxPairwiseRows = 30_000
	maxPairwiseWork = 30e9
)

// pairwiseLimit returns the most rows like the design's that such a method takes.
func (d *Design) pairwiseLimit() int {
	return min(maxPairwiseRows, int(math.Sqrt(maxPairwiseWork/float64(max(d.width(), 1)))))
}

// width counts a point's coordinates.
func (d *Design) width() int {
	width := len(d.share)
	for j := range d.given {
		width += d.numbers[j].width()
	}
	return width
}

// points returns the rows as points. Numbers are standardised, with blanks at the mean and marked.
// Indicators are standardised too, but stretched at most fourfold, lest rare ones drown the rest.
func (d *Design) points() [][]float32 {
	width := d.width()
	points, cells := make([][]float32, d.rows), make([]float32, d.rows*width)
	for i := range points {
		points[i] = cells[i*width:][:width]
		for _, b := range d.matrix.Row(i)[1+len(d.numbers):] {
			k := int(b) - d.firstIndicator
			points[i][k] = stretch(d.share[k])
		}
		rest := points[i][len(d.share):]
		for j := range d.given {
			x := &d.numbers[j]
			if v := x.values[i]; math.IsNaN(v) {
				rest[1] = stretch(x.share[0])
			} else {
				rest[0] = float32(x.standardise(v))
			}
			rest = rest[x.width():]
		}
	}
	return points
}

func stretch(share float64) float32 { return float32(1 / max(math.Sqrt(share*(1-share)), 0.25)) }

// logKernelMass returns the log of exp(−gamma·distance²) integrated over each number and summed
// over each indicator. Were indicators integrated too, their exact ties would make the narrowest
// kernel look best.
func (d *Design) logKernelMass(gamma float64) float64 {
	mass := float64(d.given) / 2 * math.Log(math.Pi/gamma)
	for _, share := range d.share {
		s := float64(stretch(share))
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
