package cohort

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"os"

	"github.com/opekit/opekit/cohort/internal/infer"
	"github.com/opekit/opekit/internal/literal/tabular"
	"github.com/opekit/opekit/internal/literal/tabular/parquet"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
)

// Open reads the table at path: delimited text, an .xlsx workbook or Parquet, any of them perhaps
// gzipped, or a folder of Parquet files. The content decides the format, not the name.
func Open(ctx context.Context, path string, opt Options) (*Table, error) {
	return load(ctx, opt, func(opt raw.Options, digest io.Writer) (*raw.Grid, error) {
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer f.Close()
		info, err := f.Stat()
		if err != nil {
			return nil, err
		}
		if info.IsDir() {
			return parquet.ReadFolder(ctx, path, digest, opt)
		}
		if info.Mode().IsRegular() && parquet.Is(f, info.Size()) {
			return parquet.ReadFile(ctx, path, digest, opt)
		}
		return tabular.Read(ctx, path, io.TeeReader(f, digest), opt)
	})
}

// Read is [Open] for a stream, such as standard input. Messages call it name. Once ctx is done,
// Read returns at once, though a call to r.Read may still be waiting.
func Read(ctx context.Context, name string, r io.Reader, opt Options) (*Table, error) {
	return load(ctx, opt, func(opt raw.Options, digest io.Writer) (*raw.Grid, error) {
		return tabular.Read(ctx, name, io.TeeReader(r, digest), opt)
	})
}

// load runs read, which copies all its input to digest, and types the result. It works in another
// goroutine so that it can return on cancellation: a blocked pipe cannot be interrupted.
func load(ctx context.Context, options Options, read func(opt raw.Options, digest io.Writer) (*raw.Grid, error)) (*Table, error) {
	opt, err := options.parse()
	if err := errors.Join(ctx.Err(), err); err != nil {
		return nil, err
	}
	var t *Table
	done := make(chan error, 1)
	go func() {
		digest := sha256.New()
		g, err := read(opt, digest)
		if err == nil {
			t, err = prepare(ctx, g, options.Prepare, options.Unlink, opt)
		}
		if err == nil {
			t.digest = hex.EncodeToString(digest.Sum(nil))
		}
		done <- err
	}()
	select {
	case err := <-done:
		return t, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// newTable gives each column of g its kind.
func newTable(ctx context.Context, g *raw.Grid, opt raw.Options) (*Table, error) {
	typed, err := infer.Columns(ctx, g, opt)
	if err != nil {
		return nil, err
	}
	columns := make([]*Column, len(typed))
	for j, c := range typed {
		columns[j] = &Column{*c}
	}
	t := &Table{name: g.Name, rows: g.Rows, notes: g.Notes, places: g.Places}
	return t.With(columns...), nil
}
