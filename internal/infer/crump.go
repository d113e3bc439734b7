package infer

import (
	"cmp"
	"math"
	"slices"
)

// A Trimmable is a row's smallest propensity among the sets recommended for it, and v = E[w² | x].
type Trimmable struct{ Propensity, Variance float64 }

// Cutoff returns the ε that minimises Σ v / n² over the n rows with a propensity of ε or more, which is
// the variance of their weighted mean (Crump, Hotz, Imbens and Mitnik 2009), rounded down to three
// figures. If no row with a positive propensity is trimmed, ε is capped at fallback. It reorders rows.
func Cutoff(rows []Trimmable, fallback float64) float64 {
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
		return fallback
	}
	epsilon := rows[best].Propensity
	if best == len(rows)-1 || rows[best+1].Propensity <= 0 {
		epsilon = min(epsilon, fallback)
	}
	scale := math.Pow(10, 2-math.Floor(math.Log10(epsilon)))
	return math.Floor(epsilon*scale) / scale
}
