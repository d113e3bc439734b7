package validate

import (
	"context"
	"math"
	"strconv"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
)

const confoundedCohorts = 50

// A hiddenOutcome is an outcome whose noise is correlated with the hidden confounder. At a correlation of
// 1 the confounder is the worst that Γ allows, and the true B − A is exactly its upper bound.
type hiddenOutcome struct {
	measure
	correlation float64
}

func hiddenOutcomes() []hiddenOutcome {
	return []hiddenOutcome{{failure, 0.5}, {days, 0.5}, {failure, 1}, {days, 1}}
}

func (o hiddenOutcome) column() string {
	if o.correlation == 1 {
		return o.String() + ", worst case"
	}
	return o.String()
}

// confoundedPropensities returns the propensities with and without a hidden flag, whose odds are Γ and 1/Γ times those
// of e: the extremes of the marginal sensitivity model (Tan 2006). The share of patients with the
// flag solves share·with + (1 − share)·without = e.
func confoundedPropensities(e, gamma float64) (with, without, share float64) {
	with, without = gamma*e/(gamma*e+1-e), e/(e+gamma*(1-e))
	return with, without, (e - without) / (with - without)
}

// drawConfounded gives A or B, and A more often to those who will fare worse.
func drawConfounded(seed uint64, gamma float64) (*cohort.Table, error) {
	rng, outcomes := newRandom(seed, confoundedStream), hiddenOutcomes()
	visits := drawVisits(rng, cohortRows)
	treatments, y := make([]string, len(visits)), make([][]float64, len(outcomes))
	for i, v := range visits {
		p, hidden := v.propensities(), rng.NormFloat64()
		with, chance, share := confoundedPropensities(p[armA]/(p[armA]+p[armB]), gamma)
		if distuv.UnitNormal.Survival(hidden) < share {
			chance = with
		}
		arm := pick([arms]float64{armA: chance, armB: 1}, rng.Float64())
		treatments[i] = armName(arm)
		for j, o := range outcomes {
			y[j] = append(y[j], o.draw(v, arm, correlatedNormal(rng, hidden, o.correlation)))
		}
	}
	columns := []*cohort.Column{cohort.Categories("treatment", treatments)}
	for j, o := range outcomes {
		columns = append(columns, cohort.Numbers(o.column(), y[j]))
	}
	return tabulate(visits, columns...)
}

// A confoundedRun is one cohort's B − A for one outcome.
type confoundedRun struct {
	boundsAndTruth // at the true Γ
	dr             ope.Estimate
	gap            float64 // the furthest that the bounds at Γ = 1, or their interval, lie from dr's
}

// simulateConfounded returns the results by outcome, then cohort.
func simulateConfounded(ctx context.Context, gamma float64, cohorts int) ([][]confoundedRun, error) {
	a, b, outcomes := always(armA), always(armB), hiddenOutcomes()
	fresh, err := newPopulation(a, b)
	if err != nil {
		return nil, err
	}
	study, results := ope.Study{Gamma: []float64{gamma}}, make([][]confoundedRun, len(outcomes))
	for _, o := range outcomes {
		study.Outcomes = append(study.Outcomes, ope.Outcome{Column: o.column()})
	}
	runs, err := experiment.Repeat(ctx, cohorts, func(ctx context.Context, seed uint64) ([]confoundedRun, error) {
		t, err := drawConfounded(seed, gamma)
		if err != nil {
			return nil, err
		}
		res, err := compare(ctx, t, study, a, b)
		if err != nil {
			return nil, err
		}
		region, err := fresh.onRegion(ctx, res)
		var run []confoundedRun
		for _, o := range outcomes {
			dr, _ := res.Contrast(b.name, a.name, o.column(), ope.DR, ope.Difference)
			none := rangeUnder(res, dr, 1)
			gap := 0.0
			for _, d := range []ope.Float{none.Low - dr.Value, none.High - dr.Value, none.IntervalLow - dr.Low, none.IntervalHigh - dr.High} {
				gap = max(gap, math.Abs(float64(d)))
			}
			run = append(run, confoundedRun{boundsAndTruth{rangeUnder(res, dr, gamma), region.difference(b.name, a.name, o.measure)}, dr.Estimate, gap})
		}
		return run, err
	})
	for _, run := range runs {
		for j, c := range run {
			results[j] = append(results[j], c)
		}
	}
	return results, err
}

// rangeUnder returns a contrast's bounds under gamma. If the result lacks them they are NaN, so hold no truth.
func rangeUnder(res *ope.Result, c ope.Contrast, gamma float64) ope.Range {
	for _, s := range res.Sensitivity {
		for _, r := range s.Curve {
			if s.Policy == c.Policy && nameOf(s.Baseline) == c.Baseline && s.Outcome == c.Outcome && float64(r.Gamma) == gamma {
				return r.Range
			}
		}
	}
	nan := ope.Float(math.NaN())
	return ope.Range{Low: nan, High: nan, IntervalLow: nan, IntervalHigh: nan}
}

// collapsesToDR reports whether the bounds at Γ = 1 equal dr's estimate and interval, but for rounding.
func (c confoundedRun) collapsesToDR() bool { return c.gap < 1e-9 }

func (c confoundedRun) heldByDR() bool { return holds(c.dr.Low, c.dr.High, c.truth) }

func confoundingTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Γ", "Outcome", "True B − A", "`dr`", "Bounds at Γ",
		"`dr` interval holds the truth", "Bounds do", "Their interval does", "Bounds at Γ = 1 are `dr`")
	for _, gamma := range []float64{1.5, 3} {
		results, err := simulateConfounded(ctx, gamma, s.Seeds(confoundedCohorts))
		if err != nil {
			return nil, err
		}
		for j, o := range hiddenOutcomes() {
			mean := func(f func(confoundedRun) ope.Float) string {
				return experiment.Fixed(experiment.Mean(results[j], func(c confoundedRun) float64 { return float64(f(c)) }), 3)
			}
			count := func(f func(confoundedRun) bool) string {
				return experiment.OutOf(experiment.Count(results[j], f), len(results[j]))
			}
			table.Add(strconv.FormatFloat(gamma, 'g', -1, 64), o.column(),
				mean(func(c confoundedRun) ope.Float { return ope.Float(c.truth) }), mean(func(c confoundedRun) ope.Float { return c.dr.Value }),
				mean(func(c confoundedRun) ope.Float { return c.Low })+" to "+mean(func(c confoundedRun) ope.Float { return c.High }),
				count(confoundedRun.heldByDR), count(confoundedRun.held), count(confoundedRun.heldByInterval), count(confoundedRun.collapsesToDR))
		}
	}
	return []*experiment.Table{table}, nil
}
