package ope

import (
	"slices"

	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/score"
	"github.com/opekit/opekit/ope/internal/survival"
)

func describeOutcome(z *score.Scores, o *score.Outcome) OutcomeSummary {
	summary := OutcomeSummary{
		Name: o.Name, YesNo: o.YesNo, Event: o.Event, Better: o.Better, Model: o.Model, Missing: o.Missing,
		Min: Float(o.Min), Max: Float(o.Max), RangeObserved: o.RangeObserved, Column: o.Column.Name(), Control: o.Control,
	}
	f := o.FollowUp
	if f == nil {
		return summary
	}
	summary.Time, summary.Horizon, summary.Competing, summary.Measure = f.TimeColumn.Name(), Float(f.Horizon), f.Competing, Risk
	if f.TimeFree {
		summary.Measure = TimeFree
	}
	counts := make([][survival.Unknown + 1]int, len(z.Arms.Names))
	for _, row := range z.Rows.All() {
		counts[z.Given(row)][f.Exit(row)]++
	}
	for arm, n := range counts {
		summary.FollowUp = append(summary.FollowUp, FollowUpCount{
			z.Arms.Names[arm], n[survival.Event], n[survival.Competing], n[survival.Censored], n[survival.Completed], n[survival.Unknown],
		})
	}
	return summary
}

// riskCurves returns each plan's risk over time, if o is censored.
func riskCurves(z *score.Scores, o *score.Outcome) []RiskCurve {
	if o.FollowUp == nil {
		return nil
	}
	curves := make([]RiskCurve, len(z.Plans))
	for at, time := range o.Times() {
		terms := z.RiskAt(o, at)
		for k, p := range z.Plans {
			risk := mean(z.Sample, terms[p], 0)
			if t := z.Target(p, nil, o); time == o.FollowUp.Horizon && o.YesNo {
				risk = interval(z.Sample, z.DR.Values[t.Pair.A], z.SE(t)) // the value itself, to the last digit
			}
			curves[k] = RiskCurve{p.Name, o.Name, append(curves[k].Points, RiskPoint{Float(time), risk, eventsBy(z, o, p, time)})}
		}
	}
	return curves
}

// eventsBy counts the events up to a time, among the region's patients who were treated as p recommends.
func eventsBy(z *score.Scores, o *score.Outcome, p *plan.Plan, time float64) (n int) {
	for _, row := range z.Rows.All() {
		if o.FollowUp.Exit(row) == survival.Event && o.FollowUp.Time(row) <= time &&
			slices.ContainsFunc(p.Action(row), func(c plan.Choice) bool { return c.Members[z.Given(row)] }) {
			n++
		}
	}
	return n
}
