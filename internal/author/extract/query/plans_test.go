package query_test

import (
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/lab/engines"
	"github.com/opekit/opekit/internal/lab/publicdata"
)

// withFeatures returns the recipe of the boundary traps with n more features of each kind, and as many outcomes.
func withFeatures(t *testing.T, n int) string {
	features, outcomes := "features:\n", "outcomes:\n"
	for i := 1; i <= n; i++ {
		for _, kind := range []string{"any: cystitis", "count: nit", "days_since: [sprain, cip]", "last: egfr"} {
			features += fmt.Sprintf("  %s%d: {%s, days: %[2]d}\n", kind[:3], i, kind)
		}
		outcomes += fmt.Sprintf("  o%d: {any: [sprain, nit], days: %[1]d}\n", i)
	}
	return strings.NewReplacer("features:\n", features, "outcomes:\n", outcomes).Replace(read(t, uti+"recipe.yaml"))
}

func explain(db *engines.DB, sql string) string {
	keyword := "EXPLAIN "
	if db.Engine == engines.SQLite {
		keyword += "QUERY PLAN "
	}
	return strings.Join(slices.Concat(db.Query(keyword+sql)...), "\n") + "\n"
}

func TestScansDoNotGrowWithFeatures(t *testing.T) {
	survey := onSQLite(t, parse(t, withFeatures(t, 0)), utiTables(t, nil)...)
	// Patients and periods are scanned once, and each event table once. The treatments' table is also
	// scanned for the episodes, which SQLite lists under the alias of the join that follows.
	for engine, scan := range map[string]string{engines.SQLite: "SCAN t\n", engines.Postgres: "Seq Scan on ", engines.Spark: "FileScan "} {
		t.Run(engine, func(t *testing.T) {
			db := engines.Open(t, engine)
			for _, table := range utiTables(t, nil) {
				name := table.Name
				table.Name += "_view" // which is what Create makes on Spark
				db.Create(table)
				db.Exec("CREATE TABLE " + name + " AS SELECT * FROM " + table.Name)
			}
			want := map[string]int{engines.SQLite: 8}[engine]
			for _, n := range []int{1, 20} {
				plan := explain(db, printed(t, parse(t, withFeatures(t, n)), db, survey))
				if got := strings.Count(plan, scan); got != max(want, 6) {
					t.Errorf("%d scans with %d more features of each kind:\n%s", got, n, plan)
				}
			}
		})
	}
}

// A recorder keeps the queries that a source is given.
type recorder struct {
	source.Source
	queries []string
}

func (r *recorder) Query(ctx context.Context, sql string, visit func([]source.Cell) error) error {
	r.queries = append(r.queries, sql)
	return r.Source.Query(ctx, sql, visit)
}

// The engines cannot know how many rows pass a test of an expression. A join that they plan for too few
// takes quadratic time.
func TestNoJoinIsANestedLoop(t *testing.T) {
	for _, engine := range []string{engines.SQLite, engines.Postgres} {
		t.Run(engine, func(t *testing.T) {
			db := engines.Open(t, engine)
			tables := utiTables(t, nil)
			for i := range tables {
				tables[i].Rows = slices.Repeat(tables[i].Rows, 50)
			}
			db.Create(tables...)
			src := &recorder{Source: open(t, db)}
			extract(t, bind(t, parse(t, strings.Replace(withFeatures(t, 0), "episodes: every", "episodes: first", 1)), src))
			for _, sql := range src.queries {
				plan := explain(db, sql)
				if strings.Contains(plan, "Nested Loop") || engine == engines.SQLite && strings.Count(plan, "SEARCH ") != strings.Count(sql, " JOIN ") {
					t.Errorf("%s\nis planned as\n%s", sql, plan)
				}
			}
		})
	}
}

func TestPrintedQueryRunsOnWhatTheSQLiteProgramImports(t *testing.T) {
	program, err := exec.LookPath("sqlite3")
	if err != nil && !publicdata.Required() {
		t.Skip(err)
	}
	plan := bind(t, parse(t, read(t, uti+"recipe.yaml")), folder(t, uti))
	survey, want := extract(t, plan)
	sql, err := plan.SQL(survey, nil)
	must(t, err)
	for _, table := range utiTables(t, nil) {
		sql = fmt.Sprintf(".import %s%s.csv %[2]s\n%s", uti, table.Name, sql)
	}
	command := exec.CommandContext(t.Context(), program, "-bail", "-csv", "-header", ":memory:")
	command.Stdin = strings.NewReader(sql + ";")
	output, err := command.CombinedOutput()
	must(t, err)
	same(t, "its rows", want, records(t, string(output)))
}
