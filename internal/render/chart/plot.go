package chart

import (
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// A Plot is a drawing on two axes. What is added later lies on top.
type Plot struct {
	Title, Note string
	X, Y        Axis
	Canvas
	labels []label
}

type label struct {
	Point
	names []string
}

// NewPlot returns a plot with its axes drawn.
func NewPlot(title string, x, y Axis) *Plot {
	p := &Plot{Title: title, X: x, Y: y}
	for _, t := range y.Ticks {
		at := 100 - y.place(t.At)
		p.addPath(grid, false, Point{0, at}, Point{100, at})
		p.write(Point{0, at}, -6, 4, "end", t.Label)
	}
	p.drawAxis(x, 100)
	return p
}

// Gutter is the room that the labels of the vertical axis need, in letters.
func (p *Plot) Gutter() int {
	longest := 0
	for _, t := range p.Y.Ticks {
		longest = max(longest, utf8.RuneCountInString(t.Label))
	}
	return longest + 2
}

func (p *Plot) placed(points ...Point) []Point {
	places := make([]Point, len(points))
	for i, q := range points {
		places[i] = Point{p.X.place(q.X), 100 - p.Y.place(q.Y)}
	}
	return places
}

// Line joins points.
func (p *Plot) Line(ink Ink, points ...Point) { p.addPath(ink, false, p.placed(points...)...) }

// Band fills the area between two lines.
func (p *Plot) Band(ink Ink, lower, upper []Point) {
	outline := p.placed(upper...)
	slices.Reverse(outline)
	p.addPath(ink, true, append(outline, p.placed(lower...)...)...)
}

// Box fills the rectangle with corners a and b.
func (p *Plot) Box(ink Ink, a, b Point) {
	p.Band(ink, []Point{a, {b.X, a.Y}}, []Point{{a.X, b.Y}, b})
}

// Horizontal draws a line across the plot at y.
func (p *Plot) Horizontal(ink Ink, y float64) { p.Line(ink, Point{p.X.Low, y}, Point{p.X.High, y}) }

// Vertical draws a line up the plot at x, with a label at its top.
func (p *Plot) Vertical(ink Ink, x float64, label string) {
	p.vertical(ink, p.X.place(x))
	p.write(Point{p.X.place(x), 0}, 0, -4, "middle", label)
}

// Mark draws the ink's mark.
func (p *Plot) Mark(ink Ink, at Point) { p.mark(ink, p.placed(at)[0]) }

// Name labels a point with a short name. Points too close for a label each share one.
func (p *Plot) Name(at Point, name string) {
	const nearX, nearY = 2, 3
	at = p.placed(at)[0]
	if !finite(at.X) || !finite(at.Y) {
		return
	}
	for i, l := range p.labels {
		if math.Abs(l.X-at.X) < nearX && math.Abs(l.Y-at.Y) < nearY {
			p.labels[i].names = append(p.labels[i].names, name)
			return
		}
	}
	p.labels = append(p.labels, label{at, []string{name}})
}

// Draw returns the drawing with its names, each at the corner of its point that has most room.
func (p *Plot) Draw() Canvas {
	c := Canvas{Paths: p.Paths, Marks: p.Marks, Texts: slices.Clone(p.Texts)}
	var taken []Point
	for _, l := range p.labels {
		taken = append(taken, l.Point)
	}
	corners := []struct {
		right, down float64
		anchor      string
	}{{1, -1, "start"}, {-1, -1, "end"}, {1, 1, "start"}, {-1, 1, "end"}}
	const (
		most                            = 5           // names in one label
		lineHeight, ampleRoom           = 6, 12.0     // in hundredths of the chart; more room than this is no better
		leftEdge, rightEdge, bottomEdge = -2, 106, 99 // a label past these would be clipped
	)
	for at, l := range p.labels {
		name := strings.Join(l.names[:min(most, len(l.names))], ", ")
		if len(l.names) > most {
			name += "…"
		}
		reach := 2 + letterWidth*float64(utf8.RuneCountInString(name))/2
		best, bestRoom, centre := corners[0], -1.0, l.Point
		for _, k := range corners {
			q := Point{l.X + k.right*reach, l.Y + k.down*lineHeight}
			room := ampleRoom
			for other, o := range taken {
				if other != at {
					room = min(room, math.Hypot(q.X-o.X, (q.Y-o.Y)/2))
				}
			}
			if end := q.X + k.right*reach; end < leftEdge || end > rightEdge || q.Y > bottomEdge {
				room = 0
			}
			if room > bestRoom {
				best, bestRoom, centre = k, room, q
			}
		}
		taken = append(taken, centre)
		c.write(l.Point, 4*int(best.right), 4+11*int(best.down), best.anchor, name)
	}
	return c
}
