package report

import (
	"math"
	"slices"

	"github.com/opekit/opekit/internal/render/chart"
	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/ope"
)

// A measure is one thing that is plotted for each rule set tried.
type measure struct {
	title string
	unit  chart.Unit
	of    func(ope.RuleSet) plotted
}

// A plotted value has a height on its plot, which is only a bound if it is masked, and a text.
type plotted struct {
	height float64
	masked bool
	text   string
}

// rulesTried plots what longer and shorter rules would have given.
func (c regionSection) rulesTried() {
	f := layout.Figure{
		Title: "What longer or shorter rules would give",
		Reading: "Each mark is a rule set that was tried. Accuracy is on patients whom the search did not see: 0.5 is chance and 1 is perfect. " +
			"Where its curve is flat, more conditions add nothing. A range, or a list of levels, may count as several conditions.",
		Key: []chart.Key{{Ink: chart.Baseline, Label: "chosen"}, {Ink: chart.Before, Label: "tried"}},
	}
	anyMasked := false
	draw := func(stage string, sets []ope.RuleSet, measures ...measure) {
		for _, m := range measures {
			if plot, masked := plotTried(stage, sets, m); plot != nil {
				f.Plots, anyMasked = append(f.Plots, plot), anyMasked || masked
			}
		}
	}
	accuracy := measure{"Held-out balanced accuracy", chart.Unit{}, func(s ope.RuleSet) plotted {
		return plotted{height: float64(s.Accuracy), text: phrase.Fixed(s.Accuracy, 2)}
	}}
	kept := func(title string, fitted int, known mask.Count) measure {
		return measure{title, chart.Percent, func(s ope.RuleSet) plotted { return c.plotShare(portion{s.Kept, s.Patients, fitted}, known) }}
	}
	if c.Coverage != nil {
		leak := measure{"Leak: share kept but not covered", chart.Percent, func(s ope.RuleSet) plotted {
			inside := c.count(portion{s.Kept, s.Patients, c.Patients.InSupport})
			return c.plotShare(portion{s.Leak, s.Uncovered, inside}, c.limit.Count(inside))
		}}
		draw("Coverage", c.Coverage.Tradeoff, accuracy, kept("Share of the support kept", c.Patients.InSupport, c.flow.support), leak)
	}
	draw("Support", c.Support.Tradeoff, accuracy, kept("Share of those analysed kept", c.Patients.Analysed, c.flow.analysed))
	if anyMasked {
		f.Key = append(f.Key, chart.Key{Ink: chart.Withheld, Label: "a bound, which masks a small count"})
	}
	c.figure(f)
}

// plotShare masks a share of whole patients, a count that the reader sees as known.
func (c regionSection) plotShare(p portion, known mask.Count) plotted {
	if !p.share.Known() {
		return plotted{height: math.NaN(), text: phrase.NotKnown}
	}
	height, masked := c.limit.Height(c.count(p), p.whole, known)
	if c.weighted() && !masked {
		height = math.Round(100*float64(p.share)) / 100
	} else if c.weighted() && !math.IsNaN(height) { // the end of its band that is nearer the middle
		low, high := c.limit.Band(float64(p.share), p.whole)
		height = min(max(0.5, low), high)
	}
	return plotted{height, masked, c.shareOf(p, known)}
}

// plotTried also reports whether any mark is masked. It returns nil if there is nothing to compare.
func plotTried(stage string, sets []ope.RuleSet, m measure) (plot *chart.Plot, masked bool) {
	sets = where(sets, func(s ope.RuleSet) bool { return !math.IsNaN(m.of(s).height) })
	if len(sets) < 2 {
		return nil, false
	}
	points := mapTo(sets, func(s ope.RuleSet) chart.Point { return point(float64(s.Conditions), m.of(s).height) })
	x := chart.Fit("Conditions", chart.Unit{}, append(mapTo(points, func(p chart.Point) float64 { return p.X }), 0)...)
	x.Ticks = slices.DeleteFunc(x.Ticks, func(t chart.Tick) bool { return t.At != math.Round(t.At) })
	for at, t := range x.Ticks {
		x.Ticks[at].Label = phrase.Fixed(ope.Float(t.At), 0)
	}
	plot = chart.NewPlot(stage, x, chart.Fit(m.title, m.unit, mapTo(points, func(p chart.Point) float64 { return p.Y })...))
	plot.Line(chart.Thin, points...)
	for at, s := range sets {
		if m.of(s).masked {
			plot.Mark(chart.Withheld, points[at])
			masked = true
		} else if !s.Chosen {
			plot.Mark(chart.Before, points[at])
		}
	}
	if at := slices.IndexFunc(sets, func(s ope.RuleSet) bool { return s.Chosen }); at >= 0 {
		plot.Mark(chart.Baseline, points[at])
		plot.Note = "Chosen: " + m.of(sets[at]).text
	}
	return plot, masked
}
