// Package postgres reads event tables from a PostgreSQL server.
//
// A source is one read-only transaction at the level REPEATABLE READ: the server refuses any write, and
// the attrition and the cohort come from the same snapshot, though the tables change meanwhile. A role
// needs only SELECT on the columns in use.
package postgres

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/extract/source/wire"
	"github.com/opekit/opekit/internal/author/sqlgen"
)

// begin starts the transaction. Its settings are local, so none outlives it in a pooled connection.
// Doubles are sent with all their digits, and dates cast to ISO 8601, whatever the role's defaults. To
// compile a query of hundreds of columns takes longer than to run it, and cannot be cancelled, so JIT is
// off where the server has it.
const begin = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
SET LOCAL extra_float_digits = 3;
SET LOCAL datestyle = 'ISO';
SELECT pg_catalog.set_config(name, 'off', true) FROM pg_catalog.pg_settings WHERE name = 'jit';
SAVEPOINT opened`

type server struct {
	conn   *pgconn.PgConn
	config *pgconn.Config
	schema string // of bare names, as the server spells it; or "" for the search path
	tables []relation
}

// Open connects to the server at a postgres:// URL.
func Open(ctx context.Context, url string, options source.Options) (source.Source, error) {
	config, err := configure(url)
	if err != nil {
		return nil, fmt.Errorf("cannot use the PostgreSQL URL: %w", err)
	}
	s := &server{config: config}
	s.conn, err = pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return nil, s.refused(ctx, err)
	}
	err = s.run(ctx, func(ctx context.Context) error { return s.conn.Exec(ctx, begin).Close() })
	if err == nil {
		err = s.listTables(ctx, options.Schema)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (*server) Dialect() *sqlgen.Dialect { return sqlgen.Find("postgres") }

func (*server) Prepare(context.Context, []source.Use) error { return nil }

func (s *server) Query(ctx context.Context, sql string, visit func([]source.Cell) error) error {
	ctx, abandon := context.WithCancelCause(ctx)
	defer abandon(nil)
	return s.run(ctx, func(ctx context.Context) error {
		// This protocol takes only one statement, and the server sends its rows as fast as they are read.
		result := s.conn.ExecParams(ctx, sql, nil, nil, nil, nil)
		row := make([]source.Cell, len(result.FieldDescriptions()))
		for ctx.Err() == nil && result.NextRow() {
			for i, value := range result.Values() {
				row[i] = cell(value, typeOf(result.FieldDescriptions()[i].DataTypeOID))
			}
			if err := visit(row); err != nil {
				abandon(err)
			}
		}
		_, err := result.Close()
		return errors.Join(err, ctx.Err())
	})
}

// cell converts a value from the server's text.
func cell(value []byte, kind source.Type) source.Cell {
	text := string(value)
	switch kind {
	case source.Float:
		if v, err := strconv.ParseFloat(text, 64); err == nil {
			text = wire.Double(v)
		}
	case source.Decimal:
		text = wire.Decimal(text)
	}
	return source.Cell{Text: text, Null: value == nil}
}

// Close hangs up, which ends the transaction.
func (s *server) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), cancelWait)
	defer cancel()
	_ = s.conn.Close(ctx) // nothing was written, so nothing can be lost
	return nil
}

// run makes a request while it watches the server, and words any failure. After one, the transaction can
// go on, in the same snapshot.
func (s *server) run(ctx context.Context, request func(context.Context) error) error {
	watched, stop := wire.Watch(ctx, s.config.ConnectTimeout, s.prober())
	defer stop()
	err := request(watched)
	if err == nil {
		return nil
	}
	if !s.conn.IsClosed() && s.conn.TxStatus() == 'E' {
		mending, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelWait)
		defer cancel()
		_ = s.conn.Exec(mending, "ROLLBACK TO opened").Close() // if this fails, so does the next request
	}
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case watched.Err() != nil:
		return fmt.Errorf("lost %s: %w", s, context.Cause(watched))
	case s.conn.IsClosed():
		return fmt.Errorf("lost %s before the query ended: %s", s, s.quote(err))
	}
	return fmt.Errorf("%s: %s", s, s.quote(err))
}

// prober returns a function that waits for a sign of life from the server. It asks, on a new connection,
// whether the server offers GSS encryption: that is answered with one byte, and needs no login.
func (s *server) prober() func(context.Context) {
	address := s.conn.Conn().RemoteAddr()
	return func(ctx context.Context) {
		conn, err := new(net.Dialer).DialContext(ctx, address.Network(), address.String())
		if err != nil {
			return
		}
		defer conn.Close()
		defer context.AfterFunc(ctx, func() { conn.Close() })()
		question, _ := new(pgproto3.GSSEncRequest).Encode(nil)
		_, _ = conn.Write(question)
		_, _ = conn.Read(make([]byte, 1))
	}
}

// String names the server in a message.
func (s *server) String() string {
	_, address := pgconn.NetworkAddress(s.config.Host, s.config.Port)
	return "PostgreSQL at " + wire.Secrets{}.Quote(address)
}

// quote returns the server's own words if err has them, and else the last of the driver's: it lists a
// failure for each address, with and without TLS.
func (s *server) quote(err error) string {
	text := err.Error()
	if said, ok := errors.AsType[*pgconn.PgError](err); ok {
		text = said.Message + " (SQLSTATE " + said.Code + ")"
	} else if failed, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		text = failed.Unwrap().Error()
		text = text[strings.LastIndexByte(text, '\n')+1:]
		if _, reason, ok := strings.Cut(text, "): "); ok { // after the address
			text = reason
		}
	}
	return wire.Secrets{s.config.Password}.Quote(text)
}

// refused words a failure to connect.
func (s *server) refused(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	reason := s.quote(err)
	said, fromServer := errors.AsType[*pgconn.PgError](err)
	switch {
	case fromServer && said.Code == "28P01":
		reason += ": give the password in PGPASSWORD or .pgpass"
	case fromServer:
	case errors.Is(err, context.DeadlineExceeded) || pgconn.Timeout(err):
		reason = (&wire.SilentError{For: s.config.ConnectTimeout}).Error()
	case strings.Contains(reason, "refused TLS"):
		reason = "TLS was asked for, and the server does not offer it"
	}
	return fmt.Errorf("cannot connect to %s: %s", s, reason)
}
