// Package source reads event tables where they live: in a folder of files, a SQLite file, PostgreSQL or
// Spark. It runs the queries that it is given, streams their rows, and changes nothing in the source.
// The database drivers are imported only by the packages under it.
package source

import (
	"context"

	"github.com/opekit/opekit/internal/author/extract/source/wire"
	"github.com/opekit/opekit/internal/author/sqlgen"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
)

// A Source is an open connection to some tables. One goroutine uses it at a time. No error of its holds
// a password.
type Source interface {
	Dialect() *sqlgen.Dialect
	// Describe finds a table, given as TABLE or SCHEMA.TABLE, without regard to case. If there is none,
	// the error is a *MissingError.
	Describe(ctx context.Context, name string) (*Table, error)
	// Prepare makes the listed columns ready to be queried. It is called once, before any Query. A folder
	// is loaded here.
	Prepare(ctx context.Context, uses []Use) error
	// Query runs one SELECT, and gives each row to visit, which must not keep the slice. It returns nil only
	// if every row arrived. Cancelling ctx cancels the query in the engine.
	Query(ctx context.Context, sql string, visit func(row []Cell) error) error
	Close() error
}

// Options are what every source may be told.
type Options struct {
	// Schema qualifies bare table names.
	Schema string
	// Progress, which may be nil, is told what a long step is doing, such as "loading labs: 40%".
	Progress func(string)
	// Warn, which may be nil, is told of a doubt about how a file was read.
	Warn func(string)
}

// A Table is a table or view, with its names as the engine spells them.
type Table struct {
	Path    []string // the parts of its qualified name, unquoted
	Columns []Column
}

// A Column is a column of a Table.
type Column struct {
	Name string
	Type Type
}

// A Type says what a column holds, as far as the engine promises it.
type Type int

// The types. A column of a SQLite file is Unknown, since each of its cells has its own type.
const (
	Unknown   Type = iota
	Text           // of any width, padded or not
	Integer        // of up to 64 bits
	Decimal        // exact, with a scale
	Float          // binary floating point
	Boolean        // true or false
	Date           // a day
	Timestamp      // a day and a time, in no zone
	Instant        // a point in time, which falls on different days in different zones
)

// A Use lists the columns of a table that queries will read, by the names that Describe gave.
type Use struct {
	Table   *Table
	Columns []string
	// Numbers lists those of Columns that are read as numbers, in which a file may have decimal commas.
	Numbers []string
}

// A Cell is a value of a query's result. A query returns only text, integers and doubles. An integer is
// written in full, and a double in the fewest digits that read back the same, with no exponent and no ".0".
type Cell = wire.Cell

// ErrBlank is in the error of Describe if a table's file holds nothing, not even the names of its columns.
var ErrBlank = raw.ErrEmpty

// MissingError says that a source has no table of some name.
type MissingError struct {
	Name  string
	Known []string // the tables that it does have, so that a message can give the nearest
}

func (e *MissingError) Error() string { return "there is no table " + e.Name }
