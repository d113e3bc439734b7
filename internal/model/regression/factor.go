package regression

import (
	"math"

	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/kernel"
)

// A factor is a column on a coarse scale, with a few curves over it; the first is straight.
type factor struct {
	first      int     // the column's first bin
	level      []uint8 // for each bin of a number; otherwise nil
	indicators int     // of a category, from first on; otherwise 0
	curves     [][]float64
}

func (x *factor) levels() int { return len(x.curves[0]) }

// numberFactor coarsens the number.
func numberFactor(x *features.Number) *factor {
	f := &factor{first: x.First, level: make([]uint8, len(x.Mean))}
	mean, share := make([]float64, factorLevels), make([]float64, factorLevels)
	for b, rank := range features.MidRanks(x.Share[1:]) {
		level := 1 + min(max(int(levelsPerSD*features.NormalScore(rank)+factorLevels/2), 0), factorLevels-2)
		f.level[1+b] = uint8(level)
		mean[level] += x.Share[1+b] * x.Mean[1+b]
		share[level] += x.Share[1+b]
	}
	for level, s := range share {
		mean[level] /= max(s, math.SmallestNonzeroFloat64)
	}
	for _, c := range features.NewCurves(mean[1:], share[1:], features.FactorShapes) {
		f.curves = append(f.curves, append([]float64{0}, c.At...))
	}
	return f
}

// stepFactor returns the factor that tells whether a row meets s.
func stepFactor(d *features.Design, s features.Span) *factor {
	f, share := &factor{first: s.Lo}, 0.0
	if j := d.NumberOf(s); j < 0 {
		share = d.Share[s.Lo-d.FirstIndicator]
	} else {
		x := &d.Numbers[j]
		f.first, f.level = x.First, make([]uint8, len(x.Mean))
		for b := s.Lo - x.First; b < s.Hi-x.First; b++ {
			f.level[b], share = 1, share+x.Share[b]
		}
	}
	f.curves = [][]float64{{-2 * share, 2 - 2*share}}
	return f
}

// levelsIn sets dst to the factor's level in each of the frame's rows from lo on.
func (x *factor) levelsIn(dst []uint8, f *features.Frame, lo int) {
	if j := f.Design.NumberOf(features.Span{Lo: x.first}); j >= 0 {
		for i, start := range f.Matrix.Start[lo:][:len(dst)] {
			dst[i] = x.level[int(f.Matrix.Bins[int(start)+1+j])-x.first]
		}
		return
	}
	if x.indicators > 0 {
		for i := range dst {
			dst[i] = 0
			for _, b := range f.Matrix.Row(lo + i)[1+len(f.Design.Numbers):] {
				if k := int(b) - x.first; k >= 0 && k < x.indicators {
					dst[i] = uint8(1 + k)
				}
			}
		}
		return
	}
	set := f.Flags[(x.first-f.Design.FirstIndicator)*f.Words:]
	for i := range dst {
		dst[i] = uint8(set[uint(lo+i)/64] >> (uint(lo+i) % 64) & 1)
	}
}

// A product has a bin for each pair of its factors' levels. Its terms, each a curve of one times a
// curve of the other, let a regression learn that one column changes another's effect.
type product [2]*factor

func (p product) bins() int { return p[0].levels() * p[1].levels() }

// bin writes at that stride the bin, counting from first, of rows with those levels.
func (p product) bin(dst []uint16, stride, first int, a, b []uint8) {
	width := p[1].levels()
	for i, level := range a {
		dst[i*stride] = uint16(first + int(level)*width + int(b[i]))
	}
}

// denseMatrix returns room for rows that all have that many bins.
func denseMatrix(rows, width int) *kernel.Sparse {
	m := &kernel.Sparse{Start: make([]uint32, rows+1), Bins: make([]uint16, rows*width)}
	for i := range m.Start {
		m.Start[i] = uint32(i * width)
	}
	return m
}
