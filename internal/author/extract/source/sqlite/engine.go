package sqlite

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"time"

	"modernc.org/libc"
	_ "modernc.org/sqlite" // whose init sets the library up
	lib "modernc.org/sqlite/lib"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/extract/source/wire"
	"github.com/opekit/opekit/internal/author/sqlgen"
)

// An engine is a connection to the embedded SQLite, through its C interface. The database/sql driver
// above that will not do: it turns text in a column declared DATE into a time, cannot interrupt a query
// after its first row, and allocates for every value that it binds. Each uintptr is an address in the
// library's memory, which Go's collector does not manage.
type engine struct {
	tls *libc.TLS
	db  uintptr
}

// An engineError is one of SQLite's errors.
type engineError struct {
	code    int32 // the extended result code
	message string
}

func (e *engineError) Error() string { return "SQLite: " + e.message }

// hasCode reports whether err is an engineError with that primary or extended code.
func hasCode(err error, code int32) bool {
	e, ok := errors.AsType[*engineError](err)
	return ok && (e.code == code || e.code&0xff == code)
}

// connect opens the database with that name or URI. flags is as for sqlite3_open_v2.
func connect(name string, flags int32) (*engine, error) {
	text, err := libc.CString(name)
	if err != nil {
		return nil, err
	}
	e := &engine{tls: libc.NewTLS()}
	e.db, err = e.create(func(out uintptr) int32 {
		return lib.Xsqlite3_open_v2(e.tls, text, out, flags|lib.SQLITE_OPEN_NOMUTEX|lib.SQLITE_OPEN_EXRESCODE, 0)
	})
	libc.Xfree(e.tls, text)
	if err == nil {
		err = e.tune()
	}
	if err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

// create calls a function that stores a new object's address at out, and returns that address.
func (e *engine) create(call func(out uintptr) int32) (uintptr, error) {
	const size = 8
	out := e.tls.Alloc(size)
	defer e.tls.Free(size)
	clear(libc.GoBytes(out, size))
	code := call(out)
	return libc.AtomicLoadPUintptr(out), e.check(code)
}

// check returns the error, if any, that a result code stands for.
func (e *engine) check(code int32) error {
	switch {
	case code == lib.SQLITE_OK || code == lib.SQLITE_DONE:
		return nil
	case e.db == 0:
		return &engineError{code, libc.GoString(lib.Xsqlite3_errstr(e.tls, code))}
	}
	return &engineError{code, libc.GoString(lib.Xsqlite3_errmsg(e.tls, e.db))}
}

// Dialect implements source.Source.
func (e *engine) Dialect() *sqlgen.Dialect { return sqlgen.Find("sqlite") }

// Close implements source.Source. A second call does nothing.
func (e *engine) Close() error {
	if e.tls == nil {
		return nil
	}
	code := lib.Xsqlite3_close_v2(e.tls, e.db)
	e.db = 0
	err := e.check(code)
	e.tls.Close()
	e.tls = nil
	return err
}

// variadic calls a function that takes a list of up to three arguments, with room for that list.
func (e *engine) variadic(call func(list uintptr) int32) error {
	const size = 3 * 8
	list := e.tls.Alloc(size)
	defer e.tls.Free(size)
	return e.check(call(list))
}

// tune makes two settings that no pragma reaches. The connection gets 4 MiB from which to take small pieces,
// such as each result of substr: a long query uses up the default pool, and the general allocator takes a
// lock every time. And a sort reads its temporary files instead of mapping them, which would count as memory.
func (e *engine) tune() error {
	const slotBytes, slots int32 = 512, 8192
	return errors.Join(
		e.variadic(func(list uintptr) int32 {
			return lib.Xsqlite3_db_config(e.tls, e.db, lib.SQLITE_DBCONFIG_LOOKASIDE, libc.VaList(list, uintptr(0), slotBytes, slots))
		}),
		e.variadic(func(list uintptr) int32 {
			return lib.Xsqlite3_test_control(e.tls, lib.SQLITE_TESTCTRL_SORTER_MMAP, libc.VaList(list, e.db, int32(0)))
		}))
}

// keepLog stops SQLite from moving a write-ahead log into its database, and deleting it, on closing.
func (e *engine) keepLog() error {
	return e.variadic(func(list uintptr) int32 {
		return lib.Xsqlite3_db_config(e.tls, e.db, lib.SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, libc.VaList(list, int32(1), uintptr(0)))
	})
}

// compile returns the first statement of sql, which the caller must finalize.
func (e *engine) compile(sql string) (uintptr, error) {
	if e.tls == nil {
		return 0, errors.New("the source is closed")
	}
	text, err := libc.CString(sql)
	if err != nil {
		return 0, err
	}
	defer libc.Xfree(e.tls, text)
	return e.create(func(out uintptr) int32 { return lib.Xsqlite3_prepare_v2(e.tls, e.db, text, -1, out, 0) })
}

// exec runs statements, and drops their rows.
func (e *engine) exec(ctx context.Context, statements ...string) error {
	for _, sql := range statements {
		if err := e.query(ctx, sql, func([]source.Cell) error { return nil }); err != nil {
			return err
		}
	}
	return nil
}

// query runs one statement as source.Source's Query does.
func (e *engine) query(ctx context.Context, sql string, visit func(row []source.Cell) error) error {
	statement, err := e.compile(sql)
	if err != nil {
		return err
	}
	defer lib.Xsqlite3_finalize(e.tls, statement)
	defer e.interruptOn(ctx)()
	row := make([]source.Cell, lib.Xsqlite3_column_count(e.tls, statement))
	for ctx.Err() == nil {
		code := lib.Xsqlite3_step(e.tls, statement)
		if code == lib.SQLITE_INTERRUPT {
			break
		}
		if code != lib.SQLITE_ROW {
			return e.check(code)
		}
		for j := range row {
			row[j] = e.cell(statement, int32(j))
		}
		if err := visit(row); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (e *engine) cell(statement uintptr, j int32) source.Cell {
	switch lib.Xsqlite3_column_type(e.tls, statement, j) {
	case lib.SQLITE_NULL:
		return source.Cell{Null: true}
	case lib.SQLITE_INTEGER:
		return source.Cell{Text: strconv.FormatInt(lib.Xsqlite3_column_int64(e.tls, statement, j), 10)}
	case lib.SQLITE_FLOAT:
		return source.Cell{Text: wire.Double(lib.Xsqlite3_column_double(e.tls, statement, j))}
	}
	text := lib.Xsqlite3_column_text(e.tls, statement, j)
	return source.Cell{Text: string(libc.GoBytes(text, int(lib.Xsqlite3_column_bytes(e.tls, statement, j))))}
}

// interruptOn interrupts the running statement once ctx is done, until stop is called. It does so again
// and again, since SQLite forgets an interrupt that comes just before a statement starts.
func (e *engine) interruptOn(ctx context.Context) (stop func()) {
	stopped := make(chan struct{})
	var watcher sync.WaitGroup
	watcher.Go(func() {
		select {
		case <-stopped:
			return
		case <-ctx.Done():
		}
		tls := libc.NewTLS() // each goroutine needs its own
		defer tls.Close()
		for {
			lib.Xsqlite3_interrupt(tls, e.db)
			select {
			case <-stopped:
				return
			case <-time.After(10 * time.Millisecond):
			}
		}
	})
	return func() {
		close(stopped)
		watcher.Wait()
	}
}
