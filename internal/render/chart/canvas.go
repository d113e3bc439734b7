// Package chart draws plots as HTML with inline SVG. Coordinates are percent of the chart, while text
// and marks keep their size in pixels, so one drawing is legible at any width with no script. Names
// are HTML text, and wrap. A point that is not finite is not drawn. A page that shows
// charts includes [Style] once.
package chart

import (
	_ "embed"
	"strings"
)

var (
	// Style is the style sheet of all charts.
	//go:embed chart.css
	Style string
	// Templates defines "forest", "plot" and "key", which draw a [*Forest], a [*Plot] and a [Key] list.
	//go:embed chart.html
	Templates string
)

// An Ink is a CSS class that sets colour and line weight. A mark has a shape too, as a second cue.
type Ink string

// The inks of marks.
const (
	Main     Ink = "main"     // a filled disc
	Baseline Ink = "baseline" // a filled diamond
	Check    Ink = "check"    // a hollow square
	Before   Ink = "before"   // a hollow disc
	Withheld Ink = "withheld" // a small cross
)

// The inks of lines and areas, besides those of marks.
const (
	Thin         Ink = "thin"
	Thick        Ink = "thick"
	Reference    Ink = "reference"
	Limit        Ink = "limit"
	Solid        Ink = "solid"
	Other        Ink = "other"
	Band         Ink = "band"
	IntervalBand Ink = "halo"
	BaselineBand Ink = "haze" // lets a band beneath it show
	Shade        Ink = "shade"
	grid         Ink = "grid"
	frame        Ink = "frame"
)

// Shape returns the outline of the ink's mark, or "" if it has none.
func (i Ink) Shape() string {
	const disc = "M-4 0a4 4 0 108 0a4 4 0 10-8 0"
	return map[Ink]string{
		Main: disc, Before: disc, Baseline: "M-5.5 0L0-5.5L5.5 0L0 5.5z", Check: "M-3-3h6v6h-6z", Withheld: "M-2-2l4 4m0-4l-4 4",
	}[i]
}

// A Key says what an ink stands for.
type Key struct {
	Ink   Ink
	Label string
}

// Area reports whether the key's ink fills an area.
func (k Key) Area() bool {
	return k.Ink == Solid || k.Ink == Other || k.Ink == Band || k.Ink == IntervalBand || k.Ink == BaselineBand || k.Ink == Shade
}

// A Point is a place in the units of a chart's axes.
type Point struct{ X, Y float64 }

// A Canvas is a drawing, ready for the template.
type Canvas struct {
	Paths []path
	Marks []mark
	Texts []text
}

type path struct {
	Ink Ink
	D   string
}

type mark struct {
	Ink  Ink
	X, Y string
}

type text struct {
	X, Y   string
	DX, DY int
	Anchor string
	Text   string
}

// addPath adds a line through points, which are in hundredths from the top left.
func (c *Canvas) addPath(ink Ink, closed bool, points ...Point) {
	var d strings.Builder
	command := "M"
	for _, p := range points {
		if !finite(p.X) || !finite(p.Y) {
			command = "M"
			continue
		}
		d.WriteString(command + coordinate(p.X) + " " + coordinate(p.Y))
		command = "L"
	}
	if d.Len() == 0 {
		return
	}
	if closed {
		d.WriteString("z")
	}
	if n := len(c.Paths); n > 0 && c.Paths[n-1].Ink == ink {
		c.Paths[n-1].D += d.String()
	} else {
		c.Paths = append(c.Paths, path{ink, d.String()})
	}
}

func (c *Canvas) mark(ink Ink, p Point) {
	if finite(p.X) && finite(p.Y) {
		c.Marks = append(c.Marks, mark{ink, coordinate(p.X), coordinate(p.Y)})
	}
}

func (c *Canvas) write(p Point, dx, dy int, anchor, label string) {
	if finite(p.X) && finite(p.Y) {
		c.Texts = append(c.Texts, text{coordinate(p.X), coordinate(p.Y), dx, dy, anchor, label})
	}
}

func (c *Canvas) vertical(ink Ink, x float64) { c.addPath(ink, false, Point{x, 0}, Point{x, 100}) }

// drawAxis draws a horizontal axis, with its labels, at y.
func (c *Canvas) drawAxis(a Axis, y float64) {
	c.addPath(frame, false, Point{0, y}, Point{100, y})
	for _, t := range a.legibleTicks() {
		c.write(Point{a.place(t.At), y}, 0, 16, "middle", t.Label)
	}
}
