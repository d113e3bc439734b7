package cohort

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/lab/publicdata"
)

func openReal(t *testing.T, name string, opt Options) *Table {
	t.Helper()
	table, err := Open(t.Context(), publicdata.Path(t, name), opt)
	must(t, err)
	return table
}

// The counts and means are those that the data sets' README gives.
func TestRealCohorts(t *testing.T) {
	tables := map[string]*Table{}
	for name, rows := range map[string]int{
		"jobs.csv": 3212, "rhc.csv": 5735, "nhefs.csv": 1629, "nhefs_propensity.csv": 1566, "ist.csv.gz": 19435, "actg175.csv": 2139,
		"diabetes130.csv.gz": 101766, "warfarin.csv": 5700, "iris.csv": 150, "labels/jobs.csv": 3212, "labels/rhc.csv": 5735,
	} {
		tables[name] = openReal(t, name, Options{})
		if tables[name].Len() != rows {
			t.Errorf("%s has %d rows, want %d", name, tables[name].Len(), rows)
		}
		for _, c := range tables[name].Columns() {
			must(t, c.Err())
		}
	}
	rhc, diabetes, actg := tables["rhc.csv"], tables["diabetes130.csv.gz"], tables["actg175.csv"]
	if rhc.Columns()[0].Name() != "cat1" || rhc.Column("ptid").Text(0) != "00005" || rhc.Column("age").Float(0) != 70.25098 {
		t.Error("rhc: wrong index, id or padded number")
	}
	if codes := diabetes.Column("diag_1").Levels(); len(codes) != 716 || !slices.Contains(codes, "V57") || !slices.Contains(codes, "250.01") {
		t.Errorf("diabetes130: %d codes", len(codes))
	}
	if diabetes.Column("A1Cresult").Text(0) != "None" || !diabetes.Column("weight").Missing(0) {
		t.Error("diabetes130: None is a level, and ? is missing")
	}
	if got := tables["warfarin.csv"].Column("Therapeutic Dose of Warfarin").MissingCount(); got != 5700-5528 {
		t.Errorf("warfarin: %d doses missing", got)
	}
	var sum, count [4]float64
	for i, arm := range actg.Column("arms").Floats() {
		sum[int(arm)] += actg.Column("cd420").Float(i)
		count[int(arm)]++
	}
	for arm, want := range []float64{336.1, 403.2, 372.0, 374.3} {
		if got := sum[arm] / count[arm]; math.Abs(got-want) > 0.05 {
			t.Errorf("actg175: arm %d has mean %v, want %v", arm, got, want)
		}
	}
}

func TestRealFormats(t *testing.T) {
	for name, counterpart := range map[string]string{
		"actg175.txt": "actg175.csv", "nhefs_crcrlf.csv": "nhefs.csv", "iris_pandas.parquet": "formats/iris_pandas.csv", "tb_trial.xlsx": "formats/tb_trial_A.csv",
	} {
		wantSame(t, openReal(t, counterpart, Options{}), openReal(t, "formats/"+name, Options{Sheet: "A participants"}))
	}
	for name, want := range map[string]string{"iris.dta": "read_dta", "iris.sas7bdat": "read_sas", "iris.sav": "read_sav", "tb_trial.xlsx": `"A participants"`} {
		_, err := Open(t.Context(), publicdata.Path(t, "formats/"+name), Options{})
		wantError(t, err, want)
	}
}

// The independent answers are csv-spectrum's own.
func TestCSVSpectrum(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(publicdata.Path(t, "formats/csv-spectrum"), "*.json"))
	if len(paths) == 0 {
		t.Fatal("no cases")
	}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		must(t, err)
		var rows []map[string]string
		must(t, json.Unmarshal(data, &rows))
		var opt Options
		for name := range rows[0] {
			opt.Categorical = append(opt.Categorical, name)
		}
		table, err := Open(t.Context(), strings.TrimSuffix(path, "json")+"csv", opt)
		must(t, err)
		if table.Len() != len(rows) {
			t.Fatalf("%s: %d rows", path, table.Len())
		}
		for i, row := range rows {
			for name, want := range row {
				if got := table.Column(name).Text(i); got != strings.ReplaceAll(want, "\r\n", "\n") {
					t.Errorf("%s, row %d: got %q, want %q", path, i, got, want)
				}
			}
		}
	}
}
