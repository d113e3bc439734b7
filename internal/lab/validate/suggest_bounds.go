package validate

// This file measures whether suggestions keep within their bounds: the evidence, and the limits.

import (
	"context"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/lab/simulate"
	"github.com/opekit/opekit/internal/lab/worlds"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// A neverGivenRun is the share of a group that is advised the treatment which it never got, and the share
// of the others for whom that is best who are advised it.
type neverGivenRun struct{ group, others float64 }

// neverGiven runs through groups of 5%, 15% and 30% as the seed rises, and every second seed has a guideline.
func neverGiven(ctx context.Context, g worlds.Group, rows int, seed uint64) (run neverGivenRun, err error) {
	share := []float64{0.05, 0.15, 0.3}[seed%3]
	c, err := g.Draw(share, rows, seed)
	if err != nil {
		return run, err
	}
	fresh, err := g.Draw(share, judgedRows, judgedSeed)
	if err != nil {
		return run, err
	}
	var guideline *policy.Policy
	if seed%2 == 0 {
		guideline, err = policy.Compile("guideline.pol", []byte("treatments A, B\ninput x5: number\nrule \"high\": when x5 > 0 give B\notherwise give A"), policy.Options{})
		if err != nil {
			return run, err
		}
	}
	res, err := ope.Suggest(ctx, c.Table, guideline, raising(0.5, 1))
	if err != nil {
		return run, err
	}
	chances, err := fresh.Follow(ctx, res.Suggestion.Text)
	if err != nil {
		return run, err
	}
	others := experiment.Rows(judgedRows, func(row int) bool {
		return fresh.Propensity[row][worlds.C] > 0 && fresh.Mean[row][worlds.C] == slices.Max(fresh.Mean[row])
	})
	return neverGivenRun{fresh.Unseen(chances), experiment.Mean(others, func(row int) float64 { return chances[row][worlds.C] })}, nil
}

func neverGivenTable(ctx context.Context, s experiment.Settings) (*experiment.Table, error) {
	table := experiment.NewTable("The group is named by", "Rows", "Share of it advised C", "Most", "Cohorts with over 2%", "Others rightly advised C")
	for _, g := range []worlds.Group{worlds.ByFlag, worlds.ByLevel, worlds.ByThreshold, worlds.ByTwo, worlds.BySum} {
		for _, size := range []struct{ rows, cohorts int }{{smallCohort, 18}, {largeCohort, 6}} {
			runs, err := experiment.Repeat(ctx, s.Seeds(size.cohorts), func(ctx context.Context, seed uint64) (neverGivenRun, error) {
				return neverGiven(ctx, g, size.rows, seed)
			})
			if err != nil {
				return nil, err
			}
			var advised []float64
			for _, r := range runs {
				advised = append(advised, r.group)
			}
			table.Add(string(g), words.Count(size.rows), experiment.Percent(stat.Mean(advised, nil)), experiment.Percent(slices.Max(advised)),
				experiment.OutOf(experiment.Count(advised, func(share float64) bool { return share > 0.02 }), len(runs)),
				experiment.Percent(experiment.Mean(runs, func(r neverGivenRun) float64 { return r.others })))
		}
	}
	return table, nil
}

// A limitRun is the true mean of a limited outcome under the suggestion, and whether limit_broken was raised.
type limitRun struct {
	truth  float64
	warned bool
}

// A limitCase is a ceiling on a yes/no harm, in the tree world. The best guideline gives C to a third.
type limitCase struct {
	name    string
	risk    []float64 // of the harm, by treatment
	ceiling float64
}

func (l limitCase) run(ctx context.Context, fresh *worlds.Cohort, seed uint64) (limitRun, error) {
	c, err := worlds.World(worlds.Tree).Draw(smallCohort, seed)
	if err != nil {
		return limitRun{}, err
	}
	rng, harmed := newRandom(seed, harmStream), make([]bool, smallCohort)
	for row := range harmed {
		harmed[row] = rng.Float64() < l.risk[slices.Index(c.Treatments, c.Table.Column("treatment").Text(row))]
	}
	opt := raising(0.5, 1)
	opt.Limits = []ope.Limit{{Outcome: "harm", Bound: l.ceiling}}
	res, err := ope.Suggest(ctx, c.Table.With(append(slices.Clone(c.Table.Columns()), cohort.Flags("harm", harmed))...), nil, opt)
	if err != nil {
		return limitRun{}, err
	}
	chances, err := fresh.Follow(ctx, res.Suggestion.Text)
	return limitRun{meanByTreatment(chances, l.risk), warns(res, "limit_broken")}, err
}

// meanByTreatment returns the mean of an outcome that depends on the treatment alone.
func meanByTreatment(chances [][]float64, values []float64) float64 {
	return experiment.Mean(chances, func(chance []float64) float64 { return stat.Mean(values, chance) })
}

func limitTable(ctx context.Context, s experiment.Settings) (*experiment.Table, error) {
	fresh, err := worlds.World(worlds.Tree).Draw(judgedRows, judgedSeed)
	if err != nil {
		return nil, err
	}
	table := experiment.NewTable("Limited outcome", "Ceiling", "True mean", "Most", "`limit_broken` where truly met", "Where truly broken")
	for _, l := range []limitCase{{"Being given C", []float64{0, 0, 1}, 0.2}, {"A harm: 40% under C, else 10%", []float64{0.1, 0.1, 0.4}, 0.16}} {
		runs, err := experiment.Repeat(ctx, s.Seeds(60), func(ctx context.Context, seed uint64) (limitRun, error) { return l.run(ctx, fresh, seed) })
		if err != nil {
			return nil, err
		}
		var truths []float64
		for _, r := range runs {
			truths = append(truths, r.truth)
		}
		warned := func(broken bool) string {
			among := slices.DeleteFunc(slices.Clone(runs), func(r limitRun) bool { return r.truth > l.ceiling != broken })
			return experiment.OutOf(experiment.Count(among, func(r limitRun) bool { return r.warned }), len(among))
		}
		table.Add(l.name, experiment.Percent(l.ceiling), experiment.Percent(stat.Mean(truths, nil)), experiment.Percent(slices.Max(truths)), warned(false), warned(true))
	}
	return table, nil
}

// infectionTable lowers failure in the large simulated cohort, with second-line drugs for at most 30%.
func infectionTable(ctx context.Context, _ experiment.Settings) (*experiment.Table, error) {
	study := ope.Study{Treatment: "prescription", ID: "patient_id", Outcomes: []ope.Outcome{{Column: "failure", Better: "lower"}}}
	c, err := worlds.Infections(ctx, simulate.LargeCohort(simulate.LargeRows, 1), study)
	if err != nil {
		return nil, err
	}
	res, err := ope.Suggest(ctx, c.Table, nil, ope.SuggestOptions{Options: ope.Options{Study: study}, Limits: []ope.Limit{{Outcome: "second_line", Bound: 0.3}}})
	if err != nil {
		return nil, err
	}
	suggested, err := c.Follow(ctx, res.Suggestion.Text)
	if err != nil {
		return nil, err
	}
	table := experiment.NewTable("Over all patients", "True failure", "True second-line")
	add := func(name string, chances [][]float64) {
		table.Add(name, experiment.Percent(c.Value(chances)), experiment.Percent(meanByTreatment(chances, []float64{0, 0, 1, 1})))
	}
	add("Usual care", c.Propensity)
	add("Suggested, with "+strconv.Itoa(len(res.Suggestion.Rules))+" rules", suggested)
	return table, nil
}
