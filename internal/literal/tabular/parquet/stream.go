package parquet

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/parquet-go/parquet-go"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/names"
)

// StreamFile gives the rows of a file to stream, and tells progress what share of them has gone.
func StreamFile(ctx context.Context, path string, stream raw.Stream, progress func(share float64)) error {
	return streamParts(ctx, path, []partFile{{path: path}}, stream, progress)
}

// StreamFolder is StreamFile for a folder such as [ReadFolder] reads. The first file gives the headings,
// and the others need only the chosen columns.
func StreamFolder(ctx context.Context, root string, stream raw.Stream, progress func(share float64)) error {
	parts, err := listParts(ctx, root)
	if err != nil {
		return err
	}
	return streamParts(ctx, root, parts, stream, progress)
}

// A streamer takes one table's files in turn.
type streamer struct {
	grid   raw.Grid
	stream raw.Stream
	chosen []int // among the grid's headings
}

func streamParts(ctx context.Context, table string, parts []partFile, stream raw.Stream, progress func(share float64)) error {
	s := &streamer{grid: raw.Grid{Name: table}, stream: stream}
	for i, part := range parts {
		if err := s.file(ctx, part, func(share float64) { progress((float64(i) + share) / float64(len(parts))) }); err != nil {
			return err
		}
	}
	return nil
}

func (s *streamer) file(ctx context.Context, part partFile, progress func(share float64)) (err error) {
	f, size, err := part.open(s.grid.Name)
	if err != nil {
		return err
	}
	defer f.Close()
	defer raw.RecoverDamaged(part.path, &err)
	file, err := open(f, size)
	if err != nil {
		return raw.Damaged(part.path, err)
	}
	if err := checkCodecs(file); err != nil {
		return fmt.Errorf("%s: %w", part.path, err)
	}
	columns, err := s.choose(part, plainColumns(&s.grid, file, part, raw.Options{Stream: s.stream}))
	if err != nil {
		return err
	}
	first := 0
	for _, group := range file.RowGroups() {
		err := s.group(ctx, part.path, group, first, columns, func(rows int) { progress(float64(rows) / float64(file.NumRows())) })
		if err != nil {
			return err
		}
		first += int(group.NumRows())
	}
	return nil
}

// choose returns those of a file's columns that the stream wants, in its order.
func (s *streamer) choose(part partFile, all []column) (chosen []column, err error) {
	if s.grid.Headings == nil {
		s.grid.Headings = names.Of(all, func(c column) string { return c.name })
		s.chosen, err = s.stream.Choose(&s.grid)
		if err != nil {
			return nil, err
		}
	}
	for _, j := range s.chosen {
		heading := s.grid.Headings[j]
		k := slices.IndexFunc(all, func(c column) bool { return names.Fold(c.name) == names.Fold(heading) })
		if k < 0 {
			return nil, part.mismatch(heading)
		}
		chosen = append(chosen, all[k])
	}
	return chosen, nil
}

// group streams a row group that starts at the file's row first, and tells progress how many of the
// file's rows have gone. It holds one page of each column at a time.
func (s *streamer) group(ctx context.Context, path string, group parquet.RowGroup, first int, columns []column, progress func(rows int)) error {
	const runBytes = 1 << 20
	readers := make([]func() ([]byte, error), len(columns))
	for k, c := range columns {
		next, done := c.cells(group, first)
		defer done()
		readers[k] = next
	}
	for row, end := first, first+int(group.NumRows()); row < end; {
		if err := ctx.Err(); err != nil {
			return err
		}
		rows := &raw.Rows{Width: len(columns)}
		rows.Places.Add(0, row+1, path+", row ")
		for last := min(row+raw.BatchRows, end); row < last && len(rows.Text) < runBytes; row++ {
			for k, next := range readers {
				cell, err := next()
				if err != nil {
					return columns[k].explain(path, err)
				}
				rows.Append(cell)
			}
		}
		if err := s.stream.Take(rows); err != nil {
			return err
		}
		progress(row)
	}
	return nil
}

// appendPlainFloat is a stream's formatter of floats, which may be ids or codes: pandas makes floats of
// whole numbers among which one is missing. It writes no exponent, and NaN as nothing.
func appendPlainFloat(b []byte, v parquet.Value) []byte {
	x, size := v.Double(), 64
	if v.Kind() == parquet.Float {
		x, size = float64(v.Float()), 32
	}
	if math.IsNaN(x) {
		return b
	}
	return strconv.AppendFloat(b, x+0, 'f', -1, size) // adding 0 makes 0 of -0
}
