// Package model fits cross-fitted propensity and outcome models: each row is predicted by models
// that never saw its fold.
//
// Any number of arms and covariates will do, with blanks anywhere. Predictions are finite, do not
// depend on how the arms are numbered, and are the same on any number of cores. docs/models.md
// describes the models.
package model

import (
	"context"
	"fmt"
	"math"
	"slices"
)

// A Task is what the models of one study share.
type Task struct {
	Design    *Design
	Folds     []uint8 // from [Folds]
	Cluster   []int32 // nil, or dense ids
	Treatment []int32 // each row's arm, below Arms
	Arms      int
	Seed      uint64
}

// A Fit holds cross-fitted predictions.
type Fit struct {
	Values []float64 // row-major, rows × Arms
	Model  string    // the model asked for or, for "auto", the one chosen or "blend"
	Loss   float64   // held-out log-loss, or mean squared error
	Blend  float64   // weight of boosting
	Doubts Doubts    // from [Undersmoothed] only
}

func newProblem(task Task) (*problem, error) {
	n := len(task.Treatment)
	switch {
	case n == 0:
		return nil, fmt.Errorf("there are no rows to learn from")
	case task.Design.rows != n || len(task.Folds) != n || len(task.Cluster) != 0 && len(task.Cluster) != n:
		return nil, fmt.Errorf("covariates, folds and clusters must each have the treatment's %d rows", n)
	case slices.Min(task.Treatment) < 0 || int(slices.Max(task.Treatment)) >= task.Arms:
		return nil, fmt.Errorf("treatments must be numbered from 0 to %d", task.Arms-1)
	}
	p := &problem{Task: task, folds: int(slices.Max(task.Folds)) + 1}
	p.arm, p.counts, p.original = renumber(task.Treatment)
	return p, nil
}

// recipeFor reads the name of an ensemble, given the name of its regression.
func recipeFor(model, regression string) (r recipe, ok bool) {
	auto := model == "auto" || model == ""
	r = recipe{regression: auto || model == regression, boosting: auto || model == "boosting"}
	return r, r != recipe{}
}

// Propensity estimates each row's probability of each arm, with the model "auto", "logistic",
// "boosting", "forest" or "knn". It is exactly 0 for an arm that no row got, and otherwise positive.
func Propensity(ctx context.Context, task Task, model string) (*Fit, error) {
	r, isEnsemble := recipeFor(model, "logistic")
	if !isEnsemble && model != "forest" && model != "knn" {
		return nil, fmt.Errorf("unknown propensity model %q: use auto, logistic, boosting, forest or knn", model)
	}
	p, err := newProblem(task)
	if err != nil {
		return nil, err
	}
	fit := &Fit{Model: model}
	if r.regression {
		fit.Model = "logistic"
	}
	if p.arms() == 1 {
		fit.Values = p.spread(slices.Repeat([]float64{1}, len(p.arm)), nil)
		return fit, nil
	}

	s := p.draw()
	switch {
	case isEnsemble:
		// Drawing an arm's rows at a rate multiplies its odds by that rate.
		shift := make([]float64, p.arms())
		for a, rate := range s.rate {
			shift[a] = -math.Log(rate)
		}
		fit, err = p.crossFit(ctx, s, r, "logistic", shift)
	case model == "forest":
		fit.Values, err = p.forest(ctx, s)
	default:
		fit.Values, err = p.neighbours(ctx)
	}
	if err != nil {
		return nil, err
	}
	if err := p.respectGaps(ctx, s, fit.Values); err != nil {
		return nil, err
	}

	n := float64(len(p.arm))
	for row, got := range p.arm {
		eta := fit.Values[row*p.arms():][:p.arms()]
		for a, v := range eta {
			eta[a] = max(v, min(0.01/n, 1e-5))
		}
		normalise(eta)
		fit.Loss -= math.Log(eta[got]) / n
	}
	fit.Values = p.spread(fit.Values, nil)
	return fit, nil
}

func (p *problem) crossFit(ctx context.Context, s *sample, r recipe, regression string, shift []float64) (*Fit, error) {
	e, err := fitEnsemble(ctx, s, r)
	if err != nil {
		return nil, err
	}
	fit := e.describe(regression)
	if r.undersmooth {
		if fit.Doubts, err = e.undersmooth(ctx, s); err != nil {
			return nil, err
		}
	}
	fit.Values, err = e.predict(ctx, p, shift)
	return fit, err
}

// spread gives the columns of values the task's numbers, in place if there is room. An arm that no
// row got is given the others' sum under weights, or 0 if there are none.
func (p *problem) spread(values, weights []float64) []float64 {
	n, row := len(p.arm), make([]float64, p.arms())
	values = slices.Grow(values, n*p.Arms-len(values))[:n*p.Arms]
	for i := n - 1; i >= 0; i-- {
		copy(row, values[i*len(row):])
		out := values[i*p.Arms:][:p.Arms]
		if len(row) < p.Arms {
			absent := 0.0
			for a, w := range weights {
				absent += w * row[a]
			}
			for t := range out {
				out[t] = absent
			}
		}
		for a, v := range row {
			out[p.original[a]] = v
		}
	}
	return values
}
