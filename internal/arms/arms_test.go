package arms

import (
	"fmt"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
)

func TestSpellingsOfYesAndNo(t *testing.T) {
	for _, c := range []struct {
		cells  string
		groups map[string][]string
		want   string // names, rows, unrecorded values, and the arm of `1`
	}{
		{"Yes Y No 1.0", nil, "[1.0 No] [0 0 1 0] [] 0"},
		{"TRUE FALSE", map[string][]string{"drug": {"1"}, "none": {"0", "9"}}, "[drug none] [0 1] [9] -1"},
		{"FALSE TRUE", nil, "[FALSE TRUE] [0 1] [] 1"},
		{"Y 1 2 1.0", nil, "[1 2 Y] [2 0 1 0] [] 0"},
	} {
		a, err := Read(cohort.Categories("given", strings.Fields(c.cells)), c.groups)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(a.Names, a.Rows, a.Unrecorded, a.Find("1")); got != c.want {
			t.Errorf("%s: got %s, want %s", c.cells, got, c.want)
		}
	}
}
