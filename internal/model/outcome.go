package model

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/model/training"
)

// minConstantRows is how many equal values show that a continuous outcome is fixed in an arm:
// by the rule of three, under a tenth of its patients can then differ.
const minConstantRows = 30

// Outcome estimates each row's mean outcome under each arm, with the model "auto", "linear" or
// "boosting". Rows whose y is NaN are predicted but not learned from. Predictions stay within the
// range of y, so a 0/1 outcome gives probabilities, and Loss is then log-loss. An arm that no row
// got is given the mean of the others.
func Outcome(ctx context.Context, task training.Task, y []float64, model string) (*Fit, error) {
	return fitOutcome(ctx, task, y, model, false)
}

// Undersmoothed is [Outcome] for a doubly robust mean. Under "auto" its predictions are less
// biased and more noisy, and may reach the ends of the range, so they are not to be divided by.
func Undersmoothed(ctx context.Context, task training.Task, y []float64, model string) (*Fit, error) {
	return fitOutcome(ctx, task, y, model, true)
}

func fitOutcome(ctx context.Context, task training.Task, y []float64, model string, undersmooth bool) (*Fit, error) {
	r, ok := recipeFor(model, "linear")
	if !ok {
		return nil, fmt.Errorf("unknown outcome model %q: use auto, linear or boosting", model)
	}
	r.undersmooth = undersmooth && r.regression && r.boosting
	p, err := training.NewProblem(task)
	if err != nil {
		return nil, err
	}
	if len(y) != len(p.Arm) {
		return nil, fmt.Errorf("the outcome has %d rows, and the treatment %d", len(y), len(p.Arm))
	}
	o, err := summarise(y, p)
	if err != nil {
		return nil, err
	}

	fit := &Fit{Model: "linear"}
	if !r.regression {
		fit = &Fit{Model: "boosting", Blend: 1}
	}
	centre, scale := o.all.low, o.all.high-o.all.low
	if slices.ContainsFunc(o.arms, extent.varies) {
		p.Link = training.Logit
		if !o.twoValued {
			p.Link = training.Identity
			centre, scale = o.moments(y, p)
		}
		p.Y = make([]float32, len(y))
		for i, v := range y {
			p.Y[i] = float32((v - centre) / scale)
			if o.fixed[p.Arm[i]] {
				p.Y[i] = float32(math.NaN())
			}
		}
		fit, err = crossFit(ctx, p, p.Draw(), r, "linear", make([]float64, p.ArmsSeen()))
		if err != nil {
			return nil, err
		}
	} else {
		fit.Values = slices.Repeat([]float64{0.5}, len(y)*p.ArmsSeen())
	}

	for i, v := range y {
		mu := fit.Values[i*p.ArmsSeen():][:p.ArmsSeen()]
		for a := range mu {
			mu[a] = min(max(centre+scale*mu[a], o.all.low), o.all.high)
			if o.fixed[a] {
				mu[a] = o.arms[a].low
			}
		}
		if !math.IsNaN(v) {
			fit.Loss += p.Weights.Of(i) * o.loss(v, mu[p.Arm[i]]) / o.weight
		}
	}
	weights := make([]float64, p.ArmsSeen())
	for a, v := range p.ArmWeights {
		weights[a] = v / p.TotalWeight
	}
	fit.Values = spread(p, fit.Values, weights)
	return fit, nil
}

// An extent is the count and range of some recorded outcomes.
type extent struct {
	rows      int
	low, high float64
}

func (e *extent) add(v float64) {
	e.rows++
	if e.rows == 1 || v < e.low {
		e.low = v
	}
	if e.rows == 1 || v > e.high {
		e.high = v
	}
}

func (e extent) varies() bool { return e.low < e.high }

// A summary is what one pass over an outcome shows.
type summary struct {
	all       extent
	arms      []extent
	fixed     []bool // whether the arm alone settles the outcome
	twoValued bool
	weight    float64 // of the rows whose outcome is recorded
}

func summarise(y []float64, p *training.Problem) (*summary, error) {
	o := &summary{arms: make([]extent, p.ArmsSeen())}
	for i, v := range y {
		if !math.IsNaN(v) {
			o.weight += p.Weights.Of(i)
			o.all.add(v)
			o.arms[p.Arm[i]].add(v)
		}
	}
	const limit = 1e150 // squares of differences must be finite
	switch {
	case o.all.rows == 0:
		return nil, fmt.Errorf("the outcome is recorded for none of the %d rows", len(y))
	case o.all.low < -limit || o.all.high > limit:
		return nil, fmt.Errorf("the outcome runs from %g to %g: rescale it to within ±%g", o.all.low, o.all.high, limit)
	}
	o.twoValued = !slices.ContainsFunc(y, func(v float64) bool { return v > o.all.low && v < o.all.high })
	settled := !slices.ContainsFunc(o.arms, extent.varies)
	for _, e := range o.arms {
		o.fixed = append(o.fixed, settled && e.rows > 0 || !o.twoValued && !e.varies() && e.rows >= minConstantRows)
	}
	return o, nil
}

// moments returns the weighted mean and standard deviation of the outcomes that are to be learned from, by
// Welford's (1962) updates on values scaled to [0, 1].
func (o *summary) moments(y []float64, p *training.Problem) (mean, deviation float64) {
	var n, squares float64
	width := o.all.high - o.all.low
	for i, v := range y {
		if !math.IsNaN(v) && !o.fixed[p.Arm[i]] {
			weight := p.Weights.Of(i)
			n += weight
			u := (v - o.all.low) / width
			step := weight * (u - mean)
			mean += step / n
			squares += step * (u - mean)
		}
	}
	return o.all.low + width*mean, max(width*math.Sqrt(squares/n), math.SmallestNonzeroFloat64)
}

// loss is log-loss for a 0/1 outcome, and otherwise squared error.
func (o *summary) loss(y, mu float64) float64 {
	if o.twoValued && o.all.low == 0 && o.all.high == 1 {
		return -math.Log(max(1-math.Abs(y-mu), 1e-9)) // an undersmoothed mean may be 0 or 1
	}
	return (y - mu) * (y - mu)
}
