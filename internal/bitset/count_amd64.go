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

//go:noescape
func countBothAVX2(a, b Set) int
