package cohort

import (
	"bytes"
	"errors"
	"slices"
	"strconv"
)

// layout is the shape of a text table.
type layout struct {
	delimiter byte
	prefix    string // of a place
	header    []byte // its line, which comes again where files were joined
	// A row has from named to width cells. Those past headed have no heading, not even a blank
	// one, and must be empty.
	named, headed, width int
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
		if errors.Is(err, errWide) {
			return delimiter
		}
		if len(records) == 0 {
			continue
		}
		titled := len(records[0].cells) == 1
		split := slices.DeleteFunc(slices.Clone(records), func(r record) bool { return len(r.cells) == 1 })
		_, rows := commonWidth(split)
		if share := float64(rows) / float64(len(records)); share > bestShare && (!titled || isTitledTable(records, split)) {
			best, bestShare = delimiter, share
		}
	}
	if best != noDelimiter {
		return best
	}
	// Words in one column also have spaces between them, so ask for numbers or quotation marks.
	if records, _ := (&scanner{text: text, delimiter: ' '}).sample(); len(records) > 1 {
		width, rows := commonWidth(records)
		last := &records[len(records)-1]
		if at, err := findHeader(records); err == nil && width > 1 && 2*rows >= len(records) && len(records[at].cells) > 1 &&
			(namesNumbers(records[at:], false) || text[last.start] == '"') {
			return ' '
		}
	}
	return noDelimiter
}

// isTitledTable tells a title above a table from the heading of one column of 70,5 or "Doe, Jo".
func isTitledTable(records, split []record) bool {
	if len(split) < 2 {
		return false
	}
	first := slices.IndexFunc(records, func(r record) bool { return len(r.cells) > 1 })
	if 2*len(split) <= len(records)-first {
		return false
	}
	width, _ := commonWidth(split)
	return width > 2 || split[0].numbers() == 0
}

// readLayout finds the header in text, which starts at the given line, and leaves s below it.
func (g *grid) readLayout(text []byte, line int, opt Options) (*layout, *scanner, error) {
	l := &layout{prefix: g.name + ":"}
	l.delimiter, _ = opt.delimiter()
	if first, rest, _ := bytes.Cut(text, []byte{'\n'}); opt.HeaderLine == 0 {
		// Excel's "sep=;" names the delimiter.
		if hint, ok := bytes.CutPrefix(bytes.Trim(first, `"`), []byte("sep=")); ok && len(hint) == 1 && isDelimiter(hint[0]) {
			if text, line = rest, line+1; l.delimiter == 0 {
				l.delimiter = hint[0]
			}
		}
	}
	if l.delimiter == 0 {
		l.delimiter = findDelimiter(text)
	}
	s := &scanner{text: text, delimiter: l.delimiter, line: line}
	records, err := s.sample()
	if err != nil && (len(records) == 0 || errors.Is(err, errWide)) {
		return nil, nil, placed(l.prefix, s.line, err)
	}
	at, err := g.chooseHeader(records, opt, l.prefix)
	if err != nil {
		return nil, nil, err
	}
	header, rows := records[at], records[at+1:]
	l.header = slices.Clone(text[header.start:header.end])
	above := header
	if len(rows) > 0 && rows[0].isRule() {
		above, rows = rows[0], rows[1:]
	}
	s.pos, s.line = above.end, above.line+bytes.Count(text[above.start:above.end], []byte{'\n'})
	g.headings, g.delimiter = l.fit(header, rows), l.delimiter
	return l, s, nil
}

// fit sets the widths that a row may have, and returns a heading for each column.
func (l *layout) fit(header record, rows []record) []string {
	width, count := commonWidth(rows)
	if width == len(header.cells)+1 && count == len(rows) && l.hasRowNames(rows) {
		header.cells = slices.Insert(header.cells, 0, "")
	}
	l.named, l.headed, l.width = header.extent(), len(header.cells), len(header.cells)
	trailing := !slices.ContainsFunc(rows, func(r record) bool { return r.extent() > l.headed })
	if width >= l.named && (width < l.headed || trailing && count == len(rows)) {
		l.width = width
	}
	if width == l.width && count == len(rows) && count > 1 {
		l.named = l.width // rows that all end alike must go on doing so
	}
	headings := make([]string, min(l.width, l.headed))
	copy(headings, header.cells)
	return headings
}

// hasRowNames reports whether rows that are a cell longer than their header come from R's
// write.table, which gives no heading to the row names.
func (l *layout) hasRowNames(rows []record) bool {
	seen, counted, filled := map[string]bool{}, true, false
	for i, r := range rows {
		seen[r.cells[0]] = true
		counted = counted && r.cells[0] == strconv.Itoa(i+1)
		filled = filled || r.extent() == len(r.cells)
	}
	quoted := l.header[0] == '"'
	return filled && len(seen) == len(rows) && (quoted && l.delimiter != ',' || counted && (quoted || l.delimiter == '\t'))
}
