package postgres_test

import (
	"context"
	"errors"
	"net/url"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/extract/source/postgres"
	"github.com/opekit/opekit/internal/lab/engines"
)

func open(t *testing.T, url, schema string) source.Source {
	t.Helper()
	s, err := postgres.Open(t.Context(), url, source.Options{Schema: schema})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func ignore([]source.Cell) error { return nil }

// lastRow returns the cells of a query's last row, with | between them.
func lastRow(t *testing.T, s source.Source, sql string) string {
	t.Helper()
	var cells []string
	err := s.Query(t.Context(), sql, func(row []source.Cell) error {
		cells = nil
		for _, cell := range row {
			if cell.Null {
				cell.Text = "NULL"
			}
			cells = append(cells, cell.Text)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return strings.Join(cells, "|")
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got the error %v, want one with %q", err, part)
	}
}

func TestNothingCanBeWritten(t *testing.T) {
	db := engines.Open(t, engines.Postgres)
	db.Exec("CREATE TABLE t AS SELECT 1 AS n", "CREATE SEQUENCE counter", "CREATE VIEW counting AS SELECT nextval('counter')")
	s := open(t, db.From, db.Schema)
	for _, sql := range []string{"DELETE FROM @.t", "SELECT * FROM @.counting", "CREATE TEMP TABLE u (n int)"} {
		wantError(t, s.Query(t.Context(), strings.ReplaceAll(sql, "@", db.Schema), ignore), "read-only transaction")
	}
	wantError(t, s.Query(t.Context(), "COMMIT; SELECT 1", ignore), "multiple commands")
}

func TestQueriesShareOneSnapshot(t *testing.T) {
	db := engines.Open(t, engines.Postgres)
	db.Exec("CREATE TABLE t AS SELECT 1 AS n")
	s := open(t, db.From, db.Schema)
	db.Exec("INSERT INTO t VALUES (2)")
	wantError(t, s.Query(t.Context(), "SELECT 1 / 0", ignore), "division by zero")
	if got := lastRow(t, s, "SELECT count(*) FROM "+db.Schema+".t"); got != "1" {
		t.Errorf("saw %s rows, want only the first", got)
	}
}

func TestARoleNeedsOnlySelectAndItsDefaultsChangeNoCell(t *testing.T) {
	db := engines.Open(t, engines.Postgres)
	role := db.Schema
	db.Exec("CREATE TABLE t AS SELECT 0.1::float8 + 0.2::float8 AS n, DATE '2020-01-31' AS day, 'é' AS code, 'x' AS name", "CREATE ROLE "+role+" LOGIN")
	t.Cleanup(func() { db.Exec("DROP OWNED BY "+role, "DROP ROLE "+role) })
	db.Exec(strings.ReplaceAll(`GRANT USAGE ON SCHEMA @ TO @; GRANT SELECT (n, day, code) ON t TO @; ALTER ROLE @ SET extra_float_digits = -3;
		ALTER ROLE @ SET datestyle = German; ALTER ROLE @ SET client_encoding = LATIN1`, "@", role))
	address, _ := url.Parse(db.From)
	address.User = url.User(role)
	s := open(t, address.String(), db.Schema)
	if _, err := s.Describe(t.Context(), "t"); err != nil {
		t.Error(err)
	}
	if got, want := lastRow(t, s, "SELECT n, day::text, code FROM "+db.Schema+".t"), "0.30000000000000004|2020-01-31|é"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	wantError(t, s.Query(t.Context(), "SELECT name FROM "+db.Schema+".t", ignore), "permission denied for table t")
}

func TestCells(t *testing.T) {
	s := open(t, engines.Open(t, engines.Postgres).From, "")
	got := lastRow(t, s, "SELECT 1e21::float8, 1e-7::float8, 3::float8, '-0'::float8, 9223372036854775807, 100::numeric, 12.50, '1.0', '', NULL, NULL::float8")
	if want := "1000000000000000000000|0.0000001|3|0|9223372036854775807|100|12.5|1.0||NULL|NULL"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestDescribeGivesBaseTypes(t *testing.T) {
	db := engines.Open(t, engines.Postgres)
	db.Exec("CREATE DOMAIN moment AS timestamptz", "CREATE DOMAIN noted AS moment", "CREATE TYPE sex AS ENUM ('F')",
		`CREATE TABLE t ("Id" bigint, gone int, a char(5), b numeric(9, 2), c real, d bool, e date, f timestamp(0), g noted, h sex, i uuid, j int[])`,
		"ALTER TABLE t DROP gone")
	table, err := open(t, db.From, db.Schema).Describe(t.Context(), "t")
	if err != nil {
		t.Fatal(err)
	}
	want := []source.Column{
		{Name: "Id", Type: source.Integer}, {Name: "a", Type: source.Text}, {Name: "b", Type: source.Decimal}, {Name: "c", Type: source.Float},
		{Name: "d", Type: source.Boolean}, {Name: "e", Type: source.Date}, {Name: "f", Type: source.Timestamp}, {Name: "g", Type: source.Instant},
		{Name: "h"}, {Name: "i"}, {Name: "j"},
	}
	if diff := cmp.Diff(want, table.Columns); diff != "" {
		t.Error(diff)
	}
}

func TestDescribeFindsNamesInAnyCase(t *testing.T) {
	db := engines.Open(t, engines.Postgres)
	db.Exec(`CREATE TABLE "Labs" (); CREATE TABLE labs (); CREATE VIEW "Visits" AS SELECT 1; CREATE MATERIALIZED VIEW drugs AS SELECT 1;
		CREATE TABLE parts (n int) PARTITION BY RANGE (n); CREATE TABLE "a.b ""c" ()`)
	shouted := strings.ToUpper(db.Schema)
	for _, s := range []source.Source{open(t, db.From, shouted), open(t, db.From+"&search_path="+db.Schema, "")} {
		for name, want := range map[string]string{
			"labs": "labs", "Labs": "Labs", "visits": "Visits", shouted + ".DRUGS": "drugs", "Parts": "parts", `A.b "c`: `a.b "c`,
		} {
			if table, err := s.Describe(t.Context(), name); err != nil || !cmp.Equal(table.Path, []string{db.Schema, want}) {
				t.Errorf("%s: got %v, %v; want %s", name, table, err, want)
			}
		}
		_, err := s.Describe(t.Context(), "LABS")
		wantError(t, err, `could be any of "Labs" and "labs"`)
		for name, near := range map[string]string{"drug": "drugs", db.Schema + ".drug": db.Schema + ".drugs", "x.drugs": db.Schema + ".drugs"} {
			_, err = s.Describe(t.Context(), name)
			if missing, ok := errors.AsType[*source.MissingError](err); !ok || !slices.Contains(missing.Known, near) {
				t.Errorf("%s: got %#v, want it missing beside %s", name, err, near)
			}
		}
	}
	_, err := open(t, db.From, "").Describe(t.Context(), "visits")
	wantError(t, err, "there is no table visits")
	_, err = postgres.Open(t.Context(), db.From, source.Options{Schema: db.Schema + "x"})
	wantError(t, err, `did you mean "`+db.Schema+`"?`)
}

// endless gives more rows than any memory holds.
const endless = "SELECT generate_series(1, 1e12::bigint), repeat('x', 1000)"

func TestRowsStreamUntilTheVisitorFails(t *testing.T) {
	s := open(t, engines.Open(t, engines.Postgres).From, "")
	rows, enough := 0, errors.New("enough")
	var memory runtime.MemStats
	err := s.Query(t.Context(), endless, func([]source.Cell) error {
		rows++
		if rows < 50_000 {
			return nil
		}
		runtime.GC()
		runtime.ReadMemStats(&memory)
		return enough
	})
	if !errors.Is(err, enough) || rows != 50_000 || memory.HeapAlloc > 10<<20 {
		t.Errorf("got %v after %d rows of 1 kB, with %d bytes held", err, rows, memory.HeapAlloc)
	}
}

// sleepers counts the queries that sleep under a test's name.
func sleepers(db *engines.DB) string {
	return "FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND query LIKE '%" + db.Schema + "'"
}

// startSleeping returns when the server is running a query that sends nothing.
func startSleeping(ctx context.Context, db *engines.DB, s source.Source) <-chan error {
	done := make(chan error, 1)
	go func() { done <- s.Query(ctx, "SELECT pg_sleep(600) AS "+db.Schema, ignore) }()
	for len(done) == 0 && len(db.Query("SELECT 1 "+sleepers(db))) == 0 {
		time.Sleep(10 * time.Millisecond)
	}
	return done
}

func TestCancellingStopsTheQueryOnTheServer(t *testing.T) {
	db := engines.Open(t, engines.Postgres)
	ctx, cancel := context.WithCancel(t.Context())
	done := startSleeping(ctx, db, open(t, db.From, ""))
	cancel()
	if err := <-done; !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	if left := db.Query("SELECT pg_terminate_backend(pid) " + sleepers(db)); len(left) > 0 {
		t.Error("the query was still running")
	}
}

func TestALostConnectionIsAnError(t *testing.T) {
	db := engines.Open(t, engines.Postgres)
	proxy := engines.NewProxy(t, db.From, nil)
	s := open(t, proxy.URL, "")
	proxy.CutAfter(1 << 20)
	wantError(t, s.Query(t.Context(), endless, ignore), "before the query ended")

	done := startSleeping(t.Context(), db, open(t, db.From, ""))
	db.Exec("SELECT pg_terminate_backend(pid) " + sleepers(db))
	wantError(t, <-done, "before the query ended: terminating connection")
}

func TestASilentServerIsAnErrorAndASlowQueryIsNot(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for several seconds")
	}
	proxy := engines.NewProxy(t, engines.Open(t, engines.Postgres).From+"&connect_timeout=1", nil)
	s := open(t, proxy.URL, "")
	lastRow(t, s, "SELECT pg_sleep(4.5)")
	proxy.Freeze()
	wantError(t, s.Query(t.Context(), "SELECT 1", ignore), "no answer in 3 seconds")
	_, err := postgres.Open(t.Context(), proxy.URL, source.Options{})
	wantError(t, err, "no answer in 1 second")
}

func TestAServersWordsCannotDriveTheTerminal(t *testing.T) {
	s := open(t, engines.Open(t, engines.Postgres).From, "")
	wantError(t, s.Query(t.Context(), `SELECT E'\x1b[2J\nx'::int`, ignore), `"\x1b[2J x"`)
}
