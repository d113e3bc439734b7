package sqlgen

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/policy"
)

// An engine runs scripts on a real database, whose tables last only as long as the script.
type engine struct {
	*Dialect
	command []string
}

// onEngines runs a test on SQLite, and on the PostgreSQL server that .ci/services starts.
func onEngines(t *testing.T, test func(*testing.T, engine)) {
	t.Parallel()
	server := os.Getenv("OPE_TEST_POSTGRES")
	for _, e := range []engine{
		{Find("sqlite"), []string{"sqlite3", "-batch", "-bail", "-csv", "-init", os.DevNull, ":memory:"}},
		{Find("postgres"), []string{"psql", "-X", "-q", "-t", "--csv", "-v", "ON_ERROR_STOP=1", "-d", server}},
	} {
		t.Run(e.Name, func(t *testing.T) {
			absent := t.Skipf
			if os.Getenv("OPE_REQUIRE_SERVICES") == "1" {
				absent = t.Fatalf
			}
			if _, err := exec.LookPath(e.command[0]); err != nil {
				absent("%s is not installed: run the tests under .ci/services", e.command[0])
			} else if e.Name == "postgres" && server == "" {
				absent("OPE_TEST_POSTGRES names no server: run the tests under .ci/services")
			}
			test(t, e)
		})
	}
}

func (e engine) try(t *testing.T, script string) ([][]string, error) {
	cmd := exec.CommandContext(t.Context(), e.command[0], e.command[1:]...)
	var out, complaints bytes.Buffer
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(script), &out, &complaints
	if err := cmd.Run(); err != nil {
		return nil, fmt.Errorf("%w: %.500s", err, complaints.String())
	}
	reader := csv.NewReader(&out)
	reader.FieldsPerRecord = -1
	return reader.ReadAll()
}

func (e engine) run(t *testing.T, script string) [][]string {
	t.Helper()
	rows, err := e.try(t, script)
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

// A storage is a way to hold a cohort: a type for each kind of column, and what a blank is.
type storage struct{ flag, number, date, blank string }

func storages() []storage {
	return []storage{{"boolean", "double precision", "timestamp", "NULL"}, {"integer", "numeric", "date", "NULL"}, {"text", "text", "text", "''"}}
}

// load returns statements that make a table of a cohort, with the rows numbered in n.
func (e engine) load(name string, table *cohort.Table, s storage) string {
	b := builder{Dialect: e.Dialect}
	definitions, rows := []string{"n integer"}, make([]string, table.Len())
	for _, c := range table.Columns() {
		sqlType := map[cohort.Kind]string{cohort.Flag: s.flag, cohort.Number: s.number, cohort.Date: s.date, cohort.Category: "text"}[c.Kind()]
		definitions = append(definitions, b.identifier(c.Name())+" "+sqlType)
		for i := range rows {
			cell := b.text(c.Text(i)).sql
			if c.Missing(i) {
				cell = s.blank
			} else if sqlType == "boolean" {
				cell = strconv.FormatBool(c.Float(i) == 1)
			}
			rows[i] += ", " + cell
		}
	}
	for i := range rows {
		rows[i] = fmt.Sprintf("(%d%s)", i, rows[i])
	}
	return fmt.Sprintf("CREATE TEMP TABLE %s (%s);\nINSERT INTO %[1]s VALUES %[3]s;\n", name, strings.Join(definitions, ", "), strings.Join(rows, ",\n"))
}

func query(t *testing.T, text string, opt Options) string {
	t.Helper()
	p, err := program.Compile("g.pol", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	sql, err := Query(p, opt)
	if err != nil {
		t.Fatal(err)
	}
	return sql
}

// agree checks that the engine gives what policy.Apply gives, for each guideline and row.
func (e engine) agree(t *testing.T, table *cohort.Table, s storage, guidelines ...string) {
	t.Helper()
	e.agreeOn(t, e.load("patients", table, s), table, nil, guidelines...)
}

func (e engine) agreeOn(t *testing.T, setup string, table *cohort.Table, missing []string, guidelines ...string) {
	t.Helper()
	var script strings.Builder
	for _, text := range guidelines {
		sql := query(t, text, Options{Dialect: e.Dialect, Table: "patients", Keep: []string{"n"}, Missing: missing})
		fmt.Fprintf(&script, "SELECT * FROM (%s) AS q ORDER BY n;\n", sql)
	}
	rows := e.run(t, setup+script.String())
	if len(rows) != len(guidelines)*table.Len() {
		t.Fatalf("got %d rows from %d guidelines on %d patients", len(rows), len(guidelines), table.Len())
	}
	for g, text := range guidelines {
		p, err := policy.Compile("g.pol", []byte(text), policy.Options{})
		if err != nil {
			t.Fatal(err)
		}
		decisions, err := p.Apply(t.Context(), table, policy.Binding{})
		if err != nil {
			t.Fatal(err)
		}
		for i, index := range decisions.Index {
			d, got := decisions.Distinct[index], [3]string(rows[g*table.Len()+i])
			if want := [3]string{d.Status.String(), d.Rule, d.Action.String()}; got != want {
				var patient []string
				for _, c := range table.Columns() {
					patient = append(patient, c.Name()+"="+c.Text(i))
				}
				t.Fatalf("got %q, want %q\nfor %.500q\nunder %.2000s", got, want, patient, text)
			}
		}
	}
}
