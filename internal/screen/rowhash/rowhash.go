// Package rowhash finds the rows of a table that agree in some columns.
package rowhash

import (
	"math"
	"math/bits"
	"slices"

	"github.com/opekit/opekit/cohort"
)

// mix scrambles a word (the finaliser of SplitMix64: Steele, Lea and Flood 2014).
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Of returns a word for each of n rows, the same for rows that agree in all of columns. Among
// ten million different rows, two share a word with a chance of 3 in a million.
func Of(n int, columns ...*cohort.Column) []uint64 {
	hashes := make([]uint64, n)
	for j, c := range columns {
		salt := mix(uint64(j) + 1)
		switch c.Kind() {
		case cohort.Flag: // mostly sparse, so only the set bits are visited
			ones, missing := c.Bits()
			addAt(hashes, ones, mix(salt))
			addAt(hashes, missing, mix(salt+1))
		case cohort.Category:
			for i := range hashes {
				hashes[i] += mix(salt + uint64(c.Code(i)))
			}
		default:
			for i, v := range c.Floats() {
				if !math.IsNaN(v) {
					hashes[i] += mix(salt + math.Float64bits(v))
				}
			}
		}
	}
	return hashes
}

func addAt(hashes, set []uint64, term uint64) {
	for w, word := range set {
		for ; word != 0; word &= word - 1 {
			hashes[64*w+bits.TrailingZeros64(word)] += term
		}
	}
}

// FirstAlike returns, for each row, the first that has its hash. The hashes are already well mixed,
// so a table with linear probing finds them several times faster than a map.
func FirstAlike(hashes []uint64) []int32 {
	first := make([]int32, len(hashes))
	slots := make([]int32, 2<<bits.Len(uint(len(hashes)))) // a row plus 1, or 0 if free
	mask := uint64(len(slots) - 1)
	for i, h := range hashes {
		at := h & mask
		for slots[at] != 0 && hashes[slots[at]-1] != h {
			at = (at + 1) & mask
		}
		if slots[at] == 0 {
			slots[at] = int32(i + 1)
		}
		first[i] = slots[at] - 1
	}
	return first
}

// Frequencies returns the number of rows that have each distinct hash.
func Frequencies(hashes []uint64) []int {
	counts := make([]int, len(hashes))
	for _, first := range FirstAlike(hashes) {
		counts[first]++
	}
	return slices.DeleteFunc(counts, func(n int) bool { return n == 0 })
}

// Agreement returns the chance that two different rows have the same hash: Σ n(n−1) / N(N−1), over
// values that n of N rows have (Simpson 1949).
func Agreement(hashes []uint64) float64 {
	same := 0
	for _, n := range Frequencies(hashes) {
		same += n * (n - 1)
	}
	return float64(same) / OrderedPairs(len(hashes))
}

// OrderedPairs counts the ways to pick one row of n and then another.
func OrderedPairs(n int) float64 { return float64(n) * float64(n-1) }
