package model

import (
	"cmp"
	"context"
	"slices"

	"github.com/opekit/opekit/internal/model/kernel"
)

// A term is one regressor: a function of the bins from first on, and zero elsewhere.
type term struct {
	family family
	first  int
	at     []float64
	prior  prior
}

// An additive model gives each bin a score for each arm, and a row the sum over its bins.
type additive struct {
	table []float32 // bins × lanes
	interactions
}

// addScores adds the model's scores for every row of f.
func (m *additive) addScores(scores []float32, f *frame, lanes int) {
	f.matrix.Gather(scores, m.table, 0, f.len(), lanes)
	if m.width() > 0 {
		m.matrix(f).Gather(scores, m.table, 0, f.len(), lanes)
	}
}

// A regression fits an additive model to a fold by penalised maximum likelihood.
type regression struct {
	*fold
	additive
	terms []term
	extra *kernel.Sparse // the rows' bins of interactions, or nil
	beta  []float64      // terms × arms

	// At the coefficients last evaluated:
	sums      histogram
	loss      float64
	gradient  []float64 // of the loss alone, over noise
	centre    []float64 // each term's mean in each arm, weighted by curvature
	curvature []float64 // of the loss along each term, once centred, over noise
}

const (
	penaltyRounds = 4
	plainRounds   = 1 // of those, before interactions are sought
	startVariance = 0.25
	armVariance   = 9    // of each arm's intercept: keeps an arm with no rows or no events finite
	steadiness    = 4    // added to an arm's curvature when centring, lest a few rows decide the centre
	minNoise      = 1e-6 // as a share of the outcome's variance

	// leniency widens the priors of a regression that is asked for by name, which should be near
	// the unpenalised fit wherever the data have anything to say.
	leniency = 8
)

// fitRegressions alternates between fitting the coefficients and learning each term's penalty by
// empirical Bayes, all from the training rows. A flexible regression has curves, and its rich form
// has interactions too; where there are none, plain and rich are one.
func (m *member) fitRegressions(ctx context.Context, f *fold, flexible bool) error {
	var plain *additive
	r := newRegression(f, flexible)
	r.evaluate()
	for round := range penaltyRounds {
		if err := r.minimise(ctx, roughly); err != nil {
			return err
		}
		r.learnNoise(round)
		if flexible && round == plainRounds {
			plain = &additive{table: slices.Clone(r.table)}
			if r.addInteractions(); r.width() == 0 {
				plain = nil
			}
		}
		r.learnPriors(round)
	}
	if !flexible {
		for j := 1; j < len(r.terms); j++ {
			r.terms[j].prior.each *= leniency
			r.terms[j].prior.shared *= leniency
		}
	}
	if err := r.minimise(ctx, closely); err != nil {
		return err
	}
	m.rich, m.effects = &additive{r.table, r.interactions}, r.effects()
	m.plain = cmp.Or(plain, m.rich)
	return nil
}

func newRegression(f *fold, flexible bool) *regression {
	r, d, one := &regression{fold: f}, f.design, []float64{1}
	r.addIntercept()
	for j := range d.numbers {
		x := &d.numbers[j]
		if x.hasBlanks() {
			r.addTerm(flags, x.first, one)
		}
		for _, c := range x.curves {
			if flexible || c.family == lines {
				r.addTerm(c.family, x.first+1, c.at)
			}
		}
	}
	for b := d.firstIndicator; b < d.bins; b++ {
		r.addTerm(flags, b, one)
	}
	r.resize()
	return r
}

func (r *regression) addIntercept() {
	r.terms = append(r.terms, term{intercepts, 0, []float64{1}, prior{freeVariance, armVariance}})
}

func (r *regression) addTerm(family family, first int, at []float64) {
	p := prior{startVariance, startVariance / 8}
	if r.link == softmax {
		p = prior{freeVariance, startVariance}
	}
	r.terms = append(r.terms, term{family, first, at, p})
}

// resize makes room for the terms and products; new coefficients are zero.
func (r *regression) resize() {
	n, bins := len(r.terms)*r.arms, r.firstLeaf(r.design)+maxLeaves
	r.beta = append(r.beta, make([]float64, n-len(r.beta))...)
	r.gradient, r.centre, r.curvature = make([]float64, n), make([]float64, n), make([]float64, n)
	r.partial = make([]float32, 2*bins*r.lanes)
	r.table, r.sums = make([]float32, bins*r.lanes), make(histogram, 2*bins*r.lanes)
}

// of returns term j's part of a vector like beta.
func (r *regression) of(v []float64, j int) []float64 { return v[j*r.arms:][:r.arms] }

// evaluate scores the training rows at beta, and takes the loss and its slopes.
func (r *regression) evaluate() {
	lanes := r.lanes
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
	for lo, hi := range r.training {
		repeat(r.scores[lo*lanes:hi*lanes], r.base)
		r.frame.matrix.Gather(r.scores, r.table, lo, hi, lanes)
		if r.extra != nil {
			r.extra.Gather(r.scores, r.table, lo, hi, lanes)
		}
		r.loss += r.differentiate(lo, hi)
		if r.extra != nil {
			r.extra.Scatter(r.partial, r.slopes, r.all[lo:hi], lanes)
		}
		r.tally(r.sums, &r.frame.matrix, r.all[lo:hi])
	}
	r.project()
}

// project turns the slopes by bin into slopes by term.
func (r *regression) project() {
	width, stiffness := 2*r.lanes, r.stiffness()
	for j, t := range r.terms {
		for a := range r.arms {
			var g, hx, hxx float64
			gs, hs := r.sums[t.first*width+a:], r.sums[t.first*width+r.lanes+a:]
			for b, v := range t.at {
				h := hs[b*width] * v
				g, hx, hxx = g+gs[b*width]*v, hx+h, hxx+h*v
			}
			at := j*r.arms + a
			if j > 0 {
				r.centre[at] = hx / (r.sums[r.lanes+a] + steadiness)
			}
			r.gradient[at] = g / r.noise
			r.curvature[at] = max(hxx-r.centre[at]*hx, 0) * stiffness / r.noise
		}
	}
}

// stiffness corrects the diagonal of the loss's curvature for what lies off it: raising one arm's
// score in a softmax lowers the others' probabilities.
func (t *target) stiffness() float64 {
	if t.link == softmax {
		return float64(t.arms) / float64(t.arms-1)
	}
	return 1
}

// learnNoise estimates the design effect, once, and a continuous outcome's residual variance,
// allowing for what was fitted.
func (r *regression) learnNoise(round int) {
	defer r.project()
	variance := r.noise / r.clustering
	if round == 0 {
		r.clustering = r.designEffect()
	}
	if r.link != identity {
		r.noise = r.clustering
		return
	}
	n := float64(r.trainingRows())
	r.noise = r.clustering * max((2*r.loss+variance)/(max(n-r.freedom(), n/4)+1), minNoise)
}

// freedom returns about how many coefficients the penalties leave free.
func (r *regression) freedom() (free float64) {
	for j, t := range r.terms {
		shared := 0.0
		for _, w := range r.of(r.curvature, j) {
			r := 1 / (1 + t.prior.each*w)
			free, shared = free+1-r, shared+r*w*t.prior.shared
		}
		if r.link != softmax {
			free += shared / (1 + shared)
		}
	}
	return free
}

// learnPriors gives each term the ridge penalty that shrinks it as the posterior would, were the
// effects in its family drawn from a mixture of normals that is itself fitted to them. So a few
// strong effects among many idle columns are kept whole, and many weak ones are all kept in part.
func (r *regression) learnPriors(round int) {
	// The data's pull on each term if it were zero, with the others as they are.
	pull := slices.Clone(r.gradient)
	for at := range pull {
		pull[at] = r.curvature[at]*r.beta[at] - r.gradient[at] + r.centre[at]*r.gradient[at%r.arms]
	}
	// Correlated terms all move at once, so later rounds are damped.
	part := 0.7
	if round == 0 {
		part = 1
	}
	var members []int
	var evidence []mixture
	for family := flags; family < families; family++ {
		members = members[:0]
		for j, t := range r.terms {
			if t.family == family {
				members = append(members, j)
			}
		}
		learn := func(variance func(*prior) *float64, arms int) {
			evidence = slices.Grow(evidence[:0], len(members))[:len(members)]
			for m, j := range members {
				trial := r.terms[j].prior
				v := variance(&trial)
				for c := range variances {
					*v = variances[c]
					evidence[m][c] = trial.evidence(r.of(pull, j), r.of(r.curvature, j))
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
		learn(func(p *prior) *float64 { return &p.each }, r.arms)
		if r.link != softmax {
			learn(func(p *prior) *float64 { return &p.shared }, 1)
		}
	}
}
