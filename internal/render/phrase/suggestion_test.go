package phrase

import (
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// The plain interval excludes zero, but the verdict rests on the simultaneous one.
func TestVerdictQuotesItsOwnInterval(t *testing.T) {
	gain := ope.Estimate{Value: 2, SE: 1, Low: 0.1, High: 3.9}
	rule := ope.SuggestedRule{Label: "suggested 1", Gain: &gain}
	res := &ope.Result{
		Suggestion: &ope.Suggestion{Policy: "new", Baseline: "old", Outcome: "y", TestedOn: 100, Verdict: ope.Unclear, Rules: []ope.SuggestedRule{rule}},
		Policies:   []ope.PolicySummary{{Name: "old"}, {Name: "new"}, {Name: ope.UsualCare}},
		Outcomes:   []ope.OutcomeSummary{{Name: "y"}},
		Values:     []ope.Value{{Policy: "new", Outcome: "y", Estimator: ope.DR, Estimate: gain}},
		ByRule:     []ope.RulePart{{Policy: "new", Rule: rule.Label, Patients: 50}},
		Contrasts: []ope.Contrast{{
			Policy: "new", Baseline: "old", Outcome: "y", Estimator: ope.DR, Scale: ope.Difference, Estimate: gain, SimultaneousLow: -0.3, SimultaneousHigh: 4.3,
		}},
	}
	text := SuggestionVerdict(res) + RuleGain(res, rule)
	if !strings.HasPrefix(text, "It is not clear") || !strings.Contains(text, "-0.3 to +4.3") || strings.Contains(text, "+0.1") {
		t.Error(text)
	}
}

func TestMovesAccountForEveryPatient(t *testing.T) {
	r := ope.SuggestedRule{Treatment: "a b"}
	for at, from := range []string{"A", "`a b`", "B", "C", "D", "E", "F"} {
		r.From = append(r.From, ope.Move{Treatment: from, Patients: 70 - 10*at})
	}
	got := Moves(&ope.Suggestion{Baseline: "old"}, r, func(counts []int) []string { return names.Of(counts, words.Count) })
	if want := "to a b: 70 from A, 50 from B, 40 from C, 30 from D and 30 from others; 60 had that advice already"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
