package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// A profileRow is one covariate, or one level of it, inside and outside the region, masked and written.
type profileRow struct {
	name, level              string
	inside, outside, missing string
	gap                      float64 // the standardised difference, used only for sorting
}

// having returns the patients who have a level, or a yes.
func having(s ope.Summary) portion { return portion{s.Mean, s.Patients, s.Known} }

// rare reports whether so few have a level that its name might point to them.
func (c profile) rare(p ope.Profile) bool {
	return p.Level != "" && c.limit.Small(c.count(having(p.Inside))+c.count(having(p.Outside)))
}

func (c profile) profileRows() []profileRow {
	var profileRows []profileRow
	for _, levels := range groupBy(c.Profile, func(p ope.Profile) string { return p.Covariate }) {
		inside := c.summaries(levels, func(p ope.Profile) ope.Summary { return p.Inside })
		outside := c.summaries(levels, func(p ope.Profile) ope.Summary { return p.Outside })
		name := phrase.Covariate(c.Result, levels[0].Covariate, "")
		missing := "none" // shown on the covariate's first row only
		if n := levels[0].Inside.Missing + levels[0].Outside.Missing; n > 0 {
			missing = c.ofAnalysed(n)
		}
		for at, p := range levels {
			if c.rare(p) {
				continue
			}
			gap := math.Abs(float64(p.Inside.Mean-p.Outside.Mean)) / math.Hypot(float64(p.Inside.SD), float64(p.Outside.SD))
			profileRows, missing = append(profileRows, profileRow{name, p.Level, inside[at], outside[at], missing, gap}), ""
		}
		if missing != "" {
			profileRows = append(profileRows, profileRow{name: name, inside: "–", outside: "–", missing: missing})
		}
	}
	return profileRows
}

// summaries writes one side of one covariate: a mean and deviation, or each level's share.
func (c profile) summaries(levels []ope.Profile, side func(ope.Profile) ope.Summary) []string {
	first := side(levels[0])
	if levels[0].Numeric {
		if !first.Mean.Known() || c.limit.Small(first.Known) {
			return []string{"–"}
		}
		return []string{meanAndSD(first, float64(cmp.Or(levels[0].Inside.SD, levels[0].Outside.SD)), levels[0].Date)}
	}
	counts, rest := []int{}, first.Known
	for _, p := range levels {
		n := c.count(having(side(p)))
		counts, rest = append(counts, n), rest-n
	}
	shares := c.limit.Shares(append(counts, rest)...)
	for at, p := range levels {
		shares[at] = c.byWeight(having(side(p)), shares[at])
	}
	return shares
}

// enoughOutside reports whether the patients outside the region can be described.
func (c profile) enoughOutside() bool {
	return c.Patients.Analysed-c.Patients.InRegion >= int(c.limit)
}

func (c profile) profileTable(profileRows []profileRow, missing bool) *layout.Table {
	outside := c.enoughOutside()
	t := &layout.Table{Head: []string{"Covariate", fmt.Sprintf("In the region (%s)", c.flow.region)}}
	if outside {
		t.Head = append(t.Head, fmt.Sprintf("Outside it (%s)", c.flow.outside))
	}
	if missing {
		t.Head = append(t.Head, "Missing"+c.ifWeighted(", not weighted"))
	}
	for _, tr := range profileRows {
		row := []layout.Cell{{Text: tr.name}, {Text: tr.inside}}
		if tr.level != "" {
			row[0].Note = "= " + tr.level
		}
		if outside {
			row = append(row, layout.Cell{Text: tr.outside})
		}
		if missing {
			row = append(row, layout.Cell{Text: tr.missing})
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

const profileReading = "Numbers are a mean (standard deviation) and the rest are shares, among the patients for whom the covariate is known."

func (c profile) contrastProfile() {
	const most = 12
	if !c.enoughOutside() {
		return
	}
	profileRows, reading := c.profileRows(), profileReading
	slices.SortStableFunc(profileRows, func(a, b profileRow) int { return cmp.Compare(b.gap, a.gap) })
	if len(profileRows) > most {
		reading += fmt.Sprintf(" These %d lines differ most; all %s are at the end of the report.", most, words.Count(len(profileRows)))
	}
	c.figure(layout.Figure{Title: "Patients inside and outside the region", Tables: c.profileTable(profileRows[:min(most, len(profileRows))], false).IfAny(), Reading: reading})
}
