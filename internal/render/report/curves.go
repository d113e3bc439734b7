package report

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/render/chart"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

func point[X, Y ~float64](x X, y Y) chart.Point { return chart.Point{X: float64(x), Y: float64(y)} }

// tradeOff plots each later outcome against the first.
func (c resultsSection) tradeOff() {
	if len(c.Outcomes) < 2 {
		return
	}
	crosses := !c.manyPolicies()
	f := layout.Figure{
		Title:   "The trade-off between outcomes",
		Reading: "Each mark is a policy, and its cross the two 95% intervals.",
		Key:     []chart.Key{{Ink: chart.Main, Label: "policy, by its number"}, {Ink: chart.Baseline, Label: "usual care (U)"}},
	}
	tags := map[string]string{ope.UsualCare: "U"}
	for at, p := range c.candidates {
		tags[p.Name] = strconv.Itoa(at + 1)
	}
	if !crosses {
		f.Reading = "Each mark is a policy; its intervals are in the figures above."
	}
	first := c.Outcomes[0]
	for _, o := range c.Outcomes[1:] {
		plot := chart.NewPlot("", c.valueAxis(first, crosses), c.valueAxis(o, crosses))
		for _, p := range c.Policies {
			x, y, ink := phrase.Value(c.Result, p.Name, first), phrase.Value(c.Result, p.Name, o), chart.Main
			if p.Name == ope.UsualCare {
				ink = chart.Baseline
			}
			if crosses {
				plot.Line(chart.Check, point(x.Low, y.Value), point(x.High, y.Value))
				plot.Line(chart.Check, point(x.Value, y.Low), point(x.Value, y.High))
			}
			plot.Mark(ink, point(x.Value, y.Value))
			plot.Name(point(x.Value, y.Value), tags[p.Name])
		}
		f.Plots = append(f.Plots, plot)
	}
	t := &layout.Table{Head: []string{"Policy", "Beaten by"}, Class: "words even"}
	for _, p := range c.Policies {
		rivals := mapTo(p.BeatenBy, func(name string) string { return tags[name] })
		t.Rows = append(t.Rows, []layout.Cell{{Text: tags[p.Name] + ".", Note: c.policy(p.Name)}, {Text: cmp.Or(words.List(rivals, 8), "none")}})
	}
	if slices.ContainsFunc(c.Outcomes, func(o ope.OutcomeSummary) bool { return o.Better == "" }) {
		// Nothing can be beaten on an outcome that has no direction.
		t.Head, t.Rows = t.Head[:1], mapTo(t.Rows, func(row []layout.Cell) []layout.Cell { return row[:1] })
	} else {
		f.Reading += " A policy is beaten if another is clearly better on every outcome; among the rest, the choice is one of values."
	}
	f.Tables = t.IfAny()
	c.figure(f)
}

// valueAxis holds every policy's value, and if asked, its interval.
func (c resultsSection) valueAxis(o ope.OutcomeSummary, intervals bool) chart.Axis {
	var extent []float64
	for _, p := range c.Policies {
		v := phrase.Value(c.Result, p.Name, o)
		extent = append(extent, float64(v.Value))
		if intervals {
			extent = append(extent, float64(v.Low), float64(v.High))
		}
	}
	title, unit := valueScale(o)
	if o.Better != "" {
		title += ", " + o.Better + " is better"
	}
	return chart.Fit(title, unit, extent...)
}

// A variant is one policy of a sweep: its parent with the value that the tick shows given to param.
// With two params swept, the parent is itself a variant in the first.
type variant struct {
	policy, parent, param string
	chart.Tick
}

// guideline returns the name of the policy that the named one was swept from, or else its own.
func (c *composer) guideline(name string) string {
	for _, p := range c.in.Policies {
		if p.Name() == name {
			for ; p != nil; p, _ = p.SweptFrom() {
				name = p.Name()
			}
			break
		}
	}
	return name
}

// families gathers the policies that differ in one param, each family in the order of its values.
// Values that are not all numbers are spaced evenly, in the order given.
func families(policies []*policy.Policy) [][]variant {
	var variants []variant
	for _, p := range policies {
		if parent, param := p.SweptFrom(); parent != nil {
			at, numeric := literal.Number(param.Value)
			if !numeric {
				at = math.NaN()
			}
			variants = append(variants, variant{p.Name(), parent.Name(), param.Name, chart.Tick{At: at, Label: param.Value}})
		}
	}
	groups := groupBy(variants, func(v variant) [2]string { return [2]string{v.parent, v.param} })
	for _, family := range groups {
		if slices.ContainsFunc(family, func(v variant) bool { return !ope.Float(v.At).Known() }) {
			for at := range family {
				family[at].At = float64(at)
			}
		}
		slices.SortStableFunc(family, func(a, b variant) int { return cmp.Compare(a.At, b.At) })
	}
	return where(groups, func(family []variant) bool { return len(family) > 1 })
}

func (c resultsSection) sweeps() {
	f := layout.Figure{
		Title:   "How the value moves with a parameter",
		Reading: "Each mark is the guideline with one value of the parameter, on the same patients. The best-looking value is partly luck, so prefer a stretch where the curve is flat.",
		Key:     []chart.Key{{Ink: chart.Main, Label: "estimate"}, {Ink: chart.IntervalBand, Label: "95% interval"}, {Ink: chart.Limit, Label: ope.UsualCare}},
	}
	for _, family := range families(c.in.Policies) {
		ticks := mapTo(family, func(v variant) chart.Tick { return v.Tick })
		for _, o := range c.Outcomes {
			plot := chart.NewPlot(family[0].parent, chart.Through(family[0].param, ticks...), c.valueAxis(o, true))
			var line, lows, highs []chart.Point
			for _, v := range family {
				e := phrase.Value(c.Result, v.policy, o)
				line, lows, highs = append(line, point(v.At, e.Value)), append(lows, point(v.At, e.Low)), append(highs, point(v.At, e.High))
				plot.Mark(chart.Main, point(v.At, e.Value))
			}
			plot.Band(chart.IntervalBand, lows, highs)
			plot.Horizontal(chart.Limit, float64(phrase.Value(c.Result, ope.UsualCare, o).Value))
			plot.Line(chart.Main, line...)
			f.Plots = append(f.Plots, plot)
		}
	}
	c.figure(f)
}

func againstUsualCare(baseline *string) bool { return baseline != nil && *baseline == ope.UsualCare }

func (c trustSection) confounding() {
	f := layout.Figure{
		Title: "If something unrecorded drove the choice of treatment", Folded: c.manyPolicies(),
		Reading: "Γ is how many times a hidden factor might change the odds of a treatment. The further right the bands first touch zero, the sturdier the finding.",
		Key:     []chart.Key{{Ink: chart.Band, Label: "where the difference from usual care could lie"}, {Ink: chart.IntervalBand, Label: "with sampling error"}},
	}
	for _, o := range c.Outcomes {
		curves := where(c.Sensitivity, func(s ope.Sensitivity) bool {
			return s.Outcome == o.Name && againstUsualCare(s.Baseline) && len(s.Curve) > 1 && phrase.Difference(c.Result, s.Policy, ope.UsualCare, o).SE > 0
		})
		extent := []float64{0}
		for _, s := range curves {
			for _, g := range s.Curve {
				extent = append(extent, float64(g.IntervalLow), float64(g.IntervalHigh))
			}
		}
		title, unit := changeScale(o)
		title = strings.Replace(title, "Difference", "Difference in "+phrase.Outcome(o), 1)
		for _, s := range curves {
			f.Plots = append(f.Plots, c.gammaPlot(s, chart.Fit(title, unit, extent...)))
		}
	}
	c.figure(f)
}

func (c trustSection) gammaPlot(s ope.Sensitivity, y chart.Axis) *chart.Plot {
	var ticks []chart.Tick
	var outerLow, low, high, outerHigh []chart.Point
	for _, g := range s.Curve {
		x := math.Log(float64(g.Gamma))
		ticks = append(ticks, chart.Tick{At: x, Label: strconv.FormatFloat(float64(g.Gamma), 'g', 4, 64)})
		outerLow, low = append(outerLow, point(x, g.IntervalLow)), append(low, point(x, g.Low))
		outerHigh, high = append(outerHigh, point(x, g.IntervalHigh)), append(high, point(x, g.High))
	}
	plot := chart.NewPlot(c.policy(s.Policy), chart.Through("Γ, on a log scale", ticks...), y)
	plot.Band(chart.IntervalBand, outerLow, outerHigh)
	plot.Band(chart.Band, low, high)
	plot.Horizontal(chart.Reference, 0)
	plot.Note = phrase.Gamma(c.Result, s)
	return plot
}
