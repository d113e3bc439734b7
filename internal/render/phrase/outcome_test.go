package phrase

import (
	"testing"

	"github.com/opekit/opekit/ope"
)

func TestAnEventShowsItsValueOnlyIfThatSaysSomething(t *testing.T) {
	for want, o := range map[string]ope.OutcomeSummary{
		"failure":            {Name: "failure", Column: "failure", Event: []string{"1"}},
		"failure (2)":        {Name: "failure", Column: "failure", Event: []string{"2"}},
		"failure (1 or 2)":   {Name: "failure", Column: "failure", Event: []string{"1", "2"}},
		"status (1)":         {Name: "status", Column: "status", Event: []string{"1"}},
		"relapse (status 1)": {Name: "relapse", Column: "status", Event: []string{"1"}},
	} {
		if got := Event(o); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
