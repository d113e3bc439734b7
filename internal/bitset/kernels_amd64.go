//go:build !purego

package bitset

import "golang.org/x/sys/cpu"

// CountBoth returns the number of rows that are in both sets.
func CountBoth(a, b Set) int {
	if cpu.X86.HasAVX2 {
		return countBothAVX2(a, b[:len(a)])
	}
	return countBoth(a, b)
}

// intersectVectors sets s to a & (b ^ flip) as far as whole vectors go, and returns how far that is.
func intersectVectors(s, a, b Set, flip uint64) int {
	if !cpu.X86.HasAVX2 {
		return 0
	}
	intersectAVX2(s, a, b, flip)
	return len(s) &^ 3
}

//go:noescape
func intersectAVX2(s, a, b Set, flip uint64)

//go:noescape
func countBothAVX2(a, b Set) int
