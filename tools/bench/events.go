package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/internal/lab/simulate"
	"github.com/opekit/opekit/internal/words"
)

// A records is a folder of simulated event tables, with their recipe.
type records string

func (r records) file(name string) string { return filepath.Join(string(r), name) }
func (r records) recipe() string          { return r.file("recipe.yaml") }

// records writes so many events, unless an earlier run did. The recipe is written last, so if it is
// there the tables are complete.
func (b *bench) records(ctx context.Context, events int) (records, error) {
	r := records(filepath.Join(b.dir, "events-"+strconv.Itoa(events)))
	if _, err := os.Stat(r.recipe()); err != nil {
		log.Print("writing ", r)
		if err := os.MkdirAll(string(r), 0o750); err != nil {
			return r, err
		}
		if err := simulate.WriteRecords(ctx, string(r), events, 1); err != nil {
			return r, err
		}
	}
	return r, os.WriteFile(r.recipe(), []byte(simulate.RecordsRecipe), 0o600)
}

// output is the stem of the files that a named run of `ope cohort` writes.
func (b *bench) output(run string) stem { return stem(filepath.Join(b.dir, "cohort-"+run)) }

func (b *bench) extract(ctx context.Context, r records, run string, source ...string) (usage, error) {
	return measure(ctx, b.repeats, append([]string{b.ope, "cohort", r.recipe(), "--force", "--out", b.output(run).csv()}, source...)...)
}

// eventTables times `ope cohort` on CSV files of two sizes, and then the larger job by other means, each of
// which must give the same cohort.
func (b *bench) eventTables(ctx context.Context) (*experiment.Table, error) {
	tenth, err := b.records(ctx, b.events/10)
	if err != nil {
		return nil, err
	}
	full, err := b.records(ctx, b.events)
	if err != nil {
		return nil, err
	}
	small, err := b.extract(ctx, tenth, "tenth", "--from", string(tenth))
	if err != nil {
		return nil, err
	}
	large, err := b.extract(ctx, full, "csv", "--from", string(full))
	if err != nil {
		return nil, err
	}
	table := usageTable("The first run against this")
	table.Add(large.cells("`ope cohort`, "+words.Count(b.events)+" events from CSV", large.times(large))...)
	table.Add(small.cells("a tenth of the events and patients", large.times(small))...)

	for _, s := range servers {
		url := os.Getenv(s.variable)
		if url == "" {
			log.Printf("%s was not timed: %s is not set", s.name, s.variable)
			continue
		}
		u, err := b.onServer(ctx, s, url, full)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
		table.Add(u.cells("from "+s.name, large.times(u))...)
	}
	if _, absent := exec.LookPath("sqlite3"); absent != nil {
		log.Print("the sqlite3 program was not timed: ", absent)
	} else {
		u, err := b.bySQLiteProgram(ctx, full)
		if err != nil {
			return nil, err
		}
		table.Add(u.cells("`sqlite3`: import, and the printed query", large.times(u))...)
	}
	return table, nil
}

// bySQLiteProgram times the sqlite3 program at its fastest, which is with the database in memory.
func (b *bench) bySQLiteProgram(ctx context.Context, r records) (usage, error) {
	printed, err := execute(ctx, b.ope, "cohort", r.recipe(), "--from", string(r), "--sql", "--dialect", "sqlite")
	if err != nil {
		return usage{}, err
	}
	quoted := func(path string) string { return strconv.Quote(filepath.ToSlash(path)) }
	var script strings.Builder
	for _, table := range simulate.RecordTables() {
		fmt.Fprintln(&script, ".import --csv", quoted(r.file(table.Name+".csv")), table.Name)
	}
	fmt.Fprintf(&script, ".mode csv\n.once %s\n%s\n;\n", quoted(b.output("sqlite3").csv()), printed.output)
	if err := os.WriteFile(r.file("script.sql"), []byte(script.String()), 0o600); err != nil {
		return usage{}, err
	}
	u, err := measure(ctx, b.repeats, "sqlite3", "-init", os.DevNull, "-bail", ":memory:", ".read "+quoted(r.file("script.sql")))
	if err != nil {
		return u, err
	}
	return u, sameRows(b.output("csv").csv(), b.output("sqlite3").csv())
}

// sameRows checks that the rows under a cohort's header are those of another file, which has no header
// and may write 60 as 60.0.
func sameRows(cohort, other string) error {
	var readers []*csv.Reader
	for _, path := range []string{cohort, other} {
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		defer f.Close()
		readers = append(readers, csv.NewReader(f))
	}
	header, err := readers[0].Read()
	if err != nil {
		return err
	}
	for row := 0; ; row++ {
		want, wantErr := readers[0].Read()
		got, gotErr := readers[1].Read()
		if errors.Is(wantErr, io.EOF) && errors.Is(gotErr, io.EOF) {
			log.Printf("the cohort has %s and %s", words.Of(row, "row"), words.Of(len(header), "column"))
			return nil
		}
		if err := errors.Join(wantErr, gotErr); err != nil {
			return fmt.Errorf("comparing %s with %s: %w", other, cohort, err)
		}
		if !slices.EqualFunc(want, got, func(a, b string) bool { return a == strings.TrimSuffix(b, ".0") }) {
			return fmt.Errorf("row %d of %s differs from that of %s", row+1, other, cohort)
		}
	}
}

// sameBytes checks that two runs wrote the same cohort, attrition table and study file.
func sameBytes(a, b stem) error {
	for _, extension := range []string{".csv", ".attrition.csv", ".yaml"} {
		first, err := digest(string(a) + extension)
		if err != nil {
			return err
		}
		second, err := digest(string(b) + extension)
		if err != nil {
			return err
		}
		if !bytes.Equal(first, second) {
			return fmt.Errorf("%s%s differs from %s%[2]s", b, extension, a)
		}
	}
	return nil
}

func digest(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	sum := sha256.New()
	_, err = io.Copy(sum, f)
	return sum.Sum(nil), err
}
