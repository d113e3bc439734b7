package validate

import (
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
)

const (
	intervalCohorts = 1000
	controlCohorts  = 100
)

// quantities lists what dr estimates of one outcome, in the order of the results.
func quantities(o outcome) []quantity {
	var values, differences, ratios []quantity
	baselines := []string{ope.UsualCare}
	for _, c := range intervalCandidates() {
		values = append(values, quantity{c.name, "", o.column(), ope.DR, ""})
		for _, baseline := range baselines {
			differences = append(differences, quantity{c.name, baseline, o.column(), ope.DR, ope.Difference})
			if o.measure == failure {
				ratios = append(ratios, quantity{c.name, baseline, o.column(), ope.DR, ope.Ratio})
			}
		}
		baselines = append(baselines, c.name)
	}
	return slices.Concat(values, []quantity{{ope.UsualCare, "", o.column(), ope.DR, ""}}, differences, ratios)
}

func (q quantity) label() string {
	return q.policy + map[string]string{ope.Difference: " − ", ope.Ratio: " ÷ "}[q.scale] + q.baseline
}

// A series is one outcome of one design, over all cohorts.
type series struct {
	outcome
	name string
	runs []replicate
}

func intervalTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	families := experiment.NewTable("Design", "Cohorts", "Region", "Leak", "All `dr` differences at once", "All `dr` ratios at once", "Warned of confounding left")
	var all []series
	for _, d := range []design{separateDesign(), clusteredDesign()} {
		runs, err := d.simulate(ctx, s.Seeds(intervalCohorts))
		if err != nil {
			return nil, err
		}
		families.Add(d.name, strconv.Itoa(len(runs)),
			experiment.Percent(experiment.Mean(runs, func(r replicate) float64 { return r.region })),
			experiment.Percent(experiment.Mean(runs, func(r replicate) float64 { return r.leak })),
			experiment.Percent(simultaneousCoverage(runs, ope.DR, ope.Difference)), experiment.Percent(simultaneousCoverage(runs, ope.DR, ope.Ratio)),
			experiment.Percent(experiment.Share(runs, func(r replicate) bool { return r.warned })))
		for _, o := range d.outcomes {
			name := o.column()
			if d.clustered {
				name += ", repeat visits"
			}
			all = append(all, series{o, name, runs})
		}
	}
	return []*experiment.Table{coverageTable(all), families, estimatorTable(all), boundsTable(all)}, nil
}

// coverageTable gives every dr interval's coverage. The first series must be yes/no, which has all the rows.
func coverageTable(all []series) *experiment.Table {
	header := []string{"`dr` interval"}
	for _, s := range all {
		header = append(header, s.name)
	}
	table := experiment.NewTable(header...)
	for at, q := range quantities(all[0].outcome) {
		row := []string{q.label()}
		for _, s := range all {
			row = append(row, "")
			if at < len(quantities(s.outcome)) {
				row[len(row)-1] = experiment.Percent(performanceOf(s.runs, quantities(s.outcome)[at]).coverage)
			}
		}
		table.Add(row...)
	}
	return table
}

func estimatorTable(all []series) *experiment.Table {
	table := experiment.NewTable("Outcome", "Estimator", "Coverage", "Largest bias, in SE", "Stated SE ÷ true SE")
	for _, s := range all {
		for _, estimator := range []string{ope.DR, ope.SNIS, ope.IS} {
			table.Add(append([]string{s.name, "`" + estimator + "`"}, summarise(s.runs, s.outcome, estimator)...)...)
		}
	}
	return table
}

// summarise gives the range of coverage, the largest bias and the range of SE ratios over an
// outcome's quantities.
func summarise(runs []replicate, o outcome, estimator string) []string {
	var coverage, seRatio []float64
	bias := 0.0
	for _, q := range quantities(o) {
		q.estimator = estimator
		r := performanceOf(runs, q)
		coverage, seRatio, bias = append(coverage, r.coverage), append(seRatio, r.seRatio), max(bias, math.Abs(r.bias))
	}
	return []string{
		experiment.Percent(slices.Min(coverage)) + " to " + experiment.Percent(slices.Max(coverage)),
		experiment.Fixed(bias, 2),
		experiment.Fixed(slices.Min(seRatio), 2) + " to " + experiment.Fixed(slices.Max(seRatio), 2),
	}
}

// boundsTable leaves out usual care, whose bounds are a point when no outcome is missing.
func boundsTable(all []series) *experiment.Table {
	table := experiment.NewTable("Outcome", "Bounds hold the truth", "Their interval does", "Mean width of the bounds")
	for _, s := range all {
		bounds := s.bounds()
		table.Add(s.name, experiment.Percent(experiment.Share(bounds, boundsAndTruth.held)), experiment.Percent(experiment.Share(bounds, boundsAndTruth.heldByInterval)),
			experiment.Fixed(experiment.Mean(bounds, func(b boundsAndTruth) float64 { return float64(b.High - b.Low) }), 2))
	}
	return table
}

// bounds pools the all-patient bounds of the candidates' values and differences.
func (s series) bounds() []boundsAndTruth {
	var bounds []boundsAndTruth
	for _, q := range quantities(s.outcome) {
		if q.scale == ope.Ratio || q.policy == ope.UsualCare {
			continue
		}
		for _, r := range s.runs {
			bounds = append(bounds, r.bounds[quantity{policy: q.policy, baseline: q.baseline, outcome: q.outcome}])
		}
	}
	return bounds
}

// controls are wrong analyses of the same cohorts. That they fail shows that the designs are hard.
func controls() []design {
	unadjusted, unclustered := separateDesign(), clusteredDesign()
	unadjusted.name, unadjusted.study.Ignore = "`severity` is not adjusted for", []string{"severity"}
	unclustered.name, unclustered.study.ID = "Repeat visits, with no `id`", ""
	unadjusted.outcomes, unclustered.outcomes = []outcome{{days, false}}, []outcome{{days, false}}
	return []design{unadjusted, unclustered}
}

func controlTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Mistake", "Cohorts", "`dr` coverage", "Largest bias, in SE", "Stated SE ÷ true SE")
	for _, d := range controls() {
		runs, err := d.simulate(ctx, s.Seeds(controlCohorts))
		if err != nil {
			return nil, err
		}
		table.Add(append([]string{d.name, strconv.Itoa(len(runs))}, summarise(runs, d.outcomes[0], ope.DR)...)...)
	}
	return []*experiment.Table{table}, nil
}
