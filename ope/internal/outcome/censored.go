package outcome

import (
	"cmp"
	"context"
	"slices"

	"github.com/opekit/opekit/internal/model"
	"github.com/opekit/opekit/ope/internal/rows"
	"github.com/opekit/opekit/ope/internal/survival"
)

// censored is an outcome whose follow-up may end before it is known. Its pseudo-outcome is the Y* of
// package survival. The hazards cost several times as much as μ and bear on dr only in the second
// order, so they are fitted on the first split alone.
type censored struct {
	*Outcome
	*survival.Transformed
	times []float64 // of the curve of risk
}

func newCensored(ctx context.Context, o *Outcome, f fitter) (*censored, error) {
	d := &survival.Data{Arm: f.task.Treatment, Arms: f.task.Arms, Weight: f.task.Weights, Horizon: o.FollowUp.Horizon}
	for _, row := range f.Supported.All() {
		d.Time, d.Exit = append(d.Time, o.FollowUp.time[row]), append(d.Exit, o.FollowUp.exit[row])
	}
	var model survival.PeriodModel
	if len(f.Covariates) > 0 {
		model = f.periodModel(ctx)
	}
	fit, err := survival.New(d, model)
	if err != nil {
		return nil, err
	}
	c := &censored{o, fit.Transform(o.FollowUp.TimeFree), fit.Times}
	if !slices.Contains(d.Exit, survival.Censored) { // Y* is then Y, but for rounding
		for s, row := range f.Supported.All() {
			c.Pseudo[s] = o.Y(row)
		}
		return c, nil
	}
	return c, c.respectGaps(ctx, d, f.task)
}

// periodModel fits the outcome model to a line for each period and row, with the period as one more
// covariate. A row's lines stay in its fold.
func (f fitter) periodModel(ctx context.Context) survival.PeriodModel {
	designs := map[int]*model.Design{1: f.task.Design}
	return func(periods int, y, weight []float64) ([]float64, error) {
		if designs[periods] == nil {
			design, err := f.StackedDesign(ctx, f.features, periods)
			if err != nil {
				return nil, err
			}
			designs[periods] = design
		}
		task := f.task
		task.Design, task.Weights = designs[periods], weight
		task.Treatment, task.Folds = slices.Repeat(task.Treatment, periods), slices.Repeat(task.Folds, periods)
		if task.Cluster != nil {
			task.Cluster = slices.Repeat(task.Cluster, periods)
		}
		fit, err := model.Outcome(ctx, task, y, f.model)
		if err != nil {
			return nil, err
		}
		return fit.Values, nil
	}
}

// respectGaps shortens the Reach of any group whose event-free patients are all lost before the
// horizon, which the model of censoring would smooth over. It takes the ways in which follow-up ends
// for arms, and looks for gaps in being followed to the end.
func (c *censored) respectGaps(ctx context.Context, d *survival.Data, task model.Task) error {
	task.Arms, task.Treatment = int(survival.Unknown)+1, make([]int32, len(d.Exit))
	for s, exit := range d.Exit {
		task.Treatment[s] = int32(exit)
	}
	gaps, err := model.Gaps(ctx, task)
	for _, g := range gaps {
		if g.Arm != int(survival.Completed) {
			continue
		}
		longest, free := endOfFollowUp(d, g.Rows)
		if free < leastStillFree {
			continue // nobody reaches the horizon because nearly all have an event first
		}
		for _, s := range g.Rows {
			for arm := range d.Arms {
				c.Reach[int(s)*d.Arms+arm] = min(c.Reach[int(s)*d.Arms+arm], longest)
			}
		}
	}
	return err
}

// leastStillFree is the share of a group that must be free of events when its follow-up ends, for
// the rest of the time to matter.
const leastStillFree = 0.1

// endOfFollowUp returns the time at which the last of some rows leaves, and the Kaplan–Meier share of
// them that has had no event by then.
func endOfFollowUp(d *survival.Data, members []int32) (longest, free float64) {
	members = slices.DeleteFunc(slices.Clone(members), func(s int32) bool { return d.Exit[s] == survival.Unknown })
	slices.SortFunc(members, func(a, b int32) int {
		return cmp.Or(cmp.Compare(d.Time[a], d.Time[b]), cmp.Compare(d.Exit[a], d.Exit[b]))
	})
	free = 1
	for at, s := range members {
		longest = d.Time[s]
		if atRisk := len(members) - at; d.Exit[s] < survival.Censored && atRisk > 1 { // one last event does not settle it
			free *= 1 - 1/float64(atRisk)
		}
	}
	return longest, free
}

func (c *censored) predict(ctx context.Context, f fitter) (*Predictions, error) {
	p, err := f.regress(ctx, c.Outcome, slices.Clone(c.Pseudo))
	if err == nil {
		p.followUp = c
	}
	return p, err
}

// Times returns the times of a censored outcome's curve of risk, and nil for any other outcome.
func (p *Predictions) Times() []float64 {
	if p.followUp == nil {
		return nil
	}
	return p.followUp.times
}

// Reach returns the last time up to the horizon to which a patient like k, given that arm, has a fair
// chance of being followed. The outcome must be censored.
func (p *Predictions) Reach(k rows.Region, arm int) float64 {
	return p.followUp.Reach[int(p.region.Rows.Parent(k))*p.mu.Arms+arm]
}

// RiskAt returns the predictions of a censored outcome's risk by one of its Times. To fit μ again for
// each would take too long. So μ at the horizon is scaled by the shape in time that the hazards give
// the row; for a time free of events, whose μ is no risk, the hazards' own risk is used.
func (p *Predictions) RiskAt(time int) *Predictions {
	c, arms := p.followUp, p.mu.Arms
	risk, final := c.Risk[time], c.Risk[len(c.Risk)-1]
	scaled := func(mean float64, s int, among ...int) float64 {
		var now, last float64
		for _, arm := range among {
			now, last = now+float64(risk[s*arms+arm]), last+float64(final[s*arms+arm])
		}
		if p.FollowUp.TimeFree || last == 0 {
			return now / float64(len(among))
		}
		return mean * now / last
	}
	at := *p
	at.mu.Values, at.pseudo, at.setMeans = make([]float64, len(risk)), make([]float64, len(p.pseudo)), make([][]float64, len(p.setMeans))
	for s, y := range c.PseudoRisk[time] {
		at.pseudo[s] = float64(y)
		for arm := range arms {
			at.mu.Values[s*arms+arm] = scaled(p.mu.Values[s*arms+arm], s, arm)
		}
	}
	for _, set := range pooledSets(p.region) {
		for s, mean := range p.setMeans[set.Number] {
			at.setMeans[set.Number] = append(at.setMeans[set.Number], scaled(mean, s, set.Arms...))
		}
	}
	if at.chance != nil {
		at.fillMissing()
	}
	return &at
}
