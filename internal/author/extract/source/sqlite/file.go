package sqlite

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	lib "modernc.org/sqlite/lib"

	"github.com/opekit/opekit/internal/author/extract/source"
)

// A file is a database file as a source.
type file struct {
	*engine
	path string
	// unlocked describes the file as it was opened, if no lock keeps writers away, and is otherwise nil.
	unlocked os.FileInfo
	tables   []string // and views
}

// OpenFile opens a SQLite database. Nothing is written to it or beside it, and all queries see it as it
// was at one moment.
func OpenFile(ctx context.Context, path string, opt source.Options) (source.Source, error) {
	if opt.Schema != "" && !strings.EqualFold(opt.Schema, "main") {
		return nil, fmt.Errorf("%s: a SQLite file has no schema %q; leave out --schema", path, opt.Schema)
	}
	f := &file{path: path}
	uri, settings, err := f.access()
	if err != nil {
		return nil, err
	}
	f.engine, err = connect(uri, lib.SQLITE_OPEN_READONLY|lib.SQLITE_OPEN_URI)
	if err != nil {
		return nil, f.explain(err)
	}
	err = f.keepLog()
	if err == nil {
		err = f.exec(ctx, append(settings, "PRAGMA busy_timeout = 3000", cachePragma, "BEGIN")...)
	}
	if err == nil {
		f.tables, err = f.list(ctx, `SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY name`)
	}
	if err != nil {
		return nil, errors.Join(f.explain(err), f.Close())
	}
	return f, nil
}

// access returns the URI and the pragmas under which SQLite reads the file without a trace. Opening it
// read-only is not enough: for a database in WAL mode, SQLite would create a log (-wal) and that log's index
// (-shm) and leave them behind, or fail in a folder that is read-only.
func (f *file) access() (uri string, settings []string, err error) {
	info, inWALMode, err := readHeader(f.path)
	if err != nil {
		return "", nil, err
	}
	target, err := filepath.EvalSymlinks(f.path) // the log lies beside the file itself
	if err == nil {
		target, err = filepath.Abs(target)
	}
	if err != nil {
		return "", nil, err
	}
	has := func(suffix string) bool { _, err := os.Stat(target + suffix); return err == nil }
	query := "readonly_shm=1"
	switch {
	case inWALMode && !has("-wal"): // no program has it open
		query, f.unlocked = "immutable=1", info
	case has("-wal") && !has("-shm"): // a copy. In exclusive mode the index is built in memory, and this VFS takes no lock
		query, f.unlocked = "vfs=unix-none", info
		if runtime.GOOS == "windows" {
			query = "vfs=win32-none"
		}
		settings = []string{"PRAGMA locking_mode = EXCLUSIVE"}
	}
	rooted := "/" + strings.TrimPrefix(filepath.ToSlash(target), "/") // as in /C:/data
	return (&url.URL{Scheme: "file", Path: rooted, RawQuery: query}).String(), settings, nil
}

// readHeader checks that path is a database, by the header that sqlite.org/fileformat.html describes.
func readHeader(path string) (info os.FileInfo, inWALMode bool, err error) {
	const magic, readVersionAt, walVersion = "SQLite format 3\x00", 19, 2
	info, err = os.Stat(path)
	if err != nil {
		return nil, false, err
	}
	var header [readVersionAt + 1]byte
	if info.Mode().IsRegular() {
		f, err := os.Open(path)
		if err != nil {
			return nil, false, err
		}
		defer f.Close()
		if _, err := f.ReadAt(header[:], 0); err != nil && !errors.Is(err, io.EOF) {
			return nil, false, err
		}
	}
	if string(header[:len(magic)]) != magic {
		return nil, false, fmt.Errorf("%s: it is not a SQLite database, or it is an encrypted one. If the tables are CSV or Parquet files, name their folder", path)
	}
	return info, header[readVersionAt] == walVersion, nil
}

// explain gives an error of the engine's its place and its cure. Any other is returned as it is.
func (f *file) explain(err error) error {
	switch _, isEngines := errors.AsType[*engineError](err); {
	case !isEngines:
		return err
	case hasCode(err, lib.SQLITE_CORRUPT), hasCode(err, lib.SQLITE_NOTADB):
		return fmt.Errorf("%s: it is damaged or cut short (%w); copy it again", f.path, err)
	case hasCode(err, lib.SQLITE_BUSY):
		return fmt.Errorf("%s: another program is writing to it; try again when that has finished", f.path)
	case hasCode(err, lib.SQLITE_READONLY_ROLLBACK), hasCode(err, lib.SQLITE_READONLY_RECOVERY):
		return fmt.Errorf("%s: a write to it was cut short, and only a writer can undo that; query it once with the sqlite3 program", f.path)
	}
	return fmt.Errorf("%s: %w", f.path, explainSpace(err))
}

// list returns the first column of a query's rows.
func (f *file) list(ctx context.Context, sql string) (list []string, err error) {
	err = f.query(ctx, sql, func(row []source.Cell) error {
		list = append(list, row[0].Text)
		return nil
	})
	return list, err
}

// Describe implements source.Source.
func (f *file) Describe(ctx context.Context, name string) (*source.Table, error) {
	i := find(f.tables, name)
	if schema, bare, ok := strings.Cut(name, "."); i < 0 && ok && strings.EqualFold(schema, "main") {
		i = find(f.tables, bare)
	}
	if i < 0 {
		return nil, &source.MissingError{Name: name, Known: f.tables}
	}
	// Unlike table_info, this lists generated columns.
	columns, err := f.list(ctx, "SELECT name FROM pragma_table_xinfo('"+strings.ReplaceAll(f.tables[i], "'", "''")+"') ORDER BY cid")
	if err != nil {
		return nil, f.explain(fmt.Errorf("%s cannot be read: %w", f.tables[i], err))
	}
	return newTable(f.tables[i], columns, source.Unknown), nil
}

// Prepare implements source.Source.
func (f *file) Prepare(context.Context, []source.Use) error { return nil }

// Query implements source.Source.
func (f *file) Query(ctx context.Context, sql string, visit func(row []source.Cell) error) error {
	err := f.query(ctx, sql, visit)
	if f.unlocked != nil {
		now, statErr := os.Stat(f.path)
		if statErr != nil || now.Size() != f.unlocked.Size() || !now.ModTime().Equal(f.unlocked.ModTime()) {
			return fmt.Errorf("%s: it changed while it was being read; try again when no program is writing to it", f.path)
		}
	}
	return f.explain(err)
}
