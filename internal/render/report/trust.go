package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/opekit/opekit/internal/render/chart"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

func (c trustSection) trust() {
	if len(c.Diagnostics) == 0 {
		return
	}
	c.section("trust", "How far to trust it")
	treatments, note := c.calibrations()
	c.propensities(treatments, note)
	c.calibration(treatments, note)
	if c.weighed() {
		c.balance()
		c.weights()
	}
	if c.estimated() {
		c.estimators()
		c.negativeControls()
		c.confounding()
		c.bounds()
	}
}

// mostPanels is the number of treatments up to which every one gets a plot.
const mostPanels = 9

// calibrations lists the treatments to plot. Among many, those that no policy gives are passed over,
// and the note says so.
func (c trustSection) calibrations() (shown []ope.Diagnostic, note string) {
	all := where(c.Diagnostics, func(d ope.Diagnostic) bool { return d.Calibration != nil })
	shown = where(all, func(d ope.Diagnostic) bool {
		return len(all) <= mostPanels || !c.weighed() ||
			slices.ContainsFunc(c.Agreement, func(a ope.Agreement) bool { return a.Agrees && a.Given == d.Treatment }) ||
			slices.ContainsFunc(c.LeftOut, func(l ope.LeftOut) bool { return l.Treatment == d.Treatment })
	})
	if len(shown) < len(all) {
		note = " Not shown: " + words.Of(len(all)-len(shown), "treatment") + " that no policy recommends in the region."
	}
	return shown, note
}

func (c trustSection) weightDiagnostics() []ope.Diagnostic {
	return where(c.Diagnostics, func(d ope.Diagnostic) bool { return d.Weights != nil })
}

func (c trustSection) withheldKey() []chart.Key {
	if c.limit <= 1 {
		return nil
	}
	return []chart.Key{{Ink: chart.Withheld, Label: fmt.Sprintf("under %d patients", c.limit)}}
}

// bars draws a histogram whose tallest bar reaches tallest. Heights go in coarse steps and a small
// bin is only marked, so the drawing holds no counts.
func (c trustSection) bars(plot *chart.Plot, ink chart.Ink, bins []ope.Bin, place func(ope.Float) float64, tallest float64) {
	const steps = 40 // different heights
	most := 0
	for _, b := range bins {
		most = max(most, b.Patients)
	}
	for _, b := range bins {
		low, high := place(b.Low), place(b.High)
		if c.limit.Small(b.Patients) {
			plot.Mark(chart.Withheld, point((low+high)/2, math.Copysign((plot.Y.High-plot.Y.Low)/25, tallest)))
		} else if b.Patients > 0 {
			gap := (high - low) / 14
			plot.Box(ink, point(low+gap, 0.0), point(high-gap, tallest*math.Ceil(steps*float64(b.Patients)/float64(most))/steps))
		}
	}
}

func (c trustSection) propensities(treatments []ope.Diagnostic, note string) {
	f := layout.Figure{
		Title:   "The chance of being given each treatment",
		Reading: "The propensity is a patient's chance of a treatment, given their record. Left of ε, such patients were too seldom given it for the records to say how they would fare. Each half is scaled to its tallest bar." + note,
		Folded:  len(treatments) > mostPanels,
		Key:     append([]chart.Key{{Ink: chart.Solid, Label: "given it (above)"}, {Ink: chart.Other, Label: "given another (below)"}}, c.withheldKey()...),
	}
	same := func(v ope.Float) float64 { return float64(v) }
	for _, d := range treatments {
		plot := chart.NewPlot(c.labelled(d.Treatment), chart.Between("Propensity", chart.Unit{}, 0, 1), chart.Axis{Low: -1.06, High: 1.06})
		epsilon := c.Propensity.Epsilon
		plot.Box(chart.Shade, point(0.0, plot.Y.Low), point(epsilon, plot.Y.High))
		c.bars(plot, chart.Solid, d.Given, same, 1)
		c.bars(plot, chart.Other, d.NotGiven, same, -1)
		plot.Horizontal(chart.Reference, 0)
		plot.Vertical(chart.Limit, float64(epsilon), "ε = "+strconv.FormatFloat(float64(epsilon), 'g', 3, 64))
		f.Plots = append(f.Plots, plot)
	}
	c.figure(f)
}

func (c trustSection) calibration(treatments []ope.Diagnostic, note string) {
	f := layout.Figure{
		Title:   "Do the propensities match what happened?",
		Reading: "Each mark is a group of patients with like propensities. On the diagonal, they were given the treatment as often as the model said." + note,
		Folded:  len(treatments) > mostPanels,
	}
	masked := false
	for _, d := range treatments {
		var groups []chart.Span
		top := 0.01
		for _, p := range d.Points {
			given, n := c.limit.Part(c.count(portion{p.Observed, p.Given, p.Patients}), p.Patients), float64(p.Patients)
			g := chart.Span{Low: float64(given.Low) / n, High: min(1, float64(given.High)/n)}
			if c.weighted() && given.Exact() && !c.limit.Small(p.Patients) {
				g.Low, g.High = float64(p.Observed), float64(p.Observed)
			} else if c.weighted() {
				g.Low, g.High = c.limit.Band(float64(p.Observed), p.Patients)
			}
			groups, top = append(groups, g), max(top, float64(p.Predicted), g.High)
		}
		top = min(1, 1.1*top)
		plot := chart.NewPlot(c.labelled(d.Treatment), chart.Between("Predicted", chart.Percent, 0, top), chart.Between("Given", chart.Percent, 0, top))
		plot.Line(chart.Limit, point(0.0, 0.0), point(top, top))
		for at, p := range d.Points {
			if g := groups[at]; g.Low == g.High && !c.limit.Small(p.Patients) {
				plot.Mark(chart.Main, point(p.Predicted, p.Observed))
			} else {
				plot.Line(chart.Main, point(p.Predicted, g.Low), point(p.Predicted, g.High))
				masked = true
			}
		}
		plot.Note = "Off by " + phrase.Fixed(100*d.Error, 1) + " points on average."
		f.Plots = append(f.Plots, plot)
	}
	if masked {
		f.Reading += " An upright bar spans the values that a masked count could have."
	}
	c.figure(f)
}

func (c trustSection) weights() {
	f := layout.Figure{
		Title: "The weights", Key: c.withheldKey(),
		Reading: "A patient who was treated as recommended stands for as many patients as their weight. A long tail to the right means that a few carry the estimate; the mean weight should be near 1.",
	}
	t := &layout.Table{Class: "stack", Head: []string{"Policy", "Covered", "Treated as recommended", "Effective sample size", "Largest weight", "Mean weight"}}
	low, high := 0.0, 1.0
	log := func(v ope.Float) float64 { return math.Log2(float64(v)) }
	for _, d := range c.weightDiagnostics() {
		for _, b := range d.Histogram {
			low, high = min(low, math.Floor(log(b.Low))), max(high, math.Ceil(log(b.High)))
		}
	}
	x := chart.Axis{Title: "Weight, on a log scale", Low: low, High: high}
	for power := low; power <= high; power++ {
		x.Ticks = append(x.Ticks, chart.Tick{At: power, Label: strconv.FormatFloat(math.Exp2(power), 'g', 4, 64)})
	}
	for at, d := range c.weightDiagnostics() {
		plot := chart.NewPlot(c.policy(d.Policy), x, chart.Axis{Title: capital(c.noun()) + "s", High: 1})
		c.bars(plot, chart.Solid, d.Histogram, log, 1)
		f.Plots = append(f.Plots, plot)
		// The effective sample size is masked as a count, since with equal weights it is one.
		covered := portion{c.candidates[at].CoveredAlone, c.candidates[at].CoveredPatients, c.Patients.InSupport}
		t.Row(c.policy(d.Policy), c.shareOf(covered, c.flow.support), c.agreementCount(d.Followed),
			c.agreementCount(countOf(cmp.Or(d.EffectiveFollowed, d.EffectiveSampleSize), 1)), phrase.Fixed(d.LargestWeight, 1), phrase.Fixed(d.MeanWeight, 2))
	}
	f.Tables = t.IfAny()
	f.Reading += " Covered is the share of the support that the records cover for that policy alone." +
		c.ifWeighted(" The weights shown are these alone; the effective sample size allows for the sampling weights too.")
	c.figure(f)
}

func (c trustSection) bounds() {
	outside := c.Patients.Analysed - c.Patients.InRegion
	if outside == 0 || len(c.Outcomes) == 0 {
		return
	} else if c.limit.Small(outside) {
		c.paragraph(fmt.Sprintf("Fewer than %s are outside the region. The bounds for everyone would give their number away, and are left out.", words.Of(int(c.limit), "patient")))
		return
	}
	f := layout.Figure{
		Title:   "Bounds for all " + c.flow.analysed.Of(c.noun()) + " analysed",
		Reading: "Outside the region, an outcome that was not seen is set to the best and then the worst that it could be. If the thin line too stays on one side of zero, the direction holds for the patients as a whole, whatever might happen to those left out.",
		Key:     []chart.Key{{Ink: chart.Thick, Label: "where the difference from usual care could lie"}, {Ink: chart.Thin, Label: "with sampling error"}},
	}
	for _, o := range c.Outcomes {
		u, forest := phrase.UnitsOf(c.Result, o), changeForest(o)
		forest.Numbers = "Bounds of the difference"
		values := map[string]string{}
		for _, b := range where(c.Bounds, func(b ope.Bound) bool { return b.Outcome == o.Name && b.Baseline == nil }) {
			values[b.Policy] = u.ValueRange(b.Low, b.High)
		}
		for _, b := range where(c.Bounds, func(b ope.Bound) bool { return b.Outcome == o.Name && againstUsualCare(b.Baseline) }) {
			forest.Rows = append(forest.Rows, chart.Row{
				Name: c.policy(b.Policy), Numbers: u.ChangeRange(b.Low, b.High), Note: "value " + values[b.Policy],
				Spans: []chart.Span{span(chart.Thin, b.IntervalLow, b.IntervalHigh), span(chart.Thick, b.Low, b.High)},
			})
		}
		f.Forests = append(f.Forests, forest)
	}
	c.figure(f)
}
