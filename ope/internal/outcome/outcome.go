// Package outcome reads outcomes and fits their models. Each way in which an outcome can be
// observed is a [kind], and every kind yields the same [Terms]. Estimates, contrasts, bounds and
// checks see only those, so a new kind needs no change to them.
package outcome

import (
	"context"
	"slices"

	"github.com/opekit/opekit/internal/model"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/rows"
)

// A kind is one way in which an outcome is observed.
type kind interface {
	terms(ctx context.Context, f fitter) (*Terms, error)
}

// kindOf chooses an outcome's kind.
func kindOf(o *Outcome, r *region.Region) kind {
	if slices.ContainsFunc(r.Rows.InTable(), func(row int) bool { return !o.Known(row) }) {
		return partlyMissing{o}
	}
	return complete{o}
}

// Terms is all that the estimators need to know of an outcome.
type Terms struct {
	*Outcome
	Model  string
	Doubts model.Doubts

	// Pseudo stands in for Y in dr, for each row of the region. It is always known, and has Y's mean
	// given the covariates and the treatment.
	Pseudo []float64
	// Missing counts the region's rows whose Y is not known, and Seldom those who had next to no
	// chance of its being recorded.
	Missing, Seldom int
	// Cell puts each row of the support in one of Cells groups that are alike in μ.
	Cell  []int32
	Cells int

	region     *region.Region
	mu         rows.ByArm
	observed   []float64 // by row of the region: R/g; nil if every Y is known
	unrecorded []bool    // laid out as mu; nil if all false
}

// Mu returns μ_t(x), a row's expected outcome under each treatment.
func (t *Terms) Mu(k rows.Region) []float64 { return t.mu.Of(t.region.Rows.Parent(k)) }

// Fitted returns μ_T(x), a row's expected outcome under the treatment that it was given.
func (t *Terms) Fitted(k rows.Region) float64 { return t.Mu(k)[t.region.Given(t.region.Rows.Row(k))] }

// Reweigh multiplies a row's weight by R/g: 0 if its Y is not known, and else the inverse of the
// chance that it would be.
func (t *Terms) Reweigh(k rows.Region, w float64) float64 {
	if t.observed == nil {
		return w
	}
	return w * t.observed[k]
}

// NeverRecorded reports whether patients like k never have both that arm and a known outcome.
func (t *Terms) NeverRecorded(k rows.Region, arm int) bool {
	return t.unrecorded != nil && t.unrecorded[int(t.region.Rows.Parent(k))*t.mu.Arms+arm]
}

// A fitter is what a kind fits its models with.
type fitter struct {
	*region.Region
	task  model.Task
	model string
}

// Fit cross-fits an outcome's models on the support, and returns its terms in the region.
func Fit(ctx context.Context, o *Outcome, r *region.Region, x *region.Features, modelName string) (*Terms, error) {
	task, err := x.Task()
	if err != nil {
		return nil, err
	}
	return kindOf(o, r).terms(ctx, fitter{r, task, modelName})
}

// complete is an outcome that is known for everyone in the region, so that Pseudo is Y itself.
type complete struct{ *Outcome }

func (o complete) terms(ctx context.Context, f fitter) (*Terms, error) {
	y := make([]float64, f.Supported.Len())
	for s, row := range f.Supported.All() {
		y[s] = o.Y(row)
	}
	fit, err := model.Undersmoothed(ctx, f.task, y, f.model)
	if err != nil {
		return nil, err
	}
	t := &Terms{
		Outcome: o.Outcome, Model: fit.Model, Doubts: fit.Doubts, Pseudo: make([]float64, f.Rows.Len()),
		region: f.Region, mu: rows.ByArm{Values: fit.Values, Arms: f.task.Arms},
	}
	for k, row := range f.Rows.All() {
		t.Pseudo[k] = o.Y(row)
	}
	total := make([]float64, len(y)) // of μ over the arms
	for at, mu := range fit.Values {
		total[at/f.task.Arms] += mu
	}
	t.Cell, t.Cells, err = f.task.Design.Cells(ctx, total)
	return t, err
}
