// Package safe escapes users' text for terminals and spreadsheets, and replaces files atomically.
package safe

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Line returns s with every control character, line breaks included, spelled as an escape, so
// that it cannot drive a terminal or reorder what is shown.
func Line(s string) string { return escape(s, "", goEscape) }

// Text is Line for a whole message: it keeps line breaks and tabs.
func Text(s string) string { return escape(s, "\n\t", goEscape) }

// JSON is Text for encoded JSON, whose meaning it keeps.
func JSON(s string) string {
	return escape(s, "\n", func(r rune) string { return fmt.Sprintf(`\u%04x`, r) })
}

func goEscape(r rune) string { return strings.Trim(strconv.QuoteRuneToASCII(r), "'") }

func escape(s, keep string, spell func(rune) string) string {
	hidden := func(r rune) bool {
		return (unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.Is(unicode.Bidi_Control, r)) && !strings.ContainsRune(keep, r)
	}
	if !strings.ContainsFunc(s, hidden) && utf8.ValidString(s) {
		return s
	}
	var b strings.Builder
	for _, r := range s {
		if hidden(r) {
			b.WriteString(spell(r))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Cell returns s as a CSV cell that a spreadsheet shows and does not run: what could start a
// formula gets a leading apostrophe. A plain number stays as it is.
func Cell(s string) string {
	s = Line(s)
	start := strings.TrimSpace(s)
	if start == "" || !strings.ContainsRune("=+-@", rune(start[0])) {
		return s
	}
	if _, err := strconv.ParseFloat(start, 64); err == nil && strings.Trim(start, "+-.0123456789eE") == "" {
		return s
	}
	return "'" + s
}

// SameFile reports whether two paths lead to one file, whether or not it exists yet.
func SameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB)
	}
	return errA != nil && errB != nil && filepath.Base(a) == filepath.Base(b) &&
		(filepath.Dir(a) == filepath.Dir(b) || SameFile(filepath.Dir(a), filepath.Dir(b)))
}

// WriteFile replaces path atomically with the output of write: on any error, or if ctx ends, a
// file that was there stays as it was. A link is followed, and a file keeps its permissions.
func WriteFile(ctx context.Context, path string, write func(io.Writer) error) error {
	err := writeFile(ctx, path, write)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // its path is the temporary one
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

func writeFile(ctx context.Context, path string, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	old, err := os.Stat(path)
	if err == nil && !old.Mode().IsRegular() { // a device or a pipe must not be replaced
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(fill(ctx, f, write), f.Close())
	}
	temporary := filepath.Join(filepath.Dir(path), fmt.Sprintf(".ope-%x.tmp", rand.Uint64()))
	f, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer os.Remove(temporary)
	if old != nil {
		err = f.Chmod(old.Mode().Perm())
	}
	if err := errors.Join(err, fill(ctx, f, write), f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(temporary, path)
}

func fill(ctx context.Context, f *os.File, write func(io.Writer) error) error {
	buffered := bufio.NewWriterSize(interruptible{ctx, f}, 1<<16)
	if err := write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}

type interruptible struct {
	ctx context.Context
	w   io.Writer
}

func (i interruptible) Write(p []byte) (int, error) {
	if err := i.ctx.Err(); err != nil {
		return 0, err
	}
	return i.w.Write(p)
}
