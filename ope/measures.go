package ope

import (
	"cmp"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/score"
	"github.com/opekit/opekit/ope/internal/strength"
	"github.com/opekit/opekit/ope/internal/survival"
)

func benchmarks(r *region.Region) []Benchmark {
	var all []Benchmark
	for _, b := range strength.Measure(r) {
		all = append(all, Benchmark{b.Policy, b.Covariate, Float(b.Gamma)})
	}
	return all
}

// baselineTable describes by treatment each covariate, and each level, that the profile has.
func baselineTable(r *region.Region, profiled []Profile, inside, outside summaries) []Characteristic {
	table := make([]Characteristic, len(profiled))
	for at, p := range profiled {
		table[at] = Characteristic{Covariate: p.Covariate, Level: p.Level, Numeric: p.Numeric, Date: p.Date}
	}
	for arm := range r.Arms.Names {
		given := summariseRows(r, func(row int) bool { return r.Rows.Has(row) && int(r.Given(row)) == arm })
		for at, p := range profile(r.Covariates, given, given, inside, outside) {
			table[at].ByTreatment = append(table[at].ByTreatment, p.Inside)
		}
	}
	// A rare treatment's means would differ most by chance alone.
	const common = 0.05
	counts := r.CountGiven(r.Rows.InTable())
	least := min(int(math.Ceil(common*float64(r.Rows.Len()))), slices.Sorted(slices.Values(counts))[max(0, len(counts)-2)])
	for at, c := range table {
		low, high := Float(math.Inf(1)), Float(math.Inf(-1))
		for arm, s := range c.ByTreatment {
			if counts[arm] >= least && s.Mean.Known() {
				low, high = min(low, s.Mean), max(high, s.Mean)
			}
		}
		if sd := profiled[at].Inside.SD; sd > 0 && high > low {
			table[at].Imbalance = (high - low) / sd
		}
	}
	return table
}

// eventCounts counts a yes/no or censored outcome by treatment, and among those treated as each policy recommends.
func eventCounts(z *score.Scores, o *score.Outcome) []EventCount {
	if !o.YesNo && o.FollowUp == nil {
		return nil
	}
	var counts []EventCount
	for _, name := range z.Arms.Names {
		counts = append(counts, EventCount{Outcome: o.Name, Treatment: name})
	}
	for _, p := range z.Candidates() {
		counts = append(counts, EventCount{Outcome: o.Name, Policy: p.Name})
	}
	for _, row := range z.Rows.All() {
		add := func(c *EventCount) {
			c.Patients++
			switch f := o.FollowUp; {
			case !o.Recorded(row):
				c.Missing++
			case f != nil && f.Exit(row) == survival.Censored:
				c.Censored++
			case f != nil && f.Exit(row) == survival.Event, f == nil && o.Y(row) == 1:
				c.Events++
			}
		}
		add(&counts[z.Given(row)])
		for k, p := range z.Candidates() {
			if slices.ContainsFunc(p.Action(row), func(c plan.Choice) bool { return c.Members[z.Given(row)] }) {
				add(&counts[len(z.Arms.Names)+k])
			}
		}
	}
	return counts
}

// wholeCohort spreads each difference over the cohort. The intervals have the region's degrees of freedom.
func wholeCohort(z *score.Scores) ([]CohortChange, error) {
	whole, err := z.Cohort()
	if err != nil {
		return nil, err
	}
	var all []CohortChange
	for _, t := range z.Differences() {
		value, se := whole.Change(t)
		c := CohortChange{Policy: t.Plan.Name, Baseline: t.Baseline.Name, Outcome: t.Outcome.Name, Share: Float(whole.Share), Estimate: interval(z.Sample, value, se)}
		c.among(whole.Rows)
		all = append(all, c)
	}
	return all, nil
}

// among sets the number of patients, and the total that follows from it.
func (c *CohortChange) among(patients int) {
	n := Float(patients)
	c.Patients, c.Total = patients, Estimate{n * c.Value, n * c.SE, n * c.Low, n * c.High}
}

// eValues has one for each doubly robust ratio, unless its verdict was withdrawn or its outcome is a negative control.
func eValues(res *Result) []EValue {
	var all []EValue
	for _, c := range res.Contrasts {
		if c.Estimator != DR || c.Scale != Ratio || !c.Value.Known() {
			continue
		}
		difference, _ := res.Contrast(c.Policy, c.Baseline, c.Outcome, DR, Difference)
		control := slices.ContainsFunc(res.Outcomes, func(o OutcomeSummary) bool { return o.Name == c.Outcome && o.Control })
		if !cmp.Or(c.Thin, difference.Thin, control) {
			nearest := min(max(c.Low, 1), c.High)
			all = append(all, EValue{c.Policy, c.Baseline, c.Outcome, Float(infer.EValue(float64(c.Value))), Float(infer.EValue(float64(nearest)))})
		}
	}
	return all
}
