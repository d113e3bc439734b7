package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/render/chart"
	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// curveOutcomes returns one outcome for each event: that of the longest horizon, and a risk if there is one.
func (c resultsSection) curveOutcomes() []ope.OutcomeSummary {
	var chosen []ope.OutcomeSummary
	for _, o := range where(c.Outcomes, phrase.Censored) {
		at := slices.IndexFunc(chosen, func(other ope.OutcomeSummary) bool { return phrase.SameEvent(o, other) })
		if at < 0 {
			chosen = append(chosen, o)
		} else if o.Horizon > chosen[at].Horizon || o.Horizon == chosen[at].Horizon && o.Measure == ope.Risk {
			chosen[at] = o
		}
	}
	return chosen
}

func (c resultsSection) curve(policy string, o ope.OutcomeSummary) []ope.RiskPoint {
	for _, curve := range c.Curves {
		if curve.Policy == policy && curve.Outcome == o.Name {
			return curve.Points
		}
	}
	return nil
}

// maskCurve leaves out points until no step stands for a small number of events: neither among those
// treated as the policy recommends, nor among the others, whom usual care's curve would give away.
// The horizon stays, unless the whole curve rests on a small number.
func maskCurve(limit mask.Limit, points, usual []ope.RiskPoint) []ope.RiskPoint {
	small := func(from, to int) bool {
		own, all := points[to].Events, usual[to].Events
		if from >= 0 {
			own, all = own-points[from].Events, all-usual[from].Events
		}
		return limit.Small(own) || limit.Small(all-own)
	}
	last, previous := len(points)-1, -1
	if last < 0 || limit.Small(points[last].Events) {
		return nil
	}
	var kept []ope.RiskPoint
	for at, p := range points {
		if at == last || !small(previous, at) && !small(at, last) {
			kept, previous = append(kept, p), at
		}
	}
	return kept
}

// riskOverTime gives each policy a plot of its own, beside usual care, since several bands would hide each other.
func (c resultsSection) riskOverTime() {
	f := layout.Figure{
		Title: "The risk over time", Folded: c.manyPolicies(),
		Reading: "Each mark is the risk of the event by that time, and its band the 95% interval for that time alone. Each is estimated apart, so a curve may dip.",
		Key: []chart.Key{
			{Ink: chart.Main, Label: "under the policy"}, {Ink: chart.IntervalBand, Label: "its 95% interval"},
			{Ink: chart.Baseline, Label: ope.UsualCare}, {Ink: chart.BaselineBand, Label: "its 95% interval"},
		},
	}
	masked := false
	for _, o := range c.curveOutcomes() {
		shown, top, bottom := map[string][]ope.RiskPoint{}, 0.001, 0.0
		for _, p := range c.Policies {
			all := c.curve(p.Name, o)
			shown[p.Name] = maskCurve(c.limit, all, c.curve(ope.UsualCare, o))
			masked = masked || len(shown[p.Name]) < len(all)
			for _, q := range where(shown[p.Name], func(q ope.RiskPoint) bool { return q.Low.Known() && q.High.Known() }) {
				top, bottom = max(top, float64(q.High)), min(bottom, float64(q.Low))
			}
		}
		x := chart.Between("Time since treatment ("+cmp.Or(phrase.TimeUnit(o), c.column(o.Time))+")", chart.Unit{}, 0, float64(o.Horizon))
		y := chart.Between("Risk of "+phrase.Event(o), chart.Percent, bottom, 1.04*top)
		for _, p := range where(c.candidates, func(p ope.PolicySummary) bool { return len(shown[p.Name]) > 0 }) {
			plot := chart.NewPlot(c.policy(p.Name), x, y)
			drawBand(plot, chart.IntervalBand, shown[p.Name])
			drawBand(plot, chart.BaselineBand, shown[ope.UsualCare])
			drawCurve(plot, chart.Baseline, shown[ope.UsualCare])
			drawCurve(plot, chart.Main, shown[p.Name])
			f.Plots = append(f.Plots, plot)
		}
	}
	if masked {
		f.Reading += fmt.Sprintf(" A time, or a curve, is left out if a step would show under %d events.", c.limit)
	}
	c.figure(f)
}

// fromOrigin returns one number of each point, after the origin.
func fromOrigin(points []ope.RiskPoint, number func(ope.RiskPoint) ope.Float) []chart.Point {
	return append([]chart.Point{{}}, mapTo(points, func(p ope.RiskPoint) chart.Point { return point(p.Time, number(p)) })...)
}

func drawBand(plot *chart.Plot, ink chart.Ink, points []ope.RiskPoint) {
	plot.Band(ink, fromOrigin(points, func(p ope.RiskPoint) ope.Float { return p.Low }), fromOrigin(points, func(p ope.RiskPoint) ope.Float { return p.High }))
}

func drawCurve(plot *chart.Plot, ink chart.Ink, points []ope.RiskPoint) {
	line := fromOrigin(points, func(p ope.RiskPoint) ope.Float { return p.Value })
	plot.Line(ink, line...)
	for _, p := range line[1:] {
		plot.Mark(ink, p)
	}
}

// roundsFollowUp reports whether the counts of how follow-up ended must be rounded: if one is small, or
// differs by a small number from its fellow in another table of the same column. Rows add up to known
// totals, and columns nearly so.
func roundsFollowUp(limit mask.Limit, outcomes []ope.OutcomeSummary) bool {
	smallGap := func(a, b ope.FollowUpCount) bool {
		gaps := []int{a.Events - b.Events, a.Competing - b.Competing, a.Censored - b.Censored, a.Completed - b.Completed, a.Missing - b.Missing}
		return slices.ContainsFunc(gaps, func(n int) bool { return limit.Small(max(n, -n)) })
	}
	for _, o := range outcomes {
		for arm, counts := range o.FollowUp {
			if smallGap(counts, ope.FollowUpCount{}) || slices.ContainsFunc(outcomes, func(other ope.OutcomeSummary) bool {
				return other.Column == o.Column && smallGap(counts, other.FollowUp[arm])
			}) {
				return true
			}
		}
	}
	return false
}

func (c resultsSection) followUp() {
	f := layout.Figure{
		Title:   "How follow-up ended, in the region",
		Reading: "These are counts of what was seen, not adjusted for anything. The more patients were lost before the horizon, the more the estimates rest on the assumption about them.",
	}
	outcomes, write := phrase.FollowedUp(c.Outcomes), words.Count
	if roundsFollowUp(c.limit, outcomes) {
		write = c.limit.Rounded
		f.Reading += fmt.Sprintf(" Counts are rounded to the nearest %d, so that the small ones cannot be worked out.", c.limit.Step())
	}
	for _, o := range outcomes {
		heads, treatments, counts := phrase.FollowUpTable(o)
		t := &layout.Table{Title: phrase.Event(o) + " by " + phrase.Horizon(o), Head: append([]string{"Given"}, mapTo(heads, capital)...), Class: "stack"}
		for at, name := range treatments {
			t.Row(append([]string{asTreatment(name)}, mapTo(counts[at], write)...)...)
		}
		f.Tables = append(f.Tables, t)
	}
	c.figure(f)
}

func (c trustSection) negativeControls() {
	f := layout.Figure{Title: "Negative controls: a check, not a finding", Reading: "Each row is a difference from usual care. " + phrase.ControlReading}
	for _, o := range c.controls {
		u, forest := phrase.UnitsOf(c.Result, o), changeForest(o)
		for _, p := range c.candidates {
			d := phrase.Difference(c.Result, p.Name, ope.UsualCare, o)
			row := estimateRow(chart.Main, c.policy(p.Name), d.Estimate, u.ChangeInterval)
			row.Spans = slices.Insert(row.Spans, 0, span(chart.Thin, d.SimultaneousLow, d.SimultaneousHigh))
			row.Note = phrase.ControlCheck(d)
			forest.Rows = append(forest.Rows, row)
		}
		f.Forests = append(f.Forests, forest)
	}
	c.figure(f)
}
