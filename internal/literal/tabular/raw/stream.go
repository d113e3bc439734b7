package raw

import (
	"cmp"
	"slices"

	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// A Stream takes some columns of a table as they are read, so that the table may be larger than memory.
// An error from it stops the reader, which returns that error.
type Stream interface {
	// Choose is called first, with a grid that has headings but no rows. It returns the wanted columns.
	Choose(g *Grid) ([]int, error)
	// Take is given each run of rows in turn, and may keep it.
	Take(rows *Rows) error
}

// Rows is a run of rows of a Stream's columns. A null is an empty cell.
type Rows struct {
	Width  int      // cells in a row
	Text   []byte   // the cells, row by row, with nothing between them
	Ends   []uint32 // where each cell ends in Text
	Places Places   // rows count from the run's first
}

// Len is the number of rows.
func (r *Rows) Len() int { return len(r.Ends) / r.Width }

// Cell returns the text of a cell.
func (r *Rows) Cell(row, column int) []byte { return wordAt(r.Text, r.Ends, row*r.Width+column) }

// Append adds the next cell.
func (r *Rows) Append(cell []byte) {
	r.Text = append(r.Text, cell...)
	r.Ends = append(r.Ends, uint32(len(r.Text)))
}

// A Sink takes the batches of a text file, for a grid to keep or for a stream.
type Sink struct {
	// SuspectLine is that of the first batch that has one.
	SuspectLine int

	grid    *Grid
	stream  Stream // may be nil
	columns []int
	prefix  string
	told    []string // the reasons for skipping a line that have been noted
}

// Sink returns what takes the rows under g's headings: the stream, or g itself if that is nil.
// prefix precedes a line's number in notes.
func (g *Grid) Sink(stream Stream, prefix string) (s *Sink, err error) {
	s = &Sink{grid: g, stream: stream, prefix: prefix}
	if stream != nil {
		s.columns, err = stream.Choose(g)
	}
	return s, err
}

// NewBuilder returns a builder of batches for the sink.
func (s *Sink) NewBuilder() *Builder {
	c := NewBuilder(len(s.grid.Headings))
	if s.stream != nil {
		c.only(s.columns)
	}
	return c
}

// Add takes the next batch. A stream gets no row whose cells are all empty.
func (s *Sink) Add(b *Batch) error {
	s.SuspectLine = cmp.Or(s.SuspectLine, b.SuspectLine)
	if s.stream == nil {
		return s.grid.Add(b)
	}
	for _, skipped := range b.skipped {
		if skipped.why != "" && !slices.Contains(s.told, skipped.why) {
			s.grid.noteSkipped(s.prefix, skipped)
			s.told = append(s.told, skipped.why)
		}
	}
	cursors := make([]cursor, len(s.columns))
	for k, j := range s.columns {
		cursors[k] = newCursor(b.Chunks[j])
	}
	const usualCellBytes = 8
	cells := b.Rows * len(cursors)
	rows := &Rows{Width: len(cursors), Text: make([]byte, 0, usualCellBytes*cells), Ends: make([]uint32, 0, cells), Places: b.Places}
	blank := b.blank
	if len(blank) > 0 {
		rows.Places = nil
	}
	for row := range b.Rows {
		keep := len(blank) == 0 || blank[0] != row
		if !keep {
			blank = blank[1:]
		} else if len(b.blank) > 0 {
			prefix, line := b.Places.find(row)
			rows.Places.Add(rows.Len(), line, prefix)
		}
		for k := range cursors {
			if cell := cursors[k].next(row); keep {
				rows.Append(cell)
			}
		}
	}
	return s.stream.Take(rows)
}

// A cursor gives the cells of a chunk in turn, in canonical form.
type cursor struct {
	Chunk
	words [][]byte
	at    int // the next code's first bit
}

func newCursor(p Chunk) cursor {
	c := cursor{Chunk: p, words: make([][]byte, p.words())}
	for i := range c.words {
		c.words[i] = scalar.Canonical(p.other.words.at(i))
	}
	return c
}

func (c *cursor) next(row int) []byte {
	if o := c.other; o != nil && (o.rows == nil || o.rows.Has(row)) {
		code := o.codes[c.at>>6] >> (c.at & 63) & (1<<o.width - 1)
		c.at += o.width
		return c.words[code]
	}
	if c.ones != nil && c.ones.Has(row) {
		return []byte("1")
	}
	return []byte("0")
}
