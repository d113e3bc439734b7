// Package layout is the model of a report's page, with the template and the style that make one HTML
// file of it. It knows nothing of results: all that it is given is plain text, already masked.
package layout

import (
	_ "embed"
	"html/template"
	"io"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/chart"
	"github.com/opekit/opekit/internal/safe"
)

// A Page is all that page.html shows. Its numbers are already masked and written out.
type Page struct {
	Kind, Title        string
	Subtitles          []string
	Front              *Front // takes the place of the three above, if there is one
	Sections, Appendix []Section
	Footer             string
}

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle string
	//go:embed front.html
	frontTemplate string
	//go:embed front.css
	frontStyle string
)

// Style returns the style sheet, for the template.
func (Page) Style() template.CSS { return template.CSS(pageStyle + chart.Style + frontStyle) }

// Write writes the page as HTML.
func (p Page) Write(w io.Writer) error {
	p.numberFigures()
	t := template.Must(template.New("page").Parse(pageTemplate + frontTemplate + chart.Templates))
	var html strings.Builder
	if err := t.Execute(&html, p); err != nil {
		return err
	}
	// The template has dealt with markup. This spells out what could reorder or hide text.
	_, err := io.WriteString(w, safe.Text(strings.ReplaceAll(html.String(), "\r\n", "\n")))
	return err
}

// A Section is a numbered part of the page, which the contents link to.
type Section struct {
	ID, Title string
	Blocks    []Block
}

// A Block is one item of a section. Only one of its fields is set.
type Block struct {
	Heading, Lead, Text string
	List                []string
	Tiles               []Tile
	Warnings            []string
	Table               *Table
	Listing             *Listing
	Figure              *Figure
	Front               *Front // an abridged first page, in full
}

// A Tile is one large number.
type Tile struct{ Label, Number, Note, Class string }

// A Listing is a guideline's text.
type Listing struct {
	Title string
	Notes []string
	Text  string
}

// A Figure has a caption above, and below it a sentence on how to read it.
type Figure struct {
	Label, Title, Reading string
	Folded                bool // closed on a screen until it is asked for
	Spare                 bool // the first to go to the appendix, if the main pages are full
	Rules                 []RuleSet
	Steps                 []Step
	Forests               []*chart.Forest
	Plots                 []*chart.Plot
	Tables                []*Table
	Key                   []chart.Key
}

// Grid names the layout of the plots: two abreast, or three where that leaves fewer gaps.
func (f *Figure) Grid() string {
	switch n := len(f.Plots); {
	case n <= 2:
		return "halves"
	case n == 4:
		return "many halves"
	}
	return "many thirds"
}

// Long reports whether a printed page may end within the figure, since to keep it whole could leave a third of one empty.
func (f *Figure) Long() bool { return f.height() > pageHeight/3 }

// A Table has rows, each named by its first cell.
type Table struct {
	Title  string
	Head   []string
	Rows   [][]Cell
	Widths []int  // of the columns, in percent; if nil, the browser chooses
	Class  string // "words" aligns the cells to the left; "stack" makes a card of each row on a phone; "brief" sets notes beside their cells
}

// Stacks reports whether each row becomes a card on a phone.
func (t *Table) Stacks() bool { return t.is("stack") }

func (t *Table) is(class string) bool { return slices.Contains(strings.Fields(t.Class), class) }

// A Cell is one entry of a table, with a note in smaller type. One of Class "span" is a whole row, and heads those below.
type Cell struct{ Text, Note, Class string }

// Row adds a row of plain cells.
func (t *Table) Row(texts ...string) {
	row := make([]Cell, len(texts))
	for at, text := range texts {
		row[at].Text = text
	}
	t.Rows = append(t.Rows, row)
}

// IfAny returns a list that holds t, or nil if t has no rows.
func (t *Table) IfAny() []*Table {
	if len(t.Rows) == 0 {
		return nil
	}
	return []*Table{t}
}

// A RuleSet is one stage's rules, a card for each clause.
type RuleSet struct {
	Title, Meaning, Reading, Note string
	Excludes                      bool
	Common                        *Card // the conditions that all the cards share
	AfterCommon                   string
	Cards                         []Card
}

// A Card is one clause of a rule set.
type Card struct {
	Name, Share string
	Conditions  []string
}

// A Step is a box of the flow diagram, with the patients excluded since the box before.
type Step struct {
	Lost               []Loss
	Count, Label, Note string
}

// A Loss is one reason for which patients were set aside.
type Loss struct{ Count, Label, Note string }
