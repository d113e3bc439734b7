package report

import (
	"html/template"

	"github.com/opekit/opekit/internal/render/chart"
)

// A page is all that page.html shows. Its numbers are already masked and written out.
type page struct {
	Kind, Title string
	Subtitles   []string
	Style       template.CSS
	Sections    []section
	Footer      string
}

type section struct {
	ID, Title string
	Blocks    []block
}

// A block is one item of a section. Only one of its fields is set.
type block struct {
	Heading, Lead, Text string
	List                []string
	Tiles               []tile
	Warnings            []string
	Table               *table
	Listing             *listing
	Figure              *figure
}

// A tile is one large number.
type tile struct{ Label, Number, Note, Class string }

// A listing is a guideline's text.
type listing struct {
	Title string
	Notes []string
	Text  string
}

// A figure has a caption above, and below it a sentence on how to read it.
type figure struct {
	Label, Title, Reading string
	Folded                bool // closed on a screen until it is asked for
	Rules                 []ruleSet
	Steps                 []step
	Forests               []*chart.Forest
	Plots                 []*chart.Plot
	Tables                []*table
	Key                   []chart.Key
}

// Grid names the layout of the plots: two abreast, or three where that leaves fewer gaps.
func (f *figure) Grid() string {
	switch n := len(f.Plots); {
	case n <= 2:
		return "halves"
	case n == 4:
		return "many halves"
	}
	return "many thirds"
}

// A table's first cell in each row names the row.
type table struct {
	Title string
	Head  []string
	Rows  [][]cell
	Class string // "words" aligns the cells to the left; "stack" makes a card of each row on a phone
}

type cell struct{ Text, Note, Class string }

func (t *table) row(texts ...string) {
	t.Rows = append(t.Rows, mapTo(texts, func(text string) cell { return cell{Text: text} }))
}

// ifAny returns a list that holds t, or nil if t has no rows.
func (t *table) ifAny() []*table {
	if len(t.Rows) == 0 {
		return nil
	}
	return []*table{t}
}

// A ruleSet is one stage's rules, a card for each clause.
type ruleSet struct {
	Title, Meaning, Reading, Note string
	Excludes                      bool
	Common                        *card // the conditions that all the cards share
	AfterCommon                   string
	Cards                         []card
}

type card struct {
	Name, Share string
	Conditions  []string
}

// A step is a box of the flow diagram, with the patients excluded since the box before.
type step struct {
	Lost               []loss
	Count, Label, Note string
}

type loss struct{ Count, Label, Note string }
