package sqlgen

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/engines"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/policy"
)

// An engine is a schema on a real database.
type engine struct {
	*engines.DB
	dialect *Dialect
}

// onEngines runs a test on every engine, with Spark in ANSI mode.
func onEngines(t *testing.T, test func(*testing.T, engine)) { on(t, Dialects(), test) }

// inEveryMode also runs it on Spark outside ANSI mode, where casts and arithmetic differ.
func inEveryMode(t *testing.T, test func(*testing.T, engine)) {
	on(t, append(Dialects(), engines.Spark+"-lax"), test)
}

func on(t *testing.T, names []string, test func(*testing.T, engine)) {
	t.Parallel()
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			name, lax := strings.CutSuffix(name, "-lax")
			e := engine{engines.Open(t, name), Find(name)}
			if name == engines.Spark {
				e.Exec("SET spark.sql.ansi.enabled = " + strconv.FormatBool(!lax))
			}
			test(t, e)
		})
	}
}

// rounds returns how many random guidelines to try. A query costs Spark far more than it does the others.
func (e engine) rounds() int {
	if e.Engine == engines.Spark || testing.Short() {
		return max(1, *rounds/20)
	}
	return *rounds
}

// sample returns the cases to try, where each takes a query: on Spark, every third.
func sample[T any](e engine, cases []T) []T {
	if e.Engine != engines.Spark {
		return cases
	}
	var some []T
	for run := range slices.Chunk(cases, 3) {
		some = append(some, run[0])
	}
	return some
}

// A storage is a way to hold a cohort: a type for each kind of column, and what a blank is.
type storage struct{ flag, number, date, blank string }

const decimal = "DECIMAL(38,20)"

func exceedsDecimal(v float64) bool {
	whole, fraction, _ := strings.Cut(strconv.FormatFloat(v, 'f', -1, 64), ".")
	return len(whole) > 18 || len(fraction) > 20
}

func storages() []storage {
	return []storage{{"BOOLEAN", "DOUBLE", "TIMESTAMP", engines.Null}, {"INTEGER", decimal, "DATE", engines.Null}, {"TEXT", "TEXT", "TEXT", ""}}
}

// create makes the table patients, with the rows numbered in n. Columns are as engines.Columns takes them.
func (e engine) create(columns []engines.Column, rows [][]string) {
	table := engines.Table{Name: "patients", Columns: append(engines.Columns("n INTEGER"), columns...)}
	for i, row := range rows {
		table.Rows = append(table.Rows, append([]string{strconv.Itoa(i)}, row...))
	}
	e.Create(table)
}

// load makes the table patients of a cohort.
func (e engine) load(table *cohort.Table, s storage) {
	var columns []engines.Column
	rows := make([][]string, table.Len())
	for _, c := range table.Columns() {
		sqlType := map[cohort.Kind]string{cohort.Flag: s.flag, cohort.Number: s.number, cohort.Date: s.date}[c.Kind()]
		if sqlType == decimal && slices.ContainsFunc(c.Floats(), exceedsDecimal) {
			sqlType = "DOUBLE"
		}
		columns = append(columns, engines.Column{Name: c.Name(), Type: sqlType})
		for i := range rows {
			cell := c.Text(i)
			if c.Missing(i) {
				cell = s.blank
			} else if c.Kind() == cohort.Flag && sqlType != "TEXT" {
				cell = strconv.Itoa(int(c.Float(i)))
			}
			rows[i] = append(rows[i], cell)
		}
	}
	e.create(columns, rows)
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

// answers runs a guideline on the table patients, after any setting that the query asks for. It returns
// each row's status, rule and recommendation, in order.
func (e engine) answers(t *testing.T, text string, missing []string) [][3]string {
	t.Helper()
	var setting string
	sql := query(t, text, Options{Dialect: e.dialect, Table: "patients", Keep: []string{"n"}, Missing: missing, Needs: func(s string) { setting = s }})
	if e.Engine == engines.Spark {
		e.Exec(cmp.Or(setting, "RESET "+e.dialect.depth.setting))
	} else if setting != "" {
		sql = setting + ";\n" + sql
	}
	if e.Engine == engines.DuckDB { // a wasteful query should fail, and not take the machine's memory
		sql = "SET memory_limit = '2GB'; SET threads = 2;\n" + sql
	}
	rows := e.Query(sql)
	answers := make([][3]string, len(rows))
	for _, row := range rows {
		n, err := strconv.Atoi(row[3])
		if err != nil {
			t.Fatal(err)
		}
		for i := range answers[n] {
			answers[n][i] = strings.TrimPrefix(row[i], engines.Null)
		}
	}
	return answers
}

// agree checks that the engine gives what policy.Apply gives, for each guideline and row.
func (e engine) agree(t *testing.T, table *cohort.Table, s storage, guidelines ...string) {
	t.Helper()
	e.load(table, s)
	e.agreeAsLoaded(t, table, nil, guidelines...)
}

// agreeAsLoaded is agree for a table patients that is there already.
func (e engine) agreeAsLoaded(t *testing.T, table *cohort.Table, missing []string, guidelines ...string) {
	t.Helper()
	for _, text := range guidelines {
		rows := e.answers(t, text, missing)
		if len(rows) != table.Len() {
			t.Fatalf("got %d rows for %d patients", len(rows), table.Len())
		}
		p, err := policy.Compile("g.pol", []byte(text), policy.Options{})
		if err != nil {
			t.Fatal(err)
		}
		decisions, err := p.Apply(t.Context(), table, policy.Binding{})
		if err != nil {
			t.Fatal(err)
		}
		for i, index := range decisions.Index {
			d := decisions.Distinct[index]
			if want := [3]string{d.Status.String(), d.Rule, d.Action.String()}; rows[i] != want {
				var patient []string
				for _, c := range table.Columns() {
					patient = append(patient, c.Name()+"="+c.Text(i))
				}
				t.Fatalf("got %q, want %q\nfor %.500q\nunder %.2000s", rows[i], want, patient, text)
			}
		}
	}
}

// oneColumn returns each cell as a row.
func oneColumn(cells ...string) [][]string { return slices.Collect(slices.Chunk(cells, 1)) }
