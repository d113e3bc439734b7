package validate

import (
	"context"
	"slices"
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
)

const (
	wardRows    = 1500
	wardCohorts = 100
	wardTraits  = 6 // covariates that are the ward's own; the first is a confounder
)

// A wardCase has few ids. Each is a ward with its own habit of treatment and its own outcomes.
type wardCase struct {
	name  string
	wards int
	// correlation is that of a ward's habit with its outcomes, which confounds unless it is 0.
	correlation float64
}

func wardCases() []wardCase {
	return []wardCase{
		{"None", 15, 0}, {"None", 40, 0},
		{"By ward", 15, 0.9}, {"By ward", 40, 0.9},
	}
}

func (w wardCase) analyse(ctx context.Context, seed uint64) (hardRun, error) {
	rng := newRandom(seed, wardStream)
	habit, level, traits := normals(rng, w.wards), make([]float64, w.wards), make([][]float64, w.wards)
	for ward := range level {
		level[ward] = correlatedNormal(rng, habit[ward], w.correlation)
		traits[ward] = normals(rng, wardTraits)
	}
	var ids []string
	c := fromNumbers(wardRows, func() ([]float64, float64, float64) {
		z, ward := normals(rng, 3), rng.IntN(w.wards)
		ids = append(ids, strconv.Itoa(ward))
		x := slices.Concat(z, traits[ward])
		return x, habit[ward] + 0.7*z[2] + 0.3*x[3], 0.8*level[ward] + z[2] + z[0] + x[3] + 0.5*rng.NormFloat64()
	})
	c.covariates = append(c.covariates, cohort.Categories("ward", ids))
	return c.analyse(ctx, rng, ope.Study{ID: "ward"})
}

func wardTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Confounding left", "Wards", "Interval holds the truth", "Warned of", "Neither")
	for _, w := range wardCases() {
		runs, err := experiment.Repeat(ctx, s.Seeds(wardCohorts), w.analyse)
		if err != nil {
			return nil, err
		}
		share := func(f func(hardRun) bool) string { return experiment.Percent(experiment.Share(runs, f)) }
		table.Add(w.name, strconv.Itoa(w.wards), share(func(v hardRun) bool { return v.held }), share(func(v hardRun) bool { return v.warned }), share(hardRun.missedUnwarned))
	}
	return []*experiment.Table{table}, nil
}
