package policy_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/policy"
)

func TestExpressions(t *testing.T) {
	// x is 2, and m and u are missing.
	table := poltest.Read(t, "x,m,u\n2,,\n")
	for condition, want := range map[string]string{
		"-x ^ 2 = -4 and 2 ^ 3 ^ 2 = 512 and x ^ -1 = 0.5":     "usual care",
		"10 - x - 3 = 5 and 12 / x / 3 = 2 and 1 + x * 3 = 7":  "usual care",
		"0.7% = 0.007 and 1e1% = .1":                           "usual care",
		"(if true then 1 else 2 + 10) = 1":                     "usual care",
		"true or false and false":                              "usual care",
		"not x = 3 and not false":                              "usual care",
		"u or true":                                            "usual care",
		"u and false":                                          "ineligible",
		"u or not u":                                           "undetermined u",
		"m > 1 or (u and false)":                               "undetermined m",
		"m > 1 and u":                                          "undetermined m u",
		"0 * m = 0 or m ^ 0 = 1 or max(m, 1) >= 1":             "undetermined m",
		"if u then m > 1 else m > 1":                           "undetermined u",
		"if x = 2 then true else u":                            "usual care",
		"x in (m, 2)":                                          "usual care",
		"x not in (m, 3)":                                      "undetermined m",
		"log(x - 2) < 0":                                       "undetermined x",
		"1 / (1 / (x - 2)) is missing and sqrt(-x) is missing": "usual care",
	} {
		p := poltest.Compile(t, "input x, m: number input u: flag otherwise give usual care eligible when "+condition)
		if got := poltest.Outcomes(t, p, table, policy.Binding{}); got != want {
			t.Errorf("%s: got %s, want %s", condition, got, want)
		}
	}
}

func TestAvoid(t *testing.T) {
	table := poltest.Read(t, "a,b,u\n0,0,1\n1,0,1\n1,1,\n1,,1\n")
	for _, c := range []struct {
		rules, want string
		recorded    []string
	}{
		{"otherwise give 50% A, 30% B, 20% C", "50% A, 30% B, 20% C; 60% B, 40% C; C; undetermined b", nil},
		{"otherwise give 50% (any of A, B), 50% B", "50% (any of A, B), 50% B; B; undetermined; undetermined b", nil},
		{"when u give A otherwise give C", "A; C; C; C", nil},
		{"otherwise give usual care except B", "usual care except B; usual care except B, A; usual care except B, A; usual care except B, A", nil},
		{`rule "r": give usual care otherwise give C`, "usual care; usual care except A; C; undetermined b", []string{"a", " B"}},
	} {
		p := poltest.Compile(t, "treatments A, B, C input a, b, u: flag avoid A when a avoid B when b "+c.rules)
		if got := poltest.Outcomes(t, p, table, policy.Binding{Recorded: c.recorded}); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.rules, got, c.want)
		}
	}
}

func TestBindingIsLiberal(t *testing.T) {
	table := poltest.Read(t, "yes,bit,code,site,blank,Long name\nYes,1,07,12,,3\nno,0,8,13,,4\n", "yes", "site")
	for _, statements := range []string{
		`input yes: flag eligible when yes`,
		`input bit: number eligible when bit > 0.5`,
		`input bit: one of "0", "1" eligible when bit = "1"`,
		`input YES: text eligible when yes = " YES"`,
		`input code: text eligible when code starts with "0"`,
		`input site: number eligible when site < 13`,
		`input blank: one of "a" input bit: flag eligible when blank is missing and bit`,
		`input mapped column "site": number eligible when mapped = 3`,
		`input n column "long NAME": text eligible when n = "3"`,
	} {
		p := poltest.Compile(t, statements+" otherwise give usual care")
		if got := poltest.Outcomes(t, p, table, policy.Binding{Inputs: map[string]string{"Mapped": "long name"}}); got != "usual care; ineligible" {
			t.Errorf("%s: got %s", statements, got)
		}
	}
}

func TestBindingErrors(t *testing.T) {
	table := poltest.Read(t, "rate,ward,count,weight,lab\n0.1,er,0,70,1.5\n20,icuu,2,80,<0.01\n30,er,1,90,2.5\n")
	_, err := poltest.Compile(t, `input rate: number from 0 to 1 input ward: one of "er", "icu" input count: flag
		input wieght, lab: number otherwise give usual care`).Apply(t.Context(), table, policy.Binding{})
	for _, want := range []string{
		`c.csv:3: column "rate": the input rate takes a number from 0 to 1, not "20" (if it is a percentage, it should be 0.2) (2 rows in all). Correct the data`,
		`not "icuu" (is it "icu"?)`, `takes true or false (or 1/0, yes/no), not "2"`, `inputs: {"wieght": "weight"}`, `<0.01`,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q is not in: %v", want, err)
		}
	}
}

func TestParamsAndConditions(t *testing.T) {
	const text = `guideline "T" source "S" treatments A "a" param limit = 20% param on = true param unit = "er"
		input x: number input ward: one of "er", "ICU" define y = x
		rule "r": when on and (2 * limit < y or x >= limit or x + 1 > 5) give A
		when ward in (unit, "er") give A otherwise give A`
	p, err := policy.Compile("dir/g.pol", []byte(text), policy.Options{Params: map[string]string{"LIMIT": "1", "unit": "ICU"}})
	if err != nil {
		t.Fatal(err)
	}
	p, err = p.Sweep("limit", "25%")
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprintln(p.Name(), p.Title(), p.Source(), p.Treatments(), p.Inputs(), p.Params(), p.Rules(), p.Conditions())
	want := `g[limit=25%] T S [{A a}] [{x 1  []} {ward 2  [er ICU]}] [{limit 25%} {on true} {unit "ICU"}] [r rule 2 otherwise] ` +
		"[{x > 0.5  false} {x >= 0.25  false} {ward = 0 ICU true} {ward = 0 er true}]\n"
	if got != want {
		t.Error(cmp.Diff(want, got))
	}
	for _, c := range [][3]string{
		{"limt", "1", "did you mean limit?"}, {"limit", "NaN", "takes a number"}, {"limit", "", "takes a number"},
		{"on", "2", "takes true or false"}, {"unit", "hall", "is not a level of ward"},
	} {
		_, err := p.Sweep(c[0], c[1])
		if _, ok := errors.AsType[dsl.Diagnostics](err); !ok || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s=%s: got %v", c[0], c[1], err)
		}
	}
}

func TestFormattedTextIsTheSamePolicy(t *testing.T) {
	for seed := range uint64(100) {
		p, table := poltest.Compile(t, poltest.Guideline(seed, poltest.Options{Comments: true})), poltest.Patients(t, seed, 50)
		f, _ := dsl.Parse("g.pol", []byte(p.Text()))
		text, err := dsl.Format(f)
		if err != nil {
			t.Fatal(err)
		}
		if poltest.Outcomes(t, p, table, policy.Binding{}) != poltest.Outcomes(t, poltest.Compile(t, text), table, policy.Binding{}) {
			t.Fatalf("seed %d:\n%s", seed, text)
		}
	}
}

// Evaluated or blamed naively, these definitions would take 2^500 steps.
func TestSharedDefinitionsAreEvaluatedOnce(t *testing.T) {
	text := "input d0: number eligible when d500 > 0 otherwise give usual care"
	for i := range 500 {
		text += fmt.Sprintf(" define d%d = (d%d + d%[2]d) / 2", i+1, i)
	}
	p := poltest.Compile(t, text)
	if got := poltest.Outcomes(t, p, poltest.Read(t, "d0,z\n3,0\n-3,0\n,0\n"), policy.Binding{}); got != "usual care; ineligible; undetermined d0" {
		t.Error(got)
	}
}

func TestApplyStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := poltest.Compile(t, "otherwise give usual care").Apply(ctx, poltest.Read(t, "a,b\n1,2\n"), policy.Binding{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkApply(b *testing.B) {
	const n = 1_000_000
	p, err := policy.Load("../dsl/testdata/cases/tour.pol", policy.Options{})
	if err != nil {
		b.Fatal(err)
	}
	r := rand.New(rand.NewPCG(1, 1))
	age, flags, ward, id := make([]float64, n), make([]bool, n+3), make([]string, n), make([]string, n)
	for i := range n {
		age[i], flags[i], id[i] = float64(r.IntN(100)), r.IntN(5) == 0, fmt.Sprint("P", i)
		ward[i] = []string{"outpatient", "er", "inpatient", "icu"}[r.IntN(4)]
	}
	table, err := cohort.New("c", cohort.Numbers("age", age), cohort.Categories("ward", ward), cohort.Categories("patient_id", id),
		cohort.Flags("male", flags[:n]), cohort.Flags("pregnant", flags[1:n+1]), cohort.Flags("hx_renal", flags[2:n+2]),
		cohort.Flags("hx_diabetes_complicated", flags[3:]))
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		if _, err := p.Apply(b.Context(), table, policy.Binding{}); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkCompileOneMegabyte(b *testing.B) {
	text := "input a: flag otherwise give usual care eligible when " + strings.Repeat("a or ", 200_000) + "a"
	for b.Loop() {
		poltest.Compile(b, text)
	}
}
