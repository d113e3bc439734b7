package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// The short baseline table has so many rows and treatments. The full one has as many treatments to a table.
const baselineRows, baselineTreatments = 12, 4

// A baselineRow is a characteristic with its masked cell for each treatment.
type baselineRow struct {
	ope.Characteristic
	cells []string
}

// describable returns the places in Treatments of those with enough patients to describe, the commonest first.
func (c targetSection) describable() []int {
	var arms []int
	for arm, t := range c.Treatments {
		if t.InRegion >= int(c.limit) {
			arms = append(arms, arm)
		}
	}
	slices.SortStableFunc(arms, func(a, b int) int { return cmp.Compare(c.Treatments[b].InRegion, c.Treatments[a].InRegion) })
	return arms
}

// baseline shows the characteristics that differ most among the commonest treatments.
func (c targetSection) baseline() {
	all, arms := c.characteristics(), c.describable()
	shown, reading := slices.Clone(all), c.baselineReading()
	slices.SortStableFunc(shown, func(a, b baselineRow) int { return cmp.Compare(b.Imbalance, a.Imbalance) })
	shown = slices.Concat(groupBy(shown[:min(baselineRows, len(shown))], func(r baselineRow) string { return r.Covariate })...)
	if len(all) > baselineRows {
		reading += fmt.Sprintf(" These %d lines differ most, of %s.", baselineRows, words.Count(len(all)))
	}
	if len(arms) > baselineTreatments {
		reading += fmt.Sprintf(" These are the %d commonest treatments.", baselineTreatments)
	}
	if len(all) > baselineRows || len(arms) > baselineTreatments {
		reading += " The appendix has the rest."
	}
	c.figure(layout.Figure{Title: "The region at baseline, by treatment given", Tables: c.baselineTables(shown, arms[:min(baselineTreatments, len(arms))]), Reading: reading})
}

// fullBaseline shows all that baseline chose from, if that left any out.
func (c targetSection) fullBaseline() {
	if all, arms := c.characteristics(), c.describable(); len(all) > baselineRows || len(arms) > baselineTreatments {
		c.figure(layout.Figure{Title: "The region at baseline, in full", Folded: true, Tables: c.baselineTables(all, arms), Reading: c.baselineReading()})
	}
}

func (c targetSection) baselineReading() string {
	reading := "Mean (standard deviation) or share, where recorded, before any adjustment" + c.ifWeighted(" but the sampling weights") +
		". The gap is the range among the common treatments, in standard deviations."
	if slices.ContainsFunc(c.Treatments, func(t ope.TreatmentCount) bool { return c.limit.Small(t.InRegion) }) {
		reading += fmt.Sprintf(" A treatment given to under %d is not shown.", c.limit)
	}
	return reading
}

func (c targetSection) baselineTables(rows []baselineRow, arms []int) []*layout.Table {
	var tables []*layout.Table
	for some := range slices.Chunk(arms, baselineTreatments) {
		t := &layout.Table{Head: []string{"Characteristic"}, Class: "stack"}
		for _, arm := range some {
			t.Head = append(t.Head, c.labelled(c.Treatments[arm].Treatment)+" ("+c.agreementCount(c.Treatments[arm].InRegion)+")")
		}
		t.Head = append(t.Head, "Gap")
		for _, r := range rows {
			cells := mapTo(some, func(arm int) string { return r.cells[arm] })
			t.Row(slices.Concat([]string{phrase.Covariate(c.Result, r.Covariate, r.Level)}, cells, []string{c.gap(r)})...)
		}
		tables = append(tables, t.IfAny()...)
	}
	return tables
}

// gap writes a row's imbalance, unless with the cells that are shown it would tell a masked one.
func (c targetSection) gap(r baselineRow) string {
	if slices.ContainsFunc(r.ByTreatment, func(s ope.Summary) bool {
		return c.limit.Small(s.Known) || !r.Numeric && (c.limit.Small(s.Patients) || c.limit.Small(s.Known-s.Patients))
	}) {
		return "≈" + phrase.Fixed(r.Imbalance, 1)
	}
	return phrase.Fixed(r.Imbalance, 2)
}

// characteristics writes every row of the baseline table, but for what nobody has, and levels so rare
// that their names might point to patients.
func (c targetSection) characteristics() []baselineRow {
	var rows []baselineRow
	for _, levels := range groupBy(c.Baseline, func(b ope.Characteristic) string { return b.Covariate }) {
		rounded := c.roundsAgreement() || c.hasSmallCell(levels)
		for _, b := range levels {
			patients, spread := 0, 0.0
			for _, s := range b.ByTreatment {
				patients += s.Patients
				if s.SD.Known() {
					spread = max(spread, float64(s.SD))
				}
			}
			if b.Level != "" && patients < int(c.limit) || !b.Numeric && patients == 0 {
				continue
			}
			rows = append(rows, baselineRow{b, mapTo(b.ByTreatment, func(s ope.Summary) string {
				switch {
				case s.Known < int(c.limit):
					return "–"
				case b.Numeric:
					return meanAndSD(s, spread, b.Date)
				}
				return c.byWeight(having(s), c.cellShare(s, rounded))
			})})
		}
	}
	return rows
}

// hasSmallCell reports whether, on some treatment, few have one value of a covariate, or a blank. Its rows and
// columns add up to totals that are shown, so any exact share might then give that count away.
func (c targetSection) hasSmallCell(levels []ope.Characteristic) bool {
	for arm, first := range levels[0].ByTreatment {
		counts, rest := []int{first.Missing}, first.Known
		for _, b := range levels {
			counts, rest = append(counts, b.ByTreatment[arm].Patients), rest-b.ByTreatment[arm].Patients
		}
		if slices.ContainsFunc(append(counts, rest), c.limit.Small) {
			return true
		}
	}
	return false
}

// cellShare writes the share of those with a value, if need be from their rounded count.
func (c targetSection) cellShare(s ope.Summary, rounded bool) string {
	rest := s.Known - s.Patients
	if !rounded || min(s.Patients, rest) < int(c.limit) {
		return c.limit.Share(s.Patients, s.Known)
	}
	round := func(n int) int { return (n + c.limit.Step()/2) / c.limit.Step() }
	return "≈" + words.Share(round(s.Patients), round(s.Patients)+round(rest))
}

// meanAndSD writes a number's summary, to two figures of its usual spread.
func meanAndSD(s ope.Summary, spread float64, date bool) string {
	if date {
		return literal.FormatDate(float64(s.Mean)) + " (" + phrase.Fixed(s.SD, 0) + " days)"
	}
	decimals := 1
	if spread > 0 {
		decimals = min(8, max(0, 1-int(math.Floor(math.Log10(spread)))))
	}
	return phrase.Fixed(s.Mean, decimals) + " (" + phrase.Fixed(s.SD, decimals) + ")"
}
