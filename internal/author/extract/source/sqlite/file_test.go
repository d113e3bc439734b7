package sqlite

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	lib "modernc.org/sqlite/lib"

	"github.com/opekit/opekit/internal/author/extract/source"
)

// writer makes a database, and leaves it open.
func writer(t *testing.T, path, journalMode string) *engine {
	e, err := connect(path, lib.SQLITE_OPEN_READWRITE|lib.SQLITE_OPEN_CREATE)
	must(t, err)
	t.Cleanup(func() { must(t, e.Close()) })
	must(t, e.exec(t.Context(), "PRAGMA journal_mode = "+journalMode,
		"CREATE TABLE Labs (id INTEGER, day DATE, at TIMESTAMP, value REAL, twice AS (2 * value))",
		"INSERT INTO Labs VALUES (9223372036854775807, '2020-01-31', '2020-01-31T23:30:00-05:00', 0.1), (1, NULL, '', 1e21)",
		`CREATE VIEW "it's" AS SELECT id FROM Labs`))
	return e
}

func contents(t *testing.T, dir string) map[string]string {
	entries, err := os.ReadDir(dir)
	must(t, err)
	files := map[string]string{}
	for _, e := range entries {
		data, err := os.ReadFile(filepath.Join(dir, e.Name()))
		must(t, err)
		files[e.Name()] = string(data)
	}
	return files
}

func TestFileIsOnlyRead(t *testing.T) {
	name := "a #1 100%41 é.db"
	if runtime.GOOS != "windows" {
		name += "?mode=rw"
	}
	for _, c := range []struct {
		name, mode string
		open       bool     // the files are copied while the writer has them open
		lost       []string // and these are not
	}{
		{name: "rollback journal", mode: "DELETE"},
		{name: "no log", mode: "WAL"},
		{name: "log and index", mode: "WAL", open: true},
		{name: "log alone", mode: "WAL", open: true, lost: []string{"-shm"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			ctx, original := t.Context(), t.TempDir()
			if w := writer(t, filepath.Join(original, name), c.mode); !c.open {
				must(t, w.Close())
			}
			before := contents(t, original)
			for _, suffix := range c.lost {
				delete(before, name+suffix)
			}
			dir := writeFolder(t, before)
			must(t, os.Chmod(dir, 0o555))
			defer func() { must(t, os.Chmod(dir, 0o755)) }()
			s, err := OpenFile(ctx, filepath.Join(dir, name), source.Options{})
			must(t, err)
			got, err := selectAll(ctx, s, "SELECT *, -0.0 FROM labs")
			must(t, err)
			want := []string{"9223372036854775807|2020-01-31|2020-01-31T23:30:00-05:00|0.1|0.2|0", "1|∅||1000000000000000000000|2000000000000000000000|0"}
			if diff := cmp.Diff(want, got); diff != "" {
				t.Error(diff)
			}
			if _, err := selectAll(ctx, s, "DELETE FROM labs"); err == nil {
				t.Error("rows can be deleted")
			}
			must(t, s.Close())
			if !cmp.Equal(before, contents(t, dir)) {
				t.Error("the folder has changed")
			}
		})
	}
}

func TestFileBesideAWriter(t *testing.T) {
	ctx, path := t.Context(), filepath.Join(t.TempDir(), "a.db")
	w := writer(t, path, "WAL")
	live, err := OpenFile(ctx, path, source.Options{})
	must(t, err)
	must(t, w.exec(ctx, "DELETE FROM labs"))
	if got, err := selectAll(ctx, live, "SELECT count(*) FROM labs"); err != nil || got[0] != "2" {
		t.Errorf("after a later write, the count is %v, with error %v", got, err)
	}
	must(t, errors.Join(live.Close(), w.Close()))

	unlocked, err := OpenFile(ctx, path, source.Options{})
	must(t, err)
	defer unlocked.Close()
	w, err = connect(path, lib.SQLITE_OPEN_READWRITE)
	must(t, err)
	must(t, errors.Join(w.exec(ctx, "CREATE TABLE more AS SELECT 1"), w.Close()))
	if _, err := selectAll(ctx, unlocked, "SELECT count(*) FROM labs"); err == nil || !strings.Contains(err.Error(), "changed while") {
		t.Errorf("a write that no lock held off gives %v", err)
	}
}

func TestDescribeFile(t *testing.T) {
	ctx, path := t.Context(), filepath.Join(t.TempDir(), "a.db")
	must(t, writer(t, path, "DELETE").Close())
	s, err := OpenFile(ctx, path, source.Options{})
	must(t, err)
	defer s.Close()
	labs := newTable("Labs", []string{"id", "day", "at", "value", "twice"}, source.Unknown)
	for name, want := range map[string]*source.Table{"LABS": labs, "main.labs": labs, "IT'S": newTable("it's", []string{"id"}, source.Unknown)} {
		if got, err := s.Describe(ctx, name); err != nil || !cmp.Equal(got, want) {
			t.Errorf("%s is %v, with error %v", name, got, err)
		}
	}
	_, err = s.Describe(ctx, "other.labs")
	if missing, ok := errors.AsType[*source.MissingError](err); !ok || !slices.Equal(missing.Known, []string{"Labs", "it's"}) {
		t.Errorf("a missing table gives %#v", err)
	}
}

func TestNotADatabase(t *testing.T) {
	dir := t.TempDir()
	must(t, writer(t, filepath.Join(dir, "a.db"), "DELETE").Close())
	files := map[string]string{"empty": "", "labs.csv": "id,day\n1,2020-01-31\n", "cut": contents(t, dir)["a.db"][:3000]}
	dir = writeFolder(t, files)
	for name, want := range map[string]string{"empty": "not a SQLite database", "labs.csv": "name their folder", "cut": "damaged or cut short", "absent": "absent"} {
		if _, err := OpenFile(t.Context(), filepath.Join(dir, name), source.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", name, err, want)
		}
	}
	if !cmp.Equal(files, contents(t, dir)) {
		t.Error("the folder has changed")
	}
}

// The query never ends, and has no second row.
func TestCancelAfterTheFirstRow(t *testing.T) {
	s, err := OpenFolder(t.Context(), t.TempDir(), source.Options{})
	must(t, err)
	defer s.Close()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err = s.Query(ctx, "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n WHERE i = 1", func([]source.Cell) error {
		go cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
	if got, err := selectAll(t.Context(), s, "SELECT 1"); err != nil || got[0] != "1" {
		t.Errorf("the next query gives %v, with error %v", got, err)
	}
}
