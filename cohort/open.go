package cohort

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
)

// Open reads the table at path: delimited text, an .xlsx workbook or Parquet, any of them perhaps
// gzipped, or a folder of Parquet files. The content decides the format, not the name.
func Open(ctx context.Context, path string, opt Options) (*Table, error) {
	return load(ctx, opt, func(digest io.Writer) (*grid, error) {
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
			return readParquetFolder(ctx, path, digest, opt)
		}
		if info.Mode().IsRegular() && isParquet(f, info.Size()) {
			return readParquetFiles(ctx, path, []parquetPart{{path: path}}, digest, opt)
		}
		return readStream(ctx, path, io.TeeReader(f, digest), opt, false)
	})
}

// Read is [Open] for a stream, such as standard input. Messages call it name. Once ctx is done,
// Read returns at once, though a call to r.Read may still be waiting.
func Read(ctx context.Context, name string, r io.Reader, opt Options) (*Table, error) {
	return load(ctx, opt, func(digest io.Writer) (*grid, error) {
		return readStream(ctx, name, io.TeeReader(r, digest), opt, false)
	})
}

// load runs read, which passes all its input to digest, and types the result. The work is done
// aside, because a silent pipe or a library's long call cannot be interrupted.
func load(ctx context.Context, opt Options, read func(digest io.Writer) (*grid, error)) (*Table, error) {
	if err := errors.Join(ctx.Err(), opt.check()); err != nil {
		return nil, err
	}
	var t *Table
	done := make(chan error, 1)
	go func() {
		digest := sha256.New()
		g, err := read(digest)
		if err == nil {
			t, err = g.table(ctx, opt)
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

func readStream(ctx context.Context, name string, r io.Reader, opt Options, unpacked bool) (*grid, error) {
	tooMuch := atMost(maxTextBytes, "export fewer rows or columns")
	source := &meter{r: r, check: func(n int64) error { return errors.Join(ctx.Err(), tooMuch(n)) }}
	buffered := bufio.NewReaderSize(source, 64<<10)
	head, err := buffered.Peek(1024)
	if err == nil || errors.Is(err, io.EOF) {
		err = foreignFormat(name, head)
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
		inflated := &meter{r: gunzipper{z}, check: func(n int64) error { return checkInflation(source.n, n) }}
		return readStream(ctx, name, inflated, opt, true)
	case has("\x1f\x8b"):
		return nil, fmt.Errorf("%s: it is gzipped twice; unpack it first", name)
	case has("PK\x03\x04"), has(parquetMagic + "\x15"):
		isWorkbook := has("PK")
		data, err := io.ReadAll(&meter{r: buffered, check: atMost(maxHeldBytes, "save it as CSV, or as a Parquet file that is opened by name")})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if isWorkbook {
			return readWorkbook(ctx, name, data, opt)
		}
		g := &grid{name: name}
		return g, g.addParquet(ctx, parquetPart{path: name}, bytes.NewReader(data), int64(len(data)), opt)
	}
	return readText(ctx, name, buffered, head, opt, blockBytes)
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

// contain turns a panic into *err. The libraries for binary formats may panic on a damaged file.
func contain(name string, err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(name, fmt.Errorf("%v", cause))
	}
}

func damaged(name string, cause error) error {
	return fmt.Errorf("%s: it is damaged or cut short (%w); export it again", name, cause)
}
