package infer

import "math"

// EValue returns the least risk ratio that a hidden factor would need, with both the treatment and the
// outcome, to explain away a risk ratio: R + √(R(R − 1)), where R is the ratio or its inverse, whichever
// is over 1 (VanderWeele and Ding 2017).
func EValue(ratio float64) float64 {
	r := max(ratio, 1/ratio)
	return r + math.Sqrt(r*(r-1))
}
