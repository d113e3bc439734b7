package model

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The penalties that predict best leave part of each effect unfitted, in the propensities and the
// outcome alike, and a doubly robust mean is biased by the product of the two parts. So one of the
// models is corrected by a regression of its residuals that has next to no penalty. That trades
// the bias, which no standard error shows, for noise, which it does.
const (
	relaxation = 30   // of an indicator's learned prior variance, so that idle ones stay cheap
	leastRidge = 0.25 // in rows

	// Free coefficients for each row learned from.
	indicatorBudget = 0.25
	crowding        = 0.15 // indicators, past which a bias is left and standard errors run small
	stepBudget      = 0.15

	// What L steps leave of an effect falls as 1/L, and a standard error as 1/√rows.
	stepsPerStrength = 50
	fewestSteps      = 4
)

// Doubts are signs of a bias that undersmoothing does not remove.
type Doubts struct {
	// Crowded says that there are too many flags and levels for the rows to fit them all.
	Crowded bool
	// Optimism is the share by which the uncorrected squared error is less on the rows learned
	// from than on the others: near 0 once only noise is left to fit.
	Optimism float64
}

// effects are what a regression learned of the columns, each under its first bin.
type effects struct {
	strength          map[int]float64 // how much the column explains, as a chi-square
	variance          map[int]float64 // of an indicator's prior
	noise, clustering float64
}

func (r *regression) effects() effects {
	e := effects{variance: map[int]float64{}, noise: r.noise, clustering: r.clustering}
	_, e.strength = r.strengths()
	for _, t := range r.terms {
		if t.family == flags {
			e.variance[t.first] = t.prior.shared + t.prior.each
		}
	}
	return e
}

// undersmooth gives each member its correction.
func (e *ensemble) undersmooth(ctx context.Context, s *sample) (Doubts, error) {
	seen, unseen := make([]float64, len(e.members)), make([]float64, len(e.members))
	err := inParallel(ctx, len(e.members), func(k int) error {
		m, r := &e.members[k], &regression{fold: e.residuals(s, k).newFold(k)}
		seen[k], unseen[k] = r.squaredErrors()
		clear(r.base)
		r.noise, r.clustering = m.effects.noise, m.effects.clustering
		r.addIntercept()
		r.addLooseTerms(m.effects)
		r.resize()
		r.evaluate()
		err := r.minimise(ctx, closely)
		m.correction = &additive{table: r.table}
		return err
	})
	var d Doubts
	if folds, held := float64(len(e.members)), floats.Sum(unseen); held > 0 && folds > 1 {
		rows := 0.0
		for _, m := range e.members {
			rows += float64(s.len()) * (folds - 1) / (folds * folds) / m.effects.clustering
		}
		d.Crowded = float64(len(s.design.share)) > crowding*rows
		d.Optimism = 1 - floats.Sum(seen)/(folds-1)/held
	}
	return d, err
}

// residuals returns s with member k's residuals to be fitted, on the scale of its scores. For a
// probability that is one Newton step, which stays finite in a group with no events.
func (e *ensemble) residuals(s *sample, k int) *sample {
	scores, mean := make([]float32, s.len()*s.lanes), make([]float64, 1)
	e.combine(scores, k, e.parts(k, s.frame))
	left := *s
	left.link, left.y, left.weight = identity, make([]float32, s.len()), make([]float32, s.len())
	for i, y := range s.y {
		mean[0] = float64(scores[i*s.lanes+int(s.arm[i])])
		s.link.invert(mean)
		slope := s.link.slope(mean[0])
		left.y[i], left.weight[i] = float32((float64(y)-mean[0])/slope), float32(slope)
	}
	return &left
}

// squaredErrors sums a fold of residuals, on the outcome's scale, over the training rows and the rest.
func (f *fold) squaredErrors() (seen, unseen float64) {
	for i, y := range f.y {
		if miss := float64(y * f.weight[i]); i < f.lo || i >= f.hi {
			seen += miss * miss
		} else {
			unseen += miss * miss
		}
	}
	return seen, unseen
}

// addLooseTerms adds the indicators, and the numbers as steps. All arms share their effects.
func (r *regression) addLooseTerms(e effects) {
	d, rows, precision := r.design, float64(r.trainingRows())/r.clustering, 0.0
	for lo, hi := range r.training {
		for _, w := range r.weight[lo:hi] {
			precision += float64(w) / r.noise
		}
	}
	if precision == 0 {
		return
	}
	widest := rows / precision / leastRidge
	add := func(lo, hi int, variance float64) {
		r.terms = append(r.terms, term{flags, lo, slices.Repeat([]float64{1}, hi-lo), prior{variance, variances[0]}})
	}
	for k, variance := range d.looseVariances(e, widest, precision, indicatorBudget*rows) {
		add(d.firstIndicator+k, d.firstIndicator+k+1, variance)
	}
	for j, steps := range d.stepCounts(e, rows) {
		x := &d.numbers[j]
		if x.hasBlanks() {
			add(x.first, x.first+1, min(relaxation*e.variance[x.first], widest))
		}
		for k, bins := 0, len(x.mean)-1; k < steps; k++ {
			add(x.first+1+k*bins/steps, x.first+1+(k+1)*bins/steps, widest)
		}
	}
}

// looseVariances relaxes the indicators' priors as far as leaves them so many free coefficients.
func (d *Design) looseVariances(e effects, widest, precision, budget float64) []float64 {
	loose := make([]float64, len(d.share))
	for factor := float64(relaxation); ; factor *= 0.7 {
		free := 0.0
		for k, share := range d.share {
			loose[k] = min(factor*e.variance[d.firstIndicator+k], widest)
			free += 1 - 1/(1+loose[k]*share*precision)
		}
		if !(free > budget) {
			return loose
		}
	}
}

// stepCounts cuts each number the finer the more it explains, and a weak one not at all.
func (d *Design) stepCounts(e effects, rows float64) []int {
	wanted, steps := make([]float64, len(d.numbers)), make([]int, len(d.numbers))
	for j, x := range d.numbers {
		wanted[j] = min(stepsPerStrength*e.strength[x.first]/math.Sqrt(rows), float64(len(x.mean)-1))
	}
	granted := min(1, stepBudget*rows/floats.Sum(wanted))
	for j, n := range wanted {
		if n*granted >= fewestSteps {
			steps[j] = int(n * granted)
		}
	}
	return steps
}

// correct adds member k's correction, if it has one, to the means of the rows of f.
func (e *ensemble) correct(values []float64, k int, f *frame, p *problem) {
	if e.members[k].correction == nil {
		return
	}
	steps := make([]float32, f.len()*e.lanes)
	e.members[k].correction.addScores(steps, f, e.lanes)
	for i, row := range f.source {
		means := values[int(row)*p.arms():][:p.arms()]
		for a, mean := range means {
			means[a] += p.link.slope(mean) * float64(steps[i*e.lanes+a])
		}
	}
}
