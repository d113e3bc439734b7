package outcome

import (
	"context"
	"slices"

	"github.com/opekit/opekit/internal/model"
	"github.com/opekit/opekit/ope/internal/rows"
)

// SeldomRecorded is the chance of being recorded under which an outcome is extrapolated.
const SeldomRecorded = 0.05

// partlyMissing is an outcome that is missing at random, given the covariates and the treatment.
// With R marking the recorded rows and g = P(R = 1 | X, T), its pseudo-outcome is the augmented
// inverse-probability one of Robins, Rotnitzky and Zhao (1994): μ_T + R·(Y − μ_T)/g.
// Y may itself be the pseudo-outcome of another kind.
type partlyMissing struct {
	*Outcome
	whereRecorded kind
}

func (o partlyMissing) predict(ctx context.Context, f fitter) (*Predictions, error) {
	p, err := o.whereRecorded.predict(ctx, f) // the outcome model passes over the missing rows
	if err != nil {
		return nil, err
	}
	recorded := make([]float64, f.Supported.Len())
	for s, row := range f.Supported.All() {
		if o.Recorded(row) {
			recorded[s] = 1
		}
	}
	fit, err := model.Outcome(ctx, f.task, recorded, f.model)
	if err != nil {
		return nil, err
	}
	p.chance = make([]float64, len(recorded))
	for s, row := range f.Supported.All() {
		p.chance[s] = rows.ByArm{Values: fit.Values, Arms: f.task.Arms}.Of(s)[f.Given(row)]
	}
	p.fillMissing()
	return p, nil
}

// fillMissing replaces each pseudo-outcome Y by μ_T + R·(Y − μ_T)/g.
func (p *Predictions) fillMissing() {
	for s, row := range p.region.Supported.All() {
		y, mu := p.pseudo[s], p.mu.Of(s)[p.region.Given(row)]
		p.pseudo[s] = mu
		if p.Recorded(row) {
			p.pseudo[s] += (y - mu) / p.chance[s]
		}
	}
}

// examineMissing counts the rows whose outcome is blank, and looks for groups that have no
// outcome under some treatment, which the model of g would smooth over. For that it treats "not
// recorded" as one more arm, and looks for gaps in the others.
func (t *Terms) examineMissing(ctx context.Context, task model.Task) error {
	if t.chance == nil {
		return nil
	}
	for k, row := range t.region.Rows.All() {
		if !t.Recorded(row) {
			t.Missing++
		}
		if t.chance[t.region.Rows.Parent(k)] < SeldomRecorded {
			t.Seldom++
		}
	}
	arms := task.Arms
	task.Arms, task.Treatment = arms+1, slices.Clone(task.Treatment)
	for s, row := range t.region.Supported.All() {
		if !t.Recorded(row) {
			task.Treatment[s] = int32(arms)
		}
	}
	gaps, err := model.Gaps(ctx, task)
	t.unrecorded = make([]bool, len(task.Treatment)*arms)
	for _, g := range gaps {
		for _, s := range g.Rows {
			if g.Arm < arms {
				t.unrecorded[int(s)*arms+g.Arm] = true
			}
		}
	}
	return err
}
