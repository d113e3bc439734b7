package infer

import "math"

// SharedResidual estimates the mean over rows of E[a | group]·E[b | group], with its standard
// error if that is zero. For a weight's residual and an outcome's, this is the bias that the groups
// leave in a doubly robust mean. It pairs only different rows of a group, so that a row's own
// noise does not count.
func SharedResidual(group []int32, groups int, a, b []float64) (value, se float64) {
	type sums struct{ n, a, b, ab, aa, bb, aabb float64 }
	all := make([]sums, groups)
	for i, g := range group {
		s, ab := &all[g], a[i]*b[i]
		*s = sums{s.n + 1, s.a + a[i], s.b + b[i], s.ab + ab, s.aa + a[i]*a[i], s.bb + b[i]*b[i], s.aabb + ab*ab}
	}
	var null, spread float64
	for _, s := range all {
		if s.n > 1 {
			part := (s.a*s.b - s.ab) / (s.n - 1)
			value += part
			null += (s.aa*s.bb + s.ab*s.ab - 2*s.aabb) / ((s.n - 1) * (s.n - 1))
			spread += part * part
		}
	}
	// Rows of one patient may go together; the spread of the groups' parts then shows more. Only
	// half of it is counted, since a true bias widens it too.
	n := float64(len(group))
	return value / n, math.Sqrt(max(null, spread/4)) / n
}
