package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/opekit/opekit/internal/author/extract/source/spark/connect"
	"github.com/opekit/opekit/internal/author/extract/source/wire"
	"github.com/opekit/opekit/internal/lab/simulate"
	"github.com/opekit/opekit/internal/names"
)

// A server is an engine whose URL .ci/services puts in a variable.
type server struct {
	name, variable string
	dial           func(ctx context.Context, url string) (loader, error)
}

var servers = []server{
	{"PostgreSQL", "OPE_TEST_POSTGRES", dialPostgres},
	{"Spark", "OPE_TEST_SPARK", dialSpark},
}

// A loader fills a server with tables.
type loader interface {
	exec(ctx context.Context, sql string) error
	// load makes a table with typed columns, and no index, from a CSV file.
	load(ctx context.Context, name string, table simulate.RecordTable, file string) error
	close()
}

// onServer loads the tables into a schema of their own, which is not timed, and times `ope cohort` on that.
func (b *bench) onServer(ctx context.Context, s server, url string, r records) (u usage, err error) {
	l, err := s.dial(ctx, url)
	if err != nil {
		return u, err
	}
	defer l.close()
	schema := "bench_" + strings.ToLower(rand.Text()[:12])
	if err := l.exec(ctx, "CREATE SCHEMA "+schema); err != nil {
		return u, err
	}
	defer func() { err = errors.Join(err, l.exec(context.WithoutCancel(ctx), "DROP SCHEMA "+schema+" CASCADE")) }()
	for _, table := range simulate.RecordTables() {
		if err := l.load(ctx, schema+"."+table.Name, table, r.file(table.Name+".csv")); err != nil {
			return u, err
		}
	}
	u, err = b.extract(ctx, r, s.name, "--from", url, "--schema", schema)
	if err != nil {
		return u, err
	}
	return u, sameBytes(b.output("csv"), b.output(s.name))
}

// definitions lists a table's columns for CREATE TABLE, with each name between quotes.
func definitions(table simulate.RecordTable, quote string) string {
	return strings.Join(names.Of(table.Columns, func(c [2]string) string { return quote + c[0] + quote + " " + c[1] }), ", ")
}

type postgresLoader struct{ conn *pgconn.PgConn }

func dialPostgres(ctx context.Context, url string) (loader, error) {
	conn, err := pgconn.Connect(ctx, url)
	return postgresLoader{conn}, err
}

func (p postgresLoader) close() { _ = p.conn.Close(context.Background()) }

func (p postgresLoader) exec(ctx context.Context, sql string) error {
	return p.conn.Exec(ctx, sql).Close()
}

func (p postgresLoader) load(ctx context.Context, name string, table simulate.RecordTable, file string) error {
	f, err := os.Open(file)
	if err != nil {
		return err
	}
	defer f.Close()
	if err := p.exec(ctx, fmt.Sprintf("CREATE TABLE %s (%s)", name, definitions(table, `"`))); err != nil {
		return err
	}
	if _, err := p.conn.CopyFrom(ctx, f, "COPY "+name+" FROM STDIN (FORMAT csv, HEADER)"); err != nil {
		return err
	}
	return p.exec(ctx, "VACUUM ANALYZE "+name)
}

type sparkLoader struct{ client *connect.Client }

func dialSpark(ctx context.Context, url string) (loader, error) {
	client, err := connect.Dial(ctx, url)
	return sparkLoader{client}, err
}

func (s sparkLoader) close() { _ = s.client.Close() }

func (s sparkLoader) exec(ctx context.Context, sql string) error {
	return s.client.Query(ctx, sql, func([]wire.Cell) error { return nil })
}

// load needs a server that sees this machine's files. The table is stored as Parquet.
func (s sparkLoader) load(ctx context.Context, name string, table simulate.RecordTable, file string) error {
	columns := strings.NewReplacer("TIMESTAMP", "TIMESTAMP_NTZ", "VARCHAR(40)", "STRING").Replace(definitions(table, "`"))
	err := s.exec(ctx, fmt.Sprintf("CREATE OR REPLACE TEMPORARY VIEW staged (%s) USING csv OPTIONS (path %q, header 'true', mode 'FAILFAST')", columns, filepath.ToSlash(file)))
	if err != nil {
		return err
	}
	return s.exec(ctx, "CREATE TABLE "+name+" USING parquet AS SELECT * FROM staged")
}
