package cohort

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/opekit/opekit/internal/words"
)

// parse collects the whole rows of text, which starts at the given line.
func (l *layout) parse(c *collector, text []byte, line int) error {
	s := &scanner{text: text, delimiter: l.delimiter, line: line}
	for s.pos < len(text) {
		line = s.line
		switch start := s.pos; {
		case s.skipEmptyRow(l.named):
			if l.named > 1 && l.delimiter != ' ' && bytes.Count(text[start:s.pos], []byte{l.delimiter}) >= l.named-1 {
				c.addBlankRow(l.prefix, line)
			} else {
				c.skip(line, "")
			}
		case l.skipHeader(s):
			c.skip(line, repeatedHeader)
		default:
			if err := l.parseRow(c, s); err != nil {
				return placed(l.prefix, line, err)
			}
		}
	}
	return nil
}

// skipHeader steps over a repeat of the header, as is left where files are joined end to end.
func (l *layout) skipHeader(s *scanner) bool {
	rest, found := bytes.CutPrefix(bytes.TrimPrefix(s.text[s.pos:], []byte(byteOrderMark)), l.header)
	if !found || l.named < 2 {
		return false
	}
	s.pos, s.line = len(s.text)-len(rest), s.line+bytes.Count(l.header, []byte{'\n'})
	return true
}

func (l *layout) parseRow(c *collector, s *scanner) error {
	line, start := s.line, s.pos
	cell, last, err := s.cell()
	if err == nil && last && l.named > 1 && footerPattern.Match(trim(cell)) {
		c.skip(line, "a remark")
		return nil
	}
	row, column, overflow := c.addRow(l.prefix, line), 0, false
	for {
		switch {
		case err != nil:
			return err
		case len(cell) > maxCellBytes:
			return errLongCell
		case column < len(c.columns):
			col := &c.columns[column]
			n := len(col.codes)
			if c.set(row, column, cell); len(col.codes) > n && s.line == line {
				col.remember(s.text[start:], s.pos-start)
			}
		default:
			overflow = overflow || len(trim(cell)) > 0
		}
		if s.line > line && c.runOn == 0 && l.swallowsRow(cell) {
			c.runOn = line
		}
		if column++; last {
			break
		}
		if l.delimiter != ' ' {
			column = skimRepeats(c, s, row, skimFlags(c, s, row, column))
		}
		start = s.pos
		cell, last, err = s.cell()
	}
	if column < l.named || column > l.width || overflow {
		return l.ragged(column)
	}
	for ; column < len(c.columns); column++ {
		c.set(row, column, nil)
	}
	return nil
}

// swallowsRow reports whether a quoted cell looks like rows caught between two stray marks.
func (l *layout) swallowsRow(cell []byte) bool {
	breaks := bytes.Count(cell, []byte{'\n'})
	return breaks > 0 && l.width > 2 && bytes.Count(cell, []byte{l.delimiter}) == breaks*(l.width-1)
}

// skimFlags takes cells that are a bare 0 or 1, four at a time while it can, and returns the next
// column. Most cells of a large cohort are such, and a 0 needs no record at all.
func skimFlags(c *collector, s *scanner, row, column int) int {
	const lowBits = 0x0001_0001_0001_0001
	zeros := (uint64(s.delimiter)<<8 | '0') * lowBits
	ones := c.ones[row>>6*len(c.columns):]
	text, shift := s.text[s.pos:], row&63
	for column+4 <= len(ones) && len(text) >= 8 {
		w := binary.LittleEndian.Uint64(text) ^ zeros
		if w&^lowBits != 0 {
			break
		}
		if w != 0 {
			four := ones[column : column+4]
			four[0] |= w & 1 << shift
			four[1] |= w >> 16 & 1 << shift
			four[2] |= w >> 32 & 1 << shift
			four[3] |= w >> 48 << shift
		}
		text, column = text[8:], column+4
	}
	for column < len(ones) && text[0]|1 == '1' && text[1] == s.delimiter {
		ones[column] |= uint64(text[0]&1) << shift
		text, column = text[2:], column+1
	}
	s.pos = len(s.text) - len(text)
	return column
}

// remember makes the first size bytes of text, which gave the column's latest code, its echo.
func (col *collected) remember(text []byte, size int) {
	if size <= 8 && len(text) >= 8 {
		mask := ^uint64(0) >> (64 - 8*size)
		col.last = echo{binary.LittleEndian.Uint64(text) & mask, mask, int32(size), col.codes[len(col.codes)-1]}
	}
}

// skimRepeats takes cells that repeat their column's echo, as most do among flags written No or
// FALSE, and returns the next column.
func skimRepeats(c *collector, s *scanner, row, column int) int {
	other := c.other[row>>6*len(c.columns):]
	text := s.text[s.pos:]
	for ; column < len(c.columns) && len(text) >= 8; column++ {
		col := &c.columns[column]
		if col.last.size == 0 || binary.LittleEndian.Uint64(text)&col.last.mask != col.last.bytes {
			break
		}
		other[column] |= 1 << (row & 63)
		col.codes = append(col.codes, col.last.code)
		text = text[col.last.size:]
	}
	s.pos = len(s.text) - len(text)
	return column
}

func (l *layout) ragged(cells int) error {
	want := l.width
	if cells == want {
		want = l.headed
	}
	cure := "Look for a lost cell, a line break inside a cell, or a file cut short"
	if cells > want {
		cure = fmt.Sprintf("Put quotation marks around any cell that holds %q", rune(l.delimiter))
	}
	return fmt.Errorf("the row has %s, but the table has %s. %s; if the table's shape was misjudged, set `delimiter` or `header_line` in the study file",
		words.Of(cells, "cell"), words.Of(want, "column"), cure)
}
