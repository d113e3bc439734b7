package query_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/extract/source/sqlite"
	"github.com/opekit/opekit/internal/lab/engines"
	"github.com/opekit/opekit/internal/lab/publicdata"
)

const uti = "../testdata/uti/"

func folder(t *testing.T, dir string) source.Source {
	t.Helper()
	src, err := sqlite.OpenFolder(t.Context(), dir, source.Options{})
	must(t, err)
	t.Cleanup(func() { src.Close() })
	return src
}

// typed keeps the columns that have a type, and makes their cells fit it.
func typed(text engines.Table, typeOf func(column string) string) engines.Table {
	out := engines.Table{Name: text.Name, Rows: make([][]string, len(text.Rows))}
	for j, c := range text.Columns {
		kind := typeOf(strings.ToLower(c.Name))
		if kind == "" {
			continue
		}
		out.Columns = append(out.Columns, engines.Column{Name: strings.ToLower(c.Name), Type: kind})
		for i, row := range text.Rows {
			cell := row[j]
			switch {
			case kind == "TEXT":
			case cell == "" || cell == "NA" || cell == "pending":
				cell = engines.Null
			case kind == "TIMESTAMPTZ":
				cell = cell[:10] + " 23:30:00+00:00" // the next day in the servers' zone
			case kind == "TIMESTAMP":
				cell = cell[:10] + " 00:30:00"
			}
			out.Rows[i] = append(out.Rows[i], cell)
		}
	}
	return out
}

func utiTables(t *testing.T, types map[string]string) []engines.Table {
	var tables []engines.Table
	for _, name := range []string{"people", "enrolment", "prescriptions", "diagnoses", "labs"} {
		tables = append(tables, typed(table(t, name, read(t, uti+name+".csv")), func(column string) string {
			if types[column] == "" {
				return "TEXT"
			}
			return types[column]
		}))
	}
	return tables
}

func TestBoundaryTrapsGiveTheirExpectedFiles(t *testing.T) {
	r, want := parse(t, read(t, uti+"recipe.yaml")), records(t, read(t, uti+"expected.csv"))
	first, got := extract(t, bind(t, r, folder(t, uti)))
	same(t, "the folder's cohort", want, got)
	same(t, "notes", []string{"diagnoses: passed over 1 row with no date", "labs: `last` passed over 1 row whose \"result\" is not a number"}, first.Notes)
	same(t, "warnings", nil, first.Warnings)
	onEachEngine(t, func(t *testing.T, db *engines.DB) {
		if db.Engine == engines.Spark { // the printed query runs under the defaults, which .ci/services turns off
			db.Exec("SET spark.sql.adaptive.enabled = true", "SET spark.sql.codegen.wholeStage = true", "SET spark.sql.codegen.factoryMode = FALLBACK")
		}
		for _, types := range []map[string]string{nil, {
			"born": "DATE", "died": "TIMESTAMPTZ", "joined": "DATE", "left": "TIMESTAMP",
			"ordered_at": "TIMESTAMPTZ", "noted_on": "DATE", "reported_at": "TIMESTAMP", "result": "DECIMAL(7,2)",
		}} {
			if db.Engine == engines.Spark && types == nil {
				continue // the random tables are text
			}
			db.Create(utiTables(t, types)...)
			survey := expect(t, db, r, first, want)
			same(t, "attrition", records(t, read(t, uti+"expected.attrition.csv")), attrition(survey))
			same(t, "the first note", first.Notes[0], survey.Notes[0])
		}
	})
}

func TestGiBleedGivesItsExpectedRows(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	dir := publicdata.Path(t, "omop/gibleed")
	r, want := parse(t, read(t, "../testdata/gibleed.yaml")), records(t, read(t, publicdata.Path(t, "omop/gibleed_expected.csv.gz")))
	first, got := extract(t, bind(t, r, folder(t, dir)))
	same(t, "the folder's cohort", want, got)
	onEachEngine(t, func(t *testing.T, db *engines.DB) {
		for _, name := range []string{"person", "death", "observation_period", "condition_occurrence", "drug_exposure", "visit_occurrence", "concept", "concept_ancestor"} {
			db.Create(typed(table(t, name, read(t, filepath.Join(dir, name+".csv.gz"))), func(column string) string {
				switch stem, _ := strings.CutSuffix(column, "_concept_id"); {
				case column == "person_id":
					return "BIGINT"
				case column == "concept_id", strings.HasSuffix(column, "_of_birth"), slices.Contains([]string{"gender", "condition", "drug", "visit", "ancestor", "descendant"}, stem):
					return "INTEGER"
				case strings.HasSuffix(column, "_start_date"), column == "observation_period_end_date", column == "death_date":
					return "DATE"
				case column == "concept_name":
					return "TEXT"
				}
				return ""
			}))
		}
		same(t, "attrition", first.Attrition, expect(t, db, r, first, want).Attrition)
	})
}
