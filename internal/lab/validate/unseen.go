package validate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
)

const (
	unseenRows    = 30_000
	unseenCohorts = 3
	noiseFlags    = 20 // unrelated to treatment and outcome; the group must be found among them
)

// A group is a way to set apart a share of the patients. It returns the columns that do so, and
// who is in it.
type group struct {
	name string
	draw func(rng *rand.Rand, n int, share float64) ([]*cohort.Column, []bool)
}

func groups() []group {
	return []group{
		{"A flag", conjunction(drawFlag)},
		{"One level of a category", conjunction(drawLevel)},
		{"The tail of a number", conjunction(drawTail)},
		{"Two flags", conjunction(drawFlag, drawFlag)},
		{"A flag and a tail", conjunction(drawFlag, drawTail)},
	}
}

// A condition draws a column, and says which rows meet a test on it that the given share should meet.
type condition func(rng *rand.Rand, name string, n int, share float64) (*cohort.Column, []bool)

func conjunction(conditions ...condition) func(*rand.Rand, int, float64) ([]*cohort.Column, []bool) {
	return func(rng *rand.Rand, n int, share float64) (columns []*cohort.Column, all []bool) {
		all = slices.Repeat([]bool{true}, n)
		for k, draw := range conditions {
			column, meets := draw(rng, "x"+strconv.Itoa(k+1), n, math.Pow(share, 1/float64(len(conditions))))
			columns = append(columns, column)
			for i := range all {
				all[i] = all[i] && meets[i]
			}
		}
		return columns, all
	}
}

func drawFlag(rng *rand.Rand, name string, n int, share float64) (*cohort.Column, []bool) {
	meets := make([]bool, n)
	for i := range meets {
		meets[i] = rng.Float64() < share
	}
	return cohort.Flags(name, meets), meets
}

func drawLevel(rng *rand.Rand, name string, n int, share float64) (*cohort.Column, []bool) {
	const otherLevels = 11
	_, meets := drawFlag(rng, name, n, share)
	levels := make([]string, n)
	for i := range levels {
		levels[i] = "site " + strconv.Itoa(1+rng.IntN(otherLevels))
		if meets[i] {
			levels[i] = "site 0"
		}
	}
	return cohort.Categories(name, levels), meets
}

func drawTail(rng *rand.Rand, name string, n int, share float64) (*cohort.Column, []bool) {
	normal := distuv.Normal{Mu: 75, Sigma: 14}
	cut, values, meets := normal.Quantile(1-share), make([]float64, n), make([]bool, n)
	for i := range values {
		values[i] = math.Round(10*(normal.Mu+normal.Sigma*rng.NormFloat64())) / 10
		meets[i] = values[i] > cut
	}
	return cohort.Numbers(name, values), meets
}

// An unseenRun is what became of a group that never got the recommended treatment.
type unseenRun struct {
	stayed int // members in the region
	warned bool
	// maxShift is the most, in standard errors, that the members in the region could move the value:
	// their share of the region ÷ SE, since the outcome is 0 or 1.
	maxShift float64
}

func (s unseenRun) leftOut() bool    { return s.stayed == 0 }
func (s unseenRun) onlyWarned() bool { return s.stayed > 0 && s.warned }
func (s unseenRun) silent() bool     { return s.stayed > 0 && !s.warned }

// withhold evaluates "always B" on a cohort in which the group gets A or C instead.
func (g group) withhold(ctx context.Context, seed uint64, rows int, share float64) (unseenRun, error) {
	rng := newRandom(seed, unseenStream)
	visits := drawVisits(rng, rows)
	columns, member := g.draw(rng, rows, share)
	for k := range noiseFlags {
		unrelated, _ := drawFlag(rng, "history"+strconv.Itoa(k+1), rows, 0.3/float64(k+1))
		columns = append(columns, unrelated)
	}
	treatments, y := make([]string, rows), make([]float64, rows)
	for i, v := range visits {
		arm := pick(v.propensities(), rng.Float64())
		for member[i] && arm == armB {
			arm = pick(v.propensities(), rng.Float64())
		}
		treatments[i], y[i] = armName(arm), failure.draw(v, arm, rng.NormFloat64())
	}
	t, err := tabulate(visits, append(columns, cohort.Categories("treatment", treatments), cohort.Numbers("outcome", y))...)
	if err != nil {
		return unseenRun{}, err
	}
	b := always(armB)
	res, err := compare(ctx, t, ope.Study{}, b)
	if err != nil {
		return unseenRun{}, err
	}
	in := res.InRegion()
	stayed := len(experiment.Rows(rows, func(i int) bool { return in[i] && member[i] }))
	value, _ := res.Value(b.name, "outcome", ope.DR)
	return unseenRun{
		stayed:   stayed,
		warned:   slices.ContainsFunc(res.Warnings, func(w ope.Warning) bool { return w.Code == "unseen" }),
		maxShift: float64(stayed) / float64(res.Patients.InRegion) / float64(value.SE),
	}, nil
}

func unseenTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Group", "Share", "Wholly left out", "Warned of", "Neither", "Most that those could move `dr`, in SE")
	for _, g := range groups() {
		for _, share := range []float64{0.003, 0.009} {
			runs, err := experiment.Repeat(ctx, s.Seeds(unseenCohorts), func(ctx context.Context, seed uint64) (unseenRun, error) {
				return g.withhold(ctx, seed, unseenRows, share)
			})
			if err != nil {
				return nil, err
			}
			maxShift, worst := "", 0.0
			for _, r := range runs {
				if r.silent() {
					worst = max(worst, r.maxShift)
					maxShift = experiment.Fixed(worst, 2)
				}
			}
			count := func(f func(unseenRun) bool) string { return strconv.Itoa(experiment.Count(runs, f)) }
			table.Add(g.name, experiment.Percent(share), count(unseenRun.leftOut), count(unseenRun.onlyWarned), count(unseenRun.silent), maxShift)
		}
	}
	return []*experiment.Table{table}, nil
}
