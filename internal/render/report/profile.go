package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// A trait is a line of the profile, written out.
type trait struct {
	name, level              string
	inside, outside, missing string
	gap                      float64 // only orders the lines
}

// rare reports whether so few have a level that its name might point to them.
func (c *composer) rare(p ope.Profile) bool {
	return p.Level != "" && c.limit.Small(headcount(p.Inside.Mean, p.Inside.Known)+headcount(p.Outside.Mean, p.Outside.Known))
}

func (c *composer) traits() []trait {
	var traits []trait
	for _, levels := range groupBy(c.Profile, func(p ope.Profile) string { return p.Covariate }) {
		inside := c.summaries(levels, func(p ope.Profile) ope.Summary { return p.Inside })
		outside := c.summaries(levels, func(p ope.Profile) ope.Summary { return p.Outside })
		missing := c.missing(levels[0].Inside.Missing + levels[0].Outside.Missing)
		for at, p := range levels {
			if c.rare(p) {
				continue
			}
			gap := math.Abs(float64(p.Inside.Mean-p.Outside.Mean)) / math.Hypot(float64(p.Inside.SD), float64(p.Outside.SD))
			traits, missing = append(traits, trait{p.Covariate, p.Level, inside[at], outside[at], missing, gap}), ""
		}
		if missing != "" {
			traits = append(traits, trait{name: levels[0].Covariate, inside: "–", outside: "–", missing: missing})
		}
	}
	return traits
}

func (c *composer) missing(n int) string {
	if n == 0 {
		return "none"
	}
	return c.ofAnalysed(n)
}

// summaries writes one side of one covariate: a mean and deviation, or each level's share.
func (c *composer) summaries(levels []ope.Profile, side func(ope.Profile) ope.Summary) []string {
	first := side(levels[0])
	if levels[0].Numeric {
		if !first.Mean.Known() || c.limit.Small(first.Known) {
			return []string{"–"}
		}
		decimals := 1
		if sd := float64(cmp.Or(levels[0].Inside.SD, levels[0].Outside.SD)); sd > 0 {
			decimals = min(8, max(0, 1-int(math.Floor(math.Log10(sd)))))
		}
		return []string{phrase.Fixed(first.Mean, decimals) + " (" + phrase.Fixed(first.SD, decimals) + ")"}
	}
	counts, rest := []int{}, first.Known
	for _, p := range levels {
		n := headcount(side(p).Mean, first.Known)
		counts, rest = append(counts, n), rest-n
	}
	return c.limit.Shares(append(counts, rest)...)
}

// enoughOutside reports whether the patients outside the region can be described.
func (c *composer) enoughOutside() bool {
	return c.Patients.Analysed-c.Patients.InRegion >= int(c.limit)
}

func (c *composer) profileTable(traits []trait, missing bool) *table {
	outside := c.enoughOutside()
	t := &table{Head: []string{"Covariate", fmt.Sprintf("In the region (%s)", c.flow.region)}}
	if outside {
		t.Head = append(t.Head, fmt.Sprintf("Outside it (%s)", c.flow.outside))
	}
	if missing {
		t.Head = append(t.Head, "Missing")
	}
	for _, tr := range traits {
		row := []cell{{Text: tr.name}, {Text: tr.inside}}
		if tr.level != "" {
			row[0].Note = "= " + tr.level
		}
		if outside {
			row = append(row, cell{Text: tr.outside})
		}
		if missing {
			row = append(row, cell{Text: tr.missing})
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

const profileReading = "Numbers are a mean (standard deviation) and the rest are shares, among the patients for whom the covariate is known."

func (c *composer) contrastProfile() {
	const most = 12
	if !c.enoughOutside() {
		return
	}
	traits, reading := c.traits(), profileReading
	slices.SortStableFunc(traits, func(a, b trait) int { return cmp.Compare(b.gap, a.gap) })
	if len(traits) > most {
		reading += fmt.Sprintf(" These %d lines differ most; all %s are at the end of the report.", most, words.Count(len(traits)))
	}
	c.figure(figure{Title: "Patients inside and outside the region", Tables: c.profileTable(traits[:min(most, len(traits))], false).ifAny(), Reading: reading})
}
