// Package regression fits ridge regressions with curves and interactions, whose penalties are learned by
// empirical Bayes.
package regression

import (
	"cmp"
	"context"
	"slices"

	"github.com/opekit/opekit/internal/model/boost"
	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/kernel"
	"github.com/opekit/opekit/internal/model/training"
)

// A term is one regressor: a function of the bins from first on, and zero elsewhere.
type term struct {
	family family
	first  int
	at     []float64
	prior  training.Prior
}

// An Additive model gives each bin a score for each arm, and a row the sum over its bins.
type Additive struct {
	table []float32 // bins × lanes
	interactions
}

// AddScores adds the model's scores for every row of f.
func (m *Additive) AddScores(scores []float32, f *features.Frame, lanes int) {
	f.Matrix.Gather(scores, m.table, 0, f.Len(), lanes)
	if m.width() > 0 {
		m.matrix(f).Gather(scores, m.table, 0, f.Len(), lanes)
	}
}

// A Fit holds the regressions of one fold.
type Fit struct {
	Plain, Rich *Additive // without and with interactions; the same if none were found
	Effects     effects
}

// A fitter fits an additive model to a fold by penalised maximum likelihood.
type fitter struct {
	*training.Fold
	Additive
	terms []term
	extra *kernel.Sparse // the rows' bins of interactions, or nil
	beta  []float64      // terms × arms

	// At the coefficients last evaluated:
	sums      training.Histogram
	loss      float64
	gradient  []float64 // of the loss alone, divided by the dispersion
	centre    []float64 // each term's mean in each arm, weighted by curvature
	curvature []float64 // of the loss along each term, once centred, likewise
}

const (
	penaltyRounds    = 4     // each costs a fit; these leave three rounds to weigh the interactions
	plainRounds      = 1     // of those, before interactions are sought
	startVariance    = 0.25  // of an effect, until it is learned: a moderate one, of about 0.5
	startArmShare    = 0.125 // of that, for an outcome's effect in one arm: arms are mostly alike
	minResidualShare = 0.25  // of the rows count as residual degrees of freedom, however many terms there are
	armVariance      = 9     // of each arm's intercept: keeps an arm with no rows or no events finite
	centringRidge    = 4     // added to an arm's curvature when centring, lest a few rows decide the centre

	// namedModelWidening widens the priors of a regression that is asked for by name, which should be near
	// the unpenalised fit wherever the data have anything to say.
	namedModelWidening = 8
)

// Train alternates between fitting the coefficients and learning each term's penalty by empirical Bayes,
// all from the training rows. Given a grower g, which finds subgroups and pairs, it also fits curves and
// interactions. With nil it is linear in the columns.
func Train(ctx context.Context, f *training.Fold, g *boost.Grower) (Fit, error) {
	flexible := g != nil
	var plain *Additive
	r := newRegression(f, flexible)
	r.evaluate()
	for round := range penaltyRounds {
		if err := r.minimise(ctx, roughFit); err != nil {
			return Fit{}, err
		}
		r.learnDispersion(round)
		if flexible && round == plainRounds {
			plain = &Additive{table: slices.Clone(r.table)}
			r.addInteractions(g)
			if r.width() == 0 {
				plain = nil
			}
		}
		r.learnPriors(round)
	}
	if !flexible {
		for j := 1; j < len(r.terms); j++ {
			r.terms[j].prior.Each *= namedModelWidening
			r.terms[j].prior.Shared *= namedModelWidening
		}
	}
	if err := r.minimise(ctx, closeFit); err != nil {
		return Fit{}, err
	}
	rich := &Additive{r.table, r.interactions}
	return Fit{cmp.Or(plain, rich), rich, r.effects()}, nil
}

func newRegression(f *training.Fold, flexible bool) *fitter {
	r, d, one := &fitter{Fold: f}, f.Design, []float64{1}
	r.addIntercept()
	for j := range d.Numbers {
		x := &d.Numbers[j]
		if x.HasBlanks() {
			r.addTerm(indicatorTerms, x.First, one)
		}
		for _, c := range x.Curves {
			if flexible || c.Order == features.Straight {
				r.addTerm(curveFamilies[c.Order], x.First+1, c.At)
			}
		}
	}
	for b := d.FirstIndicator; b < d.Bins; b++ {
		r.addTerm(indicatorTerms, b, one)
	}
	r.resize()
	return r
}

func (r *fitter) addIntercept() {
	r.terms = append(r.terms, term{intercepts, 0, []float64{1}, training.Prior{Shared: freeVariance, Each: armVariance}})
}

func (r *fitter) addTerm(family family, first int, at []float64) {
	p := training.Prior{Shared: startVariance, Each: startVariance * startArmShare}
	if r.Link == training.Softmax {
		p = training.Prior{Shared: freeVariance, Each: startVariance}
	}
	r.terms = append(r.terms, term{family, first, at, p})
}

// resize makes room for the terms and products; new coefficients are zero.
func (r *fitter) resize() {
	n, bins := len(r.terms)*r.Arms, r.firstLeaf(r.Design)+boost.MaxLeaves
	r.beta = append(r.beta, make([]float64, n-len(r.beta))...)
	r.gradient, r.centre, r.curvature = make([]float64, n), make([]float64, n), make([]float64, n)
	r.Partial = make([]float32, 2*bins*r.Lanes)
	r.table, r.sums = make([]float32, bins*r.Lanes), make(training.Histogram, 2*bins*r.Lanes)
}

// of returns term j's part of a vector like beta.
func (r *fitter) of(v []float64, j int) []float64 { return v[j*r.Arms:][:r.Arms] }

// evaluate scores the training rows at beta, and takes the loss, its gradient and its curvature.
func (r *fitter) evaluate() {
	lanes := r.Lanes
	clear(r.table)
	for j, t := range r.terms {
		for a, beta := range r.of(r.beta, j) {
			column := r.table[t.first*lanes+a:]
			for b, v := range t.at {
				column[b*lanes] += float32(v * beta)
			}
		}
	}
	clear(r.sums)
	r.loss = 0
	for lo, hi := range r.Training {
		training.Repeat(r.Scores[lo*lanes:hi*lanes], r.Base)
		r.Matrix.Gather(r.Scores, r.table, lo, hi, lanes)
		if r.extra != nil {
			r.extra.Gather(r.Scores, r.table, lo, hi, lanes)
		}
		r.loss += r.Differentiate(lo, hi)
		if r.extra != nil {
			r.extra.Scatter(r.Partial, r.Derivatives, r.All[lo:hi], lanes)
		}
		r.Tally(r.sums, &r.Matrix, r.All[lo:hi])
	}
	r.project()
}

// project turns the sums by bin into sums by term. For a term x, with each bin's gradient g and curvature h,
// the gradient is Σgx, the centre c = Σhx/Σh, and the curvature Σhx² − c·Σhx.
func (r *fitter) project() {
	width, stiffness := 2*r.Lanes, r.CurvatureScale()
	for j, t := range r.terms {
		for a := range r.Arms {
			var g, hx, hxx float64
			gs, hs := r.sums[t.first*width+a:], r.sums[t.first*width+r.Lanes+a:]
			for b, v := range t.at {
				h := hs[b*width] * v
				g, hx, hxx = g+gs[b*width]*v, hx+h, hxx+h*v
			}
			at := j*r.Arms + a
			if j > 0 {
				r.centre[at] = hx / (r.sums[r.Lanes+a] + centringRidge)
			}
			r.gradient[at] = g / r.Dispersion
			r.curvature[at] = max(hxx-r.centre[at]*hx, 0) * stiffness / r.Dispersion
		}
	}
}

// learnDispersion estimates the design effect, once, and a continuous outcome's residual variance,
// (RSS + last estimate)/(n − df + 1). The last estimate counts as one row, which keeps a tiny fold finite.
func (r *fitter) learnDispersion(round int) {
	defer r.project()
	variance := r.Dispersion / r.DesignEffect
	if round == 0 {
		r.DesignEffect = r.EstimateDesignEffect()
	}
	if r.Link != training.Identity {
		r.Dispersion = r.DesignEffect
		return
	}
	n := r.TrainingRows
	r.Dispersion = r.DesignEffect * max((2*r.loss+variance)/(max(n-r.degreesOfFreedom(), n*minResidualShare)+1), training.MinDispersion)
}

// degreesOfFreedom returns the trace of the ridge's hat matrix, were the terms uncorrelated: Σ vw/(1 + vw)
// over prior variances v and curvatures w (Hastie, Tibshirani and Friedman 2009, section 3.4.1).
func (r *fitter) degreesOfFreedom() (free float64) {
	for j, t := range r.terms {
		shared := 0.0
		for _, w := range r.of(r.curvature, j) {
			r := 1 / (1 + t.prior.Each*w)
			free, shared = free+1-r, shared+r*w*t.prior.Shared
		}
		if r.Link != training.Softmax {
			free += shared / (1 + shared)
		}
	}
	return free
}
