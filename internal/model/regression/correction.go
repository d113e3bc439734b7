package regression

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/training"
)

const (
	relaxation = 30   // of an indicator's learned prior variance, so that idle ones stay cheap
	minRidge   = 0.25 // the least penalty, in rows: a level of a few rows is fitted nearly whole
	tightening = 0.7  // of the relaxation at each try, until the budget is met

	// Free coefficients for each row learned from. Each share adds about as much to the error variance.
	indicatorBudget = 0.25
	stepBudget      = 0.15

	// A number gets stepsPerStrength·χ²/√rows steps, since what L steps leave of its effect falls as 1/L,
	// and a standard error as 1/√rows. Fewer than minSteps add nothing to its curves.
	stepsPerStrength = 50
	minSteps         = 4
)

// effects are what a regression learned of the columns, each under its first bin.
type effects struct {
	strength                 map[int]float64 // how much the column explains, as a chi-square
	variance                 map[int]float64 // of an indicator's prior
	dispersion, DesignEffect float64
}

func (r *fitter) effects() effects {
	e := effects{variance: map[int]float64{}, dispersion: r.Dispersion, DesignEffect: r.DesignEffect}
	_, e.strength = r.strengths()
	for _, t := range r.terms {
		if t.family == indicatorTerms {
			e.variance[t.first] = t.prior.Shared + t.prior.Each
		}
	}
	return e
}

// Undersmooth regresses the residuals that f holds on indicators and steps, with next to no penalty.
func Undersmooth(ctx context.Context, f *training.Fold, e effects) (*Additive, error) {
	r := &fitter{Fold: f}
	clear(r.Base)
	r.Dispersion, r.DesignEffect = e.dispersion, e.DesignEffect
	r.addIntercept()
	r.addLooseTerms(e)
	r.resize()
	r.evaluate()
	err := r.minimise(ctx, closeFit)
	return &Additive{table: r.table}, err
}

// addLooseTerms adds the indicators, and the numbers as steps. All arms share their effects.
func (r *fitter) addLooseTerms(e effects) {
	d, rows, precision := r.Design, r.TrainingRows/r.DesignEffect, 0.0
	for lo, hi := range r.Training {
		for _, w := range r.Weight[lo:hi] {
			precision += float64(w) / r.Dispersion
		}
	}
	if precision == 0 {
		return
	}
	widest := rows / precision / minRidge
	add := func(lo, hi int, variance float64) {
		r.terms = append(r.terms, term{indicatorTerms, lo, slices.Repeat([]float64{1}, hi-lo), training.Prior{Shared: variance, Each: variances[0]}})
	}
	for k, variance := range looseVariances(d, e, widest, precision, indicatorBudget*rows) {
		add(d.FirstIndicator+k, d.FirstIndicator+k+1, variance)
	}
	for j, steps := range stepCounts(d, e, rows) {
		x := &d.Numbers[j]
		if x.HasBlanks() {
			add(x.First, x.First+1, min(relaxation*e.variance[x.First], widest))
		}
		for k, bins := 0, len(x.Mean)-1; k < steps; k++ {
			add(x.First+1+k*bins/steps, x.First+1+(k+1)*bins/steps, widest)
		}
	}
}

// looseVariances widens the indicators' prior variances v as far as keeps their degrees of freedom,
// Σ vw/(1 + vw) with w = share·precision, within the budget.
func looseVariances(d *features.Design, e effects, widest, precision, budget float64) []float64 {
	loose := make([]float64, len(d.Share))
	for factor := float64(relaxation); ; factor *= tightening {
		free := 0.0
		for k, share := range d.Share {
			loose[k] = min(factor*e.variance[d.FirstIndicator+k], widest)
			free += 1 - 1/(1+loose[k]*share*precision)
		}
		if !(free > budget) {
			return loose
		}
	}
}

// stepCounts cuts each number the finer the more it explains, and a weak one not at all.
func stepCounts(d *features.Design, e effects, rows float64) []int {
	wanted, steps := make([]float64, len(d.Numbers)), make([]int, len(d.Numbers))
	for j, x := range d.Numbers {
		wanted[j] = min(stepsPerStrength*e.strength[x.First]/math.Sqrt(rows), float64(len(x.Mean)-1))
	}
	granted := min(1, stepBudget*rows/floats.Sum(wanted))
	for j, n := range wanted {
		if n*granted >= minSteps {
			steps[j] = int(n * granted)
		}
	}
	return steps
}
