package phrase

import (
	"testing"

	"github.com/opekit/opekit/ope"
)

func TestLongerRulesAreMentionedOnlyIfTheyDoBetter(t *testing.T) {
	for accuracy, want := range map[ope.Float]string{
		0.82:  "The most accurate rules tried reach 0.82, with 30 conditions in place of 9.",
		0.791: "",
		0.7:   "",
	} {
		tried := []ope.RuleSet{{Conditions: 9, Accuracy: 0.79, Chosen: true}, {Conditions: 30, Accuracy: accuracy}}
		if got := LongerRules(tried); got != want {
			t.Errorf("at %v: got %q, want %q", accuracy, got, want)
		}
	}
}
