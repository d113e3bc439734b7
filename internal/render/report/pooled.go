package report

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/opekit/opekit/internal/render/chart"
	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/pool"
)

// PooledInput is several sites' pooled result, with what it came from.
type PooledInput struct {
	Result   *pool.Result
	Files    []File // one for each site
	MinCount int    // the least count that is shown; 0 for the default
	Version  string
}

// A pooledReport composes the page of a pooled result. Of its composer it uses only the page and the limit.
type pooledReport struct {
	*composer
	res      *pool.Result
	outcomes []phrase.PooledOutcome
}

// WritePooled writes the report of a pooled result.
func WritePooled(w io.Writer, in PooledInput) error {
	c := pooledReport{&composer{limit: cmp.Or(mask.Limit(in.MinCount), mask.Default)}, in.Result, phrase.PooledOutcomes(in.Result)}
	c.page = layout.Page{Kind: "Pooled results", Title: phrase.PooledTitle(in.Result)}
	c.footer(in.Version)
	c.finding()
	c.section("results", "Results")
	c.differences()
	c.values()
	c.sites()
	c.record(in.Files)
	return c.page.Write(w)
}

func (c pooledReport) finding() {
	c.section("finding", "The finding")
	for _, o := range c.outcomes {
		for _, d := range o.AgainstUsual {
			if o.Control || len(c.res.Policies) > 2 {
				c.paragraph(o.Finding(d))
			} else {
				c.add(layout.Block{Lead: o.Finding(d)})
			}
		}
	}
	var total mask.Count
	for _, s := range c.res.Sites {
		total = total.Plus(c.limit.Part(s.InRegion, s.Analysed))
	}
	c.paragraph(phrase.PooledScope(total.Of("patient")))
	var warnings []string
	for _, w := range c.res.Warnings {
		if w.Site == "" && (!w.Note || w.Code == "few_sites") {
			warnings = append(warnings, w.Message)
		}
	}
	// A site's warning is finished prose, which may hold a small count or point to a row. Only its kind is shown.
	for _, s := range c.res.Sites {
		if kinds := phrase.WarningKinds(s.Warnings); kinds != nil {
			warnings = append(warnings, fmt.Sprintf("The result of %s came with warnings (%s), which bear on the pool too. That site's own report gives them in full.",
				s.Name, strings.Join(kinds, ", ")))
		}
	}
	if warnings != nil {
		c.add(layout.Block{Warnings: warnings})
	}
}

// siteRows returns a forest's row for each site.
func (c pooledReport) siteRows(fixed, random pool.Pooling, write func(ope.Estimate) string) []chart.Row {
	return mapTo(c.res.Sites, func(s pool.SiteSummary) chart.Row {
		part, ok := phrase.PartOf(fixed, s.Name)
		if !ok {
			return chart.Row{Name: s.Name, Numbers: "left out", Minor: true}
		} else if c.limit.Small(s.InRegion) {
			return chart.Row{Name: s.Name, Numbers: "too few patients to show", Minor: true}
		}
		row := estimateRow(chart.Main, s.Name, part.Estimate, write)
		other, _ := phrase.PartOf(random, s.Name)
		row.Note = fmt.Sprintf("weight %s fixed, %s random", phrase.Percent(part.Weight), phrase.Percent(other.Weight))
		if part.Thin {
			row.Note += "; too few patients or events"
		}
		return row
	})
}

func pooledKey() []chart.Key {
	return []chart.Key{{Ink: chart.Main, Label: "a site's own estimate"}, {Ink: chart.Baseline, Label: "pooled"}}
}

func (c pooledReport) differences() {
	usual := layout.Figure{
		Title: "The difference from usual care, by site and pooled", Key: pooledKey(),
		Reading: "Each line is a 95% interval: if it crosses zero, the difference could be chance. " + phrase.ModelsReading,
	}
	if len(c.res.Policies) > 2 {
		usual.Reading += " " + phrase.SimultaneousPooled
	}
	between := layout.Figure{Title: "The guidelines against each other", Key: usual.Key, Reading: phrase.SimultaneousPooled, Folded: len(c.res.Policies) > 4}
	for _, o := range c.outcomes {
		for _, d := range o.AgainstUsual {
			usual.Forests = append(usual.Forests, c.differenceForest(o, d))
		}
		for _, d := range o.HeadToHead {
			between.Forests = append(between.Forests, c.differenceForest(o, d))
		}
	}
	c.figure(usual)
	c.figure(between)
	spread := &layout.Table{Head: []string{"Difference from usual care", "How far the sites differ"}, Class: "words"}
	for _, o := range c.outcomes {
		for _, d := range o.AgainstUsual {
			spread.Row(d.Fixed.Policy+": "+phrase.Outcome(o.OutcomeSummary), o.Spread(d.Random.Pooling))
		}
	}
	c.figure(layout.Figure{
		Title: "Do the sites agree?", Tables: spread.IfAny(),
		Reading: "A small p says that the sites differ by more than chance. With few sites, a large p does not show that they agree.",
	})
}

func (c pooledReport) differenceForest(o phrase.PooledOutcome, d phrase.PooledDifference) *chart.Forest {
	pooled := func(name string, difference, ratio pool.Contrast) chart.Row {
		row := estimateRow(chart.Baseline, name, difference.Estimate, o.Units.ChangeInterval)
		row.Note = o.Verdict(difference)
		if ratio.Sites != nil {
			row.Note = strings.TrimPrefix(row.Note+"; ratio "+phrase.RatioInterval(ratio.Estimate), "; ")
		}
		return row
	}
	forest := changeForest(o.OutcomeSummary)
	forest.Title = d.Fixed.Policy + " less " + d.Fixed.Baseline + ": " + forest.Title
	forest.Rows = append(c.siteRows(d.Fixed.Pooling, d.Random.Pooling, o.Units.ChangeInterval),
		pooled(phrase.FixedRow, d.Fixed, d.FixedRatio), pooled(phrase.RandomRow, d.Random, d.RandomRatio))
	if low, high := d.Random.PredictionLow, d.Random.PredictionHigh; low.Known() {
		forest.Rows = append(forest.Rows, chart.Row{
			Name: phrase.PredictionRow, Numbers: o.Units.ChangeRange(low, high), Minor: true, Spans: []chart.Span{span(chart.Check, low, high)},
		})
	}
	return forest
}

func (c pooledReport) values() {
	f := layout.Figure{
		Title: "What each policy would give, by site and pooled", Key: pooledKey(), Folded: len(c.res.Policies) > 4,
		Reading: "Sites' patients differ, so values often vary more than differences do. Each difference above is pooled in its own right, and is not quite the gap between two pooled values.",
	}
	for _, o := range c.outcomes {
		forest := &chart.Forest{Title: phrase.OutcomeTitle(o.OutcomeSummary), Numbers: "Value (95% interval)"}
		forest.Scale, forest.Unit = valueScale(o.OutcomeSummary)
		for _, v := range o.Values {
			forest.Rows = append(forest.Rows, chart.Row{Heading: true, Name: v.Fixed.Policy})
			forest.Rows = append(forest.Rows, c.siteRows(v.Fixed.Pooling, v.Random.Pooling, o.Units.ValueInterval)...)
			forest.Rows = append(forest.Rows,
				estimateRow(chart.Baseline, phrase.FixedRow, v.Fixed.Estimate, o.Units.ValueInterval),
				estimateRow(chart.Baseline, phrase.RandomRow, v.Random.Estimate, o.Units.ValueInterval))
		}
		if forest.Rows != nil {
			f.Forests = append(f.Forests, forest)
		}
	}
	c.figure(f)
}

func (c pooledReport) sites() {
	c.section("sites", "Sites")
	t := &layout.Table{Head: []string{"Site", "Analysed", "In its region", "Warnings"}, Class: "stack"}
	for _, s := range c.res.Sites {
		t.Row(s.Name, c.limit.Count(s.Analysed).String(), c.limit.Part(s.InRegion, s.Analysed).String(),
			cmp.Or(strings.Join(phrase.WarningKinds(s.Warnings), ", "), "none"))
	}
	c.figure(layout.Figure{
		Title: "The patients at each site", Tables: t.IfAny(),
		Reading: "A site's estimates hold for its region: the patients there for whom its records can tell. Its own report describes them.",
	})
}

func (c pooledReport) record(files []File) {
	c.section("methods", "Methods")
	c.paragraph("Each site estimated the policies' values by the doubly robust method, and shared only its results. Each value and contrast was pooled with " +
		"inverse-variance weights, a ratio as its logarithm. The random-effects model takes the variance between sites from restricted maximum likelihood. " +
		"Its interval is Hartung and Knapp's, and never narrower than the fixed one. The sites are taken to have no patient in common.")
	notes := where(c.res.Warnings, func(w pool.Warning) bool { return w.Note && w.Site == "" })
	c.add(layout.Block{List: mapTo(notes, func(w pool.Warning) string { return w.Message })})
	t := &layout.Table{Title: "Inputs", Head: []string{"File", "SHA-256"}, Class: "words"}
	for _, f := range files {
		t.Rows = append(t.Rows, []layout.Cell{{Text: f.Name, Note: "(" + f.Role + ")"}, {Text: cmp.Or(f.SHA256, phrase.NotKnown), Class: "digest"}})
	}
	c.add(layout.Block{Table: t})
}
