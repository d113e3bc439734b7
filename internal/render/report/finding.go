package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

func (c findingSection) titleBlock() {
	switch {
	case c.several():
		c.page.Kind = "Comparison of guidelines"
	case c.estimated():
		c.page.Kind = "Evaluation of a guideline"
	default:
		c.page.Kind = "Description of a cohort"
	}
	for _, same := range groupBy(c.candidates, func(p ope.PolicySummary) string { return c.guideline(p.Name) }) {
		about := []string{same[0].Source}
		if c.several() {
			about = []string{same[0].Title, same[0].Source}
		}
		text := strings.Join(where(about, func(s string) bool { return s != "" }), " · ")
		if text != "" && c.several() {
			c.page.Subtitles = append(c.page.Subtitles, c.guideline(same[0].Name)+": "+text)
		} else if text != "" {
			c.page.Subtitles = append(c.page.Subtitles, "Source: "+text)
		}
	}
	records := "From " + c.flow.total.Of("record")
	if c.Suggestion != nil {
		records = "From the records" // which its own section counts
	}
	if len(c.in.Files) > 0 {
		records += " in " + c.in.Files[0].Name
	}
	c.page.Subtitles = append(c.page.Subtitles, records)
	c.footer(c.in.Version)
}

func (c *composer) footer(version string) {
	c.page.Footer = "Made by ope " + version + ". This report holds no patient's row or id. "
	if c.limit > 1 {
		c.page.Footer += fmt.Sprintf("Counts under %d, other than zero, are masked, and a count that would give one away is a range or is rounded (≈).", c.limit)
	} else {
		c.page.Footer += "Small counts are not masked."
	}
}

func (c findingSection) finding() {
	if c.Suggestion != nil {
		c.section("finding", phrase.HeldOutTitle)
	} else {
		c.section("finding", "The finding")
	}
	if !c.estimated() {
		c.add(layout.Block{Lead: c.scope()})
		c.weighting()
		c.add(layout.Block{Tiles: c.regionTiles()})
		c.add(layout.Block{Warnings: c.messages(false)})
		return
	}
	for _, o := range c.Outcomes {
		switch {
		case c.manyPolicies():
			c.add(layout.Block{Lead: c.verdictCounts(o)})
		case c.several():
			c.add(layout.Block{Lead: phrase.Comparison(c.Result, o)})
		default:
			c.add(layout.Block{Lead: phrase.Finding(c.Result, o)})
			c.add(layout.Block{Tiles: c.outcomeTiles(o)})
		}
	}
	if len(c.Outcomes) == 0 {
		c.add(layout.Block{Lead: phrase.OnlyControls})
	}
	c.paragraph(c.scope())
	c.weighting()
	for _, o := range c.controls {
		c.paragraph("A check. " + phrase.Control(c.Result, o))
	}
	if c.Suggestion == nil { // else they follow its verdict
		c.add(layout.Block{Warnings: c.messages(false)})
	}
	if c.several() {
		c.summaryTable()
	}
}

// verdictCounts is [phrase.Comparison] for more policies than a sentence can name.
func (c findingSection) verdictCounts(o ope.OutcomeSummary) string {
	u := phrase.UnitsOf(c.Result, o)
	values := mapTo(c.candidates, func(p ope.PolicySummary) ope.Float { return phrase.Value(c.Result, p.Name, o).Value })
	verdicts := mapTo(c.candidates, func(p ope.PolicySummary) ope.Verdict {
		return phrase.Difference(c.Result, p.Name, ope.UsualCare, o).Verdict
	})
	var counts []string
	for _, same := range groupBy(slices.Sorted(slices.Values(verdicts)), func(v ope.Verdict) ope.Verdict { return v }) {
		verb, verdict := "are", string(same[0])
		if len(same) == 1 {
			verb = "is"
		}
		if same[0] == ope.Unclear {
			verdict = "not clearly different"
		}
		counts = append(counts, fmt.Sprintf("%d %s %s", len(same), verb, verdict))
	}
	return fmt.Sprintf("Under usual care, %s is %s. The %d policies would give %s. Set against usual care, %s.", phrase.Subject(o),
		u.Value(phrase.Value(c.Result, ope.UsualCare, o).Value), len(values), u.ValueRange(slices.Min(values), slices.Max(values)), words.List(counts, len(counts)))
}

func (c findingSection) scope() string {
	n := c.Patients
	if c.flow.analysed.Exact() {
		return phrase.Scope(c.Result)
	}
	return phrase.ScopeOf(c.Result, fmt.Sprintf("%s of the %s analysed (%s)", c.flow.region, c.flow.analysed.Of("patient"), c.ofAnalysed(n.InRegion)))
}

func (c findingSection) regionTiles() []layout.Tile {
	n := c.Patients
	tiles := []layout.Tile{{Label: "Selected", Number: c.ofAnalysed(n.InRegion), Note: c.flow.region.Of("patient") + c.ifWeighted(", not weighted"), Class: "policy"}}
	if c.Coverage == nil {
		return append(tiles, layout.Tile{Label: "Volume", Number: phrase.Percent(c.Support.Volume), Note: "of the space that the covariates span"})
	}
	return append(tiles,
		layout.Tile{Label: "Kept", Number: c.recall(), Note: "of the covered patients"},
		layout.Tile{Label: "Leak", Number: c.leak(), Note: "of the region is not covered"})
}

func (c findingSection) outcomeTiles(o ope.OutcomeSummary) []layout.Tile {
	u, name := phrase.UnitsOf(c.Result, o), c.candidates[0].Name
	v, usual, d := phrase.Value(c.Result, name, o), phrase.Value(c.Result, ope.UsualCare, o), phrase.Difference(c.Result, name, ope.UsualCare, o)
	under := "Under "
	switch o.Measure {
	case ope.Risk:
		under = "Risk by " + phrase.Horizon(o) + ", under "
	case ope.TimeFree:
		under = "Time free up to " + phrase.Horizon(o) + ", under "
	}
	return []layout.Tile{
		{Label: under + "the guideline", Number: u.Value(v.Value) + u.TimeUnit(), Note: u.ValueRange(v.Low, v.High), Class: "policy"},
		{Label: under + "usual care", Number: u.Value(usual.Value) + u.TimeUnit(), Note: u.ValueRange(usual.Low, usual.High), Class: "usual"},
		{Label: "Difference: " + phrase.Verdict(d), Number: u.Change(d.Value) + u.ChangeUnit(), Note: u.ChangeRange(d.Low, d.High)},
		{Label: "Holds for", Number: c.ofAnalysed(c.Patients.InRegion), Note: c.flow.region.Of("patient") + c.ifWeighted(", not weighted")},
	}
}

// summaryTable shows every policy's value and difference from usual care, for each outcome.
func (c findingSection) summaryTable() {
	for outcomes := range slices.Chunk(c.Outcomes, 4) {
		t := &layout.Table{Title: "Each value with its 95% interval, and its difference from usual care", Head: []string{"Policy"}, Class: "stack"}
		for _, o := range outcomes {
			t.Head = append(t.Head, phrase.OutcomeTitle(o))
		}
		for _, p := range c.Policies {
			row := []layout.Cell{{Text: p.Name}}
			for _, o := range outcomes {
				u := phrase.UnitsOf(c.Result, o)
				entry := layout.Cell{Text: u.ValueInterval(phrase.Value(c.Result, p.Name, o))}
				if p.Name != ope.UsualCare {
					d := phrase.Difference(c.Result, p.Name, ope.UsualCare, o)
					entry.Note, entry.Class = u.Change(d.Value)+u.ChangeUnit()+", "+phrase.Verdict(d), string(d.Verdict)
				}
				row = append(row, entry)
			}
			t.Rows = append(t.Rows, row)
		}
		c.add(layout.Block{Table: t})
	}
}

// messages lists the warnings, or else the notes, masked and each once.
func (c *composer) messages(notes bool) []string {
	var messages []string
	for _, n := range phrase.Notices(c.Result) {
		if text := c.limit.Notice(n.Text); n.Note == notes && c.Suggestion.Concerns(n.Code) && !slices.Contains(messages, text) {
			messages = append(messages, text)
		}
	}
	return messages
}
