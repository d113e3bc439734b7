package ope_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/ope"
)

// everyKey is a study file as users have stored them: it must always read the same.
const everyKey = `treatment: Präparat
id: patient_id
outcomes:
  - {column: failure, better: lower}
  - {column: readmitted, event: ["<30"], missing: [9]}
  - {column: cost, range: [0, 50000]}
  - stay
covariates: [age, "hx_*"]
ignore: discharge_date
categorical: [site]
numeric: [dose]
missing: ["-99", NULL]
inputs: {age: "demographics - age"}
treatments: {NIT: [nitrofurantoin, Macrobid], 0: no}
sheet: 2
delimiter: semicolon
encoding: utf-8
decimal: ","
header_line: 3
epsilon: 0
propensity: {model: forest, columns: {NIT: p_nit}}
outcome_model: linear
support: {form: none, alpha: 95%, lambda0: auto, lambda1: 1e-4}
coverage:
  form: box
  beta: 0.8
  unseen_weight: 1
labels: {column: e, source: svm}
folds: 10
seed: 0
by:
gamma: [1.5, 4]
report: {min_count: 5}
`

func load(t *testing.T, text string) (ope.Study, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "s.yaml")
	check(t, os.WriteFile(path, []byte(text), 0o666))
	return ope.LoadStudy(path)
}

func TestStudyFile(t *testing.T) {
	want := ope.Study{
		Treatment: "Präparat", ID: "patient_id",
		Outcomes: []ope.Outcome{
			{Column: "failure", Better: "lower"},
			{Column: "readmitted", Event: []string{"<30"}, Missing: []string{"9"}},
			{Column: "cost", Range: &[2]float64{0, 50000}},
			{Column: "stay"},
		},
		Covariates: []string{"age", "hx_*"}, Ignore: []string{"discharge_date"},
		Inputs:     map[string]string{"age": "demographics - age"},
		Treatments: map[string][]string{"NIT": {"nitrofurantoin", "Macrobid"}, "0": {"no"}},
		Read: cohort.Options{
			Categorical: []string{"site"}, Numeric: []string{"dose"}, Missing: []string{"-99", "NULL"},
			Sheet: "2", Delimiter: "semicolon", Encoding: "utf-8", Decimal: ",", HeaderLine: 3,
		},
		Epsilon: ope.Fixed(0), PropensityModel: "forest", PropensityColumns: map[string]string{"NIT": "p_nit"}, OutcomeModel: "linear",
		Support:  ope.RuleSettings{Form: "none", Keep: 0.95, Lambda0: ope.Auto(), Lambda1: ope.Fixed(1e-4)},
		Coverage: ope.RuleSettings{Form: "box", Keep: 0.8}, UnseenWeight: 1,
		LabelColumn: "e", LabelSource: "svm", Folds: 10, Seed: new(uint64(0)), Gamma: []float64{1.5, 4}, MinCount: 5,
	}
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(everyKey)
	check(t, err)
	legacy, err := charmap.Windows1252.NewEncoder().String(everyKey)
	check(t, err)
	for name, text := range map[string]string{
		"plain": everyKey, "Notepad": "\ufeff" + strings.ReplaceAll(everyKey, "\n", "\r\n"), "UTF-16": utf16, "Windows-1252": legacy,
	} {
		got, err := load(t, text)
		check(t, err)
		if diff := cmp.Diff(want, got, cmp.AllowUnexported(ope.Study{}, ope.Tunable{})); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestStudyErrors(t *testing.T) {
	for text, want := range map[string]string{
		"covariate: [a]":                         `s.yaml:1:1: unknown key "covariate"; did you mean "covariates"?`,
		"support: {alfa: 1}":                     `s.yaml:1:11: unknown key "support.alfa"; did you mean "support.alpha"?`,
		"support: {form: box}":                   "write one of dnf, cnf, auto, none",
		"support: none":                          "holds keys of its own, such as {form: …}",
		"coverage: {beta: 0}":                    "above 0 and up to 1",
		"epsilon: .nan":                          "write a number",
		"folds: 1":                               "from 2 to 100",
		"id: a\nid: b":                           `s.yaml:2:1: the study has "id" twice`,
		"outcomes: [{better: lower}]":            "no column",
		"outcomes: [{column: a, range: [2, 1]}]": "least and the greatest",
		"covariates: [*x]":                       "put in quotes",
		"id: a\ntreatment:\u00a0x\nfolds: 3":     "line 2 has a non-breaking space",
		"treatment:x":                            "with a space after the colon",
		"ignore: &a [*a]":                        "plain list",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", text, err, want)
		}
	}
	if _, err := load(t, "# nothing yet\n"); err != nil {
		t.Errorf("a file of comments: %v", err)
	}
}

func TestSet(t *testing.T) {
	s := studyOf(t, "inputs.age=Age: years", "inputs.a.b=x", "ignore=a, b", `covariates=["c,d"]`, "support={form: cnf}", "support.alpha=0.9")
	want := ope.Study{
		Inputs: map[string]string{"age": "Age: years", "a.b": "x"}, Ignore: []string{"a", "b"}, Covariates: []string{"c,d"},
		Support: ope.RuleSettings{Form: "cnf", Keep: 0.9},
	}
	if diff := cmp.Diff(want, s, cmp.AllowUnexported(ope.Study{}, ope.Tunable{})); diff != "" {
		t.Error(diff)
	}
}
