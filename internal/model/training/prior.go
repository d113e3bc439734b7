package training

import "math"

// A Prior is the ridge penalty on an effect that has one value for each arm. The values are the
// sum of a part that all arms share and a part for each, with these normal variances.
type Prior struct{ Shared, Each float64 }

// AddGradient adds the penalty's gradient at beta, and returns the penalty.
func (p Prior) AddGradient(gradient, beta []float64) (penalty float64) {
	k, mean := float64(len(beta)), 0.0
	for _, b := range beta {
		mean += b
	}
	mean /= k
	within, between := 1/p.Each, mean/(p.Each+k*p.Shared)
	for a, b := range beta {
		slope := (b-mean)*within + between
		gradient[a] += slope
		penalty += slope * b / 2
	}
	return penalty
}

// Solve sets beta to the maximum of Σ (u·β − w·β²/2) less the penalty. beta may be u.
func (p Prior) Solve(beta, u, w []float64) {
	var sumU, sumW float64
	for a := range u {
		r := 1 / (1 + p.Each*w[a])
		sumU, sumW = sumU+r*u[a], sumW+r*w[a]
	}
	shared := p.Shared * sumU / (1 + p.Shared*sumW)
	for a := range u {
		beta[a] = (shared + p.Each*u[a]) / (1 + p.Each*w[a])
	}
}

// Gain returns twice the maximum that Solve reaches: uᵀ(W + Σ⁻¹)⁻¹u, where W = diag(w) and Σ = Each·I +
// Shared·11ᵀ is the prior covariance.
func (p Prior) Gain(u, w []float64) float64 {
	var sumU, sumW, each float64
	w = w[:len(u)]
	for a, v := range u {
		r := 1 / (1 + p.Each*w[a])
		sumU, sumW, each = sumU+r*v, sumW+r*w[a], each+r*v*v
	}
	return p.Each*each + p.Shared*sumU*sumU/(1+p.Shared*sumW)
}

// Evidence returns the log marginal likelihood of the prior, (Gain − log det(I + ΣW))/2, for data whose
// log-likelihood is the sum over arms of u·β − w·β²/2.
func (p Prior) Evidence(u, w []float64) float64 {
	logDet, det, sumW := 0.0, 1.0, 0.0
	for _, v := range w {
		sumW += v / (1 + p.Each*v)
		det *= 1 + p.Each*v
		if det > 1e200 {
			logDet, det = logDet+math.Log(det), 1
		}
	}
	return (p.Gain(u, w) - logDet - math.Log(det*(1+p.Shared*sumW))) / 2
}
