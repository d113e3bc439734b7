package wording_test

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

var chained = regexp.MustCompile(`(-?[\d.]+ <=? )(\S+)( <=? )`)

// read decides a said clause for each row as a reader is told to: a blank meets only "is missing".
// The guideline language does the reading, since what it leaves undetermined is then not met.
func read(t *testing.T, table *cohort.Table, tests []wording.Test) []policy.Decision {
	t.Helper()
	text := chained.ReplaceAllString(strings.Join(wording.Say(tests), " and "), "$1$2 and $2$3")
	return poltest.Apply(t, poltest.Compile(t, "input a, source, `c d`: flag input x, `not`: number input ward, code: text "+
		"eligible when "+text+" otherwise give usual care"), table, policy.Binding{})
}

func TestWhatIsSaidIsWhatTheRulesSelect(t *testing.T) {
	factored := 0
	for seed := range uint64(600) {
		r := rand.New(rand.NewPCG(seed, 1))
		table := poltest.Patients(t, seed, 120)
		rules := poltest.Rules(r, table)
		s, err := wording.Restate(rules, wording.Observe(table), r.IntN(2)*15)
		if err != nil {
			t.Fatal(err)
		}
		s.Count(table, r.Perm(table.Len()), nil)
		factored += min(1, len(s.Common))
		met := make([]bool, table.Len())
		for _, c := range s.Clauses {
			patients := 0
			for row, d := range read(t, table, append(c.Tests, s.Common...)) {
				if d.Status == policy.Recommended {
					met[row] = true
					patients++
				}
			}
			if patients != c.Patients {
				t.Fatalf("seed %d: %d patients meet %s, not %d", seed, patients, spell(s), c.Patients)
			}
		}
		for row := range met {
			if (met[row] != s.Except) != poltest.Selects(rules, table, row) {
				t.Fatalf("seed %d, row %d: %s differs from %v", seed, row, spell(s), rules)
			}
		}
	}
	if factored < 10 {
		t.Errorf("only %d rule sets had common conditions", factored)
	}
}

func spell(s wording.Statement) string {
	text := map[bool]string{true: "except "}[s.Except] + strings.Join(wording.Say(s.Common), " and ")
	for _, c := range s.Clauses {
		text += "[" + strings.Join(wording.Say(c.Tests), " and ") + "]"
	}
	return text
}

func TestWording(t *testing.T) {
	table := poltest.Read(t, "age,egfr,visits,ward,male\n30,,0,a,1\n50,20,1,b,0\n70,90,2,c,1\n80,60,5,d,0\n40,45,0,e,1\n")
	type all = []overlap.Condition
	number := func(column string, op overlap.Op, v float64) overlap.Condition {
		return overlap.Condition{Column: column, Op: op, Number: v}
	}
	ward := func(op overlap.Op, level string) overlap.Condition {
		return overlap.Condition{Column: "ward", Op: op, Level: level}
	}
	old, young, low := number("age", overlap.Greater, 40), number("age", overlap.AtMost, 65), number("egfr", overlap.Less, 30)
	male, blank := overlap.Condition{Column: "male"}, overlap.Condition{Column: "egfr", Op: overlap.IsMissing}
	three := all{ward(overlap.NotEqual, "a"), ward(overlap.NotEqual, "b"), ward(overlap.NotEqual, "c")}
	for _, c := range []struct {
		form     overlap.Form
		clauses  []all
		minCount int
		want     string
	}{
		{overlap.DNF, []all{{old, young}, {male}}, 0, "[40 < age <= 65][male]"},
		{overlap.DNF, []all{{old, male}, {low, male}}, 0, "male[age > 40][egfr < 30]"},
		{overlap.DNF, []all{{male, low}}, 0, "except [not male][egfr >= 30 or egfr is missing]"},
		{overlap.DNF, []all{{}}, 0, "except "},
		{overlap.CNF, []all{{low, male}, {blank, male}}, 0, "except [(egfr < 30 or egfr is missing) and male]"},
		{overlap.CNF, []all{{number("visits", overlap.AtMost, 0)}}, 0, "except [visits = 0]"},
		{overlap.CNF, []all{{ward(overlap.Equal, "a")}, {ward(overlap.Equal, "b")}}, 0, `except [ward in ("a", "b")]`},
		{overlap.CNF, []all{three}, 0, `except [ward in ("d", "e")]`},
		{overlap.CNF, []all{three}, 11, `except [ward not in ("a", "b", "c")]`},
	} {
		rules := overlap.Rules{Form: c.form}
		for _, conditions := range c.clauses {
			rules.Clauses = append(rules.Clauses, overlap.Clause{Conditions: conditions})
		}
		if s, err := wording.Restate(rules, wording.Observe(table), c.minCount); err != nil || spell(s) != c.want {
			t.Errorf("got %s, %v; want %s", spell(s), err, c.want)
		}
	}
}
