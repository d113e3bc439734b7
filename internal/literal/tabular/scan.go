package tabular

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/opekit/opekit/internal/literal/tabular/parquet"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
)

// Scan gives stream the rows of the table at path: delimited text, perhaps gzipped, a Parquet file, or a
// folder of them. Its memory does not grow with the rows. It tells progress what share of the table has
// been read, and returns notes on how it was read.
func Scan(ctx context.Context, path string, stream raw.Stream, progress func(share float64)) (notes []string, err error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, parquet.StreamFolder(ctx, path, stream, progress)
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s: it is a pipe or a device, which cannot be read twice; save it as a file", path)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if parquet.Is(f, info.Size()) {
		return nil, parquet.StreamFile(ctx, path, stream, progress)
	}
	counted := &raw.LimitedReader{R: f, Check: func(n int64) error {
		progress(float64(n) / float64(max(n, info.Size(), 1)))
		return nil
	}}
	g, err := Read(ctx, path, counted, raw.Options{Stream: stream})
	if err != nil {
		return nil, err
	}
	return g.Notes, nil
}

// Headings returns the names of the columns of a table that [Scan] can read.
func Headings(ctx context.Context, path string) ([]string, error) {
	var h headings
	if _, err := Scan(ctx, path, &h, func(float64) {}); !errors.Is(err, errEnough) {
		return nil, err
	}
	return h, nil
}

// headings is a stream that stops before the first row.
type headings []string

var errEnough = errors.New("only the headings are wanted")

func (h *headings) Choose(g *raw.Grid) ([]int, error) {
	*h = g.Headings
	return nil, errEnough
}

func (h *headings) Take(*raw.Rows) error { return errEnough }

// notStreamed is the error for a format that would have to be held in memory whole.
func notStreamed(name string, isZip, gzipped bool) error {
	switch {
	case isZip:
		return fmt.Errorf("%s: it is a workbook or a zip archive; save it as CSV", name)
	case gzipped:
		return fmt.Errorf("%s: it is gzipped Parquet; unpack it first", name)
	}
	return raw.Damaged(name, errors.New("it starts as Parquet, but has no footer"))
}
