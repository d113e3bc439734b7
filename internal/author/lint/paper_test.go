package lint

import (
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/internal/program"
)

// A span that ends at a patient's value must hold what the evaluator makes of a tie there.
func TestSpansHoldTies(t *testing.T) {
	cases := poltest.HardDecimals(t)
	for seed := range uint64(150) {
		cases = append(cases, poltest.OnPaper(t, seed, 27))
	}
	for _, c := range cases {
		p := compile(t, c.Text)
		s := newSolver(t.Context(), p)
		for row := range c.Table.Len() {
			for i, side := 0, row+1; i < len(p.Inputs); i, side = i+1, side/3 {
				v := c.Table.Columns()[i].Float(row)
				s.machine.Set(i, program.Value{Number: v})
				s.cells[i] = []cell{{span: []span{between(v, v), between(v, v+0.01), between(v-0.01, v)}[side%3]}}
				s.choose(i, 0)
			}
			for _, n := range p.Nodes {
				if v := s.machine.Value(n); !holds(s.span(n), v) {
					t.Fatalf("row %d, op %d: %+v lacks %+v\n%s", row, n.Op, s.span(n), v, c.Text)
				}
			}
		}
	}
}

func TestDecimalsAndDatesAreShownAsWritten(t *testing.T) {
	const text = `treatments A
input creat, baseline: number
input seen: date
define rise = creat - baseline
define due = seen + 30
avoid A when seen > 2020-02-28
when rise >= 0.3 and due < 2020-03-01 give A
otherwise give A`
	p := compile(t, text)
	patient, err := Given(p, []string{"creat=1.2", "baseline=0.9", "seen=2020-01-30"})
	if err != nil {
		t.Fatal(err)
	}
	got := Explain(p, patient, nil).String() + offered(check(t, text))
	for _, want := range []string{"by rule 1", "rise = 0.3  (", "seen = 2020-01-30\n", "due = 2020-02-29  (", "seen = 2020-02-29\n"} {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in\n%s", want, got)
		}
	}
}
