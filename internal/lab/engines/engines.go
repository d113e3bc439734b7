// Package engines gives a test an empty schema of its own on SQLite, PostgreSQL, Spark or DuckDB.
//
// SQLite is built in. The others are those that .ci/services starts: without one, a test skips, or fails
// if OPE_REQUIRE_SERVICES=1. Any failure to make a table or run a statement fails the test.
package engines

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/author/extract/source/wire"
	"github.com/opekit/opekit/internal/lab/publicdata"
)

// The engines, named as their dialects are.
const (
	SQLite   = "sqlite"
	Postgres = "postgres"
	Spark    = "spark"
	DuckDB   = "duckdb"
)

// Null stands for NULL among a table's or a result's cells.
const Null = "\x00NULL"

// A DB is a schema that lasts as long as the test. Statements find its tables by their bare names.
type DB struct {
	Engine string
	From   string // what --from takes: a URL, or a file's path
	Schema string // what --schema takes; "" for a file

	tb  testing.TB
	run func(ctx context.Context, sql string, visit func([]wire.Cell) error) error
}

// A Table is a table to create.
type Table struct {
	Name    string
	Columns []Column
	Rows    [][]string // each cell is cast from this text to its column's type, or is Null
}

// A Column is a column to create. Its Type is the engine's own, or one of these, which mean the same on
// all: TEXT (the default), INTEGER, BIGINT, DECIMAL(p,s), DOUBLE, BOOLEAN, DATE, TIMESTAMP (in no zone) and
// TIMESTAMPTZ (an instant, whose cells should give their offset).
type Column struct{ Name, Type string }

// Columns reads columns such as "id BIGINT" and "code": a name without spaces, and perhaps a type.
func Columns(definitions ...string) []Column {
	columns := make([]Column, len(definitions))
	for i, definition := range definitions {
		columns[i].Name, columns[i].Type, _ = strings.Cut(definition, " ")
	}
	return columns
}

// Open makes a schema on an engine.
func Open(tb testing.TB, engine string) *DB {
	tb.Helper()
	db := &DB{Engine: engine, tb: tb}
	switch engine {
	case SQLite:
		db.openSQLite()
	case DuckDB:
		db.openDuckDB(Need(tb, "OPE_TEST_DUCKDB"))
	case Postgres:
		db.openPostgres(Need(tb, "OPE_TEST_POSTGRES"))
		db.makeSchema("SET search_path = ")
	case Spark:
		db.openSpark(Need(tb, "OPE_TEST_SPARK"))
		db.makeSchema("USE ")
	default:
		tb.Fatalf("there is no engine %q", engine)
	}
	return db
}

// Need returns a variable that .ci/services sets. Without it the test skips, or fails if services are required.
// Under -short, a test of Spark always skips.
func Need(tb testing.TB, variable string) string {
	tb.Helper()
	if variable == "OPE_TEST_SPARK" && testing.Short() {
		tb.Skip("Spark is slow")
	}
	value := os.Getenv(variable)
	if value == "" && publicdata.Required() {
		tb.Fatalf("%s is not set: run the tests with .ci/services", variable)
	} else if value == "" {
		tb.Skipf("%s is not set: run the tests with .ci/services", variable)
	}
	return value
}

func (db *DB) makeSchema(use string) {
	db.tb.Helper()
	db.Schema = "test_" + strings.ToLower(rand.Text()[:12])
	db.Exec("CREATE SCHEMA "+db.Schema, use+db.Schema)
	db.tb.Cleanup(func() { db.Exec("DROP SCHEMA " + db.Schema + " CASCADE") })
}

// Try runs a statement, and returns its rows, written as a source writes them, or the engine's error.
func (db *DB) Try(sql string) ([][]string, error) {
	var rows [][]string
	err := db.run(context.Background(), sql, func(cells []wire.Cell) error { // the test's context ends before its cleanups
		row := make([]string, len(cells))
		for i, cell := range cells {
			row[i] = cell.Text
			if cell.Null {
				row[i] = Null
			}
		}
		rows = append(rows, row)
		return nil
	})
	return rows, err
}

// Query is Try for a statement that must succeed.
func (db *DB) Query(sql string) [][]string {
	db.tb.Helper()
	rows, err := db.Try(sql)
	if err != nil {
		db.tb.Fatalf("%s: %v\nin: %.2000s", db.Engine, err, sql)
	}
	return rows
}

// Exec runs statements in turn.
func (db *DB) Exec(statements ...string) {
	db.tb.Helper()
	for _, sql := range statements {
		db.Query(sql)
	}
}

// Create makes tables, in place of any of the same names that it made before.
func (db *DB) Create(tables ...Table) {
	db.tb.Helper()
	for _, table := range tables {
		if db.Engine == Spark {
			db.createView(table)
			continue
		}
		name := db.Quote(table.Name)
		statements := []string{"DROP TABLE IF EXISTS " + name, fmt.Sprintf("CREATE TABLE %s (%s)", name,
			join(table.Columns, func(_ int, c Column) string { return db.Quote(c.Name) + " " + db.typeOf(c) }))}
		for rows := range slices.Chunk(table.Rows, 5000) {
			statements = append(statements, "INSERT INTO "+name+" VALUES "+db.values(rows))
		}
		if db.Engine == Postgres { // with no statistics, a join of tiny tables is planned as if of large ones
			statements = append(statements, "ANALYZE "+name)
		}
		db.Exec(strings.Join(statements, ";\n"))
	}
}

// Quote writes a name in the engine's SQL.
func (db *DB) Quote(name string) string {
	mark := `"`
	if db.Engine == Spark {
		mark = "`"
	}
	return mark + strings.ReplaceAll(name, mark, mark+mark) + mark
}

func (db *DB) typeOf(c Column) string {
	own := map[string]map[string]string{
		Postgres: {"DOUBLE": "float8"},
		Spark:    {"TEXT": "STRING", "TIMESTAMP": "TIMESTAMP_NTZ", "TIMESTAMPTZ": "TIMESTAMP"},
	}
	name := cmp.Or(c.Type, "TEXT")
	return cmp.Or(own[db.Engine][strings.ToUpper(name)], name)
}

// values writes rows of text for VALUES.
func (db *DB) values(rows [][]string) string {
	return join(rows, func(_ int, row []string) string {
		return "(" + join(row, func(_ int, cell string) string { return db.literal(cell) }) + ")"
	})
}

func (db *DB) literal(cell string) string {
	switch {
	case cell == Null:
		return "NULL"
	case db.Engine == Spark:
		return "'" + strings.NewReplacer("'", `\'`, `\`, `\\`, "$", `\u0024`).Replace(cell) + "'"
	}
	return "'" + strings.ReplaceAll(cell, "'", "''") + "'"
}

// number rewrites a number that an engine printed as a source would write it. An integer keeps every digit.
func number(printed string) string {
	if v, err := strconv.ParseFloat(printed, 64); err == nil && (v == 0 || strings.ContainsAny(printed, ".eE")) {
		return wire.Double(v)
	}
	return printed
}

// join writes each item, with commas between.
func join[T any](items []T, write func(int, T) string) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = write(i, item)
	}
	return strings.Join(parts, ", ")
}
