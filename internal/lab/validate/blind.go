package validate

import (
	"context"
	"math"
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

const (
	blindRows    = 3000
	blindCohorts = 200
	blindHorizon = 100
	// zSum is z₀.₉₇₅ + z₀.₈, the detectable difference in standard errors when there is one interval.
	zSum = 2.8016
)

// A blindCase is a cohort in which age drives both the choice between A and B and the outcome.
type blindCase struct {
	name      string
	risk      float64 // the mean; 0 for an outcome that is a number
	explained float64 // the share of a number's variance that age explains
	missing   float64 // the share of outcomes
	lost      float64 // the chance of being lost by the horizon; 0 if the outcome is not censored
	weighted  bool
	visits    int  // of each id, if over 1. They share a treatment, and half of the time an outcome
	several   bool // always A is a candidate too, so that verdicts rest on simultaneous intervals
}

func blindCases() []blindCase {
	return []blindCase{
		{name: "Yes or no, in 20%", risk: 0.2},
		{name: "Yes or no, in 5%", risk: 0.05},
		{name: "A number, 10% explained", explained: 0.1},
		{name: "A number, 50% explained", explained: 0.5},
		{name: "30% of outcomes missing", risk: 0.2, missing: 0.3},
		{name: "40% lost to follow-up", risk: 0.2, lost: 0.4},
		{name: "Sampling weights", risk: 0.2, weighted: true},
		{name: "Three rows to an id", risk: 0.2, visits: 3},
		{name: "Two candidates", risk: 0.2, several: true},
	}
}

// draw returns a cohort in which always giving B changes the mean outcome by difference. Half of the
// patients get B, so the mean under usual care is the same whatever that is.
func (c blindCase) draw(seed uint64, difference float64) (*cohort.Table, ope.Study, error) {
	rng := newRandom(seed, blindStream)
	age, y, days, weights := make([]float64, blindRows), make([]float64, blindRows), make([]float64, blindRows), make([]float64, blindRows)
	treatments, ids := make([]string, blindRows), make([]string, blindRows)
	var x, onB, luck float64
	for i := range y {
		if i%max(1, c.visits) == 0 {
			x, luck = rng.NormFloat64(), rng.Float64()
			onB = indicator(rng.Float64() < logistic(0.5*x))
		}
		age[i], treatments[i], ids[i], weights[i] = x, armName(int(onB)), strconv.Itoa(i/max(1, c.visits)), math.Exp(0.6*rng.NormFloat64())
		effect, u := difference*(2*onB-1), rng.Float64()
		if rng.Float64() < math.Sqrt(0.5) {
			u = luck
		}
		y[i] = effect + math.Sqrt(c.explained)*x + math.Sqrt(1-c.explained)*rng.NormFloat64()
		if c.risk > 0 {
			y[i] = indicator(u < effect+c.risk*(1+math.Tanh(x)/2))
		}
		days[i] = blindHorizon * math.Pow(rng.Float64(), 2*y[i]) // events come early, and losses at a steady rate
		if loss := blindHorizon * rng.ExpFloat64() / -math.Log1p(-c.lost); c.lost > 0 && loss < days[i] {
			y[i], days[i] = 0, loss
		}
		if rng.Float64() < c.missing {
			y[i] = math.NaN()
		}
	}
	columns := []*cohort.Column{cohort.Numbers("age", age), cohort.Categories("treatment", treatments), cohort.Numbers("y", y), cohort.Categories("id", ids)}
	study := ope.Study{
		ID: "id", Outcomes: []ope.Outcome{{Column: "y"}}, Repeats: 1, PropensityModel: "logistic", OutcomeModel: "linear",
		Support: ope.RuleSettings{Form: overlap.None}, Coverage: ope.RuleSettings{Form: overlap.None},
	}
	if c.lost > 0 {
		columns, study.Outcomes = append(columns, cohort.Numbers("days", days)), []ope.Outcome{{Column: "y", Time: "days", Horizon: blindHorizon}}
	}
	if c.weighted {
		columns, study.Weight = append(columns, cohort.Numbers("weight", weights)), "weight"
	}
	t, err := cohort.New("simulated", columns...)
	return t, study, err
}

// A blindRun is a blind run, and then a full one on the same patients with the detectable difference as the truth.
type blindRun struct {
	detectable, se float64
	detected       bool
}

func (c blindCase) run(ctx context.Context, seed uint64) (blindRun, error) {
	candidates := []candidate{give("B")}
	if c.several {
		candidates = append(candidates, give("A"))
	}
	analyse := func(blind bool, difference float64) (*ope.Result, error) {
		t, study, err := c.draw(seed, difference)
		if err != nil {
			return nil, err
		}
		return compareWith(ctx, t, ope.Options{Study: study, Blind: blind}, candidates...)
	}
	blind, err := analyse(true, 0)
	if err != nil {
		return blindRun{}, err
	}
	detectable := float64(blind.Detectable[0].Difference)
	full, err := analyse(false, detectable)
	if err != nil {
		return blindRun{}, err
	}
	contrast, _ := full.Contrast("B", ope.UsualCare, "y", ope.DR, ope.Difference)
	return blindRun{detectable, float64(contrast.SE), contrast.Verdict == ope.Higher}, nil
}

// seRatio is the standard error that the detectable difference implies, over the full run's.
func (r blindRun) seRatio() float64 { return r.detectable / zSum / r.se }

func blindTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Cohort", "Detectable difference", "÷ 2.8 SE of the full run", "Power")
	for _, c := range blindCases() {
		runs, err := experiment.Repeat(ctx, s.Seeds(blindCohorts), c.run)
		if err != nil {
			return nil, err
		}
		table.Add(c.name, experiment.Fixed(experiment.Mean(runs, func(r blindRun) float64 { return r.detectable }), 3),
			experiment.Fixed(experiment.Mean(runs, blindRun.seRatio), 2), experiment.Percent(experiment.Share(runs, func(r blindRun) bool { return r.detected })))
	}
	return []*experiment.Table{table}, nil
}
