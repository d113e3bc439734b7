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

const shortCohorts = 40

// cutShort analyses a cohort in which the last quarter to enrol is lost between days 120 and 240, and
// has three times the hazard after day 240. Nothing in the records can show the later hazard.
func cutShort(ctx context.Context, seed uint64) (hardRun, error) {
	const rate, late = 0.0007, 0.75
	rng := newRandom(seed, shortStream)
	age, enrolled := normals(rng, followUpRows), make([]float64, followUpRows)
	treatments, died, days := make([]string, followUpRows), make([]float64, followUpRows), make([]float64, followUpRows)
	for i := range days {
		enrolled[i], treatments[i] = rng.Float64(), armName(int(indicator(rng.Float64() < logistic(0.4*age[i]))))
		event, lost := rng.ExpFloat64()/rate, rng.ExpFloat64()/rate
		if enrolled[i] > late {
			lost = min(lost, 240-120*(enrolled[i]-late)/(1-late))
		}
		died[i], days[i] = indicator(event <= lost), min(event, lost)
	}
	t, err := cohort.New("simulated", cohort.Numbers("age", age), cohort.Numbers("enrolled", enrolled),
		cohort.Categories("treatment", treatments), cohort.Numbers("died", died), cohort.Numbers("days", days))
	if err != nil {
		return hardRun{}, err
	}
	study := ope.Study{Outcomes: []ope.Outcome{{Column: "died", Time: "days", Horizon: horizonDays}}, Repeats: 1, Support: ope.RuleSettings{Form: overlap.None}}
	res, err := compare(ctx, t, study, give("B"))
	if err != nil {
		return hardRun{}, err
	}
	truth := 1 - late*math.Exp(-rate*horizonDays) - (1-late)*math.Exp(-rate*(240+3*(horizonDays-240)))
	v, _ := res.Value("B", "died", ope.DR)
	return hardRun{comparison: compareWithTruth(v.Estimate, truth), warned: warns(res, "short_follow_up")}, nil
}

func shortTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	runs, err := experiment.Repeat(ctx, s.Seeds(shortCohorts), cutShort)
	table := experiment.NewTable("Cohorts", "Bias of the risk", "Interval holds the truth", "Warned of")
	table.Add(strconv.Itoa(len(runs)), experiment.Fixed(experiment.Mean(runs, func(v hardRun) float64 { return v.deviation }), 3),
		experiment.Percent(experiment.Share(runs, func(v hardRun) bool { return v.held })),
		experiment.Percent(experiment.Share(runs, func(v hardRun) bool { return v.warned })))
	return []*experiment.Table{table}, err
}
