package infer

import (
	"cmp"
	"math"
	"slices"
)

// A Trimmable is one row's least needed propensity, and the second moment of its weight.
type Trimmable struct{ Propensity, Variance float64 }

// Cutoff returns the ε that minimises the variance of a weighted mean over the rows with a
// propensity of ε or more, Σ v / n² (Crump, Hotz, Imbens and Mitnik 2009), rounded down to three
// figures. If that keeps every row, any smaller ε would too, and it is at most usual. Cutoff
// reorders rows.
func Cutoff(rows []Trimmable, usual float64) float64 {
	slices.SortFunc(rows, func(a, b Trimmable) int {
		return cmp.Or(cmp.Compare(b.Propensity, a.Propensity), cmp.Compare(a.Variance, b.Variance))
	})
	best, least, total := -1, math.Inf(1), 0.0
	for i, r := range rows {
		if r.Propensity <= 0 {
			break
		}
		total += r.Variance
		if i+1 < len(rows) && rows[i+1].Propensity == r.Propensity {
			continue
		}
		if v := total / (float64(i+1) * float64(i+1)); v < least {
			best, least = i, v
		}
	}
	if best < 0 {
		return usual
	}
	epsilon := rows[best].Propensity
	if best == len(rows)-1 || rows[best+1].Propensity <= 0 {
		epsilon = min(epsilon, usual)
	}
	scale := math.Pow(10, 2-math.Floor(math.Log10(epsilon)))
	return math.Floor(epsilon*scale) / scale
}
