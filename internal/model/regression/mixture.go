package regression

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/training"
)

// A family is a set of terms whose effects are taken to come from one distribution.
type family int

const (
	intercepts family = iota
	indicatorTerms
	linearTerms
	lowOrderCurves
	highOrderCurves
	products
	curvedProducts
	subgroups
	pairTerms
	levelSlopes
	families
)

// variances are the components of that distribution, a mixture of centred normals: standard
// deviations from 0.002 to 13, each three times the last, in log-odds or in standard deviations of the outcome.
var variances = [...]float64{4e-6, 36e-6, 324e-6, 0.0029, 0.026, 0.24, 2.1, 19, 170}

type mixture [len(variances)]float64

// pseudoCounts returns the Dirichlet prior on a family's mixture weights, which matters while it has few
// terms. A plain effect is expected to be sizeable more often than an interaction, and a wiggle seldom.
func (f family) pseudoCounts() mixture {
	switch f {
	case indicatorTerms, linearTerms:
		return mixture{0.4, 0.1, 0.1, 0.2, 0.3, 0.3, 0.1, 0.02, 0.005}
	case highOrderCurves:
		return mixture{3, 0.5, 0.5, 0.3, 0.1, 0.02, 0.005, 0.001, 0.0001}
	}
	return mixture{1, 0.3, 0.3, 0.3, 0.3, 0.1, 0.02, 0.002, 0.0001}
}

// posteriors learns a family's mixture weights π by EM, as in adaptive shrinkage (Stephens 2017). Given the
// log of each term's likelihood L under each component c, it repeats p[j][c] ∝ π[c]·L[j][c] and
// π[c] ∝ pseudoCounts[c] + Σⱼ p[j][c], and overwrites the terms with their posteriors p.
func (f family) posteriors(terms []mixture) {
	for j := range terms {
		top := slices.Max(terms[j][:])
		for c, v := range terms[j] {
			terms[j][c] = math.Exp(max(v-top, -200))
		}
	}
	const steps = 12 // the likelihoods are rough, so EM need not converge
	weights := f.pseudoCounts()
	for step := 1; step <= steps; step++ {
		next := f.pseudoCounts()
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

// variance returns the variance v of the one normal prior that shrinks an estimate of precision w as the
// posterior m does, damped towards the last v:
//
//	1/(1 + v·w) = part·Σ m[c]/(1 + variances[c]·w) + (1 − part)/(1 + last·w).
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

var curveFamilies = [...]family{features.Straight: linearTerms, features.LowOrder: lowOrderCurves, features.HighOrder: highOrderCurves}

const (
	freeVariance = 100 // in effect no penalty: for an intercept, and for what all arms of a softmax share
	damping      = 0.7 // of each update of the priors but the first: correlated terms move at once, and overshoot
)

// learnPriors gives each term the ridge penalty that shrinks it as the posterior would, were the
// effects in its family drawn from a mixture of normals that is itself fitted to them. So a few
// strong effects among many idle columns are kept whole, and many weak ones are all kept in part.
func (r *fitter) learnPriors(round int) {
	// The score of each centred term at zero, with the others as they are: curvature·β − gradient.
	score := slices.Clone(r.gradient)
	for at := range score {
		score[at] = r.curvature[at]*r.beta[at] - r.gradient[at] + r.centre[at]*r.gradient[at%r.Arms]
	}
	part := damping
	if round == 0 {
		part = 1
	}
	var members []int
	var evidence []mixture
	for family := indicatorTerms; family < families; family++ {
		members = members[:0]
		for j, t := range r.terms {
			if t.family == family {
				members = append(members, j)
			}
		}
		learn := func(variance func(*training.Prior) *float64, arms int) {
			evidence = slices.Grow(evidence[:0], len(members))[:len(members)]
			for m, j := range members {
				trial := r.terms[j].prior
				v := variance(&trial)
				for c := range variances {
					*v = variances[c]
					evidence[m][c] = trial.Evidence(r.of(score, j), r.of(r.curvature, j))
				}
			}
			family.posteriors(evidence)
			for m, j := range members {
				precision, v := 0.0, variance(&r.terms[j].prior)
				for _, w := range r.of(r.curvature, j) {
					precision += w / float64(arms)
				}
				*v = evidence[m].variance(precision, *v, part)
			}
		}
		learn(func(p *training.Prior) *float64 { return &p.Each }, r.Arms)
		if r.Link != training.Softmax {
			learn(func(p *training.Prior) *float64 { return &p.Shared }, 1)
		}
	}
}

// evidence returns the log Bayes factor, at the most favourable prior, for a new term along which
// the loss has these slopes: each arm's gradient, then each arm's curvature. It overwrites them.
func (r *fitter) evidence(slopes []float64) float64 {
	all := r.evidences(slopes)
	return slices.Max(all[:])
}

// A termEvidence holds a log Bayes factor for each prior that a term worth adding could have: with
// a part for each arm, then with only the shared part. Those that do not apply are 0.
type termEvidence [2 * (endPlausible - firstPlausible)]float64

// A term worth adding has one of these variances: a standard deviation from 0.018 to 1.4.
const firstPlausible, endPlausible = 2, 7

func (r *fitter) evidences(slopes []float64) (all termEvidence) {
	u, w := slopes[:r.Arms], slopes[r.Lanes:][:r.Arms]
	floats.Scale(1/r.Dispersion, u)
	floats.Scale(r.CurvatureScale()/r.Dispersion, w)
	var null training.Prior
	if r.Link == training.Softmax {
		null.Shared = freeVariance
	}
	none := null.Evidence(u, w)
	for k, v := range variances[firstPlausible:endPlausible] {
		all[k] = training.Prior{Shared: max(v, null.Shared), Each: v}.Evidence(u, w) - none
		if r.Link != training.Softmax {
			all[len(all)/2+k] = training.Prior{Shared: v, Each: 0}.Evidence(u, w) - none
		}
	}
	return all
}
