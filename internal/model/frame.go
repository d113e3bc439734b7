package model

import (
	"math/bits"
	"slices"

	"github.com/opekit/opekit/internal/model/kernel"
)

// A frame is a copy of some rows of a design, held both by row and as bit sets by column.
type frame struct {
	design *Design
	source []int32 // each row's place in the design
	matrix kernel.Sparse
	words  int
	flags  []uint64    // a bit set for each indicator
	planes [][8]uint64 // for each number and word, the bits of the rows' bins
}

func newFrame(d *Design, source []int32) *frame {
	f := &frame{design: d, source: source, words: (len(source) + 63) / 64}
	f.flags, f.planes = make([]uint64, len(d.share)*f.words), make([][8]uint64, len(d.numbers)*f.words)
	f.matrix.Start = make([]uint32, len(source)+1)
	for i, row := range source {
		f.matrix.Start[i+1] = f.matrix.Start[i] + uint32(len(d.matrix.Row(int(row))))
	}
	f.matrix.Bins = make([]uint16, f.matrix.Start[len(source)])
	for i, from := range source {
		row := f.matrix.Row(i)
		copy(row, d.matrix.Row(int(from)))
		w, shift := i/64, uint(i%64)
		for j := range d.numbers {
			code, planes := uint64(int(row[1+j])-d.numbers[j].first), &f.planes[j*f.words+w]
			for p := range planes {
				planes[p] |= (code >> p & 1) << shift
			}
		}
		for _, b := range row[1+len(d.numbers):] {
			f.flags[(int(b)-d.firstIndicator)*f.words+w] |= 1 << shift
		}
	}
	return f
}

func (f *frame) len() int { return len(f.source) }

// between returns the bit set of the rows in [lo, hi).
func (f *frame) between(lo, hi int) []uint64 {
	set := make([]uint64, f.words)
	for w := lo / 64; w*64 < hi; w++ {
		set[w] = ^uint64(0) << max(lo-64*w, 0) & (^uint64(0) >> max(64*w+64-hi, 0))
	}
	return set
}

// has reports whether row i meets s.
func (f *frame) has(i int, s span) bool {
	if k := s.lo - f.design.firstIndicator; k >= 0 {
		return f.flags[k*f.words+i/64]>>(i%64)&1 == 1
	}
	return f.design.holds(f.matrix.Row(i), s)
}

// meet sets dst to the rows of within that meet s.
func (f *frame) meet(dst, within []uint64, s span) {
	j := f.design.number(s)
	if j < 0 {
		for w, word := range f.flags[(s.lo-f.design.firstIndicator)*f.words:][:f.words] {
			dst[w] = within[w] & word
		}
		return
	}
	// Subtract each end from 64 bins at once, a bit at a time: the borrow tells which are less.
	var lo, hi [8]uint64
	first := f.design.numbers[j].first
	for p := range lo {
		lo[p], hi[p] = -uint64((s.lo-first)>>p&1), -uint64((s.hi-first)>>p&1)
	}
	for w := range f.words {
		var underLo, underHi uint64
		for p, plane := range &f.planes[j*f.words+w] {
			underLo = lo[p]&underLo | (lo[p]|underLo)&^plane
			underHi = hi[p]&underHi | (hi[p]|underHi)&^plane
		}
		dst[w] = within[w] & underHi &^ underLo
	}
}

func countBits(set []uint64) (count int) {
	for _, word := range set {
		count += bits.OnesCount64(word)
	}
	return count
}

// countBoth counts the rows that are in both sets.
func countBoth(a, b []uint64) (count int) {
	for w, word := range a {
		count += bits.OnesCount64(word & b[w])
	}
	return count
}

// invert turns a set of that many rows into its complement.
func invert(set []uint64, rows int) {
	for w := range set {
		set[w] = ^set[w] & (^uint64(0) >> max(64*w+64-rows, 0))
	}
}

// remove takes the rows of other out of set.
func remove(set, other []uint64) {
	for w, word := range other {
		set[w] &^= word
	}
}

// appendRows appends the rows that are in both sets.
func appendRows(rows []int32, a, b []uint64) []int32 {
	rows = slices.Grow(rows, countBoth(a, b))
	for w, word := range a {
		for word &= b[w]; word != 0; word &= word - 1 {
			rows = append(rows, int32(64*w+bits.TrailingZeros64(word)))
		}
	}
	return rows
}
