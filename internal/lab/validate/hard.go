package validate

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

const hardCohorts = 20

// A hardRun compares the estimate of B − A in one hard cohort with its truth, zero.
type hardRun struct {
	comparison
	crude  float64
	warned bool
}

func (v hardRun) missedUnwarned() bool { return !v.held && !v.warned }

// warnsOfConfounding reports whether res warns that the models may have left confounding.
func warnsOfConfounding(res *ope.Result) bool {
	return slices.ContainsFunc(res.Warnings, func(w ope.Warning) bool {
		return w.Code == "residual_confounding" || w.Code == "many_covariates" || w.Code == "steep_adjustment"
	})
}

func (h hardCase) analyse(ctx context.Context, seed uint64) (hardRun, error) {
	rng := newRandom(seed, hardStream)
	return h.draw(rng, h.rows).analyse(ctx, rng, ope.Study{})
}

// analyse draws the cohort's treatments, and compares B with A.
func (c hardCohort) analyse(ctx context.Context, rng *rand.Rand, study ope.Study) (hardRun, error) {
	treatments := make([]string, len(c.y))
	var sums, counts [arms]float64
	for i, logOdds := range c.logOdds {
		arm := pick([arms]float64{armA: 1 - logistic(logOdds), armB: 1}, rng.Float64())
		treatments[i], sums[arm], counts[arm] = armName(arm), sums[arm]+c.y[i], counts[arm]+1
	}
	t, err := cohort.New("simulated", append(c.covariates, cohort.Categories("treatment", treatments), cohort.Numbers("outcome", c.y))...)
	if err != nil {
		return hardRun{}, err
	}
	res, err := compare(ctx, t, study, give("A"), give("B"))
	if err != nil {
		return hardRun{}, err
	}
	dr, _ := res.Contrast("B", "A", "outcome", ope.DR, ope.Difference)
	return hardRun{
		comparison: compareWithTruth(dr.Estimate, 0), crude: sums[armB]/counts[armB] - sums[armA]/counts[armA],
		warned: warnsOfConfounding(res),
	}, nil
}

func hardTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Confounding", "Rows", "Crude bias, in SE", "`dr` bias, in SE", "Stated SE ÷ true SE", "Interval holds the truth", "Warned of", "Neither")
	for _, h := range hardCases() {
		runs, err := experiment.Repeat(ctx, s.Seeds(hardCohorts), h.analyse)
		if err != nil {
			return nil, err
		}
		se := experiment.Mean(runs, func(v hardRun) float64 { return v.se })
		share := func(f func(hardRun) bool) string { return experiment.Percent(experiment.Share(runs, f)) }
		table.Add(h.name, words.Count(h.rows),
			experiment.Fixed(experiment.Mean(runs, func(v hardRun) float64 { return v.crude })/se, 0),
			experiment.Fixed(experiment.Mean(runs, func(v hardRun) float64 { return v.deviation })/se, 2),
			experiment.Fixed(se/experiment.SD(runs, func(v hardRun) float64 { return v.deviation }), 2),
			share(func(v hardRun) bool { return v.held }), share(func(v hardRun) bool { return v.warned }), share(hardRun.missedUnwarned))
	}
	return []*experiment.Table{table}, nil
}
