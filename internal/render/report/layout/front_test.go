package layout

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/render/summary"
	"github.com/opekit/opekit/ope"
)

func TestAbridgingSaysWhatIsLeftOut(t *testing.T) {
	page := func(rules int) summary.Page {
		return summary.Page{
			Title: "A guideline", HoldsFor: summary.Passage{Sentence: "Those who have:", Lines: slices.Repeat([]string{"an age over 65"}, rules)},
			Checks: []summary.Check{{Name: "Balance", Status: summary.Failed, Line: "The groups differ in age."}},
		}
	}
	if f := NewFront(page(5), nil); f.Abridged || !reflect.DeepEqual(f.Page, page(5)) {
		t.Errorf("a short page became %+v", f)
	}
	long := page(100)
	f := NewFront(long, nil)
	kept := len(f.HoldsFor.Lines) - 1
	if want := fmt.Sprintf("… and %d more, in the appendix", 100-kept); !f.Abridged || f.HoldsFor.Lines[kept] != want {
		t.Errorf("abridged is %t, with %q; want a last line of %q", f.Abridged, f.HoldsFor.Lines, want)
	}
	if !reflect.DeepEqual(long, page(100)) || !slices.Equal(f.Checks, long.Checks) {
		t.Error("abridging changed its input, or a check")
	}
}

func TestShorteningKeepsNumbersWhole(t *testing.T) {
	if got := new(abridger).shorten("it holds for 12,345 patients", 17); got != "it holds for […]" {
		t.Errorf("got %q", got)
	}
}

func TestGlanceIsToScale(t *testing.T) {
	f := Whole(summary.Page{Findings: []summary.Finding{{Outcome: ope.OutcomeSummary{Better: "higher"}, Rows: []summary.Row{
		{Value: summary.Figure{Value: 150}, Difference: &summary.Figure{Value: -50, Low: -100, High: 25}, Against: "usual care"},
		{Value: summary.Figure{Value: math.NaN()}, Difference: &summary.Figure{Value: math.NaN(), Low: math.NaN(), High: math.NaN()}, Against: "usual care"},
		{Label: "usual care", Value: summary.Figure{Value: 200}},
	}}}}, nil)
	g := f.Glance(0)
	got := g.Left + " " + g.Right
	for _, r := range g.Rows {
		got += fmt.Sprintf("|%s %s %s %s", r.Bar, r.From, r.Width, r.At)
	}
	got += fmt.Sprint(g.Ticks)
	if want := "worse better|75.0 4.0 57.5 27.0|   |100.0   [{4.0 −100} {50.0 0} {96.0 +100}]"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestArrangeMovesWhatDoesNotFit(t *testing.T) {
	figure := func(title string, rows int, spare bool) Block {
		table := &Table{Head: []string{"name"}, Rows: slices.Repeat([][]Cell{{{Text: "row"}}}, rows)}
		return Block{Figure: &Figure{Title: title, Spare: spare, Tables: []*Table{table}}}
	}
	for _, c := range []struct {
		blocks []Block
		moved  string
	}{
		{[]Block{figure("a", 35, false), figure("b", 35, true), figure("c", 35, false)}, ""},
		{[]Block{figure("a", 35, false), figure("b", 30, true), figure("c", 35, false), figure("d", 40, false)}, "b"},
		{[]Block{figure("a", 35, false), figure("b", 300, false), figure("c", 35, false)}, "b"},
	} {
		p := Page{Sections: []Section{{Blocks: c.blocks}}}
		p.Arrange()
		moved := ""
		for _, s := range p.Appendix {
			for _, b := range s.Blocks {
				moved += b.Figure.Title
			}
		}
		if pointer := p.Sections[0].Blocks[1].Text; moved != c.moved || (moved != "") != strings.Contains(pointer, "“b”") {
			t.Errorf("moved %q and left %q; want %q moved", moved, pointer, c.moved)
		}
	}
}
