package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/internal/lab/engines"
)

// contents returns every file of a folder, hidden or not.
func contents(dir string) map[string]string {
	files := map[string]string{}
	for _, entry := range checked(os.ReadDir(dir)) {
		files[entry.Name()] = string(checked(os.ReadFile(filepath.Join(dir, entry.Name()))))
	}
	return files
}

// utiOn loads the boundary traps as text, under names in capitals, and returns the arguments that extract them.
func utiOn(db *engines.DB) []string {
	for _, name := range []string{"people", "enrolment", "prescriptions", "diagnoses", "labs"} {
		lines := checked(csv.NewReader(bytes.NewReader(checked(os.ReadFile(recipes + "uti/" + name + ".csv")))).ReadAll())
		columns := engines.Columns(strings.Fields(strings.ToUpper(strings.Join(lines[0], " ")))...)
		db.Create(engines.Table{Name: strings.ToUpper(name), Columns: columns, Rows: lines[1:]})
	}
	return []string{"cohort", checked(filepath.Abs(recipes + "uti/recipe.yaml")), "--from", db.From, "--schema", db.Schema, "--out", "expected.csv"}
}

func TestCohortFromPostgres(t *testing.T) {
	dir := t.TempDir()
	runIn(t, dir, nil, utiOn(engines.Open(t, engines.Postgres))...)
	for _, name := range []string{"expected.csv", "expected.attrition.csv"} {
		if diff := cmp.Diff(contents(recipes + "uti")[name], contents(dir)[name]); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestCohortAsksForASchema(t *testing.T) {
	db := engines.Open(t, engines.Postgres)
	cmd := exec.CommandContext(t.Context(), "ope", "cohort", recipes+"uti/recipe.yaml", "--from", db.From, "--sql")
	if said, err := cmd.CombinedOutput(); err == nil || !bytes.Contains(said, []byte(`no table "people"; give its schema with --schema`)) {
		t.Errorf("got %v, %s", err, said)
	}
}

// TestCohortInterrupted holds a table's rows back, and interrupts the command while the server waits for them.
func TestCohortInterrupted(t *testing.T) {
	db, dir := engines.Open(t, engines.Postgres), t.TempDir()
	cmd := exec.CommandContext(t.Context(), "ope", utiOn(db)...)
	cmd.Dir = dir
	db.Exec(`ALTER TABLE "LABS" RENAME TO held`, `CREATE VIEW labs AS SELECT held.* FROM held, pg_sleep(60)`)
	sleepers := "SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND application_name = 'ope' AND pid IN " +
		"(SELECT pid FROM pg_locks WHERE relation = 'held'::regclass)"
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	done := make(chan error, 1)
	go func() { done <- cmd.Wait() }()
	for len(done) == 0 && len(db.Query(sleepers)) == 0 {
		time.Sleep(20 * time.Millisecond)
	}
	_ = cmd.Process.Signal(os.Interrupt)
	if err := <-done; cmd.ProcessState.ExitCode() != exitInterrupted {
		t.Errorf("got %v", err)
	}
	if queries, files := db.Query(sleepers), contents(dir); len(queries) > 0 || len(files) > 0 {
		t.Errorf("left the queries %v and the files %v", queries, files)
	}
}

// TestCohortWideFromSpark extracts 65,000 rows of 150 columns, and then loses the server halfway through them.
func TestCohortWideFromSpark(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	const patients, codes, each = 65_000, 147, 3
	db, dir := engines.Open(t, engines.Spark), t.TempDir()
	db.Exec(fmt.Sprintf("CREATE VIEW drugs AS SELECT 100000 + id AS id, DATE '2020-06-01' AS day FROM range(%d)", patients),
		fmt.Sprintf("CREATE VIEW findings AS SELECT 100000 + id DIV %d AS id, DATE '2020-05-01' AS day, 100 + id %% %d AS code FROM range(%d)", each, codes, each*patients))
	const recipe = `
tables:
  patients: {table: drugs, patient: id}
  periods: {since: 2020-01-01, until: 2020-12-31}
  drugs: {table: drugs, patient: id, date: day}
  findings: {table: findings, patient: id, date: day, code: code}
codes: {drug: {from: drugs}}
index: {treatments: {A: drug}, washout: ever}
automatic: {from: [findings], prevalence: 1%}
`
	proxy := engines.NewProxy(t, db.From, nil)
	args := []string{"cohort", "r.yaml", "--from", proxy.URL, "--schema", db.Schema, "--out", "c.csv"}
	runIn(t, dir, map[string]string{"r.yaml": recipe}, args...)
	before := contents(dir)
	rows := strings.Fields(before["c.csv"])[1:]
	if len(rows) != patients {
		t.Fatalf("got %d rows", len(rows))
	}
	for i, row := range rows {
		flags := slices.Repeat([]string{"0"}, codes)
		for k := range each {
			flags[(each*i+k)%codes] = "1"
		}
		if want := strconv.Itoa(100000+i) + ",2020-06-01,A," + strings.Join(flags, ","); row != want {
			t.Fatalf("got %s, want %s", row, want)
		}
	}

	proxy.CutAfter(20 << 20)
	cmd := exec.CommandContext(t.Context(), "ope", args...)
	cmd.Dir = dir
	if said, err := cmd.CombinedOutput(); err == nil || !bytes.Contains(said, []byte("before the query ended")) {
		t.Errorf("with the connection cut: got %v, %s", err, said)
	}
	if !maps.Equal(before, contents(dir)) {
		t.Error("the failed run changed or left a file")
	}
}

func TestCohortQueryForASchemaFromASQLiteFile(t *testing.T) {
	args := utiOn(engines.Open(t, engines.SQLite))[:4]
	said, err := exec.CommandContext(t.Context(), "ope", append(args, "--sql", "--dialect", "postgres", "--schema", "cdm")...).CombinedOutput()
	if err != nil || !bytes.Contains(said, []byte(`"cdm"."labs"`)) || !bytes.Contains(said, []byte(`"diagnoses:i10"`)) {
		t.Errorf("got %v, %s", err, said)
	}
}
