// Package sqlite is the source that needs nothing installed: an embedded SQLite, which reads either a
// database file or a folder of CSV and Parquet files that it loads into a temporary database.
package sqlite

import (
	"fmt"
	"runtime"
	"slices"
	"strings"

	lib "modernc.org/sqlite/lib"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/names"
)

// cachePragma gives the pages of a database, and each sort, 16 MiB. What is larger goes to temporary files.
// More gains nothing, since tables are only scanned, and a query may hold several sorts at once.
const cachePragma = "PRAGMA cache_size = -16384"

func quote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

// find returns the index of name in list, as spelled or else without regard to case, or -1.
func find(list []string, name string) int {
	if i := slices.Index(list, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(list, func(s string) bool { return names.Fold(s) == names.Fold(name) })
}

// newTable describes a table whose columns all have one type.
func newTable(name string, columns []string, t source.Type) *source.Table {
	table := &source.Table{Path: []string{name}}
	for _, c := range columns {
		table.Columns = append(table.Columns, source.Column{Name: c, Type: t})
	}
	return table
}

// explainSpace adds the cure to an error, which may be nil, if it is about SQLite's temporary files.
func explainSpace(err error) error {
	if hasCode(err, lib.SQLITE_FULL) || hasCode(err, lib.SQLITE_IOERR_WRITE) || hasCode(err, lib.SQLITE_IOERR_GETTEMPPATH) {
		variable := "TMPDIR"
		if runtime.GOOS == "windows" {
			variable = "TMP"
		}
		return fmt.Errorf("the temporary files cannot be written (%w); set %s to a folder with more room", err, variable)
	}
	return err
}
