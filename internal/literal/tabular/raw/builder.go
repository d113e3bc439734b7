package raw

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// Batch is a run of rows.
type Batch struct {
	Rows        int
	Chunks      []Chunk // one a column
	Places      Places  // rows count from the batch's first
	skipped     []skippedLine
	blank       []int // the rows whose cells are all empty
	SuspectLine int   // the first line with a quoted cell that seems to span rows, or 0
}

// skippedLine is a line that holds no patient.
type skippedLine struct {
	line int
	why  string // "" for an empty line
}

// Chunk is one column of a batch. Bare 0s and 1s, most cells of a cohort, take one bit each.
type Chunk struct {
	ones  bitset.Set
	other *otherCells
}

// text returns the cell in a row.
func (p Chunk) text(row int) string {
	if o := p.other; o != nil && (o.rows == nil || o.rows.Has(row)) {
		k := row
		if o.rows != nil {
			k = o.rows[:row>>6].Count() + bits.OnesCount64(o.rows[row>>6]&(1<<(row&63)-1))
		}
		at := k * o.width
		return string(o.words.at(int(o.codes[at>>6] >> (at & 63) & (1<<o.width - 1))))
	}
	if p.ones != nil && p.ones.Has(row) {
		return "1"
	}
	return "0"
}

// words counts the different cells, bare 0s and 1s aside.
func (p Chunk) words() int {
	if p.other == nil {
		return 0
	}
	return len(p.other.words.ends)
}

type otherCells struct {
	rows  bitset.Set // which cells; nil if all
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
			for o.rows != nil && !o.rows.Has(row) {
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

// Builder builds batches, and keeps its memory from one to the next.
type Builder struct {
	Batch
	columns     []columnBuilder
	ones, other []uint64 // bit matrices; a cell is in element row/64*len(columns)+column, so a row is contiguous
}

type columnBuilder struct {
	interner
	codes    []int32
	last     cachedCell
	unwanted bool
}

// cachedCell is a column's latest cell of up to 8 bytes, delimiter included, so that a repeat is recognised by
// one comparison. Its size is 0 if there is none.
type cachedCell struct {
	bytes, mask uint64
	size, code  int32
}

// NewBuilder returns a Builder for rows of that many columns.
func NewBuilder(columns int) *Builder { return &Builder{columns: make([]columnBuilder, columns)} }

// only spares the work of recording any but these columns. The others' chunks then mean nothing.
func (c *Builder) only(columns []int) {
	for j := range c.columns {
		c.columns[j].unwanted = !slices.Contains(columns, j)
	}
}

// AddRow makes room for a row read at the given place, and returns its index.
func (c *Builder) AddRow(prefix string, line int) int {
	c.Places.Add(c.Rows, line, prefix)
	c.AddRows(1)
	return c.Rows - 1
}

// AddBlankRow keeps a row of empty cells, so that the rows below keep their numbers.
func (c *Builder) AddBlankRow(prefix string, line int) {
	row := c.AddRow(prefix, line)
	c.blank = append(c.blank, row)
	for column := range c.columns {
		c.Set(row, column, nil)
	}
}

// AddRows makes room for n rows, and records no place for them.
func (c *Builder) AddRows(n int) {
	c.Rows += n
	if more := (c.Rows+63)/64*len(c.columns) - len(c.ones); more > 0 {
		c.ones = append(c.ones, make([]uint64, more)...)
		c.other = append(c.other, make([]uint64, more)...)
	}
}

// Set records a cell, and reports whether it is other than a bare 0 or 1. Rows must come in order.
func (c *Builder) Set(row, column int, cell []byte) (interned bool) {
	col := &c.columns[column]
	if col.unwanted {
		return false
	}
	cell = scalar.Trim(cell)
	at, bit := row>>6*len(c.columns)+column, uint64(1)<<(row&63)
	if len(cell) == 1 && cell[0]|1 == '1' {
		c.ones[at] |= bit * uint64(cell[0]&1)
		return false
	}
	c.other[at] |= bit
	col.codes = append(col.codes, col.intern(cell))
	return true
}

// Skip records a line that holds no patient. A run of empty lines (why is "") is recorded once.
func (c *Builder) Skip(line int, why string) {
	if n := len(c.skipped); why != "" || n == 0 || c.skipped[n-1].why != "" {
		c.skipped = append(c.skipped, skippedLine{line, why})
	}
}

// Flush returns the batch built so far, and starts the next.
func (c *Builder) Flush() *Batch {
	b := c.Batch
	b.Chunks = make([]Chunk, len(c.columns))
	for j := range c.columns {
		col := &c.columns[j]
		if len(col.codes) < b.Rows {
			b.Chunks[j].ones = c.bitsOf(c.ones, j)
		}
		if len(col.codes) == 0 {
			continue
		}
		o := &otherCells{count: len(col.codes), words: wordList{slices.Clone(col.text), slices.Clone(col.ends)}, width: 1}
		if o.count < b.Rows {
			o.rows = c.bitsOf(c.other, j)
		}
		for o.width < bits.Len(uint(len(col.ends)-1)) {
			o.width *= 2
		}
		o.codes = bitset.New(o.count * o.width)
		for k, code := range col.codes {
			o.codes[k*o.width>>6] |= uint64(code) << (k * o.width & 63)
		}
		b.Chunks[j].other = o
		col.reset()
		col.codes, col.last = col.codes[:0], cachedCell{}
	}
	c.Batch, c.ones, c.other = Batch{}, c.ones[:0], c.other[:0]
	return &b
}

func (c *Builder) bitsOf(grid []uint64, column int) []uint64 {
	set := bitset.New(c.Rows)
	for w := range set {
		set[w] = grid[w*len(c.columns)+column]
	}
	return set
}

// BatchRows is the length of a batch in formats that are not cut by size.
const BatchRows = 8192

// TakeFlags records the cells at the start of text that are a bare 0 or 1, four at a time while it can.
// It returns the remaining text and its column. A 0 needs no record at all.
func (c *Builder) TakeFlags(text []byte, delimiter byte, row, column int) (rest []byte, next int) {
	const lowBits = 0x0001_0001_0001_0001
	zeros := (uint64(delimiter)<<8 | '0') * lowBits
	ones := c.ones[row>>6*len(c.columns):]
	shift := row & 63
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
	for column < len(ones) && text[0]|1 == '1' && text[1] == delimiter {
		ones[column] |= uint64(text[0]&1) << shift
		text, column = text[2:], column+1
	}
	return text, column
}

// CacheCell caches the first size bytes of text, the source of the cell just set, for TakeRepeats.
func (c *Builder) CacheCell(column int, text []byte, size int) {
	if col := &c.columns[column]; size <= 8 && len(text) >= 8 {
		mask := ^uint64(0) >> (64 - 8*size)
		col.last = cachedCell{binary.LittleEndian.Uint64(text) & mask, mask, int32(size), col.codes[len(col.codes)-1]}
	}
}

// TakeRepeats is TakeFlags for cells that repeat their column's cached cell, such as No or FALSE.
func (c *Builder) TakeRepeats(text []byte, row, column int) (rest []byte, next int) {
	other := c.other[row>>6*len(c.columns):]
	for ; column < len(c.columns) && len(text) >= 8; column++ {
		col := &c.columns[column]
		if col.last.size == 0 || binary.LittleEndian.Uint64(text)&col.last.mask != col.last.bytes {
			break
		}
		other[column] |= 1 << (row & 63)
		col.codes = append(col.codes, col.last.code)
		text = text[col.last.size:]
	}
	return text, column
}
