package engines

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	_ "modernc.org/sqlite" // the driver

	"github.com/opekit/opekit/internal/author/extract/source/wire"
)

func (db *DB) openSQLite() {
	db.From = filepath.Join(db.tb.TempDir(), "tables.sqlite")
	conn, err := sql.Open("sqlite", db.From)
	db.must(err)
	conn.SetMaxOpenConns(1)
	db.tb.Cleanup(func() { conn.Close() })
	db.run = func(ctx context.Context, statement string, visit func([]wire.Cell) error) error {
		rows, err := conn.QueryContext(ctx, statement)
		if err != nil {
			return err
		}
		defer rows.Close()
		columns, err := rows.Columns()
		for err == nil && rows.Next() {
			row, targets := make([]wire.Cell, len(columns)), make([]any, len(columns))
			for i := range row {
				targets[i] = (*scanned)(&row[i])
			}
			err = errors.Join(rows.Scan(targets...), visit(row))
		}
		return errors.Join(err, rows.Err())
	}
	db.Exec("PRAGMA synchronous = OFF")
}

// scanned is a cell that takes a value from database/sql or encoding/json.
type scanned wire.Cell

func (c *scanned) Scan(value any) error {
	switch value := value.(type) {
	case nil:
		c.Null = true
	case float64:
		c.Text = wire.Double(value)
	case json.Number:
		c.Text = number(string(value))
	case []byte:
		c.Text = string(value)
	default:
		c.Text = fmt.Sprint(value)
	}
	return nil
}

// openDuckDB runs the program once for each statement, since its driver needs cgo. So a setting holds
// only for the statements that are sent with it.
func (db *DB) openDuckDB(program string) {
	db.From = filepath.Join(db.tb.TempDir(), "tables.duckdb")
	db.run = func(ctx context.Context, sql string, visit func([]wire.Cell) error) error {
		var complaint bytes.Buffer
		command := exec.CommandContext(ctx, program, "-init", os.DevNull, "-batch", "-bail", "-json", db.From)
		// It would otherwise download an extension that it lacks.
		command.Stdin, command.Stderr = strings.NewReader("SET autoinstall_known_extensions = false;\n"+sql+"\n;"), &complaint
		output, err := command.Output()
		if err != nil {
			return fmt.Errorf("%w: %s", err, bytes.TrimSpace(complaint.Bytes()))
		}
		return visitJSON(output, visit)
	}
}

// visitJSON visits the rows of [{"column": value, …}, …], with their cells in the order written.
func visitJSON(output []byte, visit func([]wire.Cell) error) error {
	if string(bytes.TrimSpace(output)) == "[{]" { // how some versions print no rows
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(output))
	decoder.UseNumber()
	var row []wire.Cell
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if _, isKey := token.(string); isKey {
			var cell scanned
			token, err = decoder.Token()
			err = errors.Join(err, cell.Scan(token))
			row = append(row, wire.Cell(cell))
		} else if token == json.Delim('}') {
			err, row = visit(row), nil
		}
		if err != nil {
			return err
		}
	}
}
