package cohort

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"sync"
)

// blockBytes is the least text handed to a core at a time.
const blockBytes = 1 << 20

// readText reads a delimited table from r, which starts with head, in blocks of at least size bytes.
func readText(ctx context.Context, name string, r io.Reader, head []byte, opt Options, size int) (*grid, error) {
	r, cleaner, err := decode(r, head, opt)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	g := &grid{name: name}
	in := &blocks{r: r, name: name, line: 1}
	if err := in.start(opt.HeaderLine); err != nil {
		return nil, err
	}
	whole := bytes.LastIndexByte(in.rest, '\n') + 1
	l, s, err := g.readLayout(in.rest[:whole], in.line, opt)
	if err != nil {
		return nil, err
	}
	in.rest, in.line, in.delimiter = in.rest[whole-len(s.text)+s.pos:], s.line, l.delimiter
	// A wide table needs larger blocks, or each column's share of one would be mostly overhead.
	in.size = size * min(1+l.width/128, 16)
	if err := g.parseBlocks(ctx, in, l); err != nil {
		return nil, err
	}
	if cleaner.foreign > 0 {
		g.notef("%s%d: the text is not UTF-8, so it is read as Windows-1252; if letters look wrong, set `encoding`", l.prefix, cleaner.foreign)
	}
	if k := slices.IndexFunc(g.batches, func(b *batch) bool { return b.runOn > 0 }); k >= 0 {
		g.notef("%s%d: a quoted cell spans lines that look like rows; if they are, remove its quotation marks", l.prefix, g.batches[k].runOn)
	}
	g.finish(l.prefix)
	return g, nil
}

// parseBlocks parses on every core, and takes the results, errors too, in the order of the file.
func (g *grid) parseBlocks(ctx context.Context, in *blocks, l *layout) error {
	type worker struct {
		*collector
		text  []byte
		busy  sync.WaitGroup
		batch *batch
		err   error
	}
	// Reading is serial, and cannot feed many more than this.
	workers := make([]worker, min(runtime.GOMAXPROCS(0)+1, 12))
	var failure error
	for turn, idle := 0, 0; idle < len(workers); turn++ {
		w := &workers[turn%len(workers)]
		w.busy.Wait()
		if failure == nil {
			failure = w.err
		}
		if failure == nil && w.batch != nil {
			failure = g.add(w.batch)
		}
		w.batch, w.err = nil, ctx.Err()
		line := in.line
		if failure != nil || w.err == nil && in.done() {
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
		if w.collector == nil {
			w.collector = newCollector(len(g.headings))
		}
		w.busy.Go(func() {
			if w.err = l.parse(w.collector, w.text, line); w.err == nil {
				w.batch = w.seal()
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

func (b *blocks) done() bool { return b.eof && len(b.rest) == 0 }

// fill appends up to n bytes of the stream to text. At the end, it supplies a last \n if need be.
func (b *blocks) fill(text []byte, n int) ([]byte, error) {
	for want := len(text) + n; !b.eof && len(text) < want; {
		text = slices.Grow(text, want-len(text))
		got, err := b.r.Read(text[len(text):want])
		text = text[:len(text)+got]
		if b.eof = errors.Is(err, io.EOF); err != nil && !b.eof {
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
		if b.rest, err = b.fill(b.rest, max(enoughBytes, len(b.rest))); err != nil {
			return err
		}
		for first && bytes.HasPrefix(b.rest, []byte(byteOrderMark)) {
			b.rest = b.rest[len(byteOrderMark):]
		}
		for {
			end := bytes.IndexByte(b.rest, '\n')
			if end < 0 || b.line >= header && (header > 0 || end > 0) {
				break
			}
			b.rest, b.line = b.rest[end+1:], b.line+1
		}
		lines := bytes.Count(b.rest, []byte{'\n'})
		if b.eof || lines >= enoughLines || lines > 1 && len(b.rest) > maxLineBytes/8 {
			return nil
		}
		if len(b.rest) >= maxLineBytes {
			return placed(b.name+":", b.line+lines, errLongLine)
		}
	}
}

// next returns the next block, in the memory of text.
func (b *blocks) next(text []byte) (block []byte, err error) {
	text = append(text[:0], b.rest...)
	whole := 0
	for size := b.size; whole == 0; size *= 2 {
		if size >= 2*maxLineBytes {
			return nil, placed(b.name+":", b.line, errLongLine)
		}
		if text, err = b.fill(text, size-len(text)); err != nil {
			return nil, err
		}
		if whole = len(text); !b.eof || whole > size {
			whole = (&scanner{text: text[:size], delimiter: b.delimiter}).wholeRows()
		}
	}
	b.rest = append(b.rest[:0], text[whole:]...)
	b.line += bytes.Count(text[:whole], []byte{'\n'})
	return text[:whole], nil
}
