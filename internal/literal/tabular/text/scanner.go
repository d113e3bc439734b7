package text

import (
	"bytes"
	"errors"
	"strings"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// scanner splits text that ends in \n into cells, as RFC 4180 does. It also allows spaces around
// quoted cells, and quotation marks inside a cell on one line, bare or after a backslash. A space as
// delimiter stands for any run of spaces and tabs.
type scanner struct {
	text      []byte
	delimiter byte
	pos, line int
}

// cell returns the next cell, and whether it ends its row.
func (s *scanner) cell() (cell []byte, last bool, err error) {
	start := s.skipSpaces(s.pos)
	end := start
	if s.text[start] == '"' {
		closing, escapes := s.closingQuote(start)
		if closing < 0 {
			return nil, false, errors.New("a quotation mark opens a cell and is never closed; close it, or remove it")
		}
		cell, end = s.text[start+1:closing], closing+1
		breaks := bytes.Count(cell, []byte{'\n'})
		if s.delimiter != ' ' {
			end = s.skipSpaces(end)
		}
		if s.ends(s.text[end]) {
			if escapes != nil {
				cell = []byte(escapes.Replace(string(cell)))
			}
			s.line += breaks
			return cell, s.advance(end), nil
		}
		if breaks > 0 {
			s.pos = closing // so that the caller can tell which lines are at fault
			return nil, false, errors.New("a quotation mark opens a cell that runs on into later lines; close it, or remove it")
		}
	}
	for !s.ends(s.text[end]) {
		end++
	}
	return s.text[start:end], s.advance(end), nil
}

func (s *scanner) ends(b byte) bool {
	return b == s.delimiter || b == '\n' || b == '\t' && s.delimiter == ' '
}

func (s *scanner) isSpace(b byte) bool { return b == ' ' || b == '\t' && s.delimiter != '\t' }

func (s *scanner) skipSpaces(i int) int {
	for s.isSpace(s.text[i]) {
		i++
	}
	return i
}

// advance steps over the delimiter or line end at i, and reports whether the row is over.
func (s *scanner) advance(i int) bool {
	if s.delimiter == ' ' {
		if next := s.skipSpaces(i); s.text[next] == '\n' {
			i = next
		}
	}
	s.pos = i + 1
	if s.text[i] != '\n' {
		return false
	}
	s.line++
	return true
}

// The two ways to write a quotation mark in a quoted cell: that of RFC 4180, and that of Spark and MySQL.
var (
	doubled     = strings.NewReplacer(`""`, `"`)
	backslashed = strings.NewReplacer(`\"`, `"`, `\\`, `\`)
)

// closingQuote returns the index of the mark that closes the one at open, or -1, and what undoes the
// cell's escapes, if it has any. Backslashes escape only where the line makes no sense under RFC 4180,
// so "C:\data\" keeps its meaning. That choice rests on one line, and so is the same in any block.
func (s *scanner) closingQuote(open int) (closing int, escapes *strings.Replacer) {
	closing, escapes = closingDoubled(s.text, open)
	if escapes == nil && (closing < 0 || s.text[closing-1] != '\\') {
		return closing, nil
	}
	other := closingBackslashed(s.text, open)
	if other < 0 || !s.endsCell(other+1) {
		return closing, escapes
	}
	// In "a\",b" the standard would end the cell early, and leave a stray mark after b.
	stray := closing < other && !s.ends(s.text[other-1])
	if closing < 0 || stray || !s.endsCell(closing+1) || bytes.IndexByte(s.text[open:closing], '\n') >= 0 {
		return other, backslashed
	}
	return closing, escapes
}

// endsCell reports whether only spaces lie between i and the end of a cell.
func (s *scanner) endsCell(i int) bool {
	for i < len(s.text) && !s.ends(s.text[i]) && s.isSpace(s.text[i]) {
		i++
	}
	return i < len(s.text) && s.ends(s.text[i])
}

// closingBackslashed returns the first mark on the line that no backslash escapes, if it follows
// one that a backslash does, and otherwise -1.
func closingBackslashed(text []byte, open int) int {
	escaped := false
	for i := open + 1; i+1 < len(text) && text[i] != '\n'; i++ {
		switch {
		case text[i] == '"' && escaped:
			return i
		case text[i] == '"':
			return -1
		case text[i] == '\\' && text[i+1] != '\n':
			i++
			escaped = escaped || text[i] == '"'
		}
	}
	return -1
}

func closingDoubled(text []byte, open int) (closing int, escapes *strings.Replacer) {
	for i := open + 1; ; i += 2 {
		n := bytes.IndexByte(text[i:], '"')
		if n < 0 {
			return -1, escapes
		}
		i += n
		if i+1 == len(text) || text[i+1] != '"' {
			return i, escapes
		}
		escapes = doubled
	}
}

// skipEmptyRow steps over the next row if all its cells are empty. In a table of one column, a
// quoted empty cell is how tools write a missing value, so it counts as a row.
func (s *scanner) skipEmptyRow(columns int) bool {
	pos, line := s.pos, s.line
	if b := s.text[pos]; scalar.IsVisibleASCII(b) && b != s.delimiter && (b != '"' || columns == 1) {
		return false
	}
	for {
		cell, last, err := s.cell()
		if err != nil || len(scalar.Trim(cell)) > 0 {
			s.pos, s.line = pos, line
			return false
		}
		if last {
			return true
		}
	}
}

// wholeRows returns the length of the longest start of text that is whole rows. It follows
// quotation marks as cell does, but looks at nothing else. The text need not end in \n.
func (s *scanner) wholeRows() int {
	whole := 0
	for pos := 0; ; {
		n := bytes.IndexByte(s.text[pos:], '"')
		if n < 0 {
			n = len(s.text) - pos
		}
		if i := bytes.LastIndexByte(s.text[pos:pos+n], '\n'); i >= 0 {
			whole = pos + i + 1
		}
		pos += n
		if pos == len(s.text) {
			return whole
		}
		before := pos - 1
		for before >= 0 && !s.ends(s.text[before]) && s.isSpace(s.text[before]) {
			before--
		}
		if before < 0 || s.ends(s.text[before]) {
			pos, _ = s.closingQuote(pos)
			if pos < 0 {
				return whole
			}
		}
		pos++
	}
}

// sample returns the first rows that are not empty, up to the first fault.
func (s *scanner) sample() ([]raw.Record, error) {
	var records []raw.Record
	for cells := 0; s.pos < len(s.text) && len(records) < raw.SampleRows && (cells < raw.MaxColumns || len(records) < 5); {
		if s.skipEmptyRow(0) {
			continue
		}
		r := raw.Record{Line: s.line, Start: s.pos}
		for last := false; !last; cells++ {
			var cell []byte
			var err error
			cell, last, err = s.cell()
			switch {
			case err != nil:
				return records, err
			case len(cell) > raw.MaxCellBytes:
				s.line = r.Line
				return records, raw.ErrLongCell
			case len(r.Cells) == raw.MaxColumns:
				s.line = r.Line
				return records, raw.ErrWide
			}
			r.Add(cell)
		}
		r.End = s.pos
		records = append(records, r)
	}
	return records, nil
}

// ByteOrderMark may start a file, or each of several files that were joined.
const ByteOrderMark = "\ufeff"
