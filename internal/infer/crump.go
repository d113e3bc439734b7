package infer

import (
	"cmp"
	"math"
	"slices"
)

// A Trimmable is a row's smallest propensity among the sets recommended for it, E[w² | x], and its
// sampling weight v.
type Trimmable struct{ Propensity, Variance, Weight float64 }

// Cutoff returns the ε that minimises Σ v²·E[w² | x] / (Σ v)² over the rows with a propensity of ε or more,
// which is the variance of their weighted mean (Crump, Hotz, Imbens and Mitnik 2009), rounded down to three
// figures. If no row with a positive propensity is trimmed, ε is capped at fallback. It reorders rows.
func Cutoff(rows []Trimmable, fallback float64) float64 {
	slices.SortFunc(rows, func(a, b Trimmable) int {
		return cmp.Or(cmp.Compare(b.Propensity, a.Propensity), cmp.Compare(a.Variance, b.Variance), cmp.Compare(a.Weight, b.Weight))
	})
	best, least, total, size := -1, math.Inf(1), 0.0, 0.0
	for i, r := range rows {
		if r.Propensity <= 0 {
			break
		}
		total, size = total+r.Weight*r.Weight*r.Variance, size+r.Weight
		if i+1 < len(rows) && rows[i+1].Propensity == r.Propensity {
			continue
		}
		if v := total / (size * size); v < least {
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
