// Package bitset holds sets of rows as bits, and the kernels that rule learning spends its time in.
// Sets that are combined must have the same length.
package bitset

import (
	"iter"
	"math/bits"
	"slices"
)

// A Set holds row i as bit i%64 of word i/64.
type Set []uint64

// New returns an empty set with room for n rows.
func New(n int) Set { return make(Set, (n+63)/64) }

// Full returns the set of rows 0 to n-1.
func Full(n int) Set {
	s := slices.Repeat(Set{^uint64(0)}, (n+63)/64)
	if n%64 != 0 {
		s[len(s)-1] = 1<<(n%64) - 1
	}
	return s
}

// Where returns the set of the rows below n for which test holds.
func Where(n int, test func(row int) bool) Set {
	s := New(n)
	for i := range n {
		if test(i) {
			s.Add(i)
		}
	}
	return s
}

// Add puts a row in the set.
func (s Set) Add(row int) { s[row>>6] |= 1 << (row & 63) }

// Has reports whether a row is in the set.
func (s Set) Has(row int) bool { return s[row>>6]>>(row&63)&1 != 0 }

// Count returns the number of rows in the set.
func (s Set) Count() int { return CountBoth(s, s) }

// And keeps the rows that are also in t, and returns s.
func (s Set) And(t Set) Set { return s.Intersect(s, t, false) }

// AndNot removes the rows of t, and returns s.
func (s Set) AndNot(t Set) Set { return s.Intersect(s, t, true) }

// Intersect sets s to the rows of a that are in b or, if negate, that are not; and returns s.
func (s Set) Intersect(a, b Set, negate bool) Set {
	var flip uint64
	if negate {
		flip = ^flip
	}
	done := intersectVectors(s, a[:len(s)], b[:len(s)], flip)
	for i := done; i < len(s); i++ {
		s[i] = a[i] & (b[i] ^ flip)
	}
	return s
}

// Or adds the rows of t, and returns s.
func (s Set) Or(t Set) Set {
	t = t[:len(s)]
	for i := range s {
		s[i] |= t[i]
	}
	return s
}

// Rows yields the rows in the set, in order.
func (s Set) Rows() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, w := range s {
			for ; w != 0; w &= w - 1 {
				if !yield(i<<6 | bits.TrailingZeros64(w)) {
					return
				}
			}
		}
	}
}

// countBoth is CountBoth for any processor.
func countBoth(a, b Set) int {
	b = b[:len(a)]
	n := 0
	for i, w := range a {
		n += bits.OnesCount64(w & b[i])
	}
	return n
}
