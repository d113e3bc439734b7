package infer

import "slices"

// Weights say how much of a population each row stands for. They are positive, and nil means 1 for all.
type Weights []float64

// Of returns a row's weight.
func (v Weights) Of(row int) float64 {
	if v == nil {
		return 1
	}
	return v[row]
}

// Select returns the weights of some rows, in their order.
func (v Weights) Select(rows []int) Weights {
	if v == nil {
		return nil
	}
	selected := make(Weights, len(rows))
	for at, row := range rows {
		selected[at] = v[row]
	}
	return selected
}

// Total sums the weights of some rows.
func (v Weights) Total(rows []int) float64 {
	if v == nil {
		return float64(len(rows))
	}
	total := 0.0
	for _, row := range rows {
		total += v[row]
	}
	return total
}

// AsEvidence returns v scaled to sum to its effective sample size, (Σv)²/Σv² (Kish 1965), so that a
// weighted count holds about as much evidence as a plain count of that size. Equal weights give nil.
func (v Weights) AsEvidence() Weights {
	if !slices.ContainsFunc(v, func(w float64) bool { return w != v[0] }) {
		return nil
	}
	scaled, largest := make(Weights, len(v)), slices.Max(v)
	for i, w := range v {
		scaled[i] = w / largest // so that no square overflows
	}
	factor := sum(scaled) / dot(scaled, scaled)
	for i := range scaled {
		scaled[i] *= factor
	}
	return scaled
}
