package validate

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
)

// acicInstances is the number of data sets taken from the 2016 Atlantic Causal Inference Conference
// competition (Dorie et al. 2019): real covariates, with a simulated treatment and outcome.
const acicInstances = 10

// An acicRun is the analysis of one instance.
type acicRun struct {
	dr        ope.Estimate // of treating all, less treating none
	truth     float64      // the mean of mu1 − mu0 over the region
	outcomeSD float64
	inRegion  float64 // a share of the rows
}

// standardizedError is (estimate − truth) ÷ SD(y), the scale on which the competition was judged.
func (r acicRun) standardizedError() float64 { return (float64(r.dr.Value) - r.truth) / r.outcomeSD }

func analyseACIC(ctx context.Context, instance uint64) (acicRun, error) {
	study := ope.Study{Treatment: "z", Outcomes: []ope.Outcome{{Column: "y"}}}
	x, err := experiment.OpenPublic(ctx, "acic/x.csv.gz", ope.Study{})
	if err != nil {
		return acicRun{}, err
	}
	simulated, err := experiment.OpenPublic(ctx, fmt.Sprintf("acic/zymu_%d.csv.gz", instance), study, "z", "y", "mu0", "mu1")
	if err != nil {
		return acicRun{}, err
	}
	if x.Len() != simulated.Len() {
		return acicRun{}, fmt.Errorf("%s and %s must match row for row", x.Name(), simulated.Name())
	}
	y, mu0, mu1 := simulated.Column("y"), simulated.Column("mu0"), simulated.Column("mu1")
	observed := x.With(append(slices.Clone(x.Columns()), simulated.Column("z"), y)...)
	res, err := compare(ctx, observed, study, give("0"), give("1"))
	if err != nil {
		return acicRun{}, err
	}
	dr, _ := res.Contrast("1", "0", "y", ope.DR, ope.Difference)
	in := res.InRegion()
	region := experiment.Rows(len(in), func(i int) bool { return in[i] })
	return acicRun{
		dr:        dr.Estimate,
		truth:     experiment.Mean(region, func(i int) float64 { return mu1.Float(i) - mu0.Float(i) }),
		outcomeSD: experiment.SD(y.Floats(), func(v float64) float64 { return v }),
		inRegion:  float64(len(region)) / float64(len(in)),
	}, nil
}

// acicRMSE is the root mean square of the standardized errors.
func acicRMSE(runs []acicRun) float64 {
	return math.Sqrt(experiment.Mean(runs, func(r acicRun) float64 { return r.standardizedError() * r.standardizedError() }))
}

func acicTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	runs, err := experiment.Repeat(ctx, s.Seeds(acicInstances), analyseACIC)
	if err != nil {
		return nil, err
	}
	each := experiment.NewTable("Instance", "In the region", "Truth", "`dr` (SE)")
	for i, r := range runs {
		each.Add(strconv.Itoa(i+1), experiment.Percent(r.inRegion), experiment.Fixed(r.truth, 3), fmt.Sprintf("%.3f (%.3f)", r.dr.Value, r.dr.SE))
	}
	all := experiment.NewTable("RMSE", "Bias", "Mean interval width", "Intervals that hold the truth", "Rows in the region")
	all.Add(experiment.Fixed(acicRMSE(runs), 4), experiment.Fixed(experiment.Mean(runs, acicRun.standardizedError), 4),
		experiment.Fixed(experiment.Mean(runs, func(r acicRun) float64 { return float64(r.dr.High-r.dr.Low) / r.outcomeSD }), 3),
		experiment.OutOf(experiment.Count(runs, func(r acicRun) bool { return holds(r.dr.Low, r.dr.High, r.truth) }), len(runs)),
		experiment.Percent(experiment.Mean(runs, func(r acicRun) float64 { return r.inRegion })))
	return []*experiment.Table{each, all}, nil
}
