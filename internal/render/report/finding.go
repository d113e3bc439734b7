package report

import (
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/render/summary"
	"github.com/opekit/opekit/ope"
)

func (c findingSection) firstPage() {
	c.page.Front = layout.NewFront(summary.Of(c.in.Result, c.limit), c.sources())
}

// startAppendix ends the main pages. If the first page was abridged, the appendix has it in full.
func (c findingSection) startAppendix() {
	c.inAppendix = true
	if c.page.Front.Abridged {
		c.section("first", "The first page in full")
		c.add(layout.Block{Front: layout.Whole(summary.Of(c.in.Result, c.limit), c.sources())})
	}
}

// warnings adds those that the first page does not give word for word.
func (c findingSection) warnings() {
	if rest := where(c.messages(false), func(text string) bool { return !slices.Contains(c.page.Front.Cautions, text) }); len(rest) > 0 {
		c.section("warnings", "Warnings")
		c.add(layout.Block{Warnings: rest})
	}
}

// sources says where the guidelines and the records come from.
func (c findingSection) sources() []string {
	var sources []string
	for _, same := range groupBy(c.candidates, func(p ope.PolicySummary) string { return c.guideline(p.Name) }) {
		switch p := same[0]; {
		case p.Source == "" || c.Suggestion != nil && p.Name == c.Suggestion.Policy: // which only repeats its baseline's
		case c.several():
			sources = append(sources, "Guideline “"+phrase.Policy(c.Result, c.guideline(p.Name))+"” from: "+p.Source)
		default:
			sources = append(sources, "Guideline from: "+p.Source)
		}
	}
	records := "From " + c.flow.total.Of("record")
	if c.Suggestion != nil {
		records = "From the records" // which its own section counts
	}
	if len(c.in.Files) > 0 {
		records += " in " + c.in.Files[0].Name
	}
	if len(sources) == 1 {
		return []string{records + " · " + sources[0]}
	}
	return slices.Insert(sources, 0, records)
}

// selection opens the report of a region that has no guideline.
func (c findingSection) selection() {
	c.page.Kind, c.page.Subtitles = "Description of a cohort", c.sources()
	c.section("finding", "The finding")
	c.add(layout.Block{Lead: c.scope()})
	c.weighting()
	c.add(layout.Block{Tiles: c.regionTiles()})
	c.add(layout.Block{Warnings: c.messages(false)})
}

func (c *composer) footer(version string) {
	c.page.Footer = "Made by ope " + version + ". This report holds no patient's row or id. "
	if c.limit > 1 {
		c.page.Footer += fmt.Sprintf("Counts under %d, other than zero, are masked, and a count that would give one away is a range or is rounded (≈).", c.limit)
	} else {
		c.page.Footer += "Small counts are not masked."
	}
}

func (c findingSection) scope() string {
	n := c.Patients
	if c.flow.analysed.Exact() {
		return phrase.Scope(c.Result)
	}
	return phrase.ScopeOf(c.Result, fmt.Sprintf("%s of the %s analysed (%s)", c.flow.region, phrase.Whom(c.Result, c.limit, n.Analysed, c.flow.analysed, n.AnalysedIDs), c.ofAnalysed(n.InRegion)))
}

func (c findingSection) regionTiles() []layout.Tile {
	n := c.Patients
	tiles := []layout.Tile{{Label: "Selected", Number: c.ofAnalysed(n.InRegion), Note: c.flow.region.Of(c.noun()) + c.ifWeighted(", not weighted"), Class: "policy"}}
	if c.Coverage == nil {
		return append(tiles, layout.Tile{Label: "Volume", Number: phrase.Percent(c.Support.Volume), Note: "of the space that the covariates span"})
	}
	return append(tiles,
		layout.Tile{Label: "Kept", Number: c.recall(), Note: "of the covered patients"},
		layout.Tile{Label: "Leak", Number: c.leak(), Note: "of the region is not covered"})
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
