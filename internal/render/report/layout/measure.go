package layout

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/opekit/opekit/internal/render/summary"
)

// A report has no script, so what fits a printed page is worked out here, from the lengths in page.css
// and front.css and the widths of Arial's letters. Heights err on the tall side. The browser test
// holds them to what Chromium prints.

// The room within the margins on both A4 and Letter, in pixels: A4's width, and a little under Letter's height.
const (
	pageWidth  = 672
	pageHeight = 935
)

// letterWidth returns the width of a letter in ems, to about a twentieth for Arial and Helvetica.
func letterWidth(r rune) float64 {
	switch {
	case strings.ContainsRune(" \u00a0ijltfI.,:;'’!/[]", r):
		return 0.27
	case strings.ContainsRune(`r()-"“”`, r):
		return 0.34
	case strings.ContainsRune("cksvxyz", r):
		return 0.5
	case strings.ContainsRune("mwMW%@", r):
		return 0.88
	case !unicode.IsGraphic(r):
		return 3.4 // it is spelt out
	case r >= '…':
		return 1
	case unicode.IsUpper(r):
		return 0.71
	}
	return 0.56
}

func textWidth(text string) (ems float64) {
	for _, r := range text {
		ems += letterWidth(r)
	}
	return ems
}

// lines counts the lines that texts take, each from a new line, in a column so many ems wide.
func lines(width float64, texts ...string) (n float64) {
	for _, text := range texts {
		used := math.Inf(1)
		for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ' ' || r == '\n' }) {
			w := textWidth(word)
			used += letterWidth(' ') + w
			if used > width {
				n, used = n+math.Ceil(w/width), math.Mod(w, width)
			}
		}
	}
	return n
}

// bold is how much wider bold type is.
const bold = 1.09

// height returns the printed height of a first page.
func (f *Front) height() float64 {
	const leading, heading, gap = 1.35, 2.33, 0.3 // a heading's includes the space above it
	width := pageWidth / f.Size
	prose := func(width float64, texts ...string) (h float64) {
		for _, text := range texts {
			if text != "" {
				h += leading*lines(width, text) + gap
			}
		}
		return h
	}
	passage := func(p summary.Passage) float64 {
		if p.Sentence == "" && len(p.Lines) == 0 {
			return 0
		}
		return heading + prose(width, p.Sentence, p.After) + leading*lines(width-1.4, p.Lines...) + gap*min(1, float64(len(p.Lines)))
	}
	h := 1.3 + 1.9*1.15*lines(width/1.9/1.12, f.Title) + 0.3 + 0.85*leading*lines(width/0.85, f.Sources...) + 0.5 + 1.15*leading*lines(width/1.15, f.Question)
	h += prose(width/bold, f.Unreviewed) + prose(width, f.Care)
	if len(f.Cautions) > 0 {
		h += 1.6 + leading*(1+lines(width-3, f.Cautions...))
	}
	h += heading + 0.9*prose(width/0.9, f.Notes...)
	if len(f.Findings) == 0 {
		h += 1.15 * prose(width/1.15/bold, f.Answer)
	} else {
		h += prose(width, f.Answer) + 0.5*float64(len(f.Findings)-1)
	}
	for at, found := range f.Findings {
		h += 1.15*prose(width/1.15/bold, found.Headline) + prose(width, found.Sentence) + 0.9*f.Glance(at).height(width/0.9)
	}
	h += passage(f.Changes) + passage(f.HoldsFor) + passage(f.LeftOut) + passage(summary.Passage{Sentence: f.WholeCohort})
	if len(f.Checks) > 0 {
		h += heading
	}
	for _, c := range f.Checks {
		h += 0.45 + leading*lines(width-7.6, c.Name+".. "+c.Line) // a second stop makes up for the bold
	}
	const closing = 2.3
	return f.Size * (h + closing)
}

// height is in ems, as width is.
func (g *Glance) height(width float64) float64 {
	if g == nil {
		return 0
	}
	const leading = 1.3
	h := 1.3 + leading*(2+max(lines(0.46*width/bold, g.Title), lines(0.5*width, "Difference from "+g.Against+", with its 95% interval")))
	for _, r := range g.Rows {
		n := max(lines(0.27*width-1.5, r.Label), lines(7/bold, r.Value.Text))
		if d := r.Difference; d != nil {
			n = max(n, lines(0.29*width-1.5, d.Text+" ("+d.Interval+")"))
		}
		h += 0.4 + leading*n
	}
	return h
}

// The type of the pages after the first, in pixels.
const (
	bodySize    = 11.4
	bodyLine    = 1.35 * bodySize
	bodyWidth   = pageWidth / bodySize // in ems
	proseScale  = 1.25                 // of paragraphs, with room for a wide serif
	sectionHead = 56
)

func (b Block) height() float64 {
	h := 0.0
	if b.Heading != "" {
		h += 2.6 * bodyLine
	}
	if texts := append([]string{b.Lead, b.Text}, b.List...); lines(bodyWidth, texts...) > 0 {
		h += 10 + proseScale*bodyLine*lines(bodyWidth/proseScale, texts...)
	}
	if len(b.Warnings) > 0 {
		h += 60 + 4*float64(len(b.Warnings)) + bodyLine*lines(bodyWidth-4, b.Warnings...)
	}
	if b.Table != nil {
		h += b.Table.height()
	}
	if b.Figure != nil {
		h += b.Figure.height()
	}
	return h
}

func (f *Figure) height() float64 {
	h := 26 + 1.15*bodyLine*lines(bodyWidth/1.15/bold, "Figure 10 "+f.Title) + bodyLine*(lines(bodyWidth, f.Reading)+math.Ceil(float64(len(f.Key))/2))
	for _, t := range f.Tables {
		h += t.height()
	}
	for _, s := range f.Steps {
		h += 5 + bodyLine*lines(0.62*bodyWidth-2, s.Count+" "+s.Label+" "+s.Note)
		lost := 0.0
		for _, l := range s.Lost {
			lost += lines(bodyWidth-9, l.Count+" "+l.Label+" "+l.Note)
		}
		h += 6 + bodyLine*max(0.5, lost)
	}
	for _, forest := range f.Forests {
		h += 50 + bodyLine*max(lines(0.7*bodyWidth/bold, forest.Title), lines(0.25*bodyWidth, forest.Numbers))
		for _, r := range forest.Rows {
			h += 6 + bodyLine*max(lines(0.29*bodyWidth, r.Name), lines(0.25*bodyWidth, r.Numbers)+0.87*lines(0.28*bodyWidth, r.Note))
		}
	}
	const plotHeight = 320
	h += plotHeight * math.Ceil(float64(len(f.Plots))/2)
	for _, set := range f.Rules {
		h += set.height()
	}
	return h
}

func (s RuleSet) height() float64 {
	h := 26 + bodyLine*lines(bodyWidth/bold, s.Title+" "+s.Meaning+" "+s.Reading, s.AfterCommon, s.Note)
	rows := slices.Collect(slices.Chunk(s.Cards, 2))
	if s.Common != nil {
		rows = append(rows, []Card{*s.Common})
	}
	for _, row := range rows {
		tallest := 0.0
		for _, c := range row {
			tallest = max(tallest, lines(bodyWidth/2-9, c.Conditions...))
		}
		h += 48 + (bodyLine+2)*tallest
	}
	return h
}

// height shares out the width as a browser does: each column gets its longest word, and of the rest a
// part that follows its longest cell.
func (t *Table) height() float64 {
	const padding = 1.05
	head := make([]Cell, len(t.Head))
	for at, text := range t.Head {
		head[at].Text = text
	}
	rows := append([][]Cell{head}, t.Rows...)
	columns := len(slices.MaxFunc(rows, func(a, b []Cell) int { return len(a) - len(b) }))
	const least = 5 // ems
	wanted, total := make([]float64, columns), 0.0
	for _, row := range rows {
		for at, c := range row {
			if c.Class == "span" {
				continue
			}
			longest := textWidth(c.Text + " " + c.Note)
			if at > 0 && !t.is("brief") {
				longest = max(textWidth(c.Text), textWidth(c.Note))
			}
			more := max(0, longest-least-wanted[at])
			wanted[at], total = wanted[at]+more, total+more
		}
	}
	spare := max(0, bodyWidth-(least+padding)*float64(columns))
	h := 14 + bodyLine*1.4*lines(bodyWidth/bold, t.Title)
	for _, row := range rows {
		tallest := 1.0
		for at, c := range row {
			width := least + spare*wanted[at]/max(total, 1)
			if c.Class == "span" {
				width = bodyWidth / bold
			} else if t.Widths != nil {
				width = float64(t.Widths[at])/100*bodyWidth - padding
			}
			texts := []string{c.Text, c.Note}
			if at == 0 && !t.is("suggested") || t.is("brief") {
				texts = []string{c.Text + " " + c.Note}
			}
			tallest = max(tallest, lines(width, texts...))
		}
		h += 4.5 + bodyLine*tallest
	}
	return h
}
