package layout

import (
	"math"
	"strconv"

	"github.com/opekit/opekit/internal/render/summary"
	"github.com/opekit/opekit/internal/words"
)

// A Glance is the small plot of a finding: each value as a bar from zero, and beside it each difference
// with its interval, on a scale whose middle is no difference.
type Glance struct {
	Title, Against string
	Left, Right    string // what a difference to each side means
	Rows           []GlanceRow
	Ticks          []Tick
}

// A Tick is a number on the scale of differences, At a percentage of its column.
type Tick struct{ At, Text string }

// A GlanceRow is one policy. Its places are in percent of their column, and "" if there is nothing to draw.
type GlanceRow struct {
	summary.Row
	Bar, From, Width, At string
}

// Glance returns the plot of a finding, or nil if it has none.
func (f Front) Glance(finding int) *Glance {
	found := f.Findings[finding]
	if finding >= f.Plots || len(found.Rows) == 0 {
		return nil
	}
	g := &Glance{Title: found.Name, Left: "lower", Right: "higher"}
	if found.Unit != "" {
		g.Title += ", " + found.Unit
	}
	switch found.Outcome.Better {
	case "lower":
		g.Left, g.Right = "better", "worse"
	case "higher":
		g.Left, g.Right = "worse", "better"
	}
	var least, most, reach float64
	for _, r := range found.Rows {
		least, most = min(least, orZero(r.Value.Value)), max(most, orZero(r.Value.Value))
		if d := r.Difference; d != nil {
			g.Against, reach = r.Against, max(reach, math.Abs(orZero(d.Value)), math.Abs(orZero(d.Low)), math.Abs(orZero(d.High)))
		}
	}
	const half = 46 // percent of the column, which leaves room for a mark at the end
	across := func(v float64) float64 { return half * v / max(reach, math.SmallestNonzeroFloat64) }
	if reach > 0 {
		step := roundBelow(reach)
		text := words.Group(strconv.FormatFloat(step, 'f', max(0, -int(math.Floor(math.Log10(step)+1e-9))), 64))
		g.Ticks = []Tick{{percent(50 - across(step)), "−" + text}, {percent(50), "0"}, {percent(50 + across(step)), "+" + text}}
	}
	for _, r := range found.Rows {
		row := GlanceRow{Row: r}
		if least == 0 { // bars cannot show values on both sides of zero
			row.Bar = percent(100 * r.Value.Value / most)
		}
		if d := r.Difference; d != nil {
			row.At, row.From, row.Width = percent(50+across(d.Value)), percent(50+across(d.Low)), percent(across(d.High-d.Low))
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// roundBelow returns the largest number of one significant figure that is at most v.
func roundBelow(v float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(v)))
	return max(1, math.Floor(v/unit)) * unit
}

func orZero(v float64) float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return 0
	}
	return v
}

func percent(v float64) string {
	if orZero(v) != v {
		return ""
	}
	return strconv.FormatFloat(v, 'f', 1, 64)
}
