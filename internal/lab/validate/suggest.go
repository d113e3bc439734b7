package validate

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/lab/publicdata"
	"github.com/opekit/opekit/internal/lab/worlds"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

const (
	smallCohort, largeCohort = 2000, 10_000
	// A suggestion is judged on so many fresh rows, drawn with a seed that no cohort has.
	judgedRows, judgedSeed = 50_000, 0
)

type namedWorld struct {
	name string
	worlds.World
}

func worldsWithGain() []namedWorld {
	return []namedWorld{{"tree", worlds.Tree}, {"list", worlds.List}, {"smooth", worlds.Smooth}}
}

// raising returns the options that raise a world's outcome. repeats is the study's key, and 0 its default.
func raising(holdout float64, repeats int) ope.SuggestOptions {
	study := ope.Study{Outcomes: []ope.Outcome{{Column: "outcome", Better: "higher"}}, Repeats: repeats}
	return ope.SuggestOptions{Options: ope.Options{Study: study}, Holdout: &holdout}
}

func suggestTables(ctx context.Context, s experiment.Settings) (tables []*experiment.Table, err error) {
	for _, measure := range []func(context.Context, experiment.Settings) (*experiment.Table, error){
		regretTable, warfarinTable, infectionTable, heldOutTable, neverGivenTable, limitTable,
	} {
		table, err := measure(ctx, s)
		if errors.Is(err, publicdata.ErrMissing) {
			table = experiment.NewTable("Not run")
			table.Add(err.Error())
		} else if err != nil {
			return nil, err
		}
		tables = append(tables, table)
	}
	return tables, nil
}

// regret learns from all of a cohort, and returns the regret on fresh rows.
func regret(ctx context.Context, w worlds.World, fresh *worlds.Cohort, rows int, seed uint64) (float64, error) {
	c, err := w.Draw(rows, seed)
	if err != nil {
		return 0, err
	}
	res, err := ope.Suggest(ctx, c.Table, nil, raising(0, 0))
	if err != nil {
		return 0, err
	}
	chances, err := fresh.Follow(ctx, res.Suggestion.Text)
	if err != nil {
		return 0, err
	}
	return fresh.Regret(chances), nil
}

func regretTable(ctx context.Context, s experiment.Settings) (*experiment.Table, error) {
	table := experiment.NewTable("Rows", "Cohorts of each", "Regret: `tree`", "`list`", "`smooth`", "Mean")
	for _, size := range []struct{ rows, cohorts int }{{smallCohort, 10}, {largeCohort, 4}} {
		line, total := []string{words.Count(size.rows), strconv.Itoa(s.Seeds(size.cohorts))}, 0.0
		for _, w := range worldsWithGain() {
			fresh, err := w.Draw(judgedRows, judgedSeed)
			if err != nil {
				return nil, err
			}
			regrets, err := experiment.Repeat(ctx, s.Seeds(size.cohorts), func(ctx context.Context, seed uint64) (float64, error) {
				return regret(ctx, w.World, fresh, size.rows, seed)
			})
			if err != nil {
				return nil, err
			}
			line, total = append(line, experiment.Percent(stat.Mean(regrets, nil))), total+stat.Mean(regrets, nil)
		}
		table.Add(append(line, experiment.Percent(total/float64(len(worldsWithGain()))))...)
	}
	return table, nil
}

// rightDoses learns from three quarters of the warfarin patients, and scores the rules on the rest.
func rightDoses(ctx context.Context, seed uint64) (float64, error) {
	c, err := worlds.Warfarin(ctx, seed)
	if err != nil {
		return 0, err
	}
	order := rand.New(rand.NewPCG(seed, 1)).Perm(c.Table.Len())
	scored := c.Subset(order[:len(order)/4])
	res, err := ope.Suggest(ctx, c.Table.Subset(order[len(order)/4:]), nil, raising(0, 0))
	if err != nil {
		return 0, err
	}
	chances, err := scored.Follow(ctx, res.Suggestion.Text)
	return scored.Value(chances), err
}

func warfarinTable(ctx context.Context, s experiment.Settings) (*experiment.Table, error) {
	right, err := experiment.Repeat(ctx, s.Seeds(40), rightDoses)
	if err != nil {
		return nil, err
	}
	table := experiment.NewTable("Splits", "Right doses of warfarin", "Least", "Most")
	table.Add(strconv.Itoa(len(right)), experiment.Percent(stat.Mean(right, nil)), experiment.Percent(slices.Min(right)), experiment.Percent(slices.Max(right)))
	return table, nil
}

// A heldOutRun is one suggestion's test against usual care, beside the truth.
type heldOutRun struct {
	changes, better bool
	// tested is whether there is a change with an interval. That may hold the true gain in its region,
	// and the true gain over all patients.
	tested, holds, holdsAll bool
}

func testHeldOut(ctx context.Context, w worlds.World, fresh *worlds.Cohort, seed uint64) (run heldOutRun, err error) {
	c, err := w.Draw(smallCohort, seed)
	if err != nil {
		return run, err
	}
	res, err := ope.Suggest(ctx, c.Table, nil, raising(0.5, 1))
	if err != nil {
		return run, err
	}
	s := res.Suggestion
	run.changes, run.better = s.Changes(), s.Verdict == ope.Better
	gain, estimated := res.Contrast(s.Policy, s.Baseline, s.Outcome, ope.DR, ope.Difference)
	if !run.changes || !estimated {
		return run, nil
	}
	chances, err := fresh.Follow(ctx, s.Text)
	if err != nil {
		return run, err
	}
	in, err := experiment.InRegion(ctx, res, fresh.Table)
	if err != nil {
		return run, err
	}
	gains := fresh.Values(chances)
	floats.Sub(gains, fresh.Values(fresh.Propensity))
	inRegion := experiment.Mean(experiment.Rows(len(in), func(row int) bool { return in[row] }), func(row int) float64 { return gains[row] })
	run.tested, run.holds, run.holdsAll = true, compareWithTruth(gain.Estimate, inRegion).held, compareWithTruth(gain.Estimate, stat.Mean(gains, nil)).held
	return run, nil
}

func heldOutTable(ctx context.Context, s experiment.Settings) (*experiment.Table, error) {
	const flatCohorts, otherCohorts = 500, 170
	table := experiment.NewTable("World", "Cohorts", "A change is suggested", "Verdict `better`", "Intervals", "Hold the gain in the region", "Hold the gain over all")
	add := func(name string, runs []heldOutRun) {
		tested := slices.DeleteFunc(slices.Clone(runs), func(r heldOutRun) bool { return !r.tested })
		table.Add(name, strconv.Itoa(len(runs)), percentOf(runs, func(r heldOutRun) bool { return r.changes }), percentOf(runs, func(r heldOutRun) bool { return r.better }),
			strconv.Itoa(len(tested)), percentOf(tested, func(r heldOutRun) bool { return r.holds }), percentOf(tested, func(r heldOutRun) bool { return r.holdsAll }))
	}
	var pooled []heldOutRun
	for at, w := range append([]namedWorld{{"flat", worlds.Flat}}, worldsWithGain()...) {
		fresh, err := w.Draw(judgedRows, judgedSeed)
		if err != nil {
			return nil, err
		}
		cohorts := otherCohorts
		if at == 0 {
			cohorts = flatCohorts
		}
		runs, err := experiment.Repeat(ctx, s.Seeds(cohorts), func(ctx context.Context, seed uint64) (heldOutRun, error) {
			return testHeldOut(ctx, w.World, fresh, uint64(at)*flatCohorts+seed) // so that no two worlds share their noise
		})
		if err != nil {
			return nil, err
		}
		add("`"+w.name+"`", runs)
		if at > 0 {
			pooled = append(pooled, runs...)
		}
	}
	add("The last three", pooled)
	return table, nil
}

// percentOf writes the share of the runs of which f is true, or a dash if there are none.
func percentOf[T any](runs []T, f func(T) bool) string {
	if len(runs) == 0 {
		return "–"
	}
	return experiment.Percent(experiment.Share(runs, f))
}
