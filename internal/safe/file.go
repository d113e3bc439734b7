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
)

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
	return WriteFiles(ctx, File{path, write})
}

// A File is a path, and what writes its content.
type File struct {
	Path  string
	Write func(io.Writer) error
}

// WriteFiles is WriteFile for files that belong together. They are written in order, and none is replaced
// until all are whole.
func WriteFiles(ctx context.Context, files ...File) error {
	drafts := make([]draft, len(files))
	for i, f := range files {
		d := &drafts[i]
		defer d.discard()
		if err := d.write(ctx, f); err != nil {
			return cannotWrite(f.Path, err)
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	for i, d := range drafts {
		if d.temporary == "" {
			continue
		}
		if err := os.Rename(d.temporary, d.target); err != nil {
			return cannotWrite(files[i].Path, err)
		}
	}
	return nil
}

func cannotWrite(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // its path is the temporary one
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

// A draft is a temporary file that is to take its target's place. A device or a pipe has none.
type draft struct{ temporary, target string }

func (d *draft) discard() {
	if d.temporary != "" {
		_ = os.Remove(d.temporary) // it is gone if it was renamed
	}
}

func (d *draft) write(ctx context.Context, file File) error {
	d.target = file.Path
	if target, err := filepath.EvalSymlinks(file.Path); err == nil {
		d.target = target
	}
	old, err := os.Stat(d.target)
	if err == nil && !old.Mode().IsRegular() { // a device or a pipe must not be replaced
		f, err := os.OpenFile(d.target, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(fill(ctx, f, file.Write), f.Close())
	}
	temporary := filepath.Join(filepath.Dir(d.target), fmt.Sprintf(".ope-%x.tmp", rand.Uint64()))
	f, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	d.temporary = temporary
	// An interrupted process may exit while the writer still waits, on a server say.
	defer context.AfterFunc(ctx, d.discard)()
	if old != nil {
		err = f.Chmod(old.Mode().Perm())
	}
	return errors.Join(err, fill(ctx, f, file.Write), f.Sync(), f.Close())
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
