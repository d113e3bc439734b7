//go:build !amd64 || purego

package bitset

// CountBoth returns the number of rows that are in both sets.
func CountBoth(a, b Set) int { return countBoth(a, b) }

func intersectVectors(_, _, _ Set, _ uint64) int { return 0 }
