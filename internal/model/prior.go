package model

import (
	"math"
	"slices"
)

// A prior is the ridge penalty on an effect that has one value for each arm. The values are the
// sum of a part that all arms share and a part for each, with these normal variances.
type prior struct{ shared, each float64 }

// freeVariance leaves a part unpenalised in effect. A softmax ignores what all arms share.
const freeVariance = 100

// addGradient adds the penalty's gradient at beta, and returns the penalty.
func (p prior) addGradient(gradient, beta []float64) (penalty float64) {
	k, mean := float64(len(beta)), 0.0
	for _, b := range beta {
		mean += b
	}
	mean /= k
	within, between := 1/p.each, mean/(p.each+k*p.shared)
	for a, b := range beta {
		slope := (b-mean)*within + between
		gradient[a] += slope
		penalty += slope * b / 2
	}
	return penalty
}

// solve sets beta to the maximum of Σ (u·β − w·β²/2) less the penalty. beta may be u.
func (p prior) solve(beta, u, w []float64) {
	var sumU, sumW float64
	for a := range u {
		r := 1 / (1 + p.each*w[a])
		sumU, sumW = sumU+r*u[a], sumW+r*w[a]
	}
	shared := p.shared * sumU / (1 + p.shared*sumW)
	for a := range u {
		beta[a] = (shared + p.each*u[a]) / (1 + p.each*w[a])
	}
}

// gain returns twice the maximum that solve reaches.
func (p prior) gain(u, w []float64) float64 {
	var sumU, sumW, each float64
	w = w[:len(u)]
	for a, v := range u {
		r := 1 / (1 + p.each*w[a])
		sumU, sumW, each = sumU+r*v, sumW+r*w[a], each+r*v*v
	}
	return p.each*each + p.shared*sumU*sumU/(1+p.shared*sumW)
}

// evidence returns the log marginal likelihood of the prior, up to a constant, for data whose
// log-likelihood is Σ (u·β − w·β²/2).
func (p prior) evidence(u, w []float64) float64 {
	logDet, det, sumW := 0.0, 1.0, 0.0
	for _, v := range w {
		sumW += v / (1 + p.each*v)
		if det *= 1 + p.each*v; det > 1e200 {
			logDet, det = logDet+math.Log(det), 1
		}
	}
	return (p.gain(u, w) - logDet - math.Log(det*(1+p.shared*sumW))) / 2
}

// A family is a set of terms whose effects are taken to come from one distribution.
type family int

const (
	intercepts family = iota
	flags
	lines
	bends
	ripples
	products
	twists
	subgroups
	crossings
	levelSlopes
	families
)

// variances are the components of that distribution, a mixture of centred normals: standard
// deviations from 0.002 to 13, in log-odds or in standard deviations of the outcome.
var variances = [...]float64{4e-6, 36e-6, 324e-6, 0.0029, 0.026, 0.24, 2.1, 19, 170}

type mixture [len(variances)]float64

// hunch returns pseudo-counts for a family's mixture, which matter while it has few terms.
func (f family) hunch() mixture {
	switch f {
	case flags, lines:
		return mixture{0.4, 0.1, 0.1, 0.2, 0.3, 0.3, 0.1, 0.02, 0.005}
	case ripples:
		return mixture{3, 0.5, 0.5, 0.3, 0.1, 0.02, 0.005, 0.001, 0.0001}
	}
	return mixture{1, 0.3, 0.3, 0.3, 0.3, 0.1, 0.02, 0.002, 0.0001}
}

// posteriors learns a family's mixture by expectation–maximisation from each term's log evidence
// for each component, and overwrites the evidence with the term's posterior over them.
func (f family) posteriors(terms []mixture) {
	for j := range terms {
		top := slices.Max(terms[j][:])
		for c, v := range terms[j] {
			terms[j][c] = math.Exp(max(v-top, -200))
		}
	}
	const steps = 12
	weights := f.hunch()
	for step := 1; step <= steps; step++ {
		next := f.hunch()
		for j := range terms {
			var posterior mixture
			total := 0.0
			for c, v := range &terms[j] {
				posterior[c] = v * weights[c]
				total += posterior[c]
			}
			total = 1 / total
			for c := range posterior {
				posterior[c] *= total
				next[c] += posterior[c]
			}
			if step == steps {
				terms[j] = posterior
			}
		}
		weights = next
	}
}

// variance returns the variance of the one normal prior that shrinks an estimate of that
// precision as much as the mixture does, moved part of the way from the last one.
func (m *mixture) variance(precision, last, part float64) float64 {
	precision = max(precision, 1e-9)
	share := (1 - part) / (1 + last*precision)
	kept, lost := share*last, share
	for c, v := range variances {
		share = part * m[c] / (1 + v*precision)
		kept, lost = kept+share*v, lost+share
	}
	return kept / lost
}
