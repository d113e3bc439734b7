package engines_test

import (
	"slices"
	"strconv"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/internal/lab/engines"
)

func TestCellsComeBackAsTheyWentIn(t *testing.T) {
	rows := [][]string{
		{"1", "it's \"a\\n\" ${x};\n é", "0.0000001"},
		{"2", "", "1000000000000000000000"},
		{"3", engines.Null, engines.Null},
		{"9223372036854775807", " 01", "3"},
	}
	many := slices.Clone(rows[:3])
	for i := range 300 {
		many = append(many, []string{strconv.Itoa(4 + i), "x", "0.1"})
	}
	for _, engine := range []string{engines.SQLite, engines.Postgres, engines.Spark, engines.DuckDB} {
		t.Run(engine, func(t *testing.T) {
			db := engines.Open(t, engine)
			for _, want := range [][][]string{rows, nil, many} {
				db.Create(engines.Table{Name: "t", Columns: engines.Columns("id BIGINT", "code", "value DOUBLE"), Rows: want})
				if diff := cmp.Diff(want, db.Query("SELECT * FROM t ORDER BY id")); diff != "" {
					t.Error(diff)
				}
			}
			if _, err := db.Try("SELECT absent FROM t"); err == nil {
				t.Error("an unknown column gave no error")
			}
		})
	}
}
