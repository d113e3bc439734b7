package validate

import (
	"context"
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
)

const (
	anyOfRows  = 4000
	anyOfFresh = 50_000 // rows on which the truth is taken
)

// An anyOfCase is a cohort in which the mix of A and B depends on a condition that the propensity
// model misses. Only B affects the outcome, so each μ_t is easy to fit, and the mean of
// `any of A, B` is not.
type anyOfCase struct {
	name      string
	model     string // of the propensities
	cohorts   int
	condition func(x [3]float64) bool
}

func anyOfCases() []anyOfCase {
	const quartile = 0.6745 // of the normal distribution
	return []anyOfCase{
		{"x1 > 0", "auto", 50, func(x [3]float64) bool { return x[0] > 0 }},
		{"abs(x1) > 0.6745", "logistic", 300, func(x [3]float64) bool { return math.Abs(x[0]) > quartile }},
		{"x1·x2·x3 > 0", "auto", 50, func(x [3]float64) bool { return x[0]*x[1]*x[2] > 0 }},
	}
}

// draw returns a cohort, and each row's true mean under `any of A, B`.
func (c anyOfCase) draw(rng *rand.Rand, n int) (*cohort.Table, []float64, error) {
	var columns [3][]float64
	treatments, y, means := make([]string, n), make([]float64, n), make([]float64, n)
	for i := range n {
		var x [3]float64
		for j := range x {
			x[j] = rng.NormFloat64()
			columns[j] = append(columns[j], x[j])
		}
		eta := [arms]float64{0.15, 0.35, 0.5}
		if c.condition(x) {
			eta = [arms]float64{0.6, 0.2, 0.2}
		}
		arm := pick(eta, rng.Float64())
		treatments[i], y[i], means[i] = armName(arm), 2*indicator(arm == armB)+rng.NormFloat64(), 2*eta[armB]/(eta[armA]+eta[armB])
	}
	t, err := cohort.New("simulated", cohort.Numbers("x1", columns[0]), cohort.Numbers("x2", columns[1]), cohort.Numbers("x3", columns[2]),
		cohort.Categories("treatment", treatments), cohort.Numbers("outcome", y))
	return t, means, err
}

func (c anyOfCase) analyse(ctx context.Context, seed uint64) (hardRun, error) {
	rng := newRandom(seed, anyOfStream)
	t, _, err := c.draw(rng, anyOfRows)
	if err != nil {
		return hardRun{}, err
	}
	res, err := compare(ctx, t, ope.Study{PropensityModel: c.model}, candidate{name: "either", text: "treatments A, B otherwise give any of A, B"})
	if err != nil {
		return hardRun{}, err
	}
	fresh, means, err := c.draw(rng, anyOfFresh)
	if err != nil {
		return hardRun{}, err
	}
	in, err := experiment.InRegion(ctx, res, fresh)
	if err != nil {
		return hardRun{}, err
	}
	truth := experiment.Mean(experiment.Rows(anyOfFresh, func(i int) bool { return in[i] }), func(i int) float64 { return means[i] })
	dr, _ := res.Value("either", "outcome", ope.DR)
	return hardRun{comparison: compareWithTruth(dr.Estimate, truth), warned: warnsOfConfounding(res)}, nil
}

func anyOfTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("The condition", "Propensity model", "Cohorts", "`dr` bias, in SE", "Interval holds the truth", "Warned of", "Neither")
	for _, c := range anyOfCases() {
		runs, err := experiment.Repeat(ctx, s.Seeds(c.cohorts), c.analyse)
		if err != nil {
			return nil, err
		}
		share := func(f func(hardRun) bool) string { return experiment.Percent(experiment.Share(runs, f)) }
		table.Add(c.name, "`"+c.model+"`", strconv.Itoa(len(runs)), experiment.Fixed(experiment.Mean(runs, func(v hardRun) float64 { return v.deviation / v.se }), 2),
			share(func(v hardRun) bool { return v.held }), share(func(v hardRun) bool { return v.warned }), share(hardRun.missedUnwarned))
	}
	return []*experiment.Table{table}, nil
}
