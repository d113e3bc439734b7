package simulate

import (
	"bufio"
	"context"
	_ "embed" // the recipe
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
)

// RecordsRecipe is the recipe for the tables of [WriteRecords].
//
//go:embed records.yaml
var RecordsRecipe string

// EventsPerPatient is the mean number of a patient's events in the tables of [WriteRecords].
const EventsPerPatient = 50

// A RecordTable is a table of [WriteRecords]. Each column is a name and a type of standard SQL.
type RecordTable struct {
	Name    string
	Columns [][2]string
}

// RecordTables lists the tables of [WriteRecords].
func RecordTables() []RecordTable {
	const text = "VARCHAR(40)"
	mrn := [2]string{"mrn", "BIGINT"}
	return []RecordTable{
		people:        {"people", [][2]string{mrn, {"born", "DATE"}, {"sex", text}, {"died", "DATE"}}},
		enrolment:     {"enrolment", [][2]string{mrn, {"joined", "DATE"}, {"left", "DATE"}}},
		prescriptions: {"prescriptions", [][2]string{mrn, {"ordered_at", "TIMESTAMP"}, {"drug", text}}},
		diagnoses:     {"diagnoses", [][2]string{mrn, {"noted_on", "DATE"}, {"icd10", text}}},
		labs:          {"labs", [][2]string{mrn, {"reported_at", "TIMESTAMP"}, {"test", text}, {"result", text}}},
	}
}

// WriteRecords writes the benchmark's event tables into a folder that exists, each as NAME.csv, with just
// so many events in all. They have the shape of a health system's records, and no medical sense: a few patients
// and codes make most of the rows, and the rows are in order of date, so that a patient's lie far apart.
// The recipe reads every column. Memory does not grow with the events.
func WriteRecords(ctx context.Context, folder string, events int, seed uint64) (err error) {
	r := &records{random: random{rand.New(rand.NewPCG(seed, 0))}, patients: max(events/EventsPerPatient, 1), left: events}
	for _, table := range RecordTables() {
		f, failure := os.Create(filepath.Join(folder, table.Name+".csv"))
		if failure != nil {
			return failure
		}
		w := bufio.NewWriter(f)
		defer func() { err = errors.Join(err, w.Flush(), f.Close()) }()
		r.tables = append(r.tables, w)
		separator := ""
		for _, column := range table.Columns {
			fmt.Fprint(w, separator, column[0])
			separator = ","
		}
		fmt.Fprintln(w)
	}
	for patient := range r.patients {
		r.enrol(patient)
	}
	r.code = rand.NewZipf(r.Rand, 1.2, 4, 4999)
	for day := 0; day <= lastDay && ctx.Err() == nil; day++ {
		for today, tomorrow := date(day), events*(lastDay-day)/(lastDay+1); r.left > tomorrow; {
			r.visit(today)
		}
	}
	return ctx.Err()
}

// records is the state of WriteRecords.
type records struct {
	random
	code           *rand.Zipf // a code's rank
	tables         []*bufio.Writer
	patients, left int // left counts the events still to write
}

// recordID spreads the patients' numbers over nine digits.
func recordID(patient int) int64 { return 100_000_000 + int64(patient)*7919%899_999_963 }

func (r *records) enrol(patient int) {
	id, sex := recordID(patient), "F"
	if r.Float64() < 0.3 {
		sex = "M"
	}
	fmt.Fprintf(r.tables[people], "%d,%s,%s,%s\n", id, date(-365*10-r.IntN(365*80)), sex, dateIfPast(r.IntN(30*lastDay)))
	joined := r.IntN(4*365) - 3*365
	if r.Float64() < 0.2 { // a gap in cover, which may be of no days
		left := joined + r.IntN(3*365)
		fmt.Fprintf(r.tables[enrolment], "%d,%s,%s\n", id, date(joined), date(left))
		joined = left + 1 + 30*r.IntN(3)
	}
	fmt.Fprintf(r.tables[enrolment], "%d,%s,%s\n", id, date(joined), dateIfPast(joined+365+r.IntN(20*365)))
}

// visit writes the events of one patient's day.
func (r *records) visit(day string) {
	share := r.Float64()
	id := recordID(int(float64(r.patients) * share * (1 + 3*share) / 4)) // the busiest come 7 times as often as the least
	moment := fmt.Sprintf("%s %02d:%02d:00", day, 7+r.IntN(12), r.IntN(60))
	add := func(table int, when, cells string) {
		if r.left > 0 {
			fmt.Fprintf(r.tables[table], "%d,%s,%s\n", id, when, cells)
			r.left--
		}
	}
	oneOf := func(codes ...string) string { return codes[r.IntN(len(codes))] }
	if r.Float64() < 0.05 {
		add(prescriptions, moment, oneOf("nitrofurantoin", "Macrobid", "co-trimoxazole", "ciprofloxacin"))
		add(diagnoses, day, oneOf("N39.0", "N39.0", "N30.00", "N30.01", "N30.10", "N10"))
	}
	for range 1 + r.IntN(2) {
		rank := int(r.code.Uint64())
		code := fmt.Sprintf("%c%02d.%d", "ABDFGHJKLMRT"[rank%12], rank/12%100, rank/1200)
		if r.Float64() < 0.1 {
			code = oneOf("I10", "I10", "I10", "E11.9", "E11.65", "E10.9", "Z34.90", "S93.401A")
		}
		add(diagnoses, day, code)
	}
	for range r.IntN(3) {
		add(prescriptions, moment, "drug "+strconv.FormatUint(r.code.Uint64(), 10))
	}
	for range r.IntN(3) {
		test, value := "test "+strconv.FormatUint(r.code.Uint64(), 10), strconv.FormatFloat(200*r.Float64(), 'f', 1, 64)
		switch kind := r.Float64(); {
		case kind < 0.01:
			test, value = "eGFR", oneOf(">60", "pending")
		case kind < 0.15:
			test, value = "eGFR", strconv.Itoa(10+r.IntN(110))
		case kind < 0.2:
			test, value = "HbA1c", strconv.FormatFloat(4.5+6*r.Float64(), 'f', 1, 64)
		}
		add(labs, moment, test+","+value)
	}
}
