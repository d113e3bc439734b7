package query_test

import (
	"compress/gzip"
	"encoding/csv"
	"io"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/internal/author/extract/query"
	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/extract/source/postgres"
	"github.com/opekit/opekit/internal/author/extract/source/spark"
	"github.com/opekit/opekit/internal/author/extract/source/sqlite"
	"github.com/opekit/opekit/internal/author/sqlgen"
	"github.com/opekit/opekit/internal/lab/engines"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func same[T any](t *testing.T, what string, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%.3000s", what, diff)
	}
}

func onEachEngine(t *testing.T, test func(t *testing.T, db *engines.DB)) {
	for _, engine := range sqlgen.Dialects() {
		t.Run(engine, func(t *testing.T) { test(t, engines.Open(t, engine)) })
	}
}

func parse(t *testing.T, text string) *recipe.Recipe {
	t.Helper()
	r, err := recipe.Parse("recipe.yaml", []byte(text))
	must(t, err)
	return r
}

func read(t *testing.T, path string) string {
	t.Helper()
	f, err := os.Open(path)
	must(t, err)
	defer f.Close()
	var r io.Reader = f
	if strings.HasSuffix(path, ".gz") {
		r, err = gzip.NewReader(f)
		must(t, err)
	}
	text, err := io.ReadAll(r)
	must(t, err)
	return string(text)
}

func records(t *testing.T, text string) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	must(t, err)
	return rows
}

// table reads CSV whose headings are as engines.Columns takes them, and in which ∅ is NULL.
func table(t *testing.T, name, text string) engines.Table {
	t.Helper()
	rows := records(t, strings.ReplaceAll(text, "∅", engines.Null))
	for i, heading := range rows[0] {
		rows[0][i] = strings.ReplaceAll(heading, ";", ",") // as in DECIMAL(9;2)
	}
	return engines.Table{Name: name, Columns: engines.Columns(rows[0]...), Rows: rows[1:]}
}

func open(t *testing.T, db *engines.DB) source.Source {
	t.Helper()
	connect := sqlite.OpenFile
	switch db.Engine {
	case engines.Postgres:
		connect = postgres.Open
	case engines.Spark:
		connect = spark.Open
	case engines.DuckDB:
		t.Skip("DuckDB is no source")
	}
	src, err := connect(t.Context(), db.From, source.Options{Schema: db.Schema})
	must(t, err)
	t.Cleanup(func() { src.Close() })
	return src
}

func bind(t *testing.T, r *recipe.Recipe, src source.Source) *query.Plan {
	t.Helper()
	plan, err := query.Bind(t.Context(), r, src)
	must(t, err)
	return plan
}

// extract returns a plan's survey, and its cohort with the header.
func extract(t *testing.T, plan *query.Plan) (*query.Survey, [][]string) {
	t.Helper()
	survey, err := plan.Survey(t.Context())
	must(t, err)
	rows := [][]string{plan.Header(survey)}
	must(t, plan.Rows(t.Context(), survey, func(cells []source.Cell) error {
		var row []string
		for _, c := range cells {
			row = append(row, c.Text)
		}
		rows = append(rows, row)
		return nil
	}))
	return survey, rows
}

func printed(t *testing.T, r *recipe.Recipe, db *engines.DB, survey *query.Survey) string {
	t.Helper()
	plan, err := query.Unbound(r, sqlgen.Find(db.Engine), db.Schema)
	must(t, err)
	sql, err := plan.SQL(survey, nil)
	must(t, err)
	return sql
}

// expect checks that the tables in db give want, which has a header: as a source, and by the query that
// knows no types. It returns the survey. DuckDB is no source, so it must be given one if the recipe needs it.
func expect(t *testing.T, db *engines.DB, r *recipe.Recipe, survey *query.Survey, want [][]string) *query.Survey {
	t.Helper()
	if db.Engine != engines.DuckDB {
		var got [][]string
		src := open(t, db)
		survey, got = extract(t, bind(t, r, src))
		must(t, src.Close()) // its transaction would keep a table from being replaced
		same(t, "the cohort", want, got)
	}
	expectPrinted(t, db, r, survey, want)
	return survey
}

// expectBriefly is expect for a test of SQL that is the same in both queries. On Spark, where a survey takes
// seconds, it runs only the printed one.
func expectBriefly(t *testing.T, db *engines.DB, r *recipe.Recipe, survey *query.Survey, want [][]string) {
	t.Helper()
	if db.Engine == engines.Spark {
		expectPrinted(t, db, r, survey, want)
	} else {
		expect(t, db, r, survey, want)
	}
}

func expectPrinted(t *testing.T, db *engines.DB, r *recipe.Recipe, survey *query.Survey, want [][]string) {
	t.Helper()
	got := [][]string{want[0]}
	for _, row := range db.Query(printed(t, r, db, survey)) {
		for i := range row {
			row[i] = strings.TrimPrefix(row[i], engines.Null)
		}
		got = append(got, row)
	}
	same(t, "the printed query", want, got)
}

// onSQLite surveys some tables, for a test that needs their automatic codes on every engine.
func onSQLite(t *testing.T, r *recipe.Recipe, tables ...engines.Table) *query.Survey {
	t.Helper()
	db := engines.Open(t, engines.SQLite)
	db.Create(tables...)
	survey, err := bind(t, r, open(t, db)).Survey(t.Context())
	must(t, err)
	return survey
}

func attrition(survey *query.Survey) [][]string {
	rows := [][]string{{"step", "episodes", "patients"}}
	for _, step := range survey.Attrition {
		rows = append(rows, []string{step.Name, strconv.Itoa(step.Episodes), strconv.Itoa(step.Patients)})
	}
	return rows
}
