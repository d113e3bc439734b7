// Package parquet reads a Parquet file, or a folder of them, into a raw.Grid. plainColumns decides
// which columns are kept, and formatterFor how their values become text.
package parquet

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/parallel"
)

// addRows appends the rows of one file.
func addRows(ctx context.Context, g *raw.Grid, part partFile, r io.ReaderAt, size int64, opt raw.Options) (err error) {
	defer raw.RecoverDamaged(part.path, &err)
	file, err := open(r, size)
	if err != nil {
		return raw.Damaged(part.path, err)
	}
	columns, err := align(g, part, plainColumns(g, file, part, opt))
	if err != nil {
		return err
	}
	if err := cmp.Or(checkCodecs(file), checkLimits(file, size, int64(g.Rows), int64(len(columns)))); err != nil {
		return fmt.Errorf("%s: %w", part.path, err)
	}
	line := 1
	for _, group := range file.RowGroups() {
		var batches []*raw.Batch
		first := line - 1
		for left := int(group.NumRows()); left > 0; left -= raw.BatchRows {
			b := &raw.Batch{Rows: min(left, raw.BatchRows), Chunks: make([]raw.Chunk, len(columns))}
			b.Places.Add(0, line, part.path+", row ")
			batches, line = append(batches, b), line+b.Rows
			if err := g.Add(b); err != nil {
				return err
			}
		}
		if err := readRowGroup(ctx, part.path, group, first, columns, batches); err != nil {
			return err
		}
	}
	return nil
}

func open(r io.ReaderAt, size int64) (*parquet.File, error) {
	// The library allocates what the footer's length asks for.
	var tail [8]byte
	if _, err := r.ReadAt(tail[:], max(0, size-8)); err != nil || int64(binary.LittleEndian.Uint32(tail[:])) > size {
		return nil, errors.New("it has no footer")
	}
	return parquet.OpenFile(r, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
}

// checkCodecs refuses a sound file whose compression the library lacks: LZO, and Hadoop's framing of LZ4.
func checkCodecs(file *parquet.File) error {
	for _, group := range file.Metadata().RowGroups {
		for _, chunk := range group.Columns {
			if codec := chunk.MetaData.Codec; codec == format.Lz4 || codec == format.LZO {
				return fmt.Errorf("it is compressed with Hadoop's %s, which is not read. Write it with `snappy`, `zstd` or `lz4_raw`; in Spark: "+
					`df.write.option("compression", "snappy").parquet(PATH)`, codec)
			}
		}
	}
	return nil
}

func checkLimits(file *parquet.File, size, rows, columns int64) error {
	var unpacked int64
	for _, group := range file.Metadata().RowGroups {
		rows += min(max(group.NumRows, 0), raw.MaxRows+1)
		for _, chunk := range group.Columns {
			unpacked += min(max(chunk.MetaData.TotalUncompressedSize, 0), raw.MaxTextBytes+1)
		}
	}
	return errors.Join(raw.CheckSize(rows, columns), raw.CheckInflation(size, unpacked), raw.AtMost(raw.MaxTextBytes, "export fewer rows or columns")(unpacked))
}

// align puts a file's columns in the order of the table's first file.
func align(g *raw.Grid, part partFile, columns []column) ([]column, error) {
	if g.Headings == nil {
		g.Headings = make([]string, len(columns))
		for j, c := range columns {
			g.Headings[j] = c.name
		}
	}
	for j, heading := range g.Headings {
		k := slices.IndexFunc(columns[j:], func(c column) bool { return names.Fold(c.name) == names.Fold(heading) })
		if k < 0 {
			return nil, part.mismatch(heading)
		}
		columns[j], columns[j+k] = columns[j+k], columns[j]
	}
	if len(columns) > len(g.Headings) {
		return nil, part.mismatch(columns[len(g.Headings)].name)
	}
	return columns, nil
}

func (part partFile) mismatch(column string) error {
	return fmt.Errorf("%s: column %s is not in every file of the folder; write the table again with one schema", part.path, scalar.Quote(column))
}

// readRowGroup fills the batches from a group that starts at the file's row first.
func readRowGroup(ctx context.Context, path string, group parquet.RowGroup, first int, columns []column, batches []*raw.Batch) error {
	return parallel.For(ctx, len(columns), func(j int) (err error) {
		defer raw.RecoverDamaged(path, &err)
		return columns[j].explain(path, columns[j].read(ctx, group, first, batches, j))
	})
}

// explain words an error, which may be nil, from reading the column.
func (pc column) explain(path string, err error) error {
	switch {
	case errors.Is(err, errLongValue):
		return fmt.Errorf("%s: column %s has %w", path, scalar.Quote(pc.name), err)
	case err != nil:
		return raw.Damaged(path, err)
	}
	return nil
}

var errLongValue = fmt.Errorf("a cell longer than the limit of %d MiB; export the table without it", raw.MaxCellBytes>>20)

// cells returns a function that gives the text of each cell in turn, in a group that starts at the file's
// row first, and one that frees the reader.
func (pc column) cells(group parquet.RowGroup, first int) (next func() ([]byte, error), done func()) {
	if pc.format != nil {
		values := parquet.NewColumnChunkValueReader(group.ColumnChunks()[pc.leaf])
		return formattedValues(values, pc.format), func() { _ = values.Close() }
	}
	return func() ([]byte, error) {
		first++
		return []byte(pc.text(first - 1)), nil
	}, func() {}
}

// read fills piece j of each batch.
func (pc column) read(ctx context.Context, group parquet.RowGroup, first int, batches []*raw.Batch, j int) error {
	next, done := pc.cells(group, first)
	defer done()
	c := raw.NewBuilder(1)
	for _, b := range batches {
		if err := ctx.Err(); err != nil {
			return err
		}
		c.AddRows(b.Rows)
		for row := range b.Rows {
			text, err := next()
			if err != nil {
				return err
			}
			c.Set(row, 0, text)
		}
		b.Chunks[j] = c.Flush().Chunks[0]
	}
	return nil
}

// formattedValues returns a function that gives the text of each value in turn.
func formattedValues(r parquet.ValueReader, format formatter) func() ([]byte, error) {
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
		pending = pending[1:]
		if v.IsNull() {
			return nil, nil
		}
		text = format(text[:0], v)
		if len(text) > raw.MaxCellBytes {
			return nil, errLongValue
		}
		return text, nil
	}
}
