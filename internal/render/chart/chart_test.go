package chart

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/property"
)

func labels(ticks []Tick) string {
	var all []string
	for _, t := range ticks {
		all = append(all, t.Label)
	}
	return strings.Join(all, " ")
}

func TestTicksAreRound(t *testing.T) {
	for want, a := range map[string]Axis{
		"10% 11% 12% 13%":               Fit("", Percent, 0.094, 0.13),
		"-4 -2 0 2":                     Fit("", Unit{Hundredths: true}, -0.045, 0.02, math.NaN(), math.Inf(1)),
		"0.0 0.2 0.4 0.6 0.8 1.0":       Between("", Unit{}, 0, 1),
		"0 20,000 40,000 60,000 80,000": Fit("", Unit{}, 0, 81234),
	} {
		if got := labels(a.Ticks); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAxisHoldsItsValues(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.Float64Range(-1e15, 1e15), 0, 4).Draw(t, "values")
		a := Fit("", Unit{}, values...)
		if n := len(a.Ticks); n < 1 || n > 7 {
			t.Fatalf("ticks: %s", labels(a.Ticks))
		}
		for _, tick := range a.Ticks {
			values = append(values, tick.At)
		}
		for _, v := range values {
			if at := a.place(v); !(at > -0.01 && at < 100.01) {
				t.Fatalf("%g is at %g", v, at)
			}
		}
	})
}

func TestForestPlacesWhatIsKnown(t *testing.T) {
	f := Forest{Rows: []Row{
		{Spans: []Span{{Main, 0, 100}}, Dots: []Dot{{Main, 25}, {Main, 24.99}}},
		{Spans: []Span{{Main, math.NaN(), math.NaN()}}, Dots: []Dot{{Main, math.NaN()}}},
	}}
	rows := f.Draw().Rows
	// The axis runs from -4 to 104, so 25 lies 29/108 of the way along.
	if !slices.Contains(rows[0].Paths, path{Main, "M3.7 50L96.3 50"}) || !slices.Equal(rows[0].Marks, []mark{{Main, "26.9", "50"}}) {
		t.Errorf("drew %v", rows[0].Canvas)
	}
	if len(rows[1].Marks) > 0 || strings.Contains(fmt.Sprint(rows[1].Paths), string(Main)) {
		t.Errorf("drew %v of nothing", rows[1].Canvas)
	}
}

func TestPlotPointsUpAndSharesLabels(t *testing.T) {
	side := Axis{High: 10}
	p := NewPlot("", side, side)
	p.Mark(Main, Point{2, 9})
	for at, x := range []float64{2, 2.01, 8} {
		p.Name(Point{x, 9}, fmt.Sprint(at))
	}
	if c := p.Draw(); c.Marks[0] != (mark{Main, "20", "10"}) || len(c.Texts) != 2 || c.Texts[0].Text != "0, 1" {
		t.Errorf("drew %v", c)
	}
}
