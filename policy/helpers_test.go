package policy_test

import (
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/policy"
)

func compile(tb testing.TB, text string) *policy.Policy {
	tb.Helper()
	p, err := policy.Compile("dir/g.pol", []byte(text), policy.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

func read(t *testing.T, csv string, categorical ...string) *cohort.Table {
	t.Helper()
	table, err := cohort.Read(t.Context(), "c.csv", strings.NewReader(csv), cohort.Options{Categorical: categorical})
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// apply returns the decision for each row.
func apply(t *testing.T, p *policy.Policy, table *cohort.Table, b policy.Binding) []policy.Decision {
	t.Helper()
	all, err := p.Apply(t.Context(), table, b)
	if err != nil {
		t.Fatalf("%v\n%s", err, p.Text())
	}
	rows := make([]policy.Decision, len(all.Index))
	for row, i := range all.Index {
		rows[row] = all.Distinct[i]
	}
	return rows
}

// outcomes returns each row's action, or its status and the inputs to blame.
func outcomes(t *testing.T, p *policy.Policy, table *cohort.Table, b policy.Binding) string {
	t.Helper()
	var rows []string
	for _, d := range apply(t, p, table, b) {
		if d.Status == policy.Recommended {
			rows = append(rows, d.Action.String())
		} else {
			rows = append(rows, strings.Join(append([]string{d.Status.String()}, d.Missing...), " "))
		}
	}
	return strings.Join(rows, "; ")
}
