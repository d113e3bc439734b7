package validate

import (
	"context"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

const hardCohorts = 200

// A verdict is how B − A fared in one hard cohort.
type verdict struct {
	shot
	crude  float64
	warned bool
}

func (v verdict) misled() bool { return !v.held && !v.warned }

// doubtsItsModels reports whether res warns that the models may have left confounding.
func doubtsItsModels(res *ope.Result) bool {
	return slices.ContainsFunc(res.Warnings, func(w ope.Warning) bool {
		return w.Code == "residual_confounding" || w.Code == "many_covariates" || w.Code == "steep_adjustment"
	})
}

func (h hardCase) analyse(ctx context.Context, seed uint64) (verdict, error) {
	rng := newRandom(seed, hardStream)
	c, treatments := h.draw(rng, h.rows), make([]string, h.rows)
	var sums, counts [arms]float64
	for i, logOdds := range c.logOdds {
		arm := pick([arms]float64{armA: 1 - logistic(logOdds), armB: 1}, rng.Float64())
		treatments[i], sums[arm], counts[arm] = armName(arm), sums[arm]+c.y[i], counts[arm]+1
	}
	t, err := cohort.New("simulated", append(c.covariates, cohort.Categories("treatment", treatments), cohort.Numbers("outcome", c.y))...)
	if err != nil {
		return verdict{}, err
	}
	res, err := compare(ctx, t, ope.Study{}, give("A"), give("B"))
	if err != nil {
		return verdict{}, err
	}
	dr, _ := res.Contrast("B", "A", "outcome", ope.DR, ope.Difference)
	return verdict{
		shot: aim(dr.Estimate, 0), crude: sums[armB]/counts[armB] - sums[armA]/counts[armA],
		warned: doubtsItsModels(res),
	}, nil
}

func hardTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Confounding", "Rows", "Crude bias, in SE", "`dr` bias, in SE", "Stated SE ÷ true SE", "Interval holds the truth", "Warned of", "Neither")
	for _, h := range hardCases() {
		runs, err := experiment.Repeat(ctx, s.Seeds(hardCohorts), h.analyse)
		if err != nil {
			return nil, err
		}
		se := experiment.Mean(runs, func(v verdict) float64 { return v.se })
		share := func(f func(verdict) bool) string { return experiment.Percent(experiment.Share(runs, f)) }
		table.Add(h.name, words.Count(h.rows),
			experiment.Fixed(experiment.Mean(runs, func(v verdict) float64 { return v.crude })/se, 0),
			experiment.Fixed(experiment.Mean(runs, func(v verdict) float64 { return v.miss })/se, 2),
			experiment.Fixed(se/experiment.SD(runs, func(v verdict) float64 { return v.miss }), 2),
			share(func(v verdict) bool { return v.held }), share(func(v verdict) bool { return v.warned }), share(verdict.misled))
	}
	return []*experiment.Table{table}, nil
}
