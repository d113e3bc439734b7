package infer

// AddSplits adds to the covariance of estimates from repeated cross-fitting that of the estimates
// which each split into folds gives alone: Σ + mean((θ_s − θ̄)(θ_s − θ̄)ᵀ), as in Chernozhukov et al.
// (2018), section 3.4. terms gives estimate k under one split, and may reuse its buffers.
func (j *Joint) AddSplits(splits int, terms func(k, split int) Terms) {
	values := make([][]float64, len(j.Values))
	for a := range values {
		for split := range splits {
			v, _ := terms(a, split).value(j.weights)
			values[a] = append(values[a], v)
		}
		for b := range a + 1 {
			j.cov.SetSym(a, b, j.cov.At(a, b)+BetweenSplits(values[a], values[b]))
		}
	}
}

// BetweenSplits returns mean((a − ā)(b − b̄)) over the splits. It is exactly 0 if there are none, or
// if either estimate is the same in all.
func BetweenSplits(a, b []float64) float64 {
	var meanA, meanB, product float64 // about the first split
	n := float64(len(a))
	for s := range a {
		da, db := a[s]-a[0], b[s]-b[0]
		meanA, meanB, product = meanA+da/n, meanB+db/n, product+da*db/n
	}
	return product - meanA*meanB
}
