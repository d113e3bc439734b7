package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/render/chart"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

func (c resultsSection) byRule() {
	if len(c.ByRule) <= len(c.candidates)*len(c.Outcomes) {
		return // every policy has one rule
	}
	f := layout.Figure{
		Title: "Each rule's part of the difference from usual care", Folded: c.manyPolicies(),
		Reading: "A policy's parts add up to its whole difference. A part is large if the rule decides for many patients, or changes much for each.",
	}
	for _, o := range c.Outcomes {
		u, forest := phrase.UnitsOf(c.Result, o), changeForest(o)
		forest.Numbers = "Part (95% interval)"
		parts := where(c.ByRule, func(p ope.RulePart) bool { return p.Outcome == o.Name })
		for _, rules := range groupBy(parts, func(p ope.RulePart) string { return p.Policy }) {
			if c.several() {
				forest.Rows = append(forest.Rows, chart.Row{Heading: true, Name: c.policy(rules[0].Policy)})
			}
			sizes := mapTo(rules, func(p ope.RulePart) int { return p.Patients })
			shares := c.limit.Shares(sizes...)
			for at, count := range c.limit.Parts(sizes...) {
				row := estimateRow(chart.Main, rules[at].Rule, rules[at].Estimate, u.ChangeInterval)
				row.Note = fmt.Sprintf("%s, %s", count.Of(c.noun()), c.byWeight(portion{rules[at].Share, sizes[at], c.Patients.InRegion}, shares[at])+c.ifWeighted(" by weight"))
				if sizes[at] == 0 {
					row = chart.Row{Name: row.Name, Numbers: "none in the region", Minor: true}
				} else if c.limit.Small(sizes[at]) {
					row = chart.Row{Name: row.Name, Numbers: "too few patients", Note: count.Of(c.noun()), Minor: true}
				}
				forest.Rows = append(forest.Rows, row)
			}
		}
		f.Forests = append(f.Forests, forest)
	}
	c.figure(f)
}

func (c resultsSection) subgroups() {
	differences := where(c.Subgroups, func(s ope.Subgroup) bool { return againstUsualCare(s.Baseline) })
	for _, column := range groupBy(differences, func(s ope.Subgroup) string { return s.Column }) {
		if first := column[0]; first.Patients == c.Patients.InRegion {
			c.paragraph(fmt.Sprintf("There are no subgroups by %s: it is %s for every patient in the region.", c.column(first.Column), first.Level))
			continue
		}
		f := layout.Figure{
			Title: "The difference from usual care, by " + c.column(column[0].Column), Folded: c.manyPolicies(),
			Reading: "Among many subgroups some differ by chance, so take a gap between them as a question and not as an answer.",
		}
		if slices.ContainsFunc(column, func(s ope.Subgroup) bool { return c.limit.Small(s.Patients) }) {
			f.Reading += fmt.Sprintf(" Subgroups of under %d patients are not shown.", c.limit)
		}
		for _, o := range c.Outcomes {
			forest := changeForest(o)
			for _, levels := range groupBy(where(column, func(s ope.Subgroup) bool { return s.Outcome == o.Name }), func(s ope.Subgroup) string { return s.Policy }) {
				forest.Rows = append(forest.Rows, c.subgroupRows(levels, o)...)
			}
			f.Forests = append(f.Forests, forest)
		}
		c.figure(f)
	}
}

func (c resultsSection) subgroupRows(levels []ope.Subgroup, o ope.OutcomeSummary) []chart.Row {
	var rows []chart.Row
	if c.several() {
		rows = append(rows, chart.Row{Heading: true, Name: c.policy(levels[0].Policy)})
	}
	counts := c.limit.Parts(mapTo(levels, func(s ope.Subgroup) int { return s.Patients })...)
	for at, s := range levels {
		if c.limit.Small(s.Patients) {
			continue
		}
		row := estimateRow(chart.Main, phrase.Covariate(c.Result, s.Column, s.Level), s.Estimate, phrase.UnitsOf(c.Result, o).ChangeInterval)
		row.Note = counts[at].Of(c.noun())
		if !s.Value.Known() {
			row.Numbers, row.Minor = "too few were treated so", true
		}
		rows = append(rows, row)
	}
	return rows
}

// roundsAgreement reports whether the counts of who was given what must be rounded. They add up by
// row, by column and across policies, so one small cell could be worked out in many ways.
func (c *composer) roundsAgreement() bool {
	return slices.ContainsFunc(c.Agreement, func(a ope.Agreement) bool { return c.limit.Small(a.Patients) })
}

func (c *composer) agreementCount(n int) string {
	if c.roundsAgreement() {
		return c.limit.Rounded(n)
	}
	return words.Count(n)
}

func (c resultsSection) agreement() {
	f := layout.Figure{
		Title: "What was recommended, and what was given", Folded: c.manyPolicies(),
		Reading: "Each column is one recommendation, and counts its patients in the region by what they were given. The estimate learns from the shaded cells (✓), where the two agree.",
	}
	if c.roundsAgreement() {
		f.Reading += fmt.Sprintf(" Counts are rounded to the nearest %d, so that the small ones cannot be worked out.", c.limit.Step())
	}
	for _, cells := range groupBy(c.Agreement, func(a ope.Agreement) string { return a.Policy }) {
		// Treatments may be many, so they run down the page. So do recommendations, a few at a time.
		for columns := range slices.Chunk(groupBy(cells, func(a ope.Agreement) string { return a.Recommendation }), 5) {
			f.Tables = append(f.Tables, c.agreementTable(columns))
		}
	}
	c.figure(f)
}

// unquoted returns a recommendation with its treatments named as they are, not in backticks.
func (c resultsSection) unquoted(recommendation string) string {
	var pairs []string
	for _, t := range c.declared {
		pairs = append(pairs, names.Quote(t.Name), t.Name)
	}
	return strings.NewReplacer(pairs...).Replace(recommendation)
}

func (c resultsSection) agreementTable(columns [][]ope.Agreement) *layout.Table {
	t := &layout.Table{Head: []string{"Given\u00a0↓ \u2002Recommended\u00a0→"}, Class: "matrix"}
	if c.several() {
		t.Title = c.policy(columns[0][0].Policy)
	}
	for _, column := range columns {
		t.Head = append(t.Head, asTreatment(c.unquoted(phrase.Treatment(c.Result, column[0].Recommendation))))
	}
	for _, given := range where(c.Treatments, func(t ope.TreatmentCount) bool { return t.InRegion > 0 }) {
		row := []layout.Cell{{Text: c.labelled(given.Treatment)}}
		for _, column := range columns {
			entry := layout.Cell{Text: "0"}
			if at := slices.IndexFunc(column, func(a ope.Agreement) bool { return a.Given == given.Treatment }); at >= 0 {
				entry.Text = c.agreementCount(column[at].Patients)
				if column[at].Agrees {
					entry.Text, entry.Class = "✓\u00a0"+entry.Text, "agrees"
				}
			}
			row = append(row, entry)
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
