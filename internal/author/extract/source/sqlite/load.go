package sqlite

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/literal/tabular"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
)

// A load copies some columns of one file into the database.
type load struct {
	table, path string
	options     source.Options
	columns     []string
	numbers     []*numberColumn
}

// want adds the columns of a use.
func (l *load) want(use source.Use) {
	for _, name := range slices.Concat(use.Columns, use.Numbers) {
		if find(l.columns, name) < 0 {
			l.columns = append(l.columns, name)
		}
	}
	for _, name := range use.Numbers {
		index := find(l.columns, name)
		if !slices.ContainsFunc(l.numbers, func(c *numberColumn) bool { return c.index == index }) {
			l.numbers = append(l.numbers, &numberColumn{name: name, index: index})
		}
	}
}

// into makes the table in e. Only a whole column shows its decimal mark, so if the first guess at one
// proves wrong, the file is read again.
func (l *load) into(ctx context.Context, e *engine) error {
	if len(l.columns) == 0 {
		return nil
	}
	notes, err := l.pass(ctx, e)
	if err != nil {
		return err
	}
	misread := false
	for _, c := range l.numbers {
		note, wrong, err := c.settle()
		if err != nil {
			return err
		}
		if note != "" {
			notes = append(notes, note)
		}
		misread = misread || wrong
	}
	if misread {
		if _, err := l.pass(ctx, e); err != nil {
			return err
		}
	}
	if l.options.Warn != nil {
		for _, note := range notes {
			l.options.Warn(note)
		}
	}
	return nil
}

// pass makes the table anew. One goroutine reads the file, while the caller's inserts its rows.
func (l *load) pass(ctx context.Context, e *engine) (notes []string, err error) {
	definitions := names.Of(l.columns, func(c string) string { return quote(c) + " TEXT" })
	err = e.exec(ctx, "BEGIN", "DROP TABLE IF EXISTS "+quote(l.table), "CREATE TABLE "+quote(l.table)+" ("+strings.Join(definitions, ", ")+")")
	if err != nil {
		return nil, fmt.Errorf("%s: %w", l.path, err)
	}
	in, err := e.newInserter(l.table, len(l.columns))
	if err != nil {
		return nil, err
	}
	defer in.free()

	reading, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	r := &reader{load: l, runs: make(chan *raw.Rows, 2)}
	var percent atomic.Int64
	go func() {
		defer close(r.runs)
		var err error
		notes, err = tabular.Scan(reading, l.path, r, func(share float64) { percent.Store(int64(100 * share)) })
		if err != nil {
			stop(err)
		}
	}()
	told := int64(-1)
	for rows := range r.runs { // to the end, even after a failure, so that the reader is not left waiting
		if reading.Err() != nil {
			continue
		}
		if now := percent.Load(); now != told && l.options.Progress != nil {
			l.options.Progress(fmt.Sprintf("loading %s: %d%%", l.table, now))
			told = now
		}
		if err := in.add(rows); err != nil {
			stop(err)
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := context.Cause(reading); err != nil {
		return nil, err
	}
	return notes, e.exec(ctx, "COMMIT")
}

// A reader is the raw.Stream of a pass.
type reader struct {
	*load
	delimiter byte // 0 for Parquet
	runs      chan *raw.Rows
}

// Choose implements raw.Stream.
func (r *reader) Choose(g *raw.Grid) ([]int, error) {
	r.delimiter = g.Delimiter
	for _, c := range r.numbers {
		c.start(g.Delimiter)
	}
	chosen := make([]int, len(r.columns))
	for k, name := range r.columns {
		alike := slices.DeleteFunc(slices.Clone(g.Headings), func(h string) bool { return names.Fold(h) != names.Fold(name) })
		switch {
		case len(alike) == 0:
			return nil, fmt.Errorf("%s: it has no column %q", r.path, name)
		case len(alike) > 1:
			return nil, fmt.Errorf("%s: the columns %s have one name; rename all but one", r.path, words.Quoted(alike, len(alike)))
		}
		chosen[k] = find(g.Headings, name)
	}
	return chosen, nil
}

// Take implements raw.Stream.
func (r *reader) Take(rows *raw.Rows) error {
	if r.delimiter != 0 {
		for _, c := range r.numbers {
			rows = c.read(rows)
		}
	}
	r.runs <- rows
	return nil
}
