// Package raw holds a table between reading and typing. Each format's reader fills a [Grid] with
// the cells' text through a [Builder], and package infer takes it out a [Dictionary] at a time.
// It also holds what the readers share: the limits, and the detection of headers and footers.
package raw

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sort"
	"strconv"

	"golang.org/x/text/encoding"

	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// Options is cohort.Options, checked and parsed. A zero field is to be detected.
type Options struct {
	Sheet                string
	HeaderLine           int
	Delimiter            byte
	Encoding             encoding.Encoding
	Mark                 scalar.Mark
	Categorical, Numeric []string
	Missing              func(column string) []string // the user's spellings of a missing value
	SkippedRows          int                          // further header lines that are already taken out of the grid
	CompareRows          bool                         // rows will be compared, so a column that cannot be read must keep its words
	// Stream, if set, takes the rows as they are read, and the grid keeps none.
	Stream Stream
}

// Advice returns the part of a message that tells how to set an option. A stream's user has none to set.
func (o Options) Advice(text string) string {
	if o.Stream != nil {
		return ""
	}
	return text
}

// Grid is a table as any format's reader leaves it: named, but not yet typed.
type Grid struct {
	Name      string
	Headings  []string
	Batches   []*Batch
	Rows      int
	Places    Places
	Notes     []string
	Delimiter byte // of text; 0 for a format that stores numbers as numbers
	// Aggregates holds the cells of a sheet whose formulas sum up the rows above them.
	Aggregates map[Cell]bool
}

// Notef adds a note for the user, unless it repeats the last.
func (g *Grid) Notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); len(g.Notes) == 0 || note != g.Notes[len(g.Notes)-1] {
		g.Notes = append(g.Notes, note)
	}
}

// Place says where a row was read.
func (g *Grid) Place(row int) string { return g.Places.Describe(g.Name, row) }

// Cells returns the text of a row.
func (g *Grid) Cells(row int) []string {
	cells := make([]string, len(g.Headings))
	for _, b := range g.Batches {
		if row < b.Rows {
			for j, p := range b.Chunks {
				cells[j] = p.text(row)
			}
			break
		}
		row -= b.Rows
	}
	return cells
}

// Add appends a batch, and fails if the table outgrows the limits.
func (g *Grid) Add(b *Batch) error {
	for _, s := range b.Places {
		g.Places.Add(g.Rows+s.row, s.line, s.prefix)
	}
	g.Rows += b.Rows
	g.Batches, b.Places = append(g.Batches, b), nil
	if err := CheckSize(int64(g.Rows), int64(len(g.Headings))); err != nil {
		return fmt.Errorf("%s: %w", g.Name, err)
	}
	return nil
}

// HugeRows is the size past which peak memory matters more than the time of a garbage collection.
const HugeRows = 1_000_000

// MemoryOrder groups the columns in the order of typing that keeps peak memory low: mostly distinct ones,
// which need a large dictionary; those with few values; and those that grow when typed.
func (g *Grid) MemoryOrder() [3][]int {
	var rounds [3][]int
	for j := range g.Headings {
		round := 2
		if words, _ := mostlyDistinct(g.Batches, j); g.Rows <= HugeRows || words > g.Rows/2 {
			round = 0
		} else if !slices.ContainsFunc(g.Batches, func(b *Batch) bool { return b.Chunks[j].other != nil && b.Chunks[j].other.width > 2 }) {
			round = 1
		}
		rounds[round] = append(rounds[round], j)
	}
	return rounds
}

// Places maps rows to where they were read. Rows mostly follow line by line, so only the breaks
// are kept.
type Places []span

// span says that row, and those after it, are on consecutive lines from line on.
type span struct {
	row, line int
	prefix    string // what stands before the line's number, such as "visits.csv:"
}

// Add records the place of the next row.
func (p *Places) Add(row, line int, prefix string) {
	if n := len(*p); n > 0 {
		if last := (*p)[n-1]; line-last.line == row-last.row && prefix == last.prefix {
			return
		}
	}
	*p = append(*p, span{row, line, prefix})
}

// find returns where a row was read, or nothing if that is not known.
func (p Places) find(row int) (prefix string, line int) {
	i := sort.Search(len(p), func(i int) bool { return p[i].row > row }) - 1
	if i < 0 {
		return "", 0
	}
	return p[i].prefix, p[i].line + row - p[i].row
}

// Describe returns a row's place, such as "visits.csv:17", or else its number in the table.
func (p Places) Describe(table string, row int) string {
	if prefix, line := p.find(row); prefix != "" {
		return prefix + strconv.Itoa(line)
	}
	return table + ", row " + strconv.Itoa(row+1)
}

// ErrorAt puts a place before err.
func ErrorAt(prefix string, line int, err error) error {
	return fmt.Errorf("%s%d: %w", prefix, line, err)
}

// The limits are far above real use. They turn a damaged or hostile file into a quick refusal.
const (
	MaxColumns    = 100_000
	MaxRows       = 200_000_000
	maxCells      = 20_000_000_000
	maxLevels     = 50_000_000 // different values in one column
	MaxCellBytes  = 1 << 20
	MaxLineBytes  = 64 << 20
	maxColumnText = 2 << 30  // all the different values of one column
	MaxTextBytes  = 64 << 30 // after decompression
	MaxHeldBytes  = 2 << 30  // a workbook, unzipped, or Parquet that arrives as a stream

	// Past inflationAllowance bytes, compressed data may be at most maxInflation times its packed size.
	inflationAllowance = 64 << 20
	maxInflation       = 500
)

// Errors that the readers share. The caller adds the place.
var (
	ErrEmpty    = errors.New("it is empty")
	ErrLongCell = fmt.Errorf("a cell is longer than the limit of %d MiB; look for a quotation mark that is never closed", MaxCellBytes>>20)
	ErrLongLine = fmt.Errorf("the row is longer than the limit of %d MiB; look for a quotation mark that is never closed", MaxLineBytes>>20)
	ErrWide     = fmt.Errorf("more columns than the limit of %d; export only those that the study needs", MaxColumns)
)

// CheckSize fails if a table of that shape is over the limits.
func CheckSize(rows, columns int64) error {
	switch {
	case columns > MaxColumns:
		return ErrWide
	case rows > MaxRows:
		return fmt.Errorf("more rows than the limit of %d; export a sample", MaxRows)
	case rows*columns > maxCells:
		return fmt.Errorf("more cells than the limit of %d; export fewer rows or columns", int64(maxCells))
	}
	return nil
}

// CheckInflation fails on a decompression bomb.
func CheckInflation(packed, unpacked int64) error {
	if unpacked > inflationAllowance && unpacked/maxInflation > packed {
		return fmt.Errorf("it unpacks to more than the limit of %d times its size; if it is genuine, save it as plain CSV", maxInflation)
	}
	return nil
}

// LimitedReader counts the bytes read through it, and fails as soon as Check rejects the count.
type LimitedReader struct {
	R     io.Reader
	N     int64
	Check func(n int64) error
}

func (m *LimitedReader) Read(p []byte) (int, error) {
	n, err := m.R.Read(p)
	m.N += int64(n)
	if objection := m.Check(m.N); objection != nil {
		return 0, objection
	}
	return n, err
}

// AtMost returns a check that fails past limit bytes, with cure as its advice.
func AtMost(limit int64, cure string) func(int64) error {
	return func(n int64) error {
		if n > limit {
			return fmt.Errorf("more data than the limit of %d GiB; %s", limit>>30, cure)
		}
		return nil
	}
}

// RecoverDamaged turns a panic into *err. The libraries for binary formats may panic on a damaged file.
func RecoverDamaged(name string, err *error) {
	if cause := recover(); cause != nil {
		*err = Damaged(name, fmt.Errorf("%v", cause))
	}
}

// Damaged returns the error for a file that cannot be decoded.
func Damaged(name string, cause error) error {
	return fmt.Errorf("%s: it is damaged or cut short (%w); export it again", name, cause)
}
