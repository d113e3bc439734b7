package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/render/chart"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

const (
	balanceLimit    = 0.1 // the usual limit of a standardised difference
	namedCovariates = 16  // the rows of the Love plot that have a name
)

// An imbalance is one covariate's standardised differences, under every policy.
type imbalance struct {
	name          string
	dots          []chart.Dot
	before, after float64 // the largest in size
}

func (m *imbalance) add(b ope.Balance) {
	before, after := math.Abs(float64(b.Before)), math.Abs(float64(b.After))
	if b.Before.Known() && b.After.Known() {
		m.dots = append(m.dots, chart.Dot{Ink: chart.Before, At: before}, chart.Dot{Ink: chart.Main, At: after})
		m.before, m.after = max(m.before, before), max(m.after, after)
	}
}

func (m *imbalance) row() chart.Row {
	return chart.Row{Name: m.name, Dots: m.dots, Numbers: phrase.Fixed(ope.Float(m.before), 2) + " → " + phrase.Fixed(ope.Float(m.after), 2)}
}

// imbalances lists the covariates, those that were furthest apart before weighting first.
func (c trustSection) imbalances() []imbalance {
	rareLevels := map[[2]string]bool{}
	for _, p := range c.Profile {
		rareLevels[[2]string{p.Covariate, p.Level}] = profile(c).rare(p)
	}
	all := slices.Concat(mapTo(c.weightDiagnostics(), func(d ope.Diagnostic) []ope.Balance { return d.Balance })...)
	var found []imbalance
	for _, same := range groupBy(all, func(b ope.Balance) ope.Balance {
		return ope.Balance{Covariate: b.Covariate, Level: b.Level, Missing: b.Missing}
	}) {
		m := imbalance{name: c.column(same[0].Covariate)}
		switch rare, listed := rareLevels[[2]string{same[0].Covariate, same[0].Level}]; {
		case same[0].Missing:
			m.name += " is missing"
		case same[0].Level != "" && (rare || !listed && c.limit > 1):
			m.name += ", a rare level"
		case same[0].Level != "":
			m.name += " = " + same[0].Level
		}
		for _, b := range same {
			m.add(b)
		}
		if len(m.dots) > 0 {
			found = append(found, m)
		}
	}
	slices.SortStableFunc(found, func(a, b imbalance) int { return cmp.Compare(b.before, a.before) })
	return found
}

// balance draws a Love plot. It names the covariates that are worst before weighting and those that
// are worst after it; all the others share a last row, so every one is on the plot.
func (c trustSection) balance() {
	all := c.imbalances()
	if len(all) == 0 {
		return
	}
	byAfter := slices.SortedStableFunc(slices.Values(all), func(a, b imbalance) int { return cmp.Compare(b.after, a.after) })
	worst := mapTo(byAfter[:min(len(all), namedCovariates/2)], func(m imbalance) string { return m.name })
	forest := &chart.Forest{
		Title: "Covariate", Numbers: "Before → after", Scale: "Size of the standardised difference",
		Guides: []chart.Dot{{Ink: chart.Reference}, {Ink: chart.Limit, At: balanceLimit}},
	}
	var rest imbalance
	others := 0
	for at, m := range all {
		if at < namedCovariates || len(all) <= namedCovariates*3/2 || slices.Contains(worst, m.name) {
			forest.Rows = append(forest.Rows, m.row())
			continue
		}
		others++
		rest = imbalance{"the other " + words.Count(others), append(rest.dots, m.dots...), max(rest.before, m.before), max(rest.after, m.after)}
	}
	if others > 0 {
		row := rest.row()
		row.Numbers, row.Minor = "at most "+row.Numbers, true
		forest.Rows = append(forest.Rows, row)
	}
	reading := fmt.Sprintf("Each row shows how far the patients treated as recommended differ from the whole region. Weighting has worked if the filled marks lie left of %g.", balanceLimit)
	if c.several() {
		reading += " There is a pair of marks for each policy, and the numbers are the largest."
	}
	c.figure(layout.Figure{
		Title: "Balance of the covariates", Forests: []*chart.Forest{forest}, Reading: reading,
		Key: []chart.Key{{Ink: chart.Before, Label: "before weighting"}, {Ink: chart.Main, Label: "after weighting"}, {Ink: chart.Limit, Label: "the usual limit"}},
	})
}
