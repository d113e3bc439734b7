// Package text reads delimited text into a raw.Grid, on every core. It detects the encoding, the
// delimiter and the header; a row that does not fit them is an error that names its line.
package text

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"sync"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
)

// BlockBytes is the least text handed to a core at a time.
const BlockBytes = 1 << 20

// Read reads a delimited table from r, which starts with head, in blocks of at least size bytes.
func Read(ctx context.Context, name string, r io.Reader, head []byte, opt raw.Options, size int) (*raw.Grid, error) {
	r, cleaner, err := decode(r, head, opt)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	g := &raw.Grid{Name: name}
	in := &blocks{r: r, name: name, line: 1}
	if err := in.start(opt.HeaderLine); err != nil {
		return nil, err
	}
	whole := bytes.LastIndexByte(in.rest, '\n') + 1
	l, s, err := readLayout(g, in.rest[:whole], in.line, opt)
	if err != nil {
		return nil, err
	}
	in.rest, in.line, in.delimiter = in.rest[whole-len(s.text)+s.pos:], s.line, l.delimiter
	// A wide table needs larger blocks, or each column's share of one would be mostly overhead.
	const columnsPerStep, maxSteps = 128, 16
	in.size = size * min(1+l.maxCells/columnsPerStep, maxSteps)
	sink, err := g.Sink(opt.Stream, l.prefix)
	if err != nil {
		return nil, err
	}
	if err := parseBlocks(ctx, sink, in, l); err != nil {
		return nil, err
	}
	if cleaner.firstInvalid > 0 {
		g.Notef("%s%d: the text is not UTF-8, so it is read as Windows-1252%s", l.prefix, cleaner.firstInvalid, opt.Advice("; if letters look wrong, set `encoding`"))
	}
	if line := sink.SuspectLine; line > 0 {
		g.Notef("%s%d: a quoted cell spans lines that look like rows; if they are, remove its quotation marks", l.prefix, line)
	}
	g.DropNonData(l.prefix)
	return g, nil
}

// parseBlocks parses on every core, and takes the results, errors too, in the order of the file.
func parseBlocks(ctx context.Context, sink *raw.Sink, in *blocks, l *layout) error {
	type worker struct {
		*raw.Builder
		text  []byte
		busy  sync.WaitGroup
		batch *raw.Batch
		err   error
	}
	const maxWorkers = 12 // reading is serial, and cannot keep more busy
	workers := make([]worker, min(runtime.GOMAXPROCS(0)+1, maxWorkers))
	var failure error
	for turn, idle := 0, 0; idle < len(workers); turn++ {
		w := &workers[turn%len(workers)]
		w.busy.Wait()
		if failure == nil {
			failure = w.err
		}
		if failure == nil && w.batch != nil {
			failure = sink.Add(w.batch)
		}
		w.batch, w.err = nil, ctx.Err()
		line := in.line
		if failure != nil || w.err == nil && in.eof && len(in.rest) == 0 {
			idle++
			continue
		}
		if w.err == nil {
			w.text, w.err = in.next(w.text)
		}
		if w.err != nil {
			in.eof, in.rest = true, nil
			continue
		}
		if w.Builder == nil {
			w.Builder = sink.NewBuilder()
		}
		w.busy.Go(func() {
			w.err = l.parse(w.Builder, w.text, line)
			if w.err == nil {
				w.batch = w.Flush()
			}
		})
	}
	return failure
}

// blocks cuts a stream of text at the ends of rows.
type blocks struct {
	r         io.Reader
	name      string
	delimiter byte
	size      int
	rest      []byte // read, but not yet handed out
	line      int    // at which rest starts
	eof       bool
}

// fill appends up to n bytes of the stream to text. At the end, it supplies a last \n if need be.
func (b *blocks) fill(text []byte, n int) ([]byte, error) {
	for want := len(text) + n; !b.eof && len(text) < want; {
		text = slices.Grow(text, want-len(text))
		got, err := b.r.Read(text[len(text):want])
		text = text[:len(text)+got]
		b.eof = errors.Is(err, io.EOF)
		if err != nil && !b.eof {
			return text, fmt.Errorf("%s: %w", b.name, err)
		}
	}
	if b.eof && len(text) > 0 && text[len(text)-1] != '\n' {
		text = append(text, '\n')
	}
	return text, nil
}

// start drops the lines above the header, if that is given, and reads enough to show the layout.
func (b *blocks) start(header int) (err error) {
	const enoughBytes, enoughLines = 64 << 10, 20
	for first := true; ; first = false {
		b.rest, err = b.fill(b.rest, max(enoughBytes, len(b.rest)))
		if err != nil {
			return err
		}
		for first && bytes.HasPrefix(b.rest, []byte(ByteOrderMark)) {
			b.rest = b.rest[len(ByteOrderMark):]
		}
		for {
			end := bytes.IndexByte(b.rest, '\n')
			if end < 0 || b.line >= header && (header > 0 || end > 0) {
				break
			}
			b.rest, b.line = b.rest[end+1:], b.line+1
		}
		lines := bytes.Count(b.rest, []byte{'\n'})
		if b.eof || lines >= enoughLines || lines > 1 && len(b.rest) > raw.MaxLineBytes/8 {
			return nil
		}
		if len(b.rest) >= raw.MaxLineBytes {
			return raw.ErrorAt(b.name+":", b.line+lines, raw.ErrLongLine)
		}
	}
}

// next returns the next block, in the memory of text.
func (b *blocks) next(text []byte) (block []byte, err error) {
	text = append(text[:0], b.rest...)
	whole := 0
	for size := b.size; whole == 0; size *= 2 {
		if size >= 2*raw.MaxLineBytes {
			return nil, raw.ErrorAt(b.name+":", b.line, raw.ErrLongLine)
		}
		text, err = b.fill(text, size-len(text))
		if err != nil {
			return nil, err
		}
		whole = len(text)
		if !b.eof || whole > size {
			whole = (&scanner{text: text[:size], delimiter: b.delimiter}).wholeRows()
		}
	}
	b.rest = append(b.rest[:0], text[whole:]...)
	b.line += bytes.Count(text[:whole], []byte{'\n'})
	return text[:whole], nil
}
