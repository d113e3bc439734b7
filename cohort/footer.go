package cohort

import (
	"regexp"
	"slices"
)

var (
	// footerPattern matches what database shells and Markdown put below a table.
	footerPattern = regexp.MustCompile("(?i)^(?:\\(\\d+ rows?(?:\\(s\\))?(?: affected)?\\)|\\d+ rows? selected\\.?|completion time: .*|```|#.*)$")
	totalsPattern = regexp.MustCompile(`(?i)^(?:(?:grand )?totals?|sum|mean|average|summe|gesamt):?$`)
)

const repeatedHeader = "a repeat of the header"

// finish accounts for the lines of a text file or sheet that hold no patient.
func (g *grid) finish(prefix string) {
	g.dropBlankTail()
	g.dropTotals()
	if g.dropBlankTail(); g.rows == 0 {
		return
	}
	g.noteBlankRow()
	_, lastLine := g.places.find(g.rows - 1)
	var told []string
	for _, b := range g.batches {
		for _, s := range b.skipped {
			switch {
			case slices.Contains(told, s.why) || s.why == "" && s.line > lastLine:
				continue
			case s.why == "":
				g.notef("%s%d: empty lines, here and below, are passed over", prefix, s.line)
			default:
				g.notef("%s%d: %s is passed over, as is any other", prefix, s.line, s.why)
			}
			told = append(told, s.why)
		}
	}
}

// dropBlankTail removes the rows of empty cells that spreadsheets leave below a table.
func (g *grid) dropBlankTail() {
	for _, b := range slices.Backward(g.batches) {
		for n := len(b.blank); n > 0 && b.blank[n-1] == b.rows-1; n-- {
			b.blank, b.rows, g.rows = b.blank[:n-1], b.rows-1, g.rows-1
		}
		if b.rows > 0 {
			return
		}
	}
}

func (g *grid) noteBlankRow() {
	first := 0
	for _, b := range g.batches {
		if len(b.blank) > 0 {
			g.notef("%s: the row has only empty cells, and is read as missing values, as is any other", g.place(first+b.blank[0]))
			return
		}
		first += b.rows
	}
}

// dropTotals removes a last row that starts with a word like "Total", which no other row has there.
func (g *grid) dropTotals() {
	k := len(g.batches) - 1
	for k >= 0 && g.batches[k].rows == 0 {
		k--
	}
	if g.rows < 3 {
		return
	}
	b := g.batches[k]
	for j, p := range b.pieces {
		label, isText := p.textAt(b.rows - 1)
		if isText && label == "" {
			continue
		}
		if !totalsPattern.MatchString(label) || !occursOnce(g.batches, j, label) {
			return
		}
		g.notef("%s: the row of %s is passed over", g.place(g.rows-1), quote(label))
		g.rows--
		b.rows--
		for _, p := range b.pieces {
			if p.ones != nil {
				p.ones[b.rows>>6] &^= 1 << (b.rows & 63)
			}
		}
		return
	}
}

// textAt returns a cell's text, unless it is a bare 0 or 1.
func (p piece) textAt(row int) (string, bool) {
	if p.other != nil {
		for r, i := range p.other.all(row + 1) {
			if r == row {
				return string(p.other.words.at(i)), true
			}
		}
	}
	return "", false
}

func occursOnce(batches []*batch, column int, label string) bool {
	v, err := newVocabulary(batches, column)
	return err == nil && v.some(func(i int) bool { return v.word(i) == label && v.counts[i] == 1 })
}
