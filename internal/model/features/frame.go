package features

import (
	"math/bits"
	"slices"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/model/kernel"
)

// A Frame is a copy of some rows of a design, held both by row and as bit sets by column.
type Frame struct {
	Design *Design
	Source []int32 // each row's place in the design
	Matrix kernel.Sparse
	Words  int
	Flags  bitset.Set  // a bit set for each indicator
	planes [][8]uint64 // for each number and word, the bits of the rows' bins
}

// NewFrame copies the listed rows of d.
func NewFrame(d *Design, source []int32) *Frame {
	f := &Frame{Design: d, Source: source, Words: (len(source) + 63) / 64}
	f.Flags, f.planes = make(bitset.Set, len(d.Share)*f.Words), make([][8]uint64, len(d.Numbers)*f.Words)
	f.Matrix.Start = make([]uint32, len(source)+1)
	for i, row := range source {
		f.Matrix.Start[i+1] = f.Matrix.Start[i] + uint32(len(d.Matrix.Row(int(row))))
	}
	f.Matrix.Bins = make([]uint16, f.Matrix.Start[len(source)])
	for i, from := range source {
		row := f.Matrix.Row(i)
		copy(row, d.Matrix.Row(int(from)))
		w, shift := i/64, uint(i%64)
		for j := range d.Numbers {
			code, planes := uint64(int(row[1+j])-d.Numbers[j].First), &f.planes[j*f.Words+w]
			for p := range planes {
				planes[p] |= (code >> p & 1) << shift
			}
		}
		for _, b := range row[1+len(d.Numbers):] {
			f.Flags[(int(b)-d.FirstIndicator)*f.Words+w] |= 1 << shift
		}
	}
	return f
}

// Len counts the rows.
func (f *Frame) Len() int { return len(f.Source) }

// Has reports whether row i meets s.
func (f *Frame) Has(i int, s Span) bool {
	if k := s.Lo - f.Design.FirstIndicator; k >= 0 {
		return f.Flags[k*f.Words+i/64]>>(i%64)&1 == 1
	}
	return f.Design.Holds(f.Matrix.Row(i), s)
}

// Meet sets dst to the rows of within that meet s.
func (f *Frame) Meet(dst, within bitset.Set, s Span) {
	j := f.Design.NumberOf(s)
	if j < 0 {
		for w, word := range f.Flags[(s.Lo-f.Design.FirstIndicator)*f.Words:][:f.Words] {
			dst[w] = within[w] & word
		}
		return
	}
	// Subtract each end from 64 bins at once, a bit at a time: the borrow tells which are less.
	var lo, hi [8]uint64
	first := f.Design.Numbers[j].First
	for p := range lo {
		lo[p], hi[p] = -uint64((s.Lo-first)>>p&1), -uint64((s.Hi-first)>>p&1)
	}
	for w := range f.Words {
		var underLo, underHi uint64
		for p, plane := range &f.planes[j*f.Words+w] {
			underLo = lo[p]&underLo | (lo[p]|underLo)&^plane
			underHi = hi[p]&underHi | (hi[p]|underHi)&^plane
		}
		dst[w] = within[w] & underHi &^ underLo
	}
}

// AppendRows appends the rows that are in both sets.
func AppendRows(rows []int32, a, b bitset.Set) []int32 {
	rows = slices.Grow(rows, bitset.CountBoth(a, b))
	for w, word := range a {
		for word &= b[w]; word != 0; word &= word - 1 {
			rows = append(rows, int32(64*w+bits.TrailingZeros64(word)))
		}
	}
	return rows
}
