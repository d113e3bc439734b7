// Package cohort reads a table of patients into typed columns.
//
// It takes delimited text, Excel workbooks and Parquet as hospitals export them, and the same
// table gives the same columns however it was saved. Only a [Preparation] drops rows: a file whose
// shape is in doubt is refused, a column whose meaning is in doubt carries an error
// ([Column.Err]), and what the reader passed over is listed in [Table.Notes].
package cohort

import (
	"fmt"
	"slices"

	"github.com/opekit/opekit/cohort/internal/infer"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/parallel"
)

// Table is a list of columns of one length. It never changes, so goroutines may share it.
type Table struct {
	name    string
	rows    int
	columns []*Column
	byName  map[string]*Column
	notes   []string
	digest  string
	places  raw.Places
	origin  []int // each row's index in the table as read; nil where that is this table

	preparation Preparation
	notices     []notice.Notice
	dropped     int  // how many rows the preparation dropped, or joined to others
	numbered    bool // the preparation dropped rows, so origin gives their numbers

	unlinked []*Column // sorted; see Unlink
}

// New returns a table of the given columns, which need one length and different names.
func New(name string, columns ...*Column) (*Table, error) {
	t := &Table{name: name}
	seen := make(map[string]bool, len(columns))
	for _, c := range columns {
		t.rows = columns[0].Len()
		if c.Len() != t.rows {
			return nil, fmt.Errorf("%s: column %q has %d rows, but %q has %d", name, c.Name(), c.Len(), columns[0].Name(), t.rows)
		}
		key := names.Fold(c.Name())
		if seen[key] {
			return nil, fmt.Errorf("%s: two columns are named %q", name, c.Name())
		}
		seen[key] = true
	}
	return t.With(columns...), nil
}

// Name returns the name that the table was opened or made under.
func (t *Table) Name() string { return t.name }

// Len returns the number of rows.
func (t *Table) Len() int { return t.rows }

// Columns returns the columns in the order of the file.
func (t *Table) Columns() []*Column { return slices.Clone(t.columns) }

// Column returns the column of that name, without regard to case and outer spaces, or nil.
func (t *Table) Column(name string) *Column { return t.byName[names.Fold(name)] }

// Notes returns what the reader decided or passed over, for the user to see.
func (t *Table) Notes() []string { return slices.Clone(t.notes) }

// SHA256 returns the hexadecimal digest of the input's bytes, or "" for a table made by [New].
func (t *Table) SHA256() string { return t.digest }

// Place says where a row came from, such as "visits.csv:17". It holds through Subset and With.
func (t *Table) Place(row int) string {
	if t.origin != nil {
		row = t.origin[row]
	}
	return t.places.Describe(t.name, row)
}

// With returns a table of the same rows and the given columns, which must have that many rows.
// Nothing is copied.
func (t *Table) With(columns ...*Column) *Table {
	with := *t
	with.columns = slices.Clone(columns)
	with.byName = make(map[string]*Column, len(columns))
	for _, c := range slices.Backward(columns) {
		with.byName[names.Fold(c.Name())] = c
	}
	return &with
}

// Subset returns a table of the given rows, in the order given. A row may be given twice.
func (t *Table) Subset(rows []int) *Table {
	runs := runsOf(rows)
	if len(rows) == t.rows && len(runs) <= 1 {
		return t
	}
	columns := make([]*Column, len(t.columns))
	parallel.Each(len(columns), func(j int) {
		columns[j] = &Column{*t.columns[j].gathered(rows, runs)}
	})
	sub := t.With(columns...)
	sub.rows, sub.dropped, sub.numbered = len(rows), 0, false
	sub.origin = gather(t.origin, rows)
	if sub.origin == nil {
		sub.origin = slices.Clone(rows)
	}
	return sub
}

// gathered returns the given rows of c, which runs lists again as stretches.
func (c *Column) gathered(rows []int, runs []run) *infer.Column {
	sub := c.data
	sub.Rows = len(rows)
	sub.Ones, sub.Absent = gatherBits(sub.Ones, runs, len(rows)), gatherBits(sub.Absent, runs, len(rows))
	sub.Floats, sub.Codes, sub.Words = gather(sub.Floats, rows), gather(sub.Codes, rows), gather(sub.Words, rows)
	return sub.CountMissing()
}

// run is a stretch of consecutive rows.
type run struct{ start, length int32 }

func runsOf(rows []int) []run {
	var runs []run
	for i, row := range rows {
		if i > 0 && row == rows[i-1]+1 {
			runs[len(runs)-1].length++
		} else {
			runs = append(runs, run{int32(row), 1})
		}
	}
	return runs
}

func gather[T any](from []T, rows []int) []T {
	if from == nil {
		return nil
	}
	to := make([]T, len(rows))
	for i, row := range rows {
		to[i] = from[row]
	}
	return to
}

func gatherBits(from []uint64, runs []run, n int) []uint64 {
	if from == nil {
		return nil
	}
	to, at := bitset.New(n), 0
	for _, r := range runs {
		raw.CopyBits(to, at, from, int(r.start), int(r.length))
		at += int(r.length)
	}
	return to
}
