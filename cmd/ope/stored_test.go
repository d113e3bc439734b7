package main

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

// forEachStored runs a subtest on each file of testdata/stored that matches pattern, in any release's folder.
func forEachStored(t *testing.T, pattern string, test func(t *testing.T, path string, content []byte)) {
	paths, err := filepath.Glob(filepath.Join("testdata", "stored", "*", pattern))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no stored file matches %s (%v)", pattern, err)
	}
	for _, path := range paths {
		t.Run(path, func(t *testing.T) {
			content, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			test(t, path, content)
		})
	}
}

func TestStoredGuidelinesAndRegionsDecideTheSame(t *testing.T) {
	forEachStored(t, "*.rows", func(t *testing.T, path string, want []byte) {
		rows := map[string]string{} // by table and decision
		for _, table := range []string{"cohort.csv", "later.csv"} {
			var stderr bytes.Buffer
			apply := exec.Command("ope", "apply", strings.TrimSuffix(filepath.Base(path), ".rows")+".pol", table, "--study", "study.yaml")
			apply.Dir, apply.Stderr, apply.Env = filepath.Dir(path), &stderr, append(os.Environ(), "GORACE=atexit_sleep_ms=0")
			out, err := apply.Output()
			if err != nil {
				t.Fatalf("%v\n%s", err, &stderr)
			}
			lines, err := csv.NewReader(bytes.NewReader(out)).ReadAll()
			if err != nil {
				t.Fatal(err)
			}
			for _, line := range lines[1:] {
				rows[table+"|"+strings.Join(line[1:4], "|")] += " " + line[0]
			}
		}
		var got strings.Builder
		for _, decision := range slices.Sorted(maps.Keys(rows)) {
			got.WriteString(decision + ":" + rows[decision] + "\n")
		}
		if diff := cmp.Diff(string(want), got.String()); diff != "" {
			t.Errorf("the decisions differ (-stored +got):\n%s", diff)
		}
	})
}

func TestStoredStudiesKeepEveryKey(t *testing.T) {
	draft := ope.Study{Treatment: "drug", ID: "id", Outcomes: []ope.Outcome{{Column: "cost"}, {Column: "failed"}}}
	inputs, treatments := map[string]string{"years": "age"}, map[string][]string{"CIP": {"cipro", "Cipro XR"}}
	studies := map[string]ope.Study{
		"init.yaml":           draft,
		"init_guideline.yaml": draft,
		"study.yaml": {
			Treatment: "drug", ID: "id", Outcomes: []ope.Outcome{{Column: "failed", Better: "lower"}},
			Ignore: []string{"cost"}, Inputs: inputs, Treatments: treatments,
		},
		"every_key.yaml": {
			Treatment: "drug", ID: "id",
			Outcomes: []ope.Outcome{
				{Column: "cost"},
				{Column: "failed", Better: "lower", Event: []string{"1"}, Missing: []string{"9"}},
				{Column: "stay", Better: "higher", Range: &[2]float64{0, 365}},
			},
			Covariates: []string{"*", "seen_on"}, Ignore: []string{"consented", "discharge_*"}, Inputs: inputs, Treatments: treatments,
			Read: cohort.Options{
				Categorical: []string{"site"}, Numeric: []string{"age"}, Missing: []string{"-99", "pending"},
				Sheet: "Patients", Delimiter: "semicolon", Encoding: "shift_jis", Decimal: ",", HeaderLine: 4,
			},
			Epsilon: ope.Auto(), PropensityModel: "logistic", PropensityColumns: map[string]string{"NIT": "p_nit"}, OutcomeModel: "linear",
			Support:      ope.RuleSettings{Form: overlap.CNF, Keep: 0.95, Lambda0: ope.Auto(), Lambda1: ope.Fixed(0)},
			Coverage:     ope.RuleSettings{Form: overlap.Box, Keep: 0.8, Lambda0: ope.Fixed(0.02), Lambda1: ope.Auto()},
			UnseenWeight: 5, LabelColumn: "flagged", LabelSource: "svm", Folds: 3, Seed: new(uint64(0)),
			By: []string{"male"}, Gamma: []float64{1.75}, MinCount: 5,
		},
	}
	forEachStored(t, "*.yaml", func(t *testing.T, path string, _ []byte) {
		got, err := ope.LoadStudy(path)
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(studies[filepath.Base(path)], got, cmpopts.EquateEmpty(), cmpopts.IgnoreUnexported(ope.Study{}), cmpopts.EquateComparable(ope.Tunable{})); diff != "" {
			t.Errorf("the study differs (-stored +got):\n%s", diff)
		}
	})
}

// A result is whole if reading it into ope.Result and writing it again keeps every value. Fields may be added.
func TestStoredResultsOpenWhole(t *testing.T) {
	forEachStored(t, "*.json.gz", func(t *testing.T, _ string, compressed []byte) {
		r, err := gzip.NewReader(bytes.NewReader(compressed))
		if err != nil {
			t.Fatal(err)
		}
		stored, err := io.ReadAll(r)
		if err != nil {
			t.Fatal(err)
		}
		var res ope.Result
		if err := json.Unmarshal(stored, &res); err != nil {
			t.Fatal(err)
		}
		again, err := json.Marshal(&res)
		if err != nil {
			t.Fatal(err)
		}
		wantJSONKept(t, "result", stored, again)
	})
}

// wantJSONKept checks that each value in stored is in got at the same path.
func wantJSONKept(t *testing.T, path string, stored, got json.RawMessage) {
	var storedFields, gotFields map[string]json.RawMessage
	var storedItems, gotItems []json.RawMessage
	switch {
	case stored[0] == '{' && json.Unmarshal(stored, &storedFields) == nil && json.Unmarshal(got, &gotFields) == nil:
		for key, value := range storedFields {
			wantJSONKept(t, path+"."+key, value, gotFields[key])
		}
	case stored[0] == '[' && json.Unmarshal(stored, &storedItems) == nil && json.Unmarshal(got, &gotItems) == nil && len(gotItems) == len(storedItems):
		for i, item := range storedItems {
			wantJSONKept(t, path+"."+strconv.Itoa(i), item, gotItems[i])
		}
	default:
		var escaped bytes.Buffer // as json.Marshal writes <, > and &
		json.HTMLEscape(&escaped, stored)
		if !bytes.Equal(escaped.Bytes(), got) {
			t.Errorf("%s was stored as %s, and is read as %s", path, stored, got)
		}
	}
}
