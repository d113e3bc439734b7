package engines

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/opekit/opekit/internal/author/extract/source/spark/connect"
	"github.com/opekit/opekit/internal/author/extract/source/wire"
)

func (db *DB) must(err error) {
	db.tb.Helper()
	if err != nil {
		db.tb.Fatalf("%s: %v", db.Engine, err)
	}
}

func (db *DB) openPostgres(url string) {
	const float8, numeric = 701, 1700
	conn, err := pgconn.Connect(db.tb.Context(), url)
	db.must(err)
	db.tb.Cleanup(func() { conn.Close(context.Background()) })
	db.From = url
	db.run = func(ctx context.Context, sql string, visit func([]wire.Cell) error) error {
		results, err := conn.Exec(ctx, sql).ReadAll()
		if err != nil || len(results) == 0 {
			return err
		}
		last := results[len(results)-1]
		for _, values := range last.Rows {
			row := make([]wire.Cell, len(values))
			for i, value := range values {
				row[i] = wire.Cell{Text: string(value), Null: value == nil}
				if kind := last.FieldDescriptions[i].DataTypeOID; kind == float8 || kind == numeric {
					row[i].Text = number(row[i].Text)
				}
			}
			if err := visit(row); err != nil {
				return err
			}
		}
		return nil
	}
	db.Exec("SET jit = off")
}

func (db *DB) openSpark(url string) {
	client, err := connect.Dial(db.tb.Context(), url)
	db.must(err)
	db.tb.Cleanup(func() { client.Close() })
	db.From, db.run = url, client.Query
}

// createView makes a table on Spark as a view, which starts no job, and so takes milliseconds. A small one
// holds its rows, and a large one reads them from a file, since a view is parsed each time that it is named.
func (db *DB) createView(table Table) {
	db.tb.Helper()
	const mostInline = 200
	raw := func(i int, _ Column) string { return "c" + strconv.Itoa(i) }
	inline := func(rows [][]string) string {
		return fmt.Sprintf("VALUES %s AS t(%s)", db.values(rows), join(table.Columns, raw))
	}
	var from string
	switch n := len(table.Rows); {
	case n == 0:
		from = inline([][]string{slices.Repeat([]string{Null}, len(table.Columns))}) + " WHERE false"
	case n <= mostInline:
		from = inline(table.Rows)
	default:
		from = db.Schema + "." + db.Quote("rows_of_"+table.Name)
		db.Exec("DROP TABLE IF EXISTS "+from, fmt.Sprintf("CREATE TABLE %s (%s) USING json LOCATION %s", from,
			join(table.Columns, func(i int, c Column) string { return raw(i, c) + " STRING" }), db.literal(db.writeJSON(table.Rows))))
	}
	db.Exec(fmt.Sprintf("CREATE OR REPLACE VIEW %s AS SELECT %s FROM %s", db.Quote(table.Name), join(table.Columns, func(i int, c Column) string {
		return fmt.Sprintf("CAST(%s AS %s) AS %s", raw(i, c), db.typeOf(c), db.Quote(c.Name))
	}), from))
}

// writeJSON writes rows as lines of JSON with the keys c0, c1 and so on, and returns their folder.
func (db *DB) writeJSON(rows [][]string) string {
	var lines bytes.Buffer
	for _, row := range rows {
		object := map[string]string{}
		for i, cell := range row {
			if cell != Null {
				object["c"+strconv.Itoa(i)] = cell
			}
		}
		db.must(json.NewEncoder(&lines).Encode(object))
	}
	dir := db.tb.TempDir()
	db.must(os.WriteFile(filepath.Join(dir, "rows.json"), lines.Bytes(), 0o644))
	return dir
}
