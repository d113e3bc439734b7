package sqlite

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/parquet-go/parquet-go"
	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/lab/property"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeFolder(t testing.TB, files map[string]string) string {
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		must(t, os.WriteFile(path, []byte(text), 0o644))
	}
	return dir
}

func gzipped(text string) string {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, _ = z.Write([]byte(text))
	_ = z.Close()
	return b.String()
}

func parquetOf[Row any](t *testing.T, rows ...Row) string {
	var b bytes.Buffer
	must(t, parquet.Write(&b, rows, parquet.MaxRowsPerRowGroup(10_000)))
	return b.String()
}

// selectAll returns a query's rows, each with its cells joined by bars.
func selectAll(ctx context.Context, s source.Source, sql string) (rows []string, err error) {
	err = s.Query(ctx, sql, func(row []source.Cell) error {
		var cells []string
		for _, c := range row {
			if c.Null {
				c.Text = "∅"
			}
			cells = append(cells, c.Text)
		}
		rows = append(rows, strings.Join(cells, "|"))
		return nil
	})
	return rows, err
}

// loadLabs loads some columns of the table labs, of which `value` holds numbers, and returns its rows.
func loadLabs(ctx context.Context, dir string, opt source.Options, columns ...string) ([]string, error) {
	s, err := OpenFolder(ctx, dir, opt)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	table, err := s.Describe(ctx, "labs")
	if err != nil {
		return nil, err
	}
	use := source.Use{Table: table, Columns: columns}
	if slices.Contains(columns, "value") {
		use.Numbers = []string{"value"}
	}
	if err := s.Prepare(ctx, []source.Use{use}); err != nil {
		return nil, err
	}
	return selectAll(ctx, s, "SELECT * FROM labs")
}

func TestFolder(t *testing.T) {
	type part struct {
		ID    int64  `parquet:"id"`
		Other string `parquet:"other"`
	}
	type stray struct{ Other string }
	many := strings.Repeat("1,2\n", 3)
	for _, c := range []struct {
		name, file, text string
		more             map[string]string
		rows             string // joined by spaces
		warning, failure string
	}{
		{name: "text stays", text: "x,value,id\nu,250.10,01\nv,NA,NA\nw,,1\nz,1e3,-9223372036854775807\n", rows: "01|250.10 NA|NA 1|∅ -9223372036854775807|1e3"},
		{name: "any case", file: "LABS.CSV.gz", text: gzipped("ID,Value\r\n0,1\r\n"), rows: "0|1"},
		{name: "only a header", text: "id,value"},
		{name: "title and blank rows", text: "\ufeffLabs\n\nid,value,x\n=\"007\",2,a\n,,\n8,3,b\n", rows: "007|2 8|3", warning: "labs.csv:3: the column names are taken from here"},
		{name: "joined files", text: "id,value\n1,2\nid,value\n3,4\n", rows: "1|2 3|4", warning: "labs.csv:3: a repeat of the header"},
		{name: "Windows-1252", text: "id,value\n\xe9,2\n", rows: "é|2", warning: "not UTF-8"},
		{name: "empty", failure: "labs.csv: it is empty"},
		{name: "ragged", text: "id,value\n" + many + "3\n", failure: "labs.csv:5: the row has 1 cell"},
		{name: "open quote", text: "id,value\n" + many + "3,\"4\n5,6\n", failure: "labs.csv:5: a quotation mark"},
		{name: "cut gzip", file: "labs.csv.gz", text: gzipped("id,value\n" + many)[:25], failure: "damaged or cut short"},
		{name: "cut Parquet", file: "labs.parquet", text: parquetOf(t, part{})[:40], failure: "damaged or cut short"},
		{name: "one name twice", text: "id,value,ID\n1,2,3\n", failure: `"id" and "ID" have one name`},
		{name: "two files", text: "id,value\n", more: map[string]string{"Labs.parquet": ""}, failure: `each of "Labs.parquet" and "labs.csv"`},
		{name: "no file", file: "lab.csv", failure: "there is no table labs"},

		{name: "decimal commas", text: "id;value\n1,5;1,5\n2;1.234\n3;<0,1\n4;7\n", rows: "1,5|1.5 2|1234 3|<0,1 4|7", warning: `labs.csv:2: column "value" is read with decimal commas`},
		{name: "commas and tabs", text: "id\tvalue\n1\t1,234\n2\t0,5\n", rows: "1|1.234 2|0.5", warning: "decimal commas"},
		{name: "commas in quotes", text: "id,value\n1,\"1,5\"\n2,\"2,25\"\n3,4\n", rows: "1|1.5 2|2.25 3|4", warning: "decimal commas"},
		{name: "points and semicolons", text: "id;value\n1;1.234\n2;1.5\n", rows: "1|1.234 2|1.5"},
		{name: "a stray comma", text: "id,value\n1,1.5\n2,\"1,5\"\n", rows: "1|1.5 2|1,5", warning: `"1,5" is not read as a number`},
		{name: "a comma among whole numbers", text: "id,value\n" + many + "2,\"1,5\"\n", rows: "1|2 1|2 1|2 2|1,5", warning: `"1,5" is not read as a number`},
		{name: "a stray point", text: "id;value\n1;1,5\n2;2,5\n3;3.5\n", failure: `labs.csv:4: column "value" holds "3.5"`},
		{name: "thousands or decimals", text: "id;value\n1;1,234\n", failure: "may start decimals or separate thousands"},
		{name: "thousands", text: "id,value\n1,\"1,234\"\n", rows: "1|1,234", warning: "not read as a number"},
		{name: "three decimals", text: "id;value\n1;1.015\n", rows: "1|1.015", warning: "read as a decimal point"},

		{name: "partitions", file: "labs/value=2.5/a.parquet", text: parquetOf(t, part{ID: 1}), rows: "1|2.5 2|∅",
			more: map[string]string{"labs/_SUCCESS": "", "labs/value=__HIVE_DEFAULT_PARTITION__/a.parquet": parquetOf(t, part{ID: 2})}},
		{name: "parts that differ", file: "labs.parquet/value=1/a", text: parquetOf(t, part{}), failure: `column "id" is not in every file`,
			more: map[string]string{"labs.parquet/value=1/b": parquetOf(t, stray{})}},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.file == "" {
				c.file = "labs.csv"
			}
			if c.more == nil {
				c.more = map[string]string{}
			}
			c.more[c.file] = c.text
			var warnings, failure string
			rows, err := loadLabs(t.Context(), writeFolder(t, c.more), source.Options{Warn: func(s string) { warnings += s }}, "id", "value")
			if err != nil {
				failure = err.Error()
			}
			if got := strings.Join(rows, " "); got != c.rows {
				t.Errorf("rows %q, want %q", got, c.rows)
			}
			for _, message := range [][2]string{{warnings, c.warning}, {failure, c.failure}} {
				got, want := message[0], message[1]
				if !strings.Contains(got, want) || (got == "") != (want == "") || strings.Contains(got, "`") {
					t.Errorf("message %q, want %q and no word of a study file's keys", got, want)
				}
			}
		})
	}
}

func TestParquetTypes(t *testing.T) {
	type row struct {
		ID      int64     `parquet:"id"`
		Code    string    `parquet:"code"`
		Price   int64     `parquet:"price,decimal(2:18)"`
		Single  float32   `parquet:"single"`
		Double  *float64  `parquet:"double"`
		Day     int32     `parquet:"day,date"`
		Instant time.Time `parquet:"instant,timestamp(microsecond)"`
		List    []int32   `parquet:"list,list"`
	}
	late := time.Date(2020, 1, 31, 23, 30, 0, 0, time.FixedZone("", -5*3600))
	before1970 := time.Unix(0, 0).Add(-time.Microsecond)
	dir := writeFolder(t, map[string]string{"labs.parquet": parquetOf(t,
		row{math.MaxInt64, "NA", 25010, 0.2, new(420.0), 18292, late, []int32{1, 2}},
		row{math.MinInt64, "1,5", 42000, 3, nil, -1, before1970, nil},
		row{1, "", 1, float32(math.NaN()), new(math.Copysign(0, -1)), 0, time.Unix(1, 0), nil},
		row{0, "", 0, 1e-9, new(1234567890123456.0), 0, time.Unix(0, 0), nil})})
	got, err := loadLabs(t.Context(), dir, source.Options{}, "id", "code", "price", "single", "double", "day", "instant")
	must(t, err)
	if diff := cmp.Diff([]string{
		"9223372036854775807|NA|250.1|0.2|420|2020-01-31|2020-02-01 04:30:00",
		"-9223372036854775808|1,5|420|3|∅|1969-12-31|1969-12-31 23:59:59.999999",
		"1|∅|0.01|∅|0|1970-01-01|1970-01-01 00:00:01",
		"0|∅|0|0.000000001|1234567890123456|1970-01-01|1970-01-01",
	}, got); diff != "" {
		t.Error(diff)
	}
}

// Whatever encoding/csv writes comes back, under any choice of columns.
func TestRoundTrip(t *testing.T) {
	dir := t.TempDir()
	headings := []string{"id", "a b", `q"x`, "select", "f1", "f2"}
	cell := rapid.SampledFrom([]string{"0", "1", "0", "1", "", "01", "NA", "a,b", `say "no"`, "two\nlines", "é", "250.10", "'); --"})
	property.Check(t, func(rt *rapid.T) {
		records := rapid.SliceOfN(rapid.SliceOfN(cell, len(headings), len(headings)), 0, 300).Draw(rt, "records")
		order := rapid.Permutation([]int{0, 1, 2, 3, 4, 5}).Draw(rt, "order")[:rapid.IntRange(1, len(headings)).Draw(rt, "columns")]
		pick := func(record []string) (cells []string) {
			for _, j := range order {
				cells = append(cells, map[bool]string{true: "∅", false: record[j]}[record[j] == ""])
			}
			return cells
		}
		var want []string
		for _, r := range records {
			if strings.Join(r, "") != "" {
				want = append(want, strings.Join(pick(r), "|"))
			}
		}
		var text bytes.Buffer
		must(t, csv.NewWriter(&text).WriteAll(append([][]string{headings}, records...)))
		must(t, os.WriteFile(filepath.Join(dir, "labs.csv"), text.Bytes(), 0o644))
		got, err := loadLabs(t.Context(), dir, source.Options{}, pick(headings)...)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			rt.Fatal(err, diff)
		}
	})
}

// A table of several blocks, or row groups, arrives whole and in order, or not at all.
func TestLongTables(t *testing.T) {
	type row struct {
		ID    int64  `parquet:"id"`
		Value string `parquet:"value"`
	}
	var text strings.Builder
	var rows []row
	var want []string
	text.WriteString("id,note,value\n")
	for i := range 25_000 {
		rows, want = append(rows, row{int64(i), fmt.Sprint(i % 3)}), append(want, fmt.Sprint(i, "|", i%3))
		fmt.Fprintf(&text, "%d,%200d,%d\n", i, i, i%3)
	}
	for name, data := range map[string]string{"labs.csv": text.String(), "labs.parquet": parquetOf(t, rows...)} {
		dir := writeFolder(t, map[string]string{name: data})
		var told []string
		got, err := loadLabs(t.Context(), dir, source.Options{Progress: func(s string) { told = append(told, s) }}, "id", "value")
		if err != nil || !slices.Equal(got, want) || len(told) == 0 || !strings.HasPrefix(told[0], "loading labs: ") {
			t.Errorf("%s: %d rows, progress %q, error %v", name, len(got), told, err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		if _, err := loadLabs(ctx, dir, source.Options{Progress: func(string) { cancel() }}, "id"); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: cancelled, but the error is %v", name, err)
		}
		cancel()
	}
	_, err := loadLabs(t.Context(), writeFolder(t, map[string]string{"labs.csv": text.String() + "1,2"}), source.Options{}, "id")
	if err == nil || !strings.Contains(err.Error(), "labs.csv:25002: ") {
		t.Errorf("a last row cut short gives %v", err)
	}
}

func TestOneTableUsedTwice(t *testing.T) {
	ctx := t.Context()
	s, err := OpenFolder(ctx, writeFolder(t, map[string]string{"Visits.csv": "id,day,unused,code\n1,2,3,4\n", "broken.csv": "\"", "notes.txt": ""}), source.Options{})
	must(t, err)
	defer s.Close()
	_, err = s.Describe(ctx, "visit")
	if missing, ok := errors.AsType[*source.MissingError](err); !ok || !slices.Equal(missing.Known, []string{"Visits", "broken"}) {
		t.Errorf("a missing table gives %#v", err)
	}
	table, err := s.Describe(ctx, "VISITS")
	must(t, err)
	must(t, s.Prepare(ctx, []source.Use{{Table: table, Columns: []string{"id", "day"}}, {Table: table, Columns: []string{"id", "code"}}}))
	if got, err := selectAll(ctx, s, "SELECT * FROM Visits"); err != nil || !slices.Equal(got, []string{"1|2|4"}) {
		t.Errorf("rows %q, error %v", got, err)
	}
}

// Once the database outgrows its cache it goes to a file, which has no name to leave behind.
func TestTemporaryDatabase(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux lists a process's open files in /proc")
	}
	s, err := OpenFolder(t.Context(), t.TempDir(), source.Options{})
	must(t, err)
	defer s.Close()
	must(t, s.(*folder).exec(t.Context(), "PRAGMA cache_size = 10", "CREATE TABLE t AS SELECT zeroblob(2000000)"))
	open, err := filepath.Glob("/proc/self/fd/*")
	must(t, err)
	if !slices.ContainsFunc(open, func(fd string) bool {
		target, _ := os.Readlink(fd)
		info, err := os.Stat(fd)
		return err == nil && info.Size() > 1e6 && info.Mode().Perm() == 0o600 && strings.HasSuffix(target, "(deleted)")
	}) {
		t.Error("no private, nameless file holds the database")
	}
}
