// Package model fits cross-fitted propensity and outcome models: each row is predicted by models
// that never saw its fold.
//
// Any number of arms and covariates will do, with blanks anywhere. Predictions are finite, do not
// depend on how the arms are numbered, and are the same on any number of cores. With weights, they
// are for the population that the rows stand for. docs/models.md describes the models.
package model

// This package holds the entry points, and blends each fold's models. Under it, features bins the
// covariates; training has the folds, the rows learned from and the loss; regression and boost are the
// learners of "auto"; baselines has the forest, nearest neighbours and one-class SVMs; gaps finds groups
// that never get an arm; and kernel has the inner loops, portable and in AVX2.
//
// A heuristic stays only with a test that fails without it. Most are cases of TestEachPartIsNeeded,
// which simulates a design that calls for one part, and with -v prints the root mean squared error
// against the truth. A case's limit lies between the errors with the part and without. To see what a
// part is worth, take it out and run its case.

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/model/baselines"
	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/gaps"
	"github.com/opekit/opekit/internal/model/training"
)

// Every propensity of an arm in use is at least the lesser of these, so that its inverse is finite.
// Both lie far below any ε that a study would set.
const (
	floorPropensity = 1e-5
	floorRows       = 0.01 // expected in the whole cohort
)

// A Fit holds cross-fitted predictions.
type Fit struct {
	Values []float64 // row-major, rows × Arms
	Model  string    // the model asked for or, for "auto", the one chosen or "blend"
	Loss   float64   // held-out log-loss, or mean squared error
	Blend  float64   // weight of boosting
	Doubts Doubts    // from [Undersmoothed] only
}

// recipeFor returns the learners that a model's name asks for. regression is "logistic" or "linear".
func recipeFor(model, regression string) (r recipe, ok bool) {
	auto := model == "auto" || model == ""
	r = recipe{regression: auto || model == regression, boosting: auto || model == "boosting"}
	return r, r != recipe{}
}

// Propensity estimates each row's probability of each arm, with the model "auto", "logistic",
// "boosting", "forest" or "knn". It is exactly 0 for an arm that no row got, and otherwise positive.
func Propensity(ctx context.Context, task training.Task, model string) (*Fit, error) {
	r, isEnsemble := recipeFor(model, "logistic")
	if !isEnsemble && model != "forest" && model != "knn" {
		return nil, fmt.Errorf("unknown propensity model %q: use auto, logistic, boosting, forest or knn", model)
	}
	p, err := training.NewProblem(task)
	if err != nil {
		return nil, err
	}
	fit := &Fit{Model: model}
	if r.regression {
		fit.Model = "logistic"
	}
	if p.ArmsSeen() == 1 {
		fit.Values = spread(p, slices.Repeat([]float64{1}, len(p.Arm)), nil)
		return fit, nil
	}

	s := p.Draw()
	switch {
	case isEnsemble:
		// Drawing an arm's rows at a rate multiplies its odds by that rate.
		shift := make([]float64, p.ArmsSeen())
		for a, rate := range s.Rate {
			shift[a] = -math.Log(rate)
		}
		fit, err = crossFit(ctx, p, s, r, "logistic", shift)
	case model == "forest":
		fit.Values, err = baselines.Forest(ctx, p, s)
	default:
		fit.Values, err = baselines.Neighbours(ctx, p)
	}
	if err != nil {
		return nil, err
	}
	if err := gaps.Apply(ctx, p, s, fit.Values); err != nil {
		return nil, err
	}

	n := float64(len(p.Arm))
	for row, got := range p.Arm {
		eta := fit.Values[row*p.ArmsSeen():][:p.ArmsSeen()]
		for a, v := range eta {
			eta[a] = max(v, min(floorRows/n, floorPropensity))
		}
		training.Normalise(eta)
		fit.Loss -= p.Weights.Of(row) * math.Log(eta[got]) / p.TotalWeight
	}
	fit.Values = spread(p, fit.Values, nil)
	return fit, nil
}

// crossFit fits an ensemble to the sample, and predicts every row of p with shift added to each arm's scores.
func crossFit(ctx context.Context, p *training.Problem, s *training.Sample, r recipe, regression string, shift []float64) (*Fit, error) {
	e, err := fitEnsemble(ctx, s, r)
	if err != nil {
		return nil, err
	}
	fit := e.describe(regression)
	if r.undersmooth {
		fit.Doubts, err = e.undersmooth(ctx, s)
		if err != nil {
			return nil, err
		}
	}
	fit.Values, err = e.predict(ctx, p, shift)
	return fit, err
}

// spread turns values, which has a column for each arm that occurs, into a column for each of the task's
// arms, in place if there is room. An arm that no row got is given Σ weights·values, or 0 if weights is nil.
func spread(p *training.Problem, values, weights []float64) []float64 {
	n, row := len(p.Arm), make([]float64, p.ArmsSeen())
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
			out[p.Original[a]] = v
		}
	}
	return values
}

// Gaps returns the groups that [Propensity] would allow for.
func Gaps(ctx context.Context, task training.Task) ([]gaps.Gap, error) {
	p, err := training.NewProblem(task)
	if err != nil || p.ArmsSeen() == 1 {
		return nil, err
	}
	found, err := gaps.Find(ctx, p, p.Draw())
	for k, g := range found {
		found[k].Arm = int(p.Original[g.Arm])
	}
	return found, err
}

// A Design holds the binned covariates.
type Design = features.Design

// A Task is what the models of one study share.
type Task = training.Task

// A Gap is a group of rows that all but never gets an arm.
type Gap = gaps.Gap

// NewDesign bins every column of t: see [features.NewDesign].
func NewDesign(ctx context.Context, t *cohort.Table, cuts map[string][]float64) (*Design, error) {
	return features.NewDesign(ctx, t, cuts)
}

// Folds deals the rows into k folds: see [training.Folds].
func Folds(treatment, cluster []int32, k int, seed uint64) []uint8 {
	return training.Folds(treatment, cluster, k, seed)
}

// InEverySupport reports which rows lie inside every group's one-class SVM: see [baselines.InEverySupport].
func InEverySupport(ctx context.Context, d *Design, group []int32, nu, gamma float64) ([]bool, error) {
	return baselines.InEverySupport(ctx, d, group, nu, gamma)
}
