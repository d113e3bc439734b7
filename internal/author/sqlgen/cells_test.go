package sqlgen

import (
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/engines"
)

// Each case gives the cells as package cohort spells them when it reads a Parquet column of that type. One
// table holds a column of each type, and one query reads them all.
func TestColumnsOfAnyType(t *testing.T) {
	fractions := []string{"DOUBLE", "DECIMAL(38,10)", "DECIMAL(18,7)"}
	moments := []string{"2022-01-08", "2022-01-07 23:59:59", "2022-01-08 12:00:00", "1969-12-31 18:00:00", "2021-04-03 13:30:00", "2021-04-03 14:30:00"}
	for name, c := range map[string]struct {
		types, cells, stored []string // stored is for where the table's cells are written otherwise
		input                string
		conditions           []string
	}{
		"text in numbers": {
			types: fractions, cells: []string{"1", "0", "-3", "100", "250.1", "0.5", "12345678", "10000000", "0.00001", "0.00025"}, input: "text",
			conditions: []string{`X in ("1", "0", "-3", "100")`, `X in ("250.1", "0.5", "12345678")`, `X in ("10000000", "0.00001", "0.00025")`, `X starts with "1234"`},
		},
		"text in four bytes":   {types: []string{"REAL"}, cells: []string{"0.2", "3", "250.1"}, input: "text", conditions: []string{`X in ("0.2", "3", "250.1")`}},
		"text stays as it is":  {types: []string{"TEXT"}, cells: []string{"1", "1.0", "250.10", "1e3"}, input: "text", conditions: []string{`X in ("1", "250.1", "1000")`}},
		"text of a CSV export": {types: []string{"DOUBLE", "REAL"}, cells: []string{"1.0", "2.50", "3"}, input: "text", conditions: []string{`X = "1.0"`, `X in ("2.50", "3", "3.0")`}},
		"levels":               {types: append(fractions, "TEXT"), cells: []string{"4", "0", "10"}, stored: []string{"4.0", "0.000", "10.00"}, input: `one of "0", "4", "10"`, conditions: []string{`X = "4"`, `X = "10"`}},
		"levels with decimals": {types: []string{"DOUBLE", "REAL"}, cells: []string{"4.0", "2.5"}, input: `one of "4.0", "2.5"`, conditions: []string{`X = "4.0"`}},
		"flags":                {types: append(fractions, "TEXT"), cells: []string{"1", "0", "-99"}, stored: []string{"1.000", "0.000", "-99.0"}, input: "flag", conditions: []string{"X"}},
		"flags as numbers":     {types: []string{"BOOLEAN", "TEXT"}, cells: []string{"true", "false"}, input: "number", conditions: []string{"X = 1", "X = 0"}},
		"moments as numbers":   {types: []string{"TIMESTAMP", "TEXT"}, cells: moments, input: "number", conditions: []string{"X >= 19000", "X = 19000.5", "X = -0.25"}},
		"moments as text":      {types: []string{"TIMESTAMP"}, cells: moments, input: "text", conditions: []string{`X in ("2022-01-08", "2022-01-08 12:00:00")`}},
		// The last two are the same time on the clocks of the servers' zone, which went back between them.
		"instants as numbers": {
			types: []string{"TIMESTAMPTZ", "TEXT"}, cells: moments, input: "number", conditions: []string{"X >= 19000", "X = 19000.5", "X = -0.25", "X < 18720.58"},
			stored: []string{"2022-01-08 01:00:00+01:00", "2022-01-07 23:59:59Z", "2022-01-08 07:00:00-05", "1969-12-31 18:00:00Z", "2021-04-03 13:30:00Z", "2021-04-03 14:30:00Z"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			stored, opt := c.cells, cohort.Options{Missing: []string{"-99"}}
			if c.stored != nil {
				stored = c.stored
			}
			var columns []engines.Column
			var conditions []string
			for i, sqlType := range c.types {
				column := "x" + strings.Repeat("x", i)
				columns = append(columns, engines.Column{Name: column, Type: sqlType})
				for _, when := range c.conditions {
					conditions = append(conditions, strings.ReplaceAll(when, "X", column))
				}
			}
			header := make([]string, len(columns))
			for i := range header {
				header[i] = columns[i].Name
			}
			if c.input != "flag" && c.input != "number" {
				opt.Categorical = header
			}
			file, rows := "n,"+strings.Join(header, ",")+"\n", [][]string{}
			for i, cell := range append(slices.Clone(c.cells), "") {
				file += "0" + strings.Repeat(","+cell, len(columns)) + "\n"
				rows = append(rows, slices.Repeat([]string{append(slices.Clone(stored), engines.Null)[i]}, len(columns)))
			}
			table, err := cohort.Read(t.Context(), "p.csv", strings.NewReader(file), opt)
			if err != nil {
				t.Fatal(err)
			}
			inEveryMode(t, func(t *testing.T, e engine) {
				e.create(columns, rows)
				e.agreeAsLoaded(t, table, opt.Missing, eachCondition("input "+strings.Join(header, ", ")+": "+c.input, conditions...))
			})
		})
	}
}
