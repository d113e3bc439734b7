package parquet

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/words"
)

// Magic starts and ends every Parquet file.
const Magic = "PAR1"

// partFile is a file of a table, with the columns that its folders' names give it.
type partFile struct {
	path         string
	keys, values []string
	plain        string // the path of its other folders, whose names give no column
}

// Is reports whether f starts and ends as Parquet does.
func Is(f io.ReaderAt, size int64) bool {
	var start, end [len(Magic)]byte
	_, _ = f.ReadAt(start[:], 0) // what cannot be read does not match
	_, _ = f.ReadAt(end[:], max(size-int64(len(end)), 0))
	return string(start[:]) == Magic && start == end
}

// ReadFolder reads a table as Spark and Hive write it: files in the order of their paths,
// perhaps in folders named key=value, beside bookkeeping whose names start with _ or a dot.
func ReadFolder(ctx context.Context, root string, digest io.Writer, opt raw.Options) (*raw.Grid, error) {
	parts, err := listParts(ctx, root)
	if err != nil {
		return nil, err
	}
	g := &raw.Grid{Name: root}
	notePlainFolders(g, parts)
	for _, part := range parts {
		if err := addFile(ctx, g, part, digest, opt); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// listParts returns the files of a folder's table, of which there is at least one.
func listParts(ctx context.Context, root string) ([]partFile, error) {
	var parts []partFile
	err := fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		base := entry.Name()
		switch bookkeeping := base[0] == '.' || base[0] == '_' && !strings.Contains(base, "="); {
		case base == "_delta_log" || base == ".hoodie" || strings.HasSuffix(base, ".metadata.json"):
			return errors.New("it is a Delta, Hudi or Iceberg table, whose files also hold deleted rows. Write it out as plain Parquet: df.write.parquet(PATH)")
		case bookkeeping && entry.IsDir():
			return fs.SkipDir
		case !bookkeeping && !entry.IsDir() && !strings.HasSuffix(base, "$folder$"):
			parts = append(parts, partAt(root, name))
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", root, err)
	}
	if len(parts) == 0 {
		return nil, fmt.Errorf("%s: it is a folder with no Parquet files in it; name the table's file", root)
	}
	return parts, nil
}

// notePlainFolders tells of folders that split the rows by a value, but do not name its column.
func notePlainFolders(g *raw.Grid, parts []partFile) {
	var folders []string
	for _, part := range parts {
		folders = append(folders, cmp.Or(part.plain, "."))
	}
	slices.Sort(folders)
	if folders := slices.Compact(folders); len(folders) > 1 {
		g.Notef("%s: the names of the folders %s are read as no column, so nothing is adjusted for them. If they are a column's values, "+
			"name the folders `key=value`; in pyarrow, write with partitioning_flavor=\"hive\"", g.Name, words.Quoted(folders, 4))
	}
}

func partAt(root, name string) partFile {
	part := partFile{path: filepath.Join(root, filepath.FromSlash(name))}
	unescape := func(s string) string {
		if plain, err := url.PathUnescape(s); err == nil {
			return plain
		}
		return s
	}
	folders := strings.Split(name, "/")
	for _, folder := range folders[:len(folders)-1] {
		if key, value, ok := strings.Cut(folder, "="); ok {
			if value == "__HIVE_DEFAULT_PARTITION__" {
				value = ""
			}
			part.keys, part.values = append(part.keys, unescape(key)), append(part.values, unescape(value))
		} else {
			part.plain = path.Join(part.plain, folder)
		}
	}
	return part
}

// open opens a file of the named table, and returns its size.
func (part partFile) open(table string) (*os.File, int64, error) {
	info, err := os.Stat(part.path)
	if err != nil {
		return nil, 0, err
	}
	notParquet := fmt.Errorf("%s: a folder is read as one Parquet table, but %s is not a whole Parquet file; move it away, or name the table's file", table, part.path)
	if !info.Mode().IsRegular() {
		return nil, 0, notParquet
	}
	f, err := os.Open(part.path)
	if err != nil {
		return nil, 0, err
	}
	if !Is(f, info.Size()) {
		f.Close()
		return nil, 0, notParquet
	}
	return f, info.Size(), nil
}

func addFile(ctx context.Context, g *raw.Grid, part partFile, digest io.Writer, opt raw.Options) error {
	f, size, err := part.open(g.Name)
	if err != nil {
		return err
	}
	defer f.Close()
	if _, err := io.Copy(digest, &raw.LimitedReader{R: f, Check: func(int64) error { return ctx.Err() }}); err != nil {
		return err
	}
	return addRows(ctx, g, part, f, size, opt)
}

// ReadFile reads one file, and copies its bytes to digest.
func ReadFile(ctx context.Context, path string, digest io.Writer, opt raw.Options) (*raw.Grid, error) {
	g := &raw.Grid{Name: path}
	return g, addFile(ctx, g, partFile{path: path}, digest, opt)
}

// ReadBytes reads a file that is held in memory.
func ReadBytes(ctx context.Context, name string, data []byte, opt raw.Options) (*raw.Grid, error) {
	g := &raw.Grid{Name: name}
	return g, addRows(ctx, g, partFile{path: name}, bytes.NewReader(data), int64(len(data)), opt)
}
