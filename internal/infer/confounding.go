package infer

import (
	"math"
	"slices"
)

// A Confounded is a doubly robust mean whose treatments may have been chosen with a hidden
// confounder that multiplies or divides their odds by up to Γ (the marginal sensitivity model).
//
// Its bounds are the doubly robust ones of Dorn, Guo and Kallus (2024). For a set S with
// propensity e and Z = 1[T ∈ S], the upper bound adds to the usual term
//
//	(1 − Z)·κ + Z·(1 − e)/e·(δ − κ),  δ = (Γ^sign(Y − Q) − 1)·(Y − Q),  κ = E[δ | X, Z = 1],
//
// where Q is the Γ/(Γ + 1) quantile of Y given X and Z = 1. A wrong Q only widens the bound.
type Confounded struct {
	Sample    *Sample
	Terms     []float64 // the doubly robust terms
	Exposures []Exposure
	Scatter   *Scatter // nil for a yes/no outcome, whose mean fixes Q
	// SplitError is the standard deviation of the mean between splits into folds.
	SplitError float64

	scratch []float64
}

// An Exposure is the contribution of one set of treatments to one row's term.
type Exposure struct {
	Row int32
	// Given is Z. Factor is the set's share, negated if the set belongs to a contrast's baseline. If
	// Given, Factor also includes (1 − e)/e and any inverse-probability weight for missing outcomes.
	Given  bool
	Factor float64
	Mean   float64 // the predicted outcome under the set
	Y      float64 // if Given; for a yes/no outcome, any number with its mean
}

// Bound returns the upper (side +1) or lower (side −1) bound under gamma, and its standard error.
func (c *Confounded) Bound(gamma, side float64) (value, se float64) {
	if gamma == 1 { // no hidden confounding
		return c.mean(c.Terms)
	}
	c.scratch = append(c.scratch[:0], c.Terms...)
	up, down := c.Scatter.tails(gamma, 1), c.Scatter.tails(gamma, -1)
	above, below := gamma-1, 1/gamma-1
	for _, x := range c.Exposures {
		// The lower bound of Y is minus the upper bound of −Y.
		sign, tails := 1.0, up
		if x.Factor*side < 0 {
			sign, tails = -1, down
		}
		var t tail
		if c.Scatter != nil {
			t = tails[c.Scatter.stratum(x.Mean)]
			t.quantile = c.Scatter.clamp(t.quantile, x.Mean, sign)
		} else if p := (1-sign)/2 + sign*x.Mean; p*(gamma+1) > 1 { // yes/no: p = P(sign·Y takes its higher value)
			t = tail{1 - p, -below * (1 - p)}
		} else {
			t = tail{-p, above * p}
		}
		shift := t.kappa
		if x.Given {
			delta := func(y float64) float64 {
				r := sign*(y-x.Mean) - t.quantile
				return max(above*r, below*r)
			}
			if c.Scatter != nil {
				shift = delta(x.Y) - t.kappa
			} else { // δ is linear in a yes/no, so its pseudo-outcome can stand in for it
				shift = delta(0) + x.Y*(delta(1)-delta(0)) - t.kappa
			}
		}
		c.scratch[x.Row] += x.Factor * sign * shift
	}
	return c.mean(c.scratch)
}

// gammaPrecision is the relative error left in a Γ that is searched for.
const gammaPrecision = 1e-4

// ReachesZero returns the least Γ at which the bound nearer to zero, moved a further errors·SE towards
// it, reaches zero. It returns NaN if no Γ up to limit does.
func (c *Confounded) ReachesZero(errors, limit float64) float64 {
	value, se := c.mean(c.Terms)
	sign := math.Copysign(1, value)
	margin := func(logGamma float64) float64 {
		v, se := c.Bound(math.Exp(logGamma), -sign)
		return sign*v - errors*se
	}
	lo, marginLo := 0.0, sign*value-errors*se
	if marginLo <= 0 {
		return 1
	}
	for _, gamma := range slices.Compact([]float64{min(1.5, limit), min(3, limit), min(10, limit), limit}) {
		hi := math.Log(gamma)
		marginHi := margin(hi)
		if marginHi <= 0 {
			return math.Exp(illinois(margin, lo, marginLo, hi, marginHi))
		}
		lo, marginLo = hi, marginHi
	}
	return math.NaN()
}

// illinois finds a zero of f between a and b, where f is fa and fb, by the Illinois method (Dowell and
// Jarratt 1971): false position, which halves f at an end each time that the end is kept.
func illinois(f func(float64) float64, a, fa, b, fb float64) float64 {
	for range 60 {
		x := b - fb*(b-a)/(fb-fa)
		if math.Abs(x-b) < gammaPrecision {
			return x
		}
		fx := f(x)
		if fx*fb < 0 {
			a, fa = b, fb
		} else {
			fa /= 2
		}
		b, fb = x, fx
	}
	return b
}

func (c *Confounded) mean(terms []float64) (value, se float64) {
	value, se = c.Sample.Ratio(Terms{Num: terms})
	return value, math.Hypot(se, c.SplitError)
}
