package sqlite

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	lib "modernc.org/sqlite/lib"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/literal/tabular"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
)

// A folder is a folder of files as a source.
type folder struct {
	*engine
	dir     string
	options source.Options
	entries []entry
}

// An entry is a file, or a folder of Parquet parts, whose name is that of a table.
type entry struct{ table, file string }

// OpenFolder opens a folder in which each table is TABLE.csv, TABLE.csv.gz, TABLE.parquet, or TABLE/ with
// Parquet parts. Every column is text, and an empty cell is NULL.
//
// Prepare loads the columns in use into a database in the system's temporary folder. Only this process can
// read it, and the operating system removes it however the process ends.
func OpenFolder(ctx context.Context, dir string, opt source.Options) (source.Source, error) {
	if opt.Schema != "" {
		return nil, fmt.Errorf("%s: a folder has no schema %q; leave out --schema", dir, opt.Schema)
	}
	entries, err := listTables(dir)
	if err != nil {
		return nil, err
	}
	e, err := connect("", lib.SQLITE_OPEN_READWRITE|lib.SQLITE_OPEN_CREATE) // with no name, it is temporary
	if err != nil {
		return nil, err
	}
	if err := e.exec(ctx, "PRAGMA page_size = 16384", "PRAGMA journal_mode = OFF", cachePragma); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return &folder{engine: e, dir: dir, options: opt, entries: entries}, nil
}

func listTables(dir string) ([]entry, error) {
	files, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var entries []entry
	for _, f := range files {
		name := f.Name()
		table, isTable := cutExtension(name)
		if !isTable {
			info, err := os.Stat(filepath.Join(dir, name)) // which follows a link
			isTable = err == nil && info.IsDir()
		}
		if isTable && name[0] != '.' {
			entries = append(entries, entry{table, name})
		}
	}
	return entries, nil
}

// cutExtension returns a file's name without its extension, if that is a table's.
func cutExtension(name string) (string, bool) {
	for _, extension := range []string{".csv", ".csv.gz", ".parquet"} {
		if n := len(name) - len(extension); n > 0 && strings.EqualFold(name[n:], extension) {
			return name[:n], true
		}
	}
	return name, false
}

// locate returns the one entry of a table.
func (f *folder) locate(name string) (entry, error) {
	found := slices.DeleteFunc(slices.Clone(f.entries), func(e entry) bool { return names.Fold(e.table) != names.Fold(name) })
	switch len(found) {
	case 0:
		return entry{}, &source.MissingError{Name: name, Known: slices.Compact(names.Of(f.entries, func(e entry) string { return e.table }))}
	case 1:
		return found[0], nil
	}
	files := names.Of(found, func(e entry) string { return e.file })
	return entry{}, fmt.Errorf("%s: each of %s could be the table %q; keep only one in the folder", f.dir, words.Quoted(files, len(files)), name)
}

// Describe implements source.Source.
func (f *folder) Describe(ctx context.Context, name string) (*source.Table, error) {
	e, err := f.locate(name)
	if err != nil {
		return nil, err
	}
	headings, err := tabular.Headings(ctx, filepath.Join(f.dir, e.file))
	if err != nil {
		return nil, err
	}
	return newTable(e.table, slices.DeleteFunc(headings, func(h string) bool { return h == "" }), source.Text), nil
}

// Prepare implements source.Source. A table that has several uses is loaded once.
func (f *folder) Prepare(ctx context.Context, uses []source.Use) error {
	var loads []*load
	for _, use := range uses {
		e, err := f.locate(strings.Join(use.Table.Path, "."))
		if err != nil {
			return err
		}
		i := slices.IndexFunc(loads, func(l *load) bool { return l.table == e.table })
		if i < 0 {
			i, loads = len(loads), append(loads, &load{table: e.table, path: filepath.Join(f.dir, e.file), options: f.options})
		}
		loads[i].want(use)
	}
	for _, l := range loads {
		if err := l.into(ctx, f.engine); err != nil {
			return explainSpace(err)
		}
	}
	return f.exec(ctx, "PRAGMA query_only = ON")
}

// Query implements source.Source.
func (f *folder) Query(ctx context.Context, sql string, visit func(row []source.Cell) error) error {
	return explainSpace(f.query(ctx, sql, visit))
}
