package guidelines_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/guidelines"
	"github.com/opekit/opekit/internal/author/lint"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/policy"
)

func Example() {
	src, err := guidelines.Text("idsa_uti")
	if err != nil {
		panic(err)
	}
	p, err := policy.Compile("idsa_uti.pol", src, policy.Options{})
	if err != nil {
		panic(err)
	}
	fmt.Println(p.Title())
	// Output: IDSA uncomplicated cystitis
}

func compile(t *testing.T, name string) *program.Program {
	t.Helper()
	src, err := guidelines.Text(name)
	if err != nil {
		t.Fatal(err)
	}
	p, err := program.Compile(name, src, nil)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestEachIsSourcedTestedAndFormatted(t *testing.T) {
	for _, name := range guidelines.Names() {
		p := compile(t, name)
		src, _ := guidelines.Text(name)
		if p.Title == "" || p.Source == "" || !strings.Contains(string(src), "no clinician has checked") {
			t.Errorf("%s lacks a title, a source or the caution", name)
		}
		if report, err := lint.Check(t.Context(), p); err != nil || len(report.Diagnostics) > 0 {
			t.Errorf("%s: %v\n%v", name, err, report)
		}
		if text, err := dsl.Format(p.File); err != nil || text != string(src) {
			t.Errorf("%s is not formatted: %v", name, err)
		}
	}
}

type patient map[string]float64

// exact checks a guideline against its logic in plain Go, on every combination of the values. If
// some are missing, it must decide just when all that they could be gives one answer.
func exact(t *testing.T, name string, numbers map[string][]float64, want func(patient) string) {
	p := compile(t, name)
	m, current := program.NewMachine(p, program.Recorded{}), patient{}
	values := func(i int) []float64 {
		if list := numbers[p.Inputs[i].Name]; list != nil {
			return list
		}
		return []float64{0, 1}
	}
	// settled returns the answer that every completion of the patient gets, or "undetermined".
	var settled func(i int) string
	settled = func(i int) string {
		if i == len(p.Inputs) {
			return want(current)
		}
		input := p.Inputs[i].Name
		if !math.IsNaN(current[input]) {
			return settled(i + 1)
		}
		defer func() { current[input] = math.NaN() }()
		agreed := ""
		for _, current[input] = range values(i) {
			next := settled(i + 1)
			if next == "undetermined" || agreed != "" && next != agreed {
				return "undetermined"
			}
			agreed = next
		}
		return agreed
	}
	var visit func(i int)
	visit = func(i int) {
		if i < len(p.Inputs) {
			for _, v := range append([]float64{math.NaN()}, values(i)...) {
				current[p.Inputs[i].Name] = v
				m.Set(i, program.Value{Number: v})
				visit(i + 1)
			}
			return
		}
		v := m.Decide()
		got := v.Status.String()
		if v.Status == program.Recommended {
			got = program.FormatAction(p.Choices(program.Recorded{}.Strike(p.Rules[v.Rule].Sets, v.Struck)))
		}
		if want := settled(0); got != want {
			t.Fatalf("%v gets %s, not %s", current, got, want)
		}
	}
	visit(0)
}

func TestJNC8(t *testing.T) {
	numbers := map[string][]float64{"age": {17, 18, 59, 60}, "systolic": {139, 140, 149, 150}, "diastolic": {89, 90}}
	exact(t, "jnc8_hypertension", numbers, func(x patient) string {
		limit := 140.0
		if x["age"] >= 60 && x["diabetes"]+x["kidney_disease"] == 0 {
			limit = 150
		}
		switch {
		case x["age"] < 18:
			return "ineligible"
		case x["systolic"] < limit && x["diastolic"] < 90:
			return "none"
		case x["kidney_disease"] == 1:
			return "any of ACEI, ARB"
		case x["black"] == 1:
			return "any of thiazide, CCB"
		}
		return "any of thiazide, CCB, ACEI, ARB"
	})
}

func TestCHA2DS2VASc(t *testing.T) {
	exact(t, "cha2ds2_vasc", map[string][]float64{"age": {64, 65, 74, 75}}, func(x patient) string {
		score := x["heart_failure"] + x["hypertension"] + x["diabetes"] + x["vascular_disease"] + x["female"] + 2*x["stroke"] +
			map[float64]float64{65: 1, 74: 1, 75: 2}[x["age"]]
		man := x["female"] == 0
		switch {
		case x["mechanical_valve"]+x["mitral_stenosis"] > 0:
			return "warfarin"
		case score >= 3 || man && score == 2:
			return "DOAC"
		case score == 2 || man && score == 1:
			return "any of DOAC, none"
		}
		return "none"
	})
}

func TestNaloxone(t *testing.T) {
	exact(t, "cdc_naloxone", map[string][]float64{"age": {17, 18}, "mme": {49.9, 50}}, func(x patient) string {
		switch {
		case x["age"] < 18 || x["on_opioids"] == 0 || x["sickle_cell_disease"]+x["cancer_treatment"]+x["end_of_life_care"] > 0:
			return "ineligible"
		case x["mme"] >= 50 || x["benzodiazepine"]+x["substance_use_disorder"]+x["sleep_disordered_breathing"] > 0:
			return "naloxone"
		}
		return "usual care"
	})
}

func TestPneumonia(t *testing.T) {
	exact(t, "ats_idsa_pneumonia", map[string][]float64{"local_res_macrolide": {0.249, 0.25}}, func(x patient) string {
		switch {
		case x["comorbidity"] == 1:
			return "any of beta_lactam_macrolide, beta_lactam_doxycycline, fluoroquinolone"
		case x["resistant_pathogen_risk"] == 1:
			return "ineligible"
		case x["local_res_macrolide"] < 0.25:
			return "any of amoxicillin, doxycycline, macrolide"
		}
		return "any of amoxicillin, doxycycline"
	})
}

// An example can expect only an action, so the figure in its name is checked here.
func TestFiguresInExamples(t *testing.T) {
	for name, f := range map[string]struct{ definition, phrase string }{
		"iwpc_warfarin": {"weekly_mg", "gets %.2f mg"}, "cha2ds2_vasc": {"score", "scores %g"},
	} {
		p, checked := compile(t, name), 0
		for _, e := range p.Examples {
			m := program.NewMachine(p, program.Recorded{})
			for i, v := range e.Given {
				m.Set(i, v)
			}
			for _, n := range p.Nodes {
				if v := m.Value(n); n.Name == f.definition && v.Known() {
					checked++
					if !strings.HasSuffix(e.Syntax.Name, fmt.Sprintf(f.phrase, v.Number)) {
						t.Errorf("%q: %s is %v", e.Syntax.Name, n.Name, v.Number)
					}
				}
			}
		}
		if checked < 4 {
			t.Errorf("%s has only %d figures", name, checked)
		}
	}
}
