// Package raw holds a table between reading and typing. Each format's reader fills a [Grid] with
// the cells' text through a [Builder], and package infer takes it out a [Dictionary] at a time.
// What applies to every format belongs here: limits, and which rows are the header or no data.
package raw

import (
	"fmt"
	"slices"
	"sort"
	"strconv"

	"golang.org/x/text/encoding"

	"github.com/opekit/opekit/cohort/internal/scalar"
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
}

// Notef adds a note for the user, unless it repeats the last.
func (g *Grid) Notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); len(g.Notes) == 0 || note != g.Notes[len(g.Notes)-1] {
		g.Notes = append(g.Notes, note)
	}
}

// Place says where a row was read.
func (g *Grid) Place(row int) string { return g.Places.Describe(g.Name, row) }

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

// Release frees a column's text.
func (g *Grid) Release(column int) {
	for _, b := range g.Batches {
		b.Chunks[column] = Chunk{}
	}
}
