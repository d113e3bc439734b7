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
type partlyMissing struct{ *Outcome }

func (o partlyMissing) terms(ctx context.Context, f fitter) (*Terms, error) {
	t, err := complete(o).terms(ctx, f) // the outcome model passes over the missing rows
	if err != nil {
		return nil, err
	}
	recorded := make([]float64, f.Supported.Len())
	for s, row := range f.Supported.All() {
		if o.Known(row) {
			recorded[s] = 1
		}
	}
	fit, err := model.Outcome(ctx, f.task, recorded, f.model)
	if err != nil {
		return nil, err
	}
	chance := rows.ByArm{Values: fit.Values, Arms: f.task.Arms}
	t.observed = make([]float64, f.Rows.Len())
	for k, row := range f.Rows.All() {
		g, mu := chance.Of(f.Rows.Parent(k))[f.Given(row)], t.Fitted(k)
		if g < SeldomRecorded {
			t.Seldom++
		}
		if o.Known(row) {
			t.observed[k], t.Pseudo[k] = 1/g, mu+(o.Y(row)-mu)/g
		} else {
			t.Missing, t.Pseudo[k] = t.Missing+1, mu
		}
	}
	t.unrecorded, err = neverRecorded(ctx, f.task, recorded)
	return t, err
}

// neverRecorded looks for groups that have no outcome under some treatment, which the model of g
// would smooth over. It treats "not recorded" as one more arm, and looks for gaps in the others.
func neverRecorded(ctx context.Context, task model.Task, recorded []float64) ([]bool, error) {
	arms := task.Arms
	task.Arms, task.Treatment = arms+1, slices.Clone(task.Treatment)
	for s, r := range recorded {
		if r == 0 {
			task.Treatment[s] = int32(arms)
		}
	}
	gaps, err := model.Gaps(ctx, task)
	never := make([]bool, len(recorded)*arms)
	for _, g := range gaps {
		for _, s := range g.Rows {
			if g.Arm < arms {
				never[int(s)*arms+g.Arm] = true
			}
		}
	}
	return never, err
}
