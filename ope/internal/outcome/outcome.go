// Package outcome reads outcomes and fits their models. Each way in which an outcome can be
// observed is a [kind], and every kind yields the same [Predictions]. Estimates, contrasts, bounds
// and checks see only those, so a new kind needs no change to them.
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
	// predict cross-fits the kind's models on one split into folds.
	predict(ctx context.Context, f fitter) (*Predictions, error)
}

// kindOf chooses an outcome's kind. f is the first split.
func kindOf(ctx context.Context, o *Outcome, f fitter) (kind, error) {
	var k kind = complete{o}
	if o.FollowUp != nil {
		c, err := newCensored(ctx, o, f)
		if err != nil {
			return nil, err
		}
		k = c
	}
	if slices.ContainsFunc(f.Rows.InTable(), func(row int) bool { return !o.Recorded(row) }) {
		k = partlyMissing{o, k}
	}
	return k, nil
}

// A fitter is what a kind fits its models with.
type fitter struct {
	*region.Region
	features *region.Features
	task     model.Task
	model    string
}

// Terms is all that the estimators need to know of an outcome.
type Terms struct {
	*Predictions // the mean of Splits
	Splits       []*Predictions

	// Missing counts the region's rows whose outcome is blank, and Seldom those who had next to no
	// chance of its being recorded.
	Missing, Seldom int
	// Partitions group like patients, among whom the models' errors would show.
	Partitions []Partition

	unrecorded []bool // by row of the support, then arm; nil if all false
}

// A Partition puts each row of the support in one of Cells small groups.
type Partition struct {
	Cell  []int32
	Cells int
}

// NeverRecorded reports whether patients like k never have both that arm and a known outcome.
func (t *Terms) NeverRecorded(k rows.Region, arm int) bool {
	return t.unrecorded != nil && t.unrecorded[int(t.region.Rows.Parent(k))*t.mu.Arms+arm]
}

// Fit cross-fits an outcome's models on the support, once for each split, and returns its terms.
func Fit(ctx context.Context, o *Outcome, r *region.Region, x *region.Features, modelName string) (*Terms, error) {
	tasks, err := x.Splits()
	if err != nil {
		return nil, err
	}
	kind, err := kindOf(ctx, o, fitter{r, x, tasks[0], modelName})
	if err != nil {
		return nil, err
	}
	t, sets := &Terms{}, pooledSets(r)
	for _, task := range tasks {
		f := fitter{r, x, task, modelName}
		p, err := kind.predict(ctx, f)
		if err != nil {
			return nil, err
		}
		if len(sets) > 0 {
			p.setMeans = make([][]float64, sets[0].Number+1)
		}
		for _, set := range sets {
			p.setMeans[set.Number], err = p.fitSet(ctx, f, set)
			if err != nil {
				return nil, err
			}
		}
		t.Splits = append(t.Splits, p)
	}
	t.Predictions = average(t.Splits)
	if err := t.examineMissing(ctx, tasks[0]); err != nil {
		return nil, err
	}
	total := make([]float64, r.Supported.Len()) // of μ over the arms
	for at, mu := range t.mu.Values {
		total[at/t.mu.Arms] += mu
	}
	guides := [][]float64{total}
	if len(sets) > 0 {
		guides = append(guides, nil) // m_S varies with the mix of treatments, wherever μ does or not
	}
	for _, guide := range guides {
		cell, cells, err := tasks[0].Design.Cells(ctx, guide)
		if err != nil {
			return nil, err
		}
		t.Partitions = append(t.Partitions, Partition{cell, cells})
	}
	return t, nil
}

// complete is an outcome that is known for everyone in the region. Its pseudo-outcome is Y itself.
type complete struct{ *Outcome }

func (o complete) predict(ctx context.Context, f fitter) (*Predictions, error) {
	y := make([]float64, f.Supported.Len())
	for s, row := range f.Supported.All() {
		y[s] = o.Y(row)
	}
	return f.regress(ctx, o.Outcome, y)
}

// regress fits μ to a pseudo-outcome of the support's rows, passing over any that is NaN.
func (f fitter) regress(ctx context.Context, o *Outcome, y []float64) (*Predictions, error) {
	fit, err := model.Undersmoothed(ctx, f.task, y, f.model)
	if err != nil {
		return nil, err
	}
	return &Predictions{
		Outcome: o, Model: fit.Model, Doubts: fit.Doubts,
		region: f.Region, mu: rows.ByArm{Values: fit.Values, Arms: f.task.Arms}, pseudo: y,
	}, nil
}
