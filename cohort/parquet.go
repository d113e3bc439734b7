package cohort

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/parallel"
)

var errVersionedTable = errors.New("it is a Delta, Hudi or Iceberg table, whose files also hold deleted rows. Write it out as plain Parquet: df.write.parquet(PATH)")

// parquetColumn is a column of one file: a leaf of its schema, or a part of its path.
type parquetColumn struct {
	name     string
	leaf     int
	spell    speller // nil for a part of the path
	constant string
}

// addParquet appends the rows of one file.
func (g *grid) addParquet(ctx context.Context, part parquetPart, r io.ReaderAt, size int64, opt Options) (err error) {
	defer contain(part.path, &err)
	file, err := openParquet(r, size)
	if err != nil {
		return damaged(part.path, err)
	}
	columns, err := g.align(part, g.parquetColumns(file, part, opt))
	if err != nil {
		return err
	}
	if err := checkParquet(file, size, int64(g.rows), int64(len(columns))); err != nil {
		return fmt.Errorf("%s: %w", part.path, err)
	}
	line := 1
	for _, group := range file.RowGroups() {
		var batches []*batch
		for left := int(group.NumRows()); left > 0; left -= batchRows {
			b := &batch{rows: min(left, batchRows), pieces: make([]piece, len(columns))}
			b.places.add(stretch{0, line, part.path + ", row "})
			batches, line = append(batches, b), line+b.rows
			if err := g.add(b); err != nil {
				return err
			}
		}
		if err := readRowGroup(ctx, part.path, group, columns, batches); err != nil {
			return err
		}
	}
	return nil
}

func openParquet(r io.ReaderAt, size int64) (*parquet.File, error) {
	// The library allocates what the footer's length asks for.
	var tail [8]byte
	if _, err := r.ReadAt(tail[:], max(0, size-8)); err != nil || int64(binary.LittleEndian.Uint32(tail[:])) > size {
		return nil, errors.New("it has no footer")
	}
	return parquet.OpenFile(r, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
}

func checkParquet(file *parquet.File, size, rows, columns int64) error {
	var unpacked int64
	for _, group := range file.Metadata().RowGroups {
		rows += min(max(group.NumRows, 0), maxRows+1)
		for _, chunk := range group.Columns {
			unpacked += min(max(chunk.MetaData.TotalUncompressedSize, 0), maxTextBytes+1)
		}
	}
	return errors.Join(checkSize(rows, columns), checkInflation(size, unpacked), atMost(maxTextBytes, "export fewer rows or columns")(unpacked))
}

// parquetColumns lists the columns that hold one plain value a row. A struct's fields are named
// parent.field.
func (g *grid) parquetColumns(file *parquet.File, part parquetPart, opt Options) []parquetColumn {
	mark, _ := opt.decimalMark()
	var columns []parquetColumn
	var walk func(parent *parquet.Column)
	walk = func(parent *parquet.Column) {
		for _, c := range parent.Columns() {
			name := string(canonical(trim([]byte(strings.Join(c.Path(), ".")))))
			var spell speller
			if !c.Repeated() && !c.Leaf() {
				walk(c)
				continue
			}
			if !c.Repeated() {
				spell = spellerFor(c.Type(), mark)
			}
			if spell != nil {
				columns = append(columns, parquetColumn{name: name, leaf: c.Index(), spell: spell})
			} else if g.headings == nil {
				g.notef("column %s holds lists or other compound values, so it is left out", quote(c.Path()[0]))
			}
		}
	}
	walk(file.Root())
	for i, key := range part.keys {
		if !slices.ContainsFunc(columns, func(c parquetColumn) bool { return names.Fold(c.name) == names.Fold(key) }) {
			columns = append(columns, parquetColumn{name: key, constant: part.values[i]})
		}
	}
	return columns
}

// align puts a file's columns in the order of the table's first file.
func (g *grid) align(part parquetPart, columns []parquetColumn) ([]parquetColumn, error) {
	if g.headings == nil {
		g.headings = make([]string, len(columns))
		for j, c := range columns {
			g.headings[j] = c.name
		}
	}
	mismatch := func(name string) error {
		return fmt.Errorf("%s: column %s is not in every file of the folder; write the table again with one schema", part.path, quote(name))
	}
	for j, heading := range g.headings {
		k := slices.IndexFunc(columns[j:], func(c parquetColumn) bool { return names.Fold(c.name) == names.Fold(heading) })
		if k < 0 {
			return nil, mismatch(heading)
		}
		columns[j], columns[j+k] = columns[j+k], columns[j]
	}
	if len(columns) > len(g.headings) {
		return nil, mismatch(columns[len(g.headings)].name)
	}
	return columns, nil
}

func readRowGroup(ctx context.Context, path string, group parquet.RowGroup, columns []parquetColumn, batches []*batch) error {
	return parallel.For(ctx, len(columns), func(j int) (err error) {
		defer contain(path, &err)
		switch err := columns[j].read(ctx, group, batches, j); {
		case errors.Is(err, errLongValue):
			return fmt.Errorf("%s: column %s has %w", path, quote(columns[j].name), err)
		case err != nil:
			return damaged(path, err)
		}
		return nil
	})
}

var errLongValue = fmt.Errorf("a cell longer than the limit of %d MiB; export the table without it", maxCellBytes>>20)

// read fills piece j of each batch.
func (pc parquetColumn) read(ctx context.Context, group parquet.RowGroup, batches []*batch, j int) error {
	next := func() ([]byte, error) { return []byte(pc.constant), nil }
	if pc.spell != nil {
		values := parquet.NewColumnChunkValueReader(group.ColumnChunks()[pc.leaf])
		defer values.Close()
		next = spelledValues(values, pc.spell)
	}
	c := newCollector(1)
	for _, b := range batches {
		if err := ctx.Err(); err != nil {
			return err
		}
		c.addRows(b.rows)
		for row := range b.rows {
			text, err := next()
			if err != nil {
				return err
			}
			c.set(row, 0, text)
		}
		b.pieces[j] = c.seal().pieces[0]
	}
	return nil
}

// spelledValues returns a function that gives the text of each value in turn.
func spelledValues(r parquet.ValueReader, spell speller) func() ([]byte, error) {
	buffer := make([]parquet.Value, 512)
	var pending []parquet.Value
	var text []byte
	return func() ([]byte, error) {
		if len(pending) == 0 {
			n, err := r.ReadValues(buffer)
			if n == 0 || err != nil && !errors.Is(err, io.EOF) {
				return nil, cmp.Or(err, io.ErrNoProgress)
			}
			pending = buffer[:n]
		}
		v := pending[0]
		if pending = pending[1:]; v.IsNull() {
			return nil, nil
		}
		if text = spell(text[:0], v); len(text) > maxCellBytes {
			return nil, errLongValue
		}
		return text, nil
	}
}
