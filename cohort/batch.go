package cohort

import (
	"bytes"
	"iter"
	"math/bits"
	"slices"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Every format is first read into batches, which keep the cells' text compactly and decide
// nothing. Types are settled afterwards, a column at a time, by one set of rules.

// batch is a run of rows.
type batch struct {
	rows    int
	pieces  []piece // one a column
	places  places  // rows count from the batch's first
	skipped []skip
	blank   []int // the rows whose cells are all empty
	runOn   int   // the first line with a quoted cell that may have swallowed rows, or 0
}

// skip is a line that holds no patient.
type skip struct {
	line int
	why  string // "" for an empty line
}

// piece is one column of a batch. A cell is "0" unless it is in ones or has other text.
type piece struct {
	ones  []uint64
	other *otherCells
}

type otherCells struct {
	rows  []uint64 // which cells; nil if all
	count int
	words wordList
	width int      // bits a code: a power of two
	codes []uint64 // for each cell in turn, its number in words
}

// all yields the row and the word's number of each cell before row limit.
func (o *otherCells) all(limit int) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		mask, row := uint64(1)<<o.width-1, 0
		for k := range o.count {
			for o.rows != nil && !hasBit(o.rows, row) {
				row++
			}
			at := k * o.width
			if row >= limit || !yield(row, int(o.codes[at>>6]>>(at&63)&mask)) {
				return
			}
			row++
		}
	}
}

// collector builds batches, and keeps its memory from one to the next.
type collector struct {
	batch
	columns     []collected
	ones, other []uint64 // word row/64*len(columns) + column, so that a row's cells are adjacent
}

type collected struct {
	interner
	codes []int32
	last  echo
}

// echo is the latest short cell of a column as the text has it, delimiter included, so that a
// repeat is recognised by one comparison. Its size is 0 if there is none.
type echo struct {
	bytes, mask uint64
	size, code  int32
}

func newCollector(columns int) *collector { return &collector{columns: make([]collected, columns)} }

// addRow makes room for a row read at the given place, and returns its index.
func (c *collector) addRow(prefix string, line int) int {
	c.places.add(stretch{c.rows, line, prefix})
	c.addRows(1)
	return c.rows - 1
}

// addBlankRow keeps a row of empty cells, so that the rows below keep their numbers.
func (c *collector) addBlankRow(prefix string, line int) {
	row := c.addRow(prefix, line)
	c.blank = append(c.blank, row)
	for column := range c.columns {
		c.set(row, column, nil)
	}
}

func (c *collector) addRows(n int) {
	c.rows += n
	if more := (c.rows+63)/64*len(c.columns) - len(c.ones); more > 0 {
		c.ones = append(c.ones, make([]uint64, more)...)
		c.other = append(c.other, make([]uint64, more)...)
	}
}

// set records a cell. Each column's cells must come in the order of their rows.
func (c *collector) set(row, column int, cell []byte) {
	cell = trim(cell)
	at, bit := row>>6*len(c.columns)+column, uint64(1)<<(row&63)
	if len(cell) == 1 && cell[0]|1 == '1' {
		c.ones[at] |= bit * uint64(cell[0]&1)
		return
	}
	c.other[at] |= bit
	col := &c.columns[column]
	col.codes = append(col.codes, col.intern(cell))
}

func (c *collector) skip(line int, why string) {
	if n := len(c.skipped); why != "" || n == 0 || c.skipped[n-1].why != "" {
		c.skipped = append(c.skipped, skip{line, why})
	}
}

// seal returns what was collected, and starts afresh.
func (c *collector) seal() *batch {
	b := c.batch
	b.pieces = make([]piece, len(c.columns))
	for j := range c.columns {
		col := &c.columns[j]
		if len(col.codes) < b.rows {
			b.pieces[j].ones = c.bitsOf(c.ones, j)
		}
		if len(col.codes) == 0 {
			continue
		}
		o := &otherCells{count: len(col.codes), words: wordList{slices.Clone(col.text), slices.Clone(col.ends)}, width: 1}
		if o.count < b.rows {
			o.rows = c.bitsOf(c.other, j)
		}
		for o.width < bits.Len(uint(len(col.ends)-1)) {
			o.width *= 2
		}
		o.codes = newBits(o.count * o.width)
		for k, code := range col.codes {
			o.codes[k*o.width>>6] |= uint64(code) << (k * o.width & 63)
		}
		b.pieces[j].other = o
		col.reset()
		col.codes, col.last = col.codes[:0], echo{}
	}
	c.batch, c.ones, c.other = batch{}, c.ones[:0], c.other[:0]
	return &b
}

func (c *collector) bitsOf(grid []uint64, column int) []uint64 {
	set := newBits(c.rows)
	for w := range set {
		set[w] = grid[w*len(c.columns)+column]
	}
	return set
}

// trim removes the padding around a cell.
func trim(cell []byte) []byte {
	for len(cell) > 0 && cell[0] == ' ' {
		cell = cell[1:]
	}
	if n := len(cell); n == 0 || isVisibleASCII(cell[0]) && isVisibleASCII(cell[n-1]) {
		return cell
	}
	return bytes.TrimFunc(cell, isPadding)
}

func isVisibleASCII(b byte) bool { return b > ' ' && b < utf8.RuneSelf }

// isPadding also covers NUL, the end-of-file mark of DOS, and spaces of no width.
func isPadding(r rune) bool {
	return unicode.IsSpace(r) || r == 0 || r == 0x1a || r == '\ufeff' || r == '\u200b'
}

// canonical gives one spelling to text that tools write in several: accents are composed, line
// breaks are \n, and the ="007" that keeps zeros from a spreadsheet is 007.
func canonical(cell []byte) []byte {
	if n := len(cell); n >= 3 && cell[0] == '=' && cell[1] == '"' && bytes.IndexByte(cell[2:], '"') == n-3 {
		cell = trim(cell[2 : n-1])
	}
	for _, b := range cell {
		if b >= utf8.RuneSelf || b == '\r' {
			cell = bytes.ReplaceAll(cell, []byte("\r\n"), []byte("\n"))
			return norm.NFC.Bytes(bytes.ToValidUTF8(cell, []byte("\ufffd")))
		}
	}
	return cell
}
