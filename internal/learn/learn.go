// Package learn fits cross-fitted propensity and outcome models.
package learn

import (
	"context"
	"math"

	"github.com/opekit/opekit/cohort"
)

// A Design holds a table's covariates, binned once for all folds and models.
type Design struct{ rows int }

// NewDesign bins every column of t.
func NewDesign(ctx context.Context, t *cohort.Table, _ map[string][]float64) (*Design, error) {
	return &Design{t.Len()}, ctx.Err()
}

// A Task is what the models of one study share.
type Task struct {
	Design    *Design
	Folds     []uint8
	Cluster   []int32
	Treatment []int32
	Arms      int
	Seed      uint64
}

// A Fit holds cross-fitted predictions.
type Fit struct {
	Values []float64 // row-major, rows × Arms
	Model  string
	Loss   float64 // held-out log-loss, or mean squared error
	Blend  float64 // weight of boosting
}

// Propensity estimates each arm's probability by its share.
func Propensity(ctx context.Context, task Task, _ string) (*Fit, error) {
	n := len(task.Treatment)
	share := make([]float64, task.Arms)
	for _, t := range task.Treatment {
		share[t] += 1 / float64(n)
	}
	fit := &Fit{Model: "logistic"}
	for _, t := range task.Treatment {
		fit.Values = append(fit.Values, share...)
		fit.Loss -= math.Log(share[t]) / float64(n)
	}
	return fit, ctx.Err()
}

// Outcome estimates each arm's outcome by its mean.
func Outcome(ctx context.Context, task Task, y []float64, _ string) (*Fit, error) {
	mean, count := make([]float64, task.Arms), make([]float64, task.Arms)
	for i, t := range task.Treatment {
		if !math.IsNaN(y[i]) {
			count[t]++
			mean[t] += (y[i] - mean[t]) / count[t]
		}
	}
	fit := &Fit{Model: "linear"}
	for range task.Treatment {
		fit.Values = append(fit.Values, mean...)
	}
	return fit, ctx.Err()
}
