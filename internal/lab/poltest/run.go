package poltest

import (
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/policy"
)

// Compile compiles a guideline that must be sound.
func Compile(tb testing.TB, text string) *policy.Policy {
	tb.Helper()
	p, err := policy.Compile("dir/g.pol", []byte(text), policy.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

// Read reads a table that must be sound.
func Read(t *testing.T, csv string, categorical ...string) *cohort.Table {
	t.Helper()
	table, err := cohort.Read(t.Context(), "c.csv", strings.NewReader(csv), cohort.Options{Categorical: categorical})
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// Apply returns the decision for each row.
func Apply(t *testing.T, p *policy.Policy, table *cohort.Table, b policy.Binding) []policy.Decision {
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

// Outcomes returns each row's action, or its status and the inputs to blame.
func Outcomes(t *testing.T, p *policy.Policy, table *cohort.Table, b policy.Binding) string {
	t.Helper()
	var rows []string
	for _, d := range Apply(t, p, table, b) {
		if d.Status == policy.Recommended {
			rows = append(rows, d.Action.String())
		} else {
			rows = append(rows, strings.Join(append([]string{d.Status.String()}, d.Missing...), " "))
		}
	}
	return strings.Join(rows, "; ")
}
