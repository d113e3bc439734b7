package policy_test

import (
	"testing"

	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/policy"
)

// The answers are those of math/big's exact fractions.
func TestDecimalsCompareAsOnPaper(t *testing.T) {
	cases, ties := poltest.HardDecimals(t), 0
	for seed := range uint64(300) {
		cases = append(cases, poltest.OnPaper(t, seed, 60))
	}
	for _, c := range cases {
		for row, d := range poltest.Apply(t, poltest.Compile(t, c.Text), c.Table, policy.Binding{}) {
			if got := d.Action.String(); got != c.Want[row] {
				x := c.Table.Columns()
				t.Errorf("a, b, c, t = %s, %s, %s, %s: got %q, want %q\n%.140s", x[0].Text(row), x[1].Text(row), x[2].Text(row), x[3].Text(row), got, c.Want[row], c.Text)
			} else if got == "at" {
				ties++
			}
		}
	}
	if ties < 5000 {
		t.Errorf("only %d ties", ties)
	}
}

func TestRiseInCreatinine(t *testing.T) {
	table := poltest.Read(t, "creat,baseline\n1.2,0.9\n1.3,1.0\n1.4,1.1\n2.3,2.0\n1.1,0.9\n")
	for _, when := range []string{"creat - baseline >= 0.3", "creat >= baseline + 0.3", "creat - baseline in (0.3, 7)", "creat - baseline - 30% >= 0"} {
		p := poltest.Compile(t, "treatments A, B input creat, baseline: number when "+when+" give B otherwise give A")
		if got := poltest.Outcomes(t, p, table, policy.Binding{}); got != "B; B; B; B; A" {
			t.Errorf("%s: got %s", when, got)
		}
	}
}

func BenchmarkApplyArithmetic(b *testing.B) {
	table := poltest.OnPaper(b, 1, 100_000).Table
	p := poltest.Compile(b, "treatments A, B input a, b, c, t: number when a - b >= 0.3 or a / b >= 1.5 or c / (t / 100) ^ 2 > 30 give A otherwise give B")
	for b.Loop() {
		if _, err := p.Apply(b.Context(), table, policy.Binding{}); err != nil {
			b.Fatal(err)
		}
	}
}
