package lint

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/policy"
)

const explained = `treatments A, B, C
param old = 65
input age: number from 0 to 120
input renal, pregnant: flag
input ward: one of "ER", "icu"
define frail = age >= old or renal
eligible when age >= 18
avoid A when renal or pregnant
avoid C when pregnant
when ward = "icu" and frail give C
rule "first": give A
otherwise give 50% A, 50% B
`

func TestExplain(t *testing.T) {
	p := compile(t, explained)
	for given, want := range map[string]string{
		"age=70 Renal=yes ward=ER": `Give B, by ` + "`otherwise`" + `.

Steps
  line 7, eligible: met
      (age >= 18) is true
  line 10, rule 1: does not match
      (ward = "icu") is false
  line 11, rule "first": passed over, because all its treatments are avoided
  line 8, avoid A: strikes
      renal is true
  line 12, ` + "`otherwise`" + `: matches

Values used
  age = 70
  ward = "ER"
  old = 65  (param)
  renal = true
  frail = true  (definition)
  pregnant = missing
`,
		"age=": `The patient is undetermined, for want of a usable value of age.

Steps
  line 7, eligible: undecided
      (age >= 18) is unknown

Values used
  age = missing
`,
	} {
		patient, err := Given(p, strings.Fields(given))
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, Explain(p, patient, nil).String()); diff != "" {
			t.Errorf("%s:\n%s", given, diff)
		}
	}
}

func TestGivenReportsEveryMistake(t *testing.T) {
	_, err := Given(compile(t, explained), []string{"agee=3", "age=130", "renal", "ward=ICU", "ward=er", "pregnant=2"})
	for _, want := range []string{"did you mean age?", "from 0 to 120", "NAME=VALUE", "ward is given twice", "true or false"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q is not in: %v", want, err)
		}
	}
}

func TestExplainAgreesWithApply(t *testing.T) {
	for seed := range uint64(100) {
		text, table := poltest.Guideline(seed, poltest.Options{}), poltest.Patients(t, seed, 20)
		p, recorded := compile(t, text), []string{"A", "B"}
		public, err := policy.Compile("g.pol", []byte(text), policy.Options{})
		if err != nil {
			t.Fatal(err)
		}
		all, err := public.Apply(t.Context(), table, policy.Binding{Recorded: recorded})
		if err != nil {
			t.Fatal(err)
		}
		for row, i := range all.Index {
			patient, err := Row(t.Context(), p, table, row, nil)
			if err != nil {
				t.Fatal(err)
			}
			d, e := all.Distinct[i], Explain(p, patient, recorded)
			if e.Status != d.Status.String() || e.Rule != d.Rule || e.Recommendation != d.Action.String() ||
				strings.Contains(e.String(), ": matches") != (d.Status == policy.Recommended) {
				t.Fatalf("seed %d, row %d: %v, but\n%s", seed, row, d, e)
			}
		}
		if _, err := Row(t.Context(), p, table, table.Len(), nil); err == nil {
			t.Fatal("a row past the end was accepted")
		}
	}
}
