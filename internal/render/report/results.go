package report

import (
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/chart"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/ope"
)

func (c resultsSection) results() {
	if !c.estimated() {
		return
	}
	c.section("results", "More results")
	c.values()
	c.differences()
	c.riskOverTime()
	c.followUp()
	c.headToHead()
	c.tradeOff()
	c.sweeps()
	c.byRule()
	c.subgroups()
	c.agreement()
}

// capital starts a phrase of our own, which is ASCII, with a capital.
func capital(text string) string { return strings.ToUpper(text[:1]) + text[1:] }

func valueScale(o ope.OutcomeSummary) (title string, unit chart.Unit) {
	if o.Measure == ope.Risk {
		return capital(phrase.Outcome(o)), chart.Percent
	} else if o.YesNo {
		return "Rate of " + phrase.Outcome(o), chart.Percent
	}
	return strings.TrimSuffix("Mean "+phrase.Outcome(o)+", "+phrase.Unit(o), ", "), chart.Unit{}
}

func changeScale(o ope.OutcomeSummary) (title string, unit chart.Unit) {
	if o.YesNo {
		return "Difference, percentage points", chart.Unit{Hundredths: true}
	}
	if unit := phrase.Unit(o); unit != "" {
		return "Difference, " + unit, chart.Unit{}
	}
	return "Difference", chart.Unit{}
}

// changeForest starts a forest of differences in o.
func changeForest(o ope.OutcomeSummary) *chart.Forest {
	f := &chart.Forest{Title: phrase.OutcomeTitle(o), Numbers: "Difference (95% interval)", Guides: []chart.Dot{{Ink: chart.Reference}}}
	f.Scale, f.Unit = changeScale(o)
	return f
}

func span(ink chart.Ink, low, high ope.Float) chart.Span {
	return chart.Span{Ink: ink, Low: float64(low), High: float64(high)}
}

func estimateRow(ink chart.Ink, name string, e ope.Estimate, write func(ope.Estimate) string) chart.Row {
	return chart.Row{
		Name: name, Numbers: write(e), Minor: ink == chart.Check,
		Spans: []chart.Span{span(ink, e.Low, e.High)}, Dots: []chart.Dot{{Ink: ink, At: float64(e.Value)}},
	}
}

// weightingEstimators lists the estimators that use the weights alone, shown as checks on dr.
func weightingEstimators() []struct{ estimator, name string } {
	return []struct{ estimator, name string }{{ope.SNIS, "normalised weights (snis)"}, {ope.IS, "plain weights (is)"}}
}

func (c resultsSection) values() {
	f := layout.Figure{
		Title:   "What each policy would give, in the region",
		Reading: "Each mark is an estimate and its line the 95% interval. To judge a gap, use the differences below: overlapping lines can hide a real one.",
		Key:     []chart.Key{{Ink: chart.Main, Label: "doubly robust estimate (dr)"}, {Ink: chart.Baseline, Label: ope.UsualCare}},
	}
	if !c.several() {
		f.Key = append(f.Key, chart.Key{Ink: chart.Check, Label: "checks on it, which should lie near"})
	}
	for _, o := range c.Outcomes {
		u, usual := phrase.UnitsOf(c.Result, o), phrase.Value(c.Result, ope.UsualCare, o)
		forest := &chart.Forest{Title: phrase.OutcomeTitle(o), Numbers: "Value (95% interval)", Guides: []chart.Dot{{Ink: chart.Limit, At: float64(usual.Value)}}}
		forest.Scale, forest.Unit = valueScale(o)
		for _, p := range c.candidates {
			forest.Rows = append(forest.Rows, estimateRow(chart.Main, c.policy(p.Name), phrase.Value(c.Result, p.Name, o), u.ValueInterval))
		}
		for _, check := range weightingEstimators() {
			if v, ok := c.Value(c.candidates[0].Name, o.Name, check.estimator); ok && !c.several() {
				forest.Rows = append(forest.Rows, estimateRow(chart.Check, "by "+check.name, v.Estimate, u.ValueInterval))
			}
		}
		forest.Rows = append(forest.Rows, estimateRow(chart.Baseline, ope.UsualCare, usual, u.ValueInterval))
		f.Forests = append(f.Forests, forest)
	}
	c.figure(f)
}

func (c resultsSection) contrastRow(name string, d ope.Contrast, o ope.OutcomeSummary) chart.Row {
	u := phrase.UnitsOf(c.Result, o)
	row := estimateRow(chart.Main, name, d.Estimate, u.ChangeInterval)
	row.Note = phrase.Verdict(d)
	if c.several() {
		row.Spans = slices.Insert(row.Spans, 0, span(chart.Thin, d.SimultaneousLow, d.SimultaneousHigh))
		row.Note += "; simultaneous " + u.ChangeRange(d.SimultaneousLow, d.SimultaneousHigh)
	} else if ratio, ok := c.Contrast(d.Policy, d.Baseline, o.Name, ope.DR, ope.Ratio); ok && ratio.Value.Known() {
		row.Note += "; ratio " + phrase.RatioInterval(ratio.Estimate)
	}
	return row
}

const simultaneousReading = "The thick line is the 95% interval. The thin one allows for the number of comparisons, and the verdict rests on it: if it crosses zero, the difference could be chance."

func (c resultsSection) differences() {
	f := layout.Figure{Title: "The difference from usual care", Reading: "If the 95% interval crosses zero, the difference could be chance."}
	if c.several() {
		f.Reading = simultaneousReading
	}
	for _, o := range c.Outcomes {
		forest := changeForest(o)
		for _, p := range c.candidates {
			forest.Rows = append(forest.Rows, c.contrastRow(c.policy(p.Name), phrase.Difference(c.Result, p.Name, ope.UsualCare, o), o))
		}
		for _, check := range weightingEstimators() {
			if d, ok := c.Contrast(c.candidates[0].Name, ope.UsualCare, o.Name, check.estimator, ope.Difference); ok && !c.several() {
				forest.Rows = append(forest.Rows, estimateRow(chart.Check, "by "+check.name, d.Estimate, phrase.UnitsOf(c.Result, o).ChangeInterval))
			}
		}
		f.Forests = append(f.Forests, forest)
	}
	c.figure(f)
}

func (c resultsSection) headToHead() {
	if !c.several() {
		return
	}
	f := layout.Figure{Title: "The policies against each other", Reading: "Each row is the policy on it less the one that heads its group. " + simultaneousReading, Folded: c.manyPolicies()}
	const mostForAllPairs = 8
	neighbours := len(c.candidates) > mostForAllPairs
	if neighbours {
		f.Reading += " Among so many, each is set only against the one before it; the JSON output has every pair."
	}
	for _, o := range c.Outcomes {
		forest := changeForest(o)
		for at, baseline := range c.candidates[:len(c.candidates)-1] {
			rivals := c.candidates[at+1:]
			if neighbours {
				rivals = rivals[:1]
			}
			forest.Rows = append(forest.Rows, chart.Row{Heading: true, Name: "Against " + c.policy(baseline.Name)})
			for _, p := range rivals {
				forest.Rows = append(forest.Rows, c.contrastRow(c.policy(p.Name), phrase.Difference(c.Result, p.Name, baseline.Name, o), o))
			}
		}
		f.Forests = append(f.Forests, forest)
	}
	c.figure(f)
}

// estimators sets the three estimates of several policies side by side. One policy's are in its forests.
func (c trustSection) estimators() {
	if !c.several() {
		return
	}
	f := layout.Figure{
		Title: "Three ways to estimate each value", Folded: c.manyPolicies(),
		Reading: "The doubly robust estimate is the headline. The other two use the weights alone; if they lie far from it, one of the models is wrong.",
	}
	for _, o := range c.Outcomes {
		t := &layout.Table{Title: phrase.OutcomeTitle(o), Head: []string{"Policy", "Doubly robust (dr)"}, Class: "stack"}
		u := phrase.UnitsOf(c.Result, o)
		for _, check := range weightingEstimators() {
			t.Head = append(t.Head, "By "+check.name)
		}
		for _, p := range c.candidates {
			row := []layout.Cell{{Text: c.policy(p.Name)}, {Text: u.ValueInterval(phrase.Value(c.Result, p.Name, o))}}
			if ratio, ok := c.Contrast(p.Name, ope.UsualCare, o.Name, ope.DR, ope.Ratio); ok && ratio.Value.Known() {
				row[1].Note = phrase.RatioInterval(ratio.Estimate) + " × usual care"
			}
			for _, check := range weightingEstimators() {
				v, _ := c.Value(p.Name, o.Name, check.estimator)
				row = append(row, layout.Cell{Text: u.ValueInterval(v.Estimate)})
			}
			t.Rows = append(t.Rows, row)
		}
		f.Tables = append(f.Tables, t)
	}
	c.figure(f)
}
