package sqlite

import (
	"errors"
	"strings"

	"modernc.org/libc"
	lib "modernc.org/sqlite/lib"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
)

// An inserter appends rows to a table, most of them many at a time.
type inserter struct {
	*engine
	statements []uintptr // for many rows, and for one
}

// newInserter returns an inserter for a table of width columns, which the caller must free.
func (e *engine) newInserter(table string, width int) (*inserter, error) {
	const manyCells = 256
	in := &inserter{engine: e}
	row := ",(" + strings.Repeat(",?", width)[1:] + ")"
	for _, rows := range []int{max(manyCells/width, 1), 1} {
		// OR FAIL spares SQLite the journal with which it would undo half a statement.
		statement, err := e.compile("INSERT OR FAIL INTO " + quote(table) + " VALUES " + strings.Repeat(row, rows)[1:])
		if err != nil {
			in.free()
			return nil, err
		}
		in.statements = append(in.statements, statement)
	}
	return in, nil
}

func (in *inserter) free() {
	for _, statement := range in.statements {
		lib.Xsqlite3_finalize(in.tls, statement)
	}
}

// add appends the rows. Their text is copied once, and each cell is bound where it lies in the copy.
func (in *inserter) add(rows *raw.Rows) (err error) {
	text := lib.Xsqlite3_malloc64(in.tls, uint64(len(rows.Text)+1))
	if text == 0 {
		return errors.New("out of memory")
	}
	defer lib.Xsqlite3_free(in.tls, text)
	copy(libc.GoBytes(text, len(rows.Text)), rows.Text)
	first := 0
	for _, statement := range in.statements {
		first, err = in.insert(statement, rows, text, first)
		if err != nil {
			return err
		}
	}
	return nil
}

// insert runs statement, which has a parameter for each cell of one or more rows, on as many whole
// groups of those rows as it can, from the cell first on. It returns the first cell that is left.
// text is a copy of rows.Text in the library's memory. An empty cell is NULL.
func (e *engine) insert(statement uintptr, rows *raw.Rows, text uintptr, first int) (int, error) {
	parameters := int(lib.Xsqlite3_bind_parameter_count(e.tls, statement))
	defer lib.Xsqlite3_clear_bindings(e.tls, statement)
	start := uint32(0)
	if first > 0 {
		start = rows.Ends[first-1]
	}
	for ; first+parameters <= len(rows.Ends); first += parameters {
		for k, end := range rows.Ends[first : first+parameters] {
			cell := text + uintptr(start)
			if end == start {
				cell = 0
			}
			if code := lib.Xsqlite3_bind_text(e.tls, statement, int32(k+1), cell, int32(end-start), lib.SQLITE_STATIC); code != lib.SQLITE_OK {
				return 0, e.check(code)
			}
			start = end
		}
		err := e.check(lib.Xsqlite3_step(e.tls, statement))
		lib.Xsqlite3_reset(e.tls, statement)
		if err != nil {
			return 0, err
		}
	}
	return first, nil
}
