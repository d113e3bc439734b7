package spark_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/extract/source/spark"
	"github.com/opekit/opekit/internal/lab/engines"
)

func open(t *testing.T, url, schema string) source.Source {
	t.Helper()
	s, err := spark.Open(t.Context(), url, source.Options{Schema: schema})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func ignore([]source.Cell) error { return nil }

func TestDescribe(t *testing.T) {
	db := engines.Open(t, engines.Spark)
	db.Exec("CREATE TABLE Labs (Id BIGINT, a CHAR(5), b DECIMAL(9, 2), c FLOAT, d BOOLEAN, f TIMESTAMP_NTZ, g TIMESTAMP, `h i` ARRAY<INT>, e DATE) USING parquet PARTITIONED BY (e)",
		"CREATE VIEW drugs AS SELECT 1 AS n")
	shouted := strings.ToUpper(db.Schema)
	s := open(t, db.From, shouted)
	table, err := s.Describe(t.Context(), "LABS")
	if err != nil {
		t.Fatal(err)
	}
	want := []source.Column{
		{Name: "Id", Type: source.Integer}, {Name: "a", Type: source.Text}, {Name: "b", Type: source.Decimal}, {Name: "c", Type: source.Float},
		{Name: "d", Type: source.Boolean}, {Name: "f", Type: source.Timestamp}, {Name: "g", Type: source.Instant}, {Name: "h i"}, {Name: "e", Type: source.Date},
	}
	if diff := cmp.Diff(want, table.Columns); diff != "" {
		t.Error(diff)
	}
	for _, name := range []string{"Drugs", db.Schema + ".drugs", "spark_catalog." + shouted + ".drugs"} {
		if view, err := s.Describe(t.Context(), name); err != nil || !strings.HasSuffix(strings.ToLower(strings.Join(view.Path, ".")), db.Schema+".drugs") {
			t.Errorf("%s: got %v, %v", name, view, err)
		}
	}
	for name, near := range map[string]string{"drug": "drugs", "x.drugs": db.Schema + ".drugs"} {
		_, err = s.Describe(t.Context(), name)
		if missing, ok := errors.AsType[*source.MissingError](err); !ok || !slices.Contains(missing.Known, near) {
			t.Errorf("%s: got %#v, want it missing beside %s", name, err, near)
		}
	}
	if _, err := open(t, db.From, "").Describe(t.Context(), "drugs"); !errors.As(err, new(*source.MissingError)) {
		t.Errorf("outside the schema: got %v", err)
	}
	_, err = spark.Open(t.Context(), db.From, source.Options{Schema: db.Schema + "x"})
	if err == nil || !strings.HasSuffix(err.Error(), `did you mean "`+db.Schema+`"?`) {
		t.Errorf("a misspelt schema: got %v", err)
	}
}

func TestCellsAndErrors(t *testing.T) {
	s := open(t, engines.Need(t, "OPE_TEST_SPARK"), "")
	var got []source.Cell
	err := s.Query(t.Context(), "SELECT 1e21D, 1e-7D, 3D, 9223372036854775807, 12.50, 'é', '', NULL, CAST(NULL AS DOUBLE)", func(row []source.Cell) error {
		got = slices.Clone(row)
		return nil
	})
	want := []source.Cell{
		{Text: "1000000000000000000000"}, {Text: "0.0000001"}, {Text: "3"}, {Text: "9223372036854775807"}, {Text: "12.5"}, {Text: "é"}, {}, {Null: true}, {Null: true},
	}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Error(err, diff)
	}
	for sql, end := range map[string]string{
		"SELECT absent FROM range(1)":                         "[`id`]. SQLSTATE: 42703",
		`SELECT raise_error('\u001b[2J' || id) FROM range(1)`: `[USER_RAISED_EXCEPTION] \x1b[2J0 SQLSTATE: P0001`,
	} {
		if err := s.Query(t.Context(), sql, ignore); err == nil || !strings.HasSuffix(err.Error(), end) {
			t.Errorf("got %v, want an error that ends in %s", err, end)
		}
	}
}

func TestAWideResultArrivesWholeAndIsNotHeld(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 80 MB")
	}
	const rows, columns = 65_000, 150
	var cells []string
	for j := range columns {
		cells = append(cells, fmt.Sprintf("id * %d + %d AS c%[2]d", columns, j))
	}
	sql := fmt.Sprintf("SELECT %s FROM range(%d)", strings.Join(cells, ", "), rows)
	proxy := engines.NewProxy(t, engines.Need(t, "OPE_TEST_SPARK"), nil)
	s := open(t, proxy.URL, "")
	next := 0
	var memory runtime.MemStats
	err := s.Query(t.Context(), sql, func(row []source.Cell) error {
		for _, cell := range row {
			if cell.Text != strconv.Itoa(next) {
				return fmt.Errorf("cell %d is %s", next, cell.Text)
			}
			next++
		}
		if next == rows*columns {
			runtime.GC()
			runtime.GC() // the second empties gRPC's pools of buffers
			runtime.ReadMemStats(&memory)
		}
		return nil
	})
	if err != nil || next != rows*columns || memory.HeapAlloc > 40<<20 {
		t.Errorf("got %d cells and %v, with %d bytes held at the last", next, err, memory.HeapAlloc)
	}
	proxy.CutAfter(20 << 20)
	if err := s.Query(t.Context(), sql, ignore); err == nil || !strings.Contains(err.Error(), "before the query ended") {
		t.Errorf("with the connection cut: got %v", err)
	}
}

// The query is a write that never ends, since that shows from outside whether Spark is still at work: it
// makes a folder when the task starts, and removes it when the job is aborted.
func TestCancellingStopsTheJobOnTheServer(t *testing.T) {
	s := open(t, engines.Need(t, "OPE_TEST_SPARK"), "")
	dir := t.TempDir()
	working := func() bool {
		_, err := os.Stat(filepath.Join(dir, "_temporary", "0", "_temporary"))
		return err == nil
	}
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() {
		done <- s.Query(ctx, fmt.Sprintf("INSERT OVERWRITE DIRECTORY '%s' USING csv SELECT id FROM range(0, 1000000000000000, 1, 1) WHERE id = 0 OR sqrt(id) < 0", dir), ignore)
	}()
	for len(done) == 0 && !working() {
		time.Sleep(50 * time.Millisecond)
	}
	cancel()
	if err := <-done; !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	// Left alone, the server would go on for five minutes.
	for deadline := time.Now().Add(2 * time.Minute); working(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the job is still running")
		}
	}
}
