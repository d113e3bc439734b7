// Package tabular reads the files that hold tables: delimited text, .xlsx workbooks and Parquet. The
// content decides the format, not the name. [Read] gives a whole table, and [Scan] some of its columns,
// a few rows at a time. Every cell comes as text.
package tabular

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/opekit/opekit/internal/literal/tabular/parquet"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/text"
	"github.com/opekit/opekit/internal/literal/tabular/xlsx"
)

// Read reads a table of any format, perhaps gzipped, from r. Messages call it name.
func Read(ctx context.Context, name string, r io.Reader, opt raw.Options) (*raw.Grid, error) {
	return readStream(ctx, name, r, opt, false)
}

func readStream(ctx context.Context, name string, r io.Reader, opt raw.Options, unpacked bool) (*raw.Grid, error) {
	tooMuch := raw.AtMost(raw.MaxTextBytes, "export fewer rows or columns")
	source := &raw.LimitedReader{R: r, Check: func(n int64) error { return errors.Join(ctx.Err(), tooMuch(n)) }}
	buffered := bufio.NewReaderSize(source, 64<<10)
	head, err := buffered.Peek(1024)
	if err == nil || errors.Is(err, io.EOF) {
		err = unsupportedFormat(name, head)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	switch has := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }; {
	case has("\x1f\x8b") && !unpacked:
		z, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, damagedGzip(err))
		}
		inflated := &raw.LimitedReader{R: gunzipper{z}, Check: func(n int64) error { return raw.CheckInflation(source.N, n) }}
		return readStream(ctx, name, inflated, opt, true)
	case has("\x1f\x8b"):
		return nil, fmt.Errorf("%s: it is gzipped twice; unpack it first", name)
	case has("PK\x03\x04"), has(parquet.Magic + "\x15"):
		isWorkbook := has("PK")
		if opt.Stream != nil {
			return nil, notStreamed(name, isWorkbook, unpacked)
		}
		data, err := io.ReadAll(&raw.LimitedReader{R: buffered, Check: raw.AtMost(raw.MaxHeldBytes, "save it as CSV, or as a Parquet file that is opened by name")})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if isWorkbook {
			return xlsx.Read(ctx, name, data, opt)
		}
		return parquet.ReadBytes(ctx, name, data, opt)
	}
	return text.Read(ctx, name, buffered, head, opt, text.BlockBytes)
}

// gunzipper explains the errors of a gzip stream.
type gunzipper struct{ z *gzip.Reader }

func (g gunzipper) Read(p []byte) (int, error) {
	n, err := g.z.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damagedGzip(err)
	}
	return n, err
}

func damagedGzip(err error) error {
	return fmt.Errorf("the gzip data is damaged or cut short (%w); copy it again", err)
}
