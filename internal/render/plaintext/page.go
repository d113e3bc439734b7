// Package plaintext renders a result for a terminal, within 100 columns.
package plaintext

import (
	"math"
	"regexp"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/opekit/opekit/internal/safe"
)

const (
	pageWidth = 100
	margin    = "  "
	gutter    = "  "
)

// width returns the columns that s takes in a terminal. The zero Condition ignores the locale.
func width(s string) int { return (&runewidth.Condition{}).StringWidth(s) }

// A page gathers lines. All text reaches it through wrap, which makes it safe for a terminal.
type page struct {
	strings.Builder
	colour bool
}

// ANSI styles.
const (
	bold   = "1"
	yellow = "1;33"
)

func (p *page) line(style, text string) {
	text = strings.TrimRight(text, " ")
	if p.colour && style != "" && text != "" {
		text = "\x1b[" + style + "m" + text + "\x1b[0m"
	}
	p.WriteString(text + "\n")
}

func (p *page) blank() {
	if p.Len() > 0 && !strings.HasSuffix(p.String(), "\n\n") {
		p.WriteByte('\n')
	}
}

func (p *page) heading(text string) {
	p.blank()
	p.hanging(bold, "", strings.Fields(text))
}

func (p *page) paragraph(text string) { p.hanging("", margin, strings.Fields(text)) }

// newParagraph is paragraph after a blank line.
func (p *page) newParagraph(text string) {
	p.blank()
	p.paragraph(text)
}

// hanging writes pieces after lead, with later lines indented as far.
func (p *page) hanging(style, lead string, pieces []string) {
	for _, text := range wrap(pieces, pageWidth-width(lead)) {
		p.line(style, lead+text)
		lead = strings.Repeat(" ", width(lead))
	}
}

// messageWord matches a word, of which a passage in backticks is part whatever spaces it holds.
var messageWord = regexp.MustCompile("(?:`[^`]*`|\\S)+")

// message is hanging for a warning or note. It never breaks a passage in backticks, which may be a
// line to paste.
func (p *page) message(style, lead, text string) {
	var pieces []string
	flush := func() {
		if len(pieces) > 0 {
			p.hanging(style, lead, pieces)
			pieces, lead = nil, strings.Repeat(" ", width(lead))
		}
	}
	for _, word := range messageWord.FindAllString(text, -1) {
		if strings.HasPrefix(word, "`") && width(lead+word) > pageWidth {
			flush()
			p.line(style, lead+safe.Line(word))
			lead = strings.Repeat(" ", width(lead))
		} else {
			pieces = append(pieces, word)
		}
	}
	flush()
}

// wrap fills lines with pieces, and breaks a piece only if it is longer than a line.
func wrap(pieces []string, limit int) []string {
	lines := []string{""}
	for _, piece := range pieces {
		piece = safe.Line(piece)
		last := &lines[len(lines)-1]
		if *last != "" && width(*last)+1+width(piece) <= limit {
			*last += " " + piece
			continue
		}
		if *last == "" {
			lines = lines[:len(lines)-1]
		}
		for width(piece) > limit {
			head := (&runewidth.Condition{}).Truncate(piece, limit, "")
			lines, piece = append(lines, head), piece[len(head):]
		}
		lines = append(lines, piece)
	}
	return lines
}

// table aligns rows under a header. Each letter of align is l or r. If the table is too wide, some
// cells take more lines.
func (p *page) table(align string, header []string, rows [][]string) {
	if header != nil {
		rows = append([][]string{header}, rows...)
	}
	widths := make([]int, len(align))
	total := len(margin) + len(gutter)*(len(align)-1)
	for c := range widths {
		for _, row := range rows {
			widths[c] = max(widths[c], min(pageWidth, width(safe.Line(row[c]))))
		}
		total += widths[c]
	}
	for ; total > pageWidth; total-- {
		widths[columnToNarrow(rows, widths)]--
	}
	for _, row := range rows {
		cells, height := make([][]string, len(widths)), 0
		for c, w := range widths {
			cells[c] = wrap(strings.Fields(row[c]), max(w, 2))
			height = max(height, len(cells[c]))
		}
		for l := range height {
			text := margin
			for c, w := range widths {
				cell := ""
				if l < len(cells[c]) {
					cell = cells[c][l]
				}
				if pad := strings.Repeat(" ", max(0, w-width(cell))); align[c] == 'r' {
					text += pad + cell + gutter
				} else {
					text += cell + pad + gutter
				}
			}
			p.line("", text)
		}
	}
}

// columnToNarrow returns the column that loses least by narrowing: it should add few lines, and break
// no word. Among equals it is the widest.
func columnToNarrow(rows [][]string, widths []int) int {
	const brokenWord = 1000
	best, least := 0, math.MaxInt
	for c, w := range widths {
		cost := 0
		if w <= 2 {
			cost = math.MaxInt / 2
		}
		for _, row := range rows {
			if w <= 2 || len(row[c]) < w {
				continue
			}
			pieces := strings.Fields(row[c])
			cost += len(wrap(pieces, w-1)) - len(wrap(pieces, w))
			for _, piece := range pieces {
				if width(piece) >= w {
					cost += brokenWord / w
				}
			}
		}
		if cost < least || cost == least && w > widths[best] {
			best, least = c, cost
		}
	}
	return best
}
