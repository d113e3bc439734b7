package main

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/internal/lab/publicdata"
	"github.com/opekit/opekit/ope"
)

const recipes = "../../internal/author/extract/testdata/"

// checked returns v, or fails by a panic that names err.
func checked[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// runIn saves files in a folder, runs ope there, and returns its standard output.
func runIn(t *testing.T, dir string, files map[string]string, args ...string) []byte {
	t.Helper()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "ope", args...)
	cmd.Dir, cmd.Stderr, cmd.Env = dir, &stderr, append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("ope %v: %v\n%s", args, err, &stderr)
	}
	return out
}

// compareAlways compares the guidelines that always give one treatment and the other, on dir's c.csv.
func compareAlways(t *testing.T, dir, a, b string) (res ope.Result) {
	t.Helper()
	guidelines := map[string]string{}
	for _, name := range []string{a, b} {
		guidelines[name+".pol"] = fmt.Sprintf("treatments %s\notherwise give %[1]s\n", name)
	}
	if err := json.Unmarshal(runIn(t, dir, guidelines, "compare", a+".pol", b+".pol", "c.csv", "--format", "json"), &res); err != nil {
		t.Fatal(err)
	}
	return res
}

func gunzip(path string) []byte {
	return checked(io.ReadAll(checked(gzip.NewReader(bytes.NewReader(checked(os.ReadFile(path)))))))
}

// TestCohortStudyRunsUnedited makes a cohort with everything that could stop its study file: ids that are
// equal as numbers, odd codes, empty and constant features, joined treatments, no death, and an outcome
// that nobody has.
func TestCohortStudyRunsUnedited(t *testing.T) {
	const patients = 600
	random := rand.New(rand.NewPCG(1, 1))
	events := "id,day,code,value\n"
	for i := range patients {
		id := fmt.Sprintf([]string{"%d", "0%d", "9223372036854775%03d"}[i%3], i/3)
		add := func(day, code string) { events += id + "," + day + "," + code + ",\n" }
		for _, drug := range [][]string{{"nit"}, {"sxt"}, {"nit"}, {"sxt"}, {"nit", "sxt"}}[random.IntN(5)] {
			add("2020-06-01", drug)
		}
		for _, code := range []string{`"a, b"`, "[x]*?", `"say ""no"""`, "É", "é"} {
			if random.IntN(3) == 0 {
				add("2020-05-01", code)
			}
		}
		if random.IntN(4) == 0 {
			add("2020-06-10", "failure")
		}
	}
	const bare = `
tables:
  patients: {table: events, patient: id}
  periods: {since: 2020-01-01, until: 2020-12-31}
  "!All *": {table: events, patient: id, date: day, code: code, value: value}
codes:
  nit: {from: &all "!All *", exact: nit}
  sxt: {from: *all, exact: sxt}
  failure: {from: *all, exact: failure}
  never: {from: *all, exact: never}
index: {treatments: {NIT: nit, SXT: sxt}, washout: ever}
outcomes:
  failure: {any: failure, days: 30, better: lower}
  never: {any: never, days: 1, control: true}
`
	for features, covariates := range map[string]int{
		"": 0,
		"features: {null: year, empty: {last: nit}, zero: {any: never}}\nautomatic: {from: *all}": 3,
	} {
		dir := t.TempDir()
		runIn(t, dir, map[string]string{"events.csv": events, "r.yaml": bare + features}, "cohort", "r.yaml", "--from", ".", "--out", "c.csv")
		res := compareAlways(t, dir, "NIT", "SXT")
		if p := res.Patients; p.Analysed != patients || p.Clusters != 0 /* no id repeats */ || len(res.Covariates) != covariates {
			t.Errorf("with %q: patients %+v, covariates %v", features, p, res.Covariates)
		}
	}
}

// TestCohortGIBleed checks a model-labelled cohort, whose counts are those of the Book of OHDSI's exercise.
func TestCohortGIBleed(t *testing.T) {
	want, dir := gunzip(publicdata.Path(t, "omop/gibleed_expected.csv.gz")), t.TempDir()
	runIn(t, dir, nil, "cohort", checked(filepath.Abs(recipes+"gibleed.yaml")), "--from", publicdata.Path(t, "omop/gibleed"), "--out", "c.csv")
	if diff := cmp.Diff(string(want), string(checked(os.ReadFile(filepath.Join(dir, "c.csv"))))); diff != "" {
		t.Fatal(diff)
	}
	if testing.Short() {
		return
	}
	res := compareAlways(t, dir, "diclofenac", "celecoxib")
	at := slices.IndexFunc(res.Contrasts, func(c ope.Contrast) bool {
		return c.Baseline == "diclofenac" && c.Outcome == "bleed" && c.Estimator == "dr" && c.Scale == "ratio"
	})
	// The crude ratio is 1.32, and earlier ulcers are twice as common with celecoxib.
	if at < 0 || res.Contrasts[at].Value < 1 || res.Contrasts[at].Value > 1.2 {
		t.Errorf("want a risk ratio near 1.1, at %d in %+v", at, res.Contrasts)
	}
}

// mimic reads a table of the MIMIC-IV demo, and returns each patient's rows of some columns.
func mimic(dir, table string, columns ...string) map[string][][]string {
	lines := checked(csv.NewReader(bytes.NewReader(gunzip(filepath.Join(dir, table+".csv.gz")))).ReadAll())
	rows := map[string][][]string{}
	for _, line := range lines[1:] {
		var row []string
		for _, column := range columns {
			row = append(row, line[slices.Index(lines[0], column)])
		}
		id := line[slices.Index(lines[0], "person_id")]
		rows[id] = append(rows[id], row)
	}
	return rows
}

// TestCohortMIMIC works out the cohort of mimic.yaml by loops over the files, and shares no code with the
// command. Each patient has one period and a bare year of birth, and ids are signed and too long for a float.
func TestCohortMIMIC(t *testing.T) {
	data, dir := publicdata.Path(t, "omop/mimic_demo"), t.TempDir()
	runIn(t, dir, nil, "cohort", checked(filepath.Abs(recipes+"mimic.yaml")), "--from", data, "--out", "c.csv")

	eras := mimic(data, "drug_era", "drug_era_start_date", "drug_concept_id")
	drugs, visits := mimic(data, "drug_exposure", "drug_exposure_start_date"), mimic(data, "visit_occurrence", "visit_start_date")
	periods := mimic(data, "observation_period", "observation_period_start_date", "observation_period_end_date")
	deaths := mimic(data, "death", "death_date")
	var want []string
	for id, person := range mimic(data, "person", "year_of_birth", "gender_concept_id") {
		for _, era := range eras[id] {
			index := checked(time.Parse(time.DateOnly, era[0]))
			day := func(date string) int { return int(checked(time.Parse(time.DateOnly, date)).Sub(index).Hours() / 24) }
			days := func(rows [][]string, from, to int, codes ...string) (found []int) {
				for _, row := range rows {
					if (codes == nil || slices.Contains(codes, row[1])) && day(row[0]) >= from && day(row[0]) <= to {
						found = append(found, day(row[0]))
					}
				}
				slices.Sort(found)
				return slices.Compact(found)
			}
			h2, ppi := []string{"953076", "961047"}, []string{"948078", "923645", "929887"}
			age, end, died := index.Year()-checked(strconv.Atoi(person[0][0])), min(90, day(periods[id][0][1])), 0
			if death := deaths[id]; death != nil && day(death[0][0]) <= end {
				end = day(death[0][0])
				died = 2 - min(end, 1) // a death on day 0 is before the outcome's window
			}
			if either := slices.Concat(h2, ppi); !slices.Contains(either, era[1]) || days(eras[id], -180, -1, either...) != nil ||
				day(periods[id][0][0]) > 0 || end < 0 || age < 18 {
				continue
			}
			treatment := strings.Trim(strings.Repeat("H2", len(days(eras[id], 0, 0, h2...)))+"+"+strings.Repeat("PPI", len(days(eras[id], 0, 0, ppi...))), "+")
			sinceVisit := ""
			if earlier := days(visits[id], -99999, -1); earlier != nil {
				sinceVisit = strconv.Itoa(-slices.Max(earlier))
			}
			want = append(want, fmt.Sprintf("%s,%s,%s,%d,%s,%d,%d,%s,%d,%d", id, era[0], treatment, age, map[string]string{"8532": "F", "8507": "M"}[person[0][1]],
				min(1, len(days(eras[id], -7, -1, "1367571"))), len(days(drugs[id], -30, -1)), sinceVisit, died, end))
		}
	}
	slices.Sort(want)
	got := strings.Fields(string(checked(os.ReadFile(filepath.Join(dir, "c.csv")))))[1:]
	if diff := cmp.Diff(slices.Compact(want), got); diff != "" || len(got) < 50 {
		t.Errorf("%d rows: %s", len(got), diff)
	}
}
