package regression

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A stoppingRule ends a minimisation after that many steps, or when the next step promises, and the last
// gained, about tolerance. That is in log-likelihood per free coefficient, where noise alone gives 0.5.
type stoppingRule struct {
	tolerance float64
	steps     int
}

var (
	roughFit = stoppingRule{0.04, 12}  // enough to learn the penalties from
	closeFit = stoppingRule{0.008, 60} // leaves an error of about an eighth of a standard error
)

// A secant is a past step and the change in the gradient that it made.
type secant struct {
	step, change []float64
	product      float64
}

// minimise lowers the penalised loss by limited-memory BFGS (Nocedal and Wright, algorithm 7.4),
// from an evaluated beta to an evaluated beta. Each term's own curvature preconditions it.
func (r *fitter) minimise(ctx context.Context, e stoppingRule) error {
	const memory, sufficient, halvings = 10, 1e-4, 12 // the usual values; sufficient is Armijo's c₁
	var history []secant
	value, gradient := r.objective()
	tolerance := e.tolerance * r.degreesOfFreedom()
	gain := 0.0 // of the last step
	for range e.steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		step := r.direction(gradient, history)
		promise := floats.Dot(step, gradient)
		if !(promise > 0) || max(promise/2, gain/3) <= tolerance {
			break
		}
		from := slices.Clone(r.beta)
		for tries := 0; ; tries++ {
			floats.SubTo(r.beta, from, step)
			r.evaluate()
			next, nextGradient := r.objective()
			if next <= value-sufficient*promise {
				floats.Sub(gradient, nextGradient)
				if product := floats.Dot(step, gradient); product > 0 {
					history = append(history[max(len(history)+1-memory, 0):], secant{step, gradient, product})
				}
				gain = value - next
				value, gradient = next, nextGradient
				break
			}
			if tries == halvings { // what is left to gain is lost in rounding
				copy(r.beta, from)
				r.evaluate()
				return nil
			}
			// Go to the lowest point of the parabola through what is known.
			shrink := min(max(promise/(2*(next-value+promise)), 0.1), 0.5)
			floats.Scale(shrink, step)
			promise *= shrink
		}
	}
	return nil
}

// objective returns the penalised loss at the coefficients last evaluated, and its gradient.
func (r *fitter) objective() (float64, []float64) {
	value, gradient := r.loss/r.Dispersion, slices.Clone(r.gradient)
	for j, t := range r.terms {
		value += t.prior.AddGradient(r.of(gradient, j), r.of(r.beta, j))
	}
	return value, gradient
}

// direction multiplies the gradient by the estimated inverse Hessian.
func (r *fitter) direction(gradient []float64, history []secant) []float64 {
	v, along := slices.Clone(gradient), make([]float64, len(history))
	for k, s := range slices.Backward(history) {
		along[k] = floats.Dot(s.step, v) / s.product
		floats.AddScaled(v, -along[k], s.change)
	}
	r.precondition(v)
	if len(history) > 0 { // correlated terms, moved at once, overshoot: scale to the last step
		last := history[len(history)-1]
		change := slices.Clone(last.change)
		r.precondition(change)
		floats.Scale(min(last.product/floats.Dot(change, last.change), 1), v)
	}
	for k, s := range history {
		floats.AddScaled(v, along[k]-floats.Dot(s.change, v)/s.product, s.step)
	}
	return v
}

// precondition multiplies v by the inverse of the Hessian that the terms would have if, once
// centred, they were uncorrelated.
func (r *fitter) precondition(v []float64) {
	solve := func(j int) { r.terms[j].prior.Solve(r.of(v, j), r.of(v, j), r.of(r.curvature, j)) }
	intercept, shift := r.of(v, 0), make([]float64, r.Arms)
	for j := 1; j < len(r.terms); j++ {
		part, centre := r.of(v, j), r.of(r.centre, j)
		for a := range part {
			part[a] -= centre[a] * intercept[a]
		}
		solve(j)
		for a := range part {
			shift[a] += centre[a] * part[a]
		}
	}
	solve(0)
	floats.Sub(intercept, shift)
}
