package chart

import (
	"cmp"
	"math"
	"slices"
)

// A Forest is a list of named rows that share one axis: a forest plot, or a Love plot.
type Forest struct {
	Title, Numbers string // the heads of the names and of the numbers
	Scale          string // the title of the axis
	Unit           Unit
	Guides         []Dot // vertical lines
	Rows           []Row
}

// A Row is one line of a forest. With Heading set, it only names the rows below it.
type Row struct {
	Heading       bool
	Minor         bool
	Name          string
	Numbers, Note string
	Spans         []Span
	Dots          []Dot
}

// A Span is a horizontal line from Low to High.
type Span struct {
	Ink       Ink
	Low, High float64
}

// A Dot is a place on a forest's axis.
type Dot struct {
	Ink Ink
	At  float64
}

// A DrawnRow is a row with its drawing.
type DrawnRow struct {
	Row
	Canvas
}

// A DrawnForest is what the template needs of a forest.
type DrawnForest struct {
	Rows []DrawnRow
	Axis Canvas
}

// Draw lays the forest out on an axis that holds all of it.
func (f *Forest) Draw() DrawnForest {
	var extent []float64
	for _, row := range append([]Row{{Dots: f.Guides}}, f.Rows...) {
		for _, s := range row.Spans {
			extent = append(extent, s.Low, s.High)
		}
		for _, d := range row.Dots {
			extent = append(extent, d.At)
		}
	}
	a := Fit(f.Scale, f.Unit, extent...)
	if !slices.ContainsFunc(extent[len(f.Guides):], finite) {
		a.Ticks = nil // nothing gives the axis a scale
	}
	var drawn DrawnForest
	drawn.Axis.drawAxis(a, 0)
	for _, row := range f.Rows {
		var c Canvas
		for _, t := range a.legibleTicks() {
			c.vertical(grid, a.place(t.At))
		}
		for _, g := range f.Guides {
			c.vertical(g.Ink, a.place(g.At))
		}
		for _, s := range row.Spans {
			c.addPath(s.Ink, false, Point{a.place(s.Low), 50}, Point{a.place(s.High), 50})
		}
		for _, d := range distinct(a, row.Dots) {
			c.mark(d.Ink, Point{a.place(d.At), 50})
		}
		drawn.Rows = append(drawn.Rows, DrawnRow{row, c})
	}
	return drawn
}

// distinct drops the dots that another of their ink would hide, so a crowded row stays small. It
// keeps the outermost, and puts the main ink on top.
func distinct(a Axis, dots []Dot) []Dot {
	dots = slices.Clone(dots)
	slices.SortStableFunc(dots, func(p, q Dot) int {
		return cmp.Or(cmp.Compare(p.Ink, q.Ink), cmp.Compare(math.Abs(q.At), math.Abs(p.At)))
	})
	return slices.CompactFunc(dots, func(p, q Dot) bool {
		return p.Ink == q.Ink && math.Round(a.place(p.At)) == math.Round(a.place(q.At))
	})
}
