package validate

import (
	"context"
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

const (
	negativeRows    = 2000
	negativeCohorts = 300
)

// A negativeCase has a flag, frailty, that raises the chance of B, of the outcome and of each negative control.
type negativeCase struct {
	controls int
	hidden   bool // frailty is not recorded
}

func (c negativeCase) warned(ctx context.Context, seed uint64) (bool, error) {
	rng := newRandom(seed, negativeStream)
	age, frail, treatments := normals(rng, negativeRows), make([]float64, negativeRows), make([]string, negativeRows)
	for i := range frail {
		frail[i] = indicator(rng.Float64() < 0.4)
		treatments[i] = armName(int(indicator(rng.Float64() < logistic(0.4*age[i]+1.2*frail[i]-0.5))))
	}
	columns := []*cohort.Column{cohort.Numbers("age", age), cohort.Categories("treatment", treatments)}
	if !c.hidden {
		columns = append(columns, cohort.Numbers("frail", frail))
	}
	study := ope.Study{Repeats: 1, Support: ope.RuleSettings{Form: overlap.None}}
	for j := range 1 + c.controls {
		y := make([]float64, negativeRows)
		for i := range y {
			y[i] = indicator(rng.Float64() < logistic(0.4*age[i]+1.2*frail[i]-1.5))
		}
		name := "y" + strconv.Itoa(j)
		columns, study.Outcomes = append(columns, cohort.Numbers(name, y)), append(study.Outcomes, ope.Outcome{Column: name, Control: j > 0})
	}
	t, err := cohort.New("simulated", columns...)
	if err != nil {
		return false, err
	}
	res, err := compare(ctx, t, study, give("B"))
	return err == nil && warns(res, "control_differs"), err
}

func negativeTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Frailty", "Controls", "Cohorts", "Warned of")
	for _, c := range []negativeCase{{1, false}, {3, false}, {1, true}, {3, true}} {
		frailty, cohorts := "Recorded", negativeCohorts
		if c.hidden {
			frailty, cohorts = "Hidden", negativeCohorts/4
		}
		runs, err := experiment.Repeat(ctx, s.Seeds(cohorts), c.warned)
		if err != nil {
			return nil, err
		}
		table.Add(frailty, strconv.Itoa(c.controls), strconv.Itoa(len(runs)), experiment.Percent(experiment.Share(runs, func(warned bool) bool { return warned })))
	}
	return []*experiment.Table{table}, nil
}
