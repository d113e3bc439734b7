package simulate

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"time"

	"github.com/opekit/opekit/internal/safe"
)

// EventPatients is the number of people in examples/events, whose seed is 1.
const EventPatients = 7_000

// The event tables, as indices of eventTables.
const (
	people = iota
	enrolment
	prescriptions
	diagnoses
	labs
	antibiograms
)

var eventTables = [...]struct{ file, header string }{
	people:        {"people.csv", "mrn,born,sex,died"},
	enrolment:     {"enrolment.csv", "mrn,joined,left"},
	prescriptions: {"prescriptions.csv", "mrn,ordered_on,drug"},
	diagnoses:     {"diagnoses.csv", "mrn,noted_on,icd10"},
	labs:          {"labs.csv", "mrn,reported_on,test,result"},
	antibiograms:  {"antibiograms.csv", "mrn,issued_on,drug,resistant"},
}

// Days count from 1 January 2020. The records end on 31 December 2023.
const (
	firstYear = 2020
	lastDay   = 4 * 365
	never     = math.MaxInt32
)

func date(day int) string {
	return time.Date(firstYear, time.January, 1+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
}

// An event is a row of a table: its day, and the cells after the date.
type event struct {
	table, day int
	cells      string
}

// Events returns the CSV files of a health plan's records, by name, for examples/events/recipe.yaml.
func Events(patients int, seed uint64) map[string][]byte {
	var tables [len(eventTables)]bytes.Buffer
	for t := range tables {
		fmt.Fprintln(&tables[t], eventTables[t].header)
	}
	rng := random{rand.New(rand.NewPCG(seed, 0))}
	for i := range patients {
		id, m := fmt.Sprintf("SIM%05d", i+1), drawMember(rng)
		m.live()
		fmt.Fprintf(&tables[people], "%s,%s,%s,%s\n", id, date(m.born), m.sex, dateIfPast(m.died))
		fmt.Fprintf(&tables[enrolment], "%s,%s,%s\n", id, date(m.joined), dateIfPast(min(m.left, m.died)))
		slices.SortStableFunc(m.events, func(a, b event) int { return cmp.Compare(a.day, b.day) })
		for _, e := range m.events {
			if e.day >= m.joined && e.day <= m.lastSeen() {
				fmt.Fprintf(&tables[e.table], "%s,%s,%s\n", id, date(e.day), e.cells)
			}
		}
	}
	files := map[string][]byte{}
	for t := range tables {
		files[eventTables[t].file] = tables[t].Bytes()
	}
	return files
}

func dateIfPast(day int) string {
	if day > lastDay {
		return ""
	}
	return date(day)
}

// WriteEvents writes the files of [Events] into a folder that exists.
func WriteEvents(ctx context.Context, folder string, patients int, seed uint64) error {
	for name, text := range Events(patients, seed) {
		err := safe.WriteFile(ctx, filepath.Join(folder, name), func(w io.Writer) error {
			_, err := w.Write(text)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
