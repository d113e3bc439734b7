package raw

import (
	"regexp"
	"slices"

	"github.com/opekit/opekit/cohort/internal/scalar"
)

var (
	// FooterPattern matches what database shells and Markdown put below a table.
	FooterPattern = regexp.MustCompile("(?i)^(?:\\(\\d+ rows?(?:\\(s\\))?(?: affected)?\\)|\\d+ rows? selected\\.?|completion time: .*|```|#.*)$")
	totalsPattern = regexp.MustCompile(`(?i)^(?:(?:grand )?totals?|sum|mean|average|summe|gesamt):?$`)
)

// RepeatedHeader is the reason for skipping a line that repeats the header.
const RepeatedHeader = "a repeat of the header"

// DropNonData drops trailing blank rows and totals, and notes every line that holds no patient.
func (g *Grid) DropNonData(prefix string) {
	g.dropBlankTail()
	g.dropTotals()
	g.dropBlankTail()
	if g.Rows == 0 {
		return
	}
	g.noteBlankRow()
	_, lastLine := g.Places.find(g.Rows - 1)
	var told []string
	for _, b := range g.Batches {
		for _, s := range b.skipped {
			switch {
			case slices.Contains(told, s.why) || s.why == "" && s.line > lastLine:
				continue
			case s.why == "":
				g.Notef("%s%d: empty lines, here and below, are passed over", prefix, s.line)
			default:
				g.Notef("%s%d: %s is passed over, as is any other", prefix, s.line, s.why)
			}
			told = append(told, s.why)
		}
	}
}

// dropBlankTail removes the rows of empty cells that spreadsheets leave below a table.
func (g *Grid) dropBlankTail() {
	for _, b := range slices.Backward(g.Batches) {
		for n := len(b.blank); n > 0 && b.blank[n-1] == b.Rows-1; n-- {
			b.blank, b.Rows, g.Rows = b.blank[:n-1], b.Rows-1, g.Rows-1
		}
		if b.Rows > 0 {
			return
		}
	}
}

func (g *Grid) noteBlankRow() {
	first := 0
	for _, b := range g.Batches {
		if len(b.blank) > 0 {
			g.Notef("%s: the row has only empty cells, and is read as missing values, as is any other", g.Place(first+b.blank[0]))
			return
		}
		first += b.Rows
	}
}

// dropTotals removes a last row that starts with a word like "Total", which no other row has there.
func (g *Grid) dropTotals() {
	k := len(g.Batches) - 1
	for k >= 0 && g.Batches[k].Rows == 0 {
		k--
	}
	if g.Rows < 3 {
		return
	}
	b := g.Batches[k]
	for j, p := range b.Chunks {
		label, isText := p.textAt(b.Rows - 1)
		if isText && label == "" {
			continue
		}
		if !totalsPattern.MatchString(label) || !occursOnce(g, j, label) {
			return
		}
		g.Notef("%s: the row of %s is passed over", g.Place(g.Rows-1), scalar.Quote(label))
		g.Rows--
		b.Rows--
		for _, p := range b.Chunks {
			if p.ones != nil {
				p.ones[b.Rows>>6] &^= 1 << (b.Rows & 63)
			}
		}
		return
	}
}

// textAt returns a cell's text, unless it is a bare 0 or 1.
func (p Chunk) textAt(row int) (string, bool) {
	if p.other != nil {
		for r, i := range p.other.all(row + 1) {
			if r == row {
				return string(p.other.words.at(i)), true
			}
		}
	}
	return "", false
}

func occursOnce(g *Grid, column int, label string) bool {
	v, err := NewDictionary(g, column)
	return err == nil && v.Some(func(i int) bool { return v.Word(i) == label && v.Counts[i] == 1 })
}
