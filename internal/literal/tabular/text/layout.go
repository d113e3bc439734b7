package text

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/words"
)

// layout is the shape of a text table.
type layout struct {
	delimiter byte
	prefix    string // what precedes a line number in messages
	header    []byte // its line, which comes again where files were joined
	// A row has from minCells to maxCells cells. Those past headerCells have no heading, not even a blank
	// one, and must be empty.
	minCells, headerCells, maxCells int
	// advice ends the message about a row of another width.
	advice string
}

// noDelimiter makes a table of one column: it never occurs in cleaned text.
const noDelimiter = '\r'

// findDelimiter returns the delimiter under which most of the first rows have one width.
func findDelimiter(text []byte) byte {
	best, bestShare := byte(noDelimiter), 0.0
	// Commas come last, so that they lose a tie: they are also decimal marks and punctuation.
	for _, delimiter := range []byte("\t;|,") {
		if bytes.IndexByte(text, delimiter) < 0 {
			continue
		}
		records, err := (&scanner{text: text, delimiter: delimiter}).sample()
		if errors.Is(err, raw.ErrWide) {
			return delimiter
		}
		if len(records) == 0 {
			continue
		}
		titled := len(records[0].Cells) == 1
		split := slices.DeleteFunc(slices.Clone(records), func(r raw.Record) bool { return len(r.Cells) == 1 })
		_, rows := raw.CommonWidth(split)
		if share := float64(rows) / float64(len(records)); share > bestShare && (!titled || isTitledTable(records, split)) {
			best, bestShare = delimiter, share
		}
	}
	if best != noDelimiter {
		return best
	}
	// Words in one column also have spaces between them, so ask for numbers or quotation marks.
	if records, _ := (&scanner{text: text, delimiter: ' '}).sample(); len(records) > 1 {
		width, rows := raw.CommonWidth(records)
		last := &records[len(records)-1]
		if at, err := raw.FindHeader(records); err == nil && width > 1 && 2*rows >= len(records) && len(records[at].Cells) > 1 &&
			(raw.HeadsNumbers(records[at:], false) || text[last.Start] == '"') {
			return ' '
		}
	}
	return noDelimiter
}

// isTitledTable reports whether a first row of one cell is a title above a table, and not the heading of
// a single column whose values contain the delimiter, such as 70,5.
func isTitledTable(records, split []raw.Record) bool {
	if len(split) < 2 {
		return false
	}
	first := slices.IndexFunc(records, func(r raw.Record) bool { return len(r.Cells) > 1 })
	if 2*len(split) <= len(records)-first {
		return false
	}
	width, _ := raw.CommonWidth(split)
	return width > 2 || split[0].Numbers() == 0
}

// readLayout finds the header in text, which starts at the given line, and leaves s below it.
func readLayout(g *raw.Grid, text []byte, line int, opt raw.Options) (*layout, *scanner, error) {
	l := &layout{prefix: g.Name + ":", delimiter: opt.Delimiter}
	l.advice = opt.Advice("; if the table's shape was misjudged, set `delimiter` or `header_line` in the study file")
	if first, rest, _ := bytes.Cut(text, []byte{'\n'}); opt.HeaderLine == 0 {
		// Excel's "sep=;" names the delimiter.
		if hint, ok := bytes.CutPrefix(bytes.Trim(first, `"`), []byte("sep=")); ok && len(hint) == 1 && IsDelimiter(hint[0]) {
			text, line = rest, line+1
			if l.delimiter == 0 {
				l.delimiter = hint[0]
			}
		}
	}
	if l.delimiter == 0 {
		l.delimiter = findDelimiter(text)
	}
	s := &scanner{text: text, delimiter: l.delimiter, line: line}
	records, err := s.sample()
	if err != nil && (len(records) == 0 || errors.Is(err, raw.ErrWide)) {
		return nil, nil, raw.ErrorAt(l.prefix, s.line, err)
	}
	at, err := g.ChooseHeader(records, opt, l.prefix)
	if err != nil {
		return nil, nil, err
	}
	header, rows := records[at], records[at+1:]
	l.header = slices.Clone(text[header.Start:header.End])
	above := header
	if len(rows) > 0 && rows[0].IsUnderline() {
		above, rows = rows[0], rows[1:]
	}
	s.pos, s.line = above.End, above.Line+bytes.Count(text[above.Start:above.End], []byte{'\n'})
	g.Headings, g.Delimiter = l.fit(header, rows), l.delimiter
	return l, s, nil
}

// fit sets the widths that a row may have, and returns a heading for each column.
func (l *layout) fit(header raw.Record, rows []raw.Record) []string {
	width, count := raw.CommonWidth(rows)
	if width == len(header.Cells)+1 && count == len(rows) && l.hasRowNames(rows) {
		header.Cells = slices.Insert(header.Cells, 0, "")
	}
	l.minCells, l.headerCells, l.maxCells = header.Extent(), len(header.Cells), len(header.Cells)
	trailing := !slices.ContainsFunc(rows, func(r raw.Record) bool { return r.Extent() > l.headerCells })
	if width >= l.minCells && (width < l.headerCells || trailing && count == len(rows)) {
		l.maxCells = width
	}
	if width == l.maxCells && count == len(rows) && count > 1 {
		l.minCells = l.maxCells // rows that all end alike must go on doing so
	}
	headings := make([]string, min(l.maxCells, l.headerCells))
	copy(headings, header.Cells)
	return headings
}

// hasRowNames reports whether rows that are a cell longer than their header come from R's
// write.table, which gives no heading to the row names.
func (l *layout) hasRowNames(rows []raw.Record) bool {
	seen, counted, filled := map[string]bool{}, true, false
	for i, r := range rows {
		seen[r.Cells[0]] = true
		counted = counted && r.Cells[0] == strconv.Itoa(i+1)
		filled = filled || r.Extent() == len(r.Cells)
	}
	quoted := l.header[0] == '"'
	return filled && len(seen) == len(rows) && (quoted && l.delimiter != ',' || counted && (quoted || l.delimiter == '\t'))
}

// IsDelimiter reports whether b can separate cells.
func IsDelimiter(b byte) bool {
	return 0 < b && b < utf8.RuneSelf && !scalar.IsDigit(b) && !scalar.IsLetter(b) && b != '"' && b != '\n' && b != '\r'
}

// parse collects the whole rows of text, which starts at the given line.
func (l *layout) parse(c *raw.Builder, text []byte, line int) error {
	s := &scanner{text: text, delimiter: l.delimiter, line: line}
	for s.pos < len(text) {
		line = s.line
		switch start := s.pos; {
		case s.skipEmptyRow(l.minCells):
			if l.minCells > 1 && l.delimiter != ' ' && bytes.Count(text[start:s.pos], []byte{l.delimiter}) >= l.minCells-1 {
				c.AddBlankRow(l.prefix, line)
			} else {
				c.Skip(line, "")
			}
		case l.skipHeader(s):
			c.Skip(line, raw.RepeatedHeader)
		default:
			if err := l.parseRow(c, s); err != nil {
				return raw.ErrorAt(l.prefix, line, withEscapeHint(err, text[start:], s.pos-start))
			}
		}
	}
	return nil
}

// withEscapeHint adds to the error of the row that starts text, if a backslash may be the cause. It
// looks only at the lines of the bytes that were scanned, so later rows cannot change the message.
func withEscapeHint(err error, text []byte, scanned int) error {
	last := min(max(scanned-1, 0), len(text))
	if end := bytes.IndexByte(text[last:], '\n'); end >= 0 {
		text = text[:last+end]
	}
	if !bytes.Contains(text, []byte(`\"`)) {
		return err
	}
	return fmt.Errorf(`%w. If a backslash escapes quotation marks here, write them doubled instead; in Spark, with .option("escape", '"')`, err)
}

// skipHeader steps over a repeat of the header, as is left where files are joined end to end.
func (l *layout) skipHeader(s *scanner) bool {
	rest, found := bytes.CutPrefix(bytes.TrimPrefix(s.text[s.pos:], []byte(ByteOrderMark)), l.header)
	if !found || l.minCells < 2 {
		return false
	}
	s.pos, s.line = len(s.text)-len(rest), s.line+bytes.Count(l.header, []byte{'\n'})
	return true
}

func (l *layout) parseRow(c *raw.Builder, s *scanner) error {
	line, start := s.line, s.pos
	cell, last, err := s.cell()
	if err == nil && last && l.minCells > 1 && raw.FooterPattern.Match(scalar.Trim(cell)) {
		c.Skip(line, "a remark")
		return nil
	}
	row, column, overflow := c.AddRow(l.prefix, line), 0, false
	for {
		switch {
		case err != nil:
			return err
		case len(cell) > raw.MaxCellBytes:
			return raw.ErrLongCell
		case column < min(l.maxCells, l.headerCells):
			interned := c.Set(row, column, cell)
			if interned && s.line == line {
				c.CacheCell(column, s.text[start:], s.pos-start)
			}
		default:
			overflow = overflow || len(scalar.Trim(cell)) > 0
		}
		if s.line > line && c.SuspectLine == 0 && l.spansRows(cell) {
			c.SuspectLine = line
		}
		column++
		if last {
			break
		}
		if l.delimiter != ' ' {
			rest, next := c.TakeFlags(s.text[s.pos:], s.delimiter, row, column)
			rest, column = c.TakeRepeats(rest, row, next)
			s.pos = len(s.text) - len(rest)
		}
		start = s.pos
		cell, last, err = s.cell()
	}
	if column < l.minCells || column > l.maxCells || overflow {
		return l.widthError(column)
	}
	for ; column < min(l.maxCells, l.headerCells); column++ {
		c.Set(row, column, nil)
	}
	return nil
}

// spansRows reports whether a quoted cell looks like rows caught between two stray marks.
func (l *layout) spansRows(cell []byte) bool {
	breaks := bytes.Count(cell, []byte{'\n'})
	return breaks > 0 && l.maxCells > 2 && bytes.Count(cell, []byte{l.delimiter}) == breaks*(l.maxCells-1)
}

func (l *layout) widthError(cells int) error {
	want := l.maxCells
	if cells == want {
		want = l.headerCells
	}
	cure := "Look for a lost cell, a line break inside a cell, or a file cut short"
	if cells > want {
		cure = fmt.Sprintf("Put quotation marks around any cell that holds %q", rune(l.delimiter))
	}
	return fmt.Errorf("the row has %s, but the table has %s. %s%s", words.Of(cells, "cell"), words.Of(want, "column"), cure, l.advice)
}
