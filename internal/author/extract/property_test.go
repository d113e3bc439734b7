package extract_test

import (
	"context"
	"encoding/csv"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/author/extract"
	"github.com/opekit/opekit/internal/author/extract/query"
	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/sqlgen"
	"github.com/opekit/opekit/internal/lab/engines"
	"github.com/opekit/opekit/internal/lab/property"
)

// A reporter is a *testing.T or a *rapid.T.
type reporter interface {
	rapid.TB
	Context() context.Context
}

func must(t reporter, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// writeFolder writes the tables as CSV files, and returns their folder.
func (r records) writeFolder(t reporter, dir string) string {
	for table, header := range headers {
		var text strings.Builder
		must(t, csv.NewWriter(&text).WriteAll(slices.Concat([][]string{header}, r[table])))
		must(t, os.WriteFile(filepath.Join(dir, table+".csv"), []byte(text.String()), 0o600))
	}
	return dir
}

// build runs the design on a source. It also returns the query as it would be printed for DuckDB.
func (g *design) build(t reporter, from, schema string) (b built, duckdb string) {
	t.Helper()
	r, err := recipe.Parse("recipe.yaml", []byte(g.yaml()))
	must(t, err)
	src, err := extract.Open(t.Context(), from, source.Options{Schema: schema})
	must(t, err)
	defer src.Close()
	plan, err := query.Bind(t.Context(), r, src)
	must(t, err)
	survey, err := plan.Survey(t.Context())
	must(t, err)
	for _, step := range survey.Attrition {
		b.attrition = append(b.attrition, fmt.Sprintf("%s,%d,%d", step.Name, step.Episodes, step.Patients))
	}
	b.rows = [][]string{plan.Header(survey)}
	must(t, plan.Rows(t.Context(), survey, func(cells []source.Cell) error {
		row := make([]string, len(cells))
		for j, c := range cells {
			row[j] = c.Text
		}
		b.rows = append(b.rows, row)
		return nil
	}))
	duckdb, err = plan.SQL(survey, sqlgen.Find(engines.DuckDB))
	must(t, err)
	return b, duckdb
}

func (g *design) compare(t reporter, got, want built) {
	t.Helper()
	if !slices.Equal(got.attrition, want.attrition) {
		t.Fatalf("the attrition is %q, want %q, under\n%s", got.attrition, want.attrition, g.yaml())
	}
	for i := range min(len(got.rows), len(want.rows)) {
		if !slices.Equal(got.rows[i], want.rows[i]) {
			t.Fatalf("in columns %q\n got %q\nwant %q\nunder\n%s", want.rows[0], got.rows[i], want.rows[i], g.yaml())
		}
	}
	if len(got.rows) != len(want.rows) {
		t.Fatalf("got %d rows, want %d, under\n%s", len(got.rows), len(want.rows), g.yaml())
	}
}

// slow runs a test beside others, but not under -short, where the race detector makes SQLite crawl.
func slow(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
}

func TestFolderAgreesWithReference(t *testing.T) {
	slow(t)
	dir, outcomes := t.TempDir(), map[string]int{}
	property.Check(t, func(t *rapid.T) {
		d := newDice(rapid.Uint64().Draw(t, "seed"))
		r, g := d.records(25), d.design()
		got, _ := g.build(t, r.writeFolder(t, dir), "")
		g.compare(t, got, g.reference(r))
		for _, row := range got.rows[1:] {
			outcomes[row[len(row)-2]]++
		}
	})
	if min(outcomes["0"], outcomes["1"], outcomes["2"]) == 0 {
		t.Errorf("the random tables do not try every outcome: %v", outcomes)
	}
}

// A query costs a server more than its rows do, so these tables are larger and the recipes fewer.
func TestEnginesAgreeWithReference(t *testing.T) {
	slow(t)
	for engine, designs := range map[string]int{engines.SQLite: 10, engines.Postgres: 12, engines.DuckDB: 6, engines.Spark: 1} {
		t.Run(engine, func(t *testing.T) {
			db, d := engines.Open(t, engine), newDice(uint64(len(engine)))
			r := d.records(150)
			for table, header := range headers {
				db.Create(engines.Table{Name: table, Columns: engines.Columns(header...), Rows: r[table]})
			}
			for designs > 0 {
				g := d.design()
				want := g.reference(r)
				if len(want.rows) < 20 {
					continue
				}
				designs--
				if engine != engines.DuckDB {
					got, _ := g.build(t, db.From, db.Schema)
					g.compare(t, got, want)
					continue
				}
				got, sql := g.build(t, r.writeFolder(t, t.TempDir()), "")
				got.rows = got.rows[:1]
				for _, row := range db.Query(sql) {
					for j := range row {
						row[j] = strings.TrimPrefix(row[j], engines.Null)
					}
					got.rows = append(got.rows, row)
				}
				g.compare(t, got, want)
			}
		})
	}
}

// Up to a random day the events stay as they are, and after it they are drawn afresh. Every episode
// up to that day must keep its treatment and its features.
func TestLaterEventsAlterNoFeature(t *testing.T) {
	slow(t)
	dir, compared := t.TempDir(), 0
	property.Check(t, func(t *rapid.T) {
		d := newDice(rapid.Uint64().Draw(t, "seed"))
		r, other, g, last := d.records(25), d.records(25), d.design(), firstDay+d.IntN(span)
		changed := maps.Clone(r)
		for _, table := range eventTables {
			changed[table] = slices.Concat(
				slices.DeleteFunc(slices.Clone(r[table]), func(row []string) bool { return dayOf(row[1]) > last }),
				slices.DeleteFunc(other[table], func(row []string) bool { return dayOf(row[1]) <= last }))
		}
		before, _ := g.build(t, r.writeFolder(t, dir), "")
		after, _ := g.build(t, changed.writeFolder(t, dir), "")
		// Which codes are common enough for a column depends on the whole cohort, but not their cells.
		known := func(b, other built) (cells []string) {
			for _, row := range b.rows[1:] {
				for j, column := range b.rows[0][:len(row)-2*len(g.outcomes)] {
					if dayOf(row[1]) <= last && slices.Contains(other.rows[0], column) {
						cells = append(cells, column+"="+row[j])
					}
				}
			}
			return cells
		}
		want, got := known(before, after), known(after, before)
		if !slices.Equal(got, want) {
			t.Fatalf("events after %s changed\n%q\nto\n%q\nunder\n%s", written(last), want, got, g.yaml())
		}
		compared += len(want)
	})
	if compared == 0 {
		t.Error("no episode was compared")
	}
}
