package report

import (
	"fmt"
	"strings"
	"testing"

	"github.com/opekit/opekit/ope"
)

func TestSuggestedRulesAreMaskedAndEscaped(t *testing.T) {
	rule := func(label string, from ...int) ope.SuggestedRule {
		r := ope.SuggestedRule{Label: label, Conditions: []string{`ward = "<i>"`}, Treatment: "<b>", Stability: 1}
		for at, n := range from {
			r.From, r.Patients = append(r.From, ope.Move{Treatment: fmt.Sprint("T", at), Patients: n}), r.Patients+n
		}
		r.Share = ope.Float(r.Patients) / 1000
		return r
	}
	for _, c := range []struct {
		rules        []ope.SuggestedRule
		shown, never []string
	}{
		{[]ope.SuggestedRule{rule("one", 313, 4)}, []string{"317 patients", "307–316 from T0", "&lt;11 from T1"}, []string{"313", "4 from"}},
		// The 7 whom no rule takes are the 1,000 less the rule's patients, or less its moves.
		{[]ope.SuggestedRule{rule("one", 872, 121)}, []string{"990–999 patients", "≈870 from T0", "everyone, or nearly"}, []string{"993", "99.3", "872", "121"}},
		{[]ope.SuggestedRule{rule("one", 6), rule("two", 300)}, []string{"&lt;11 patients"}, []string{"6 patients", "6 from", "0.6%"}},
	} {
		res := &ope.Result{Suggestion: &ope.Suggestion{Policy: "better", Baseline: "g", Rules: c.rules, LearnedFrom: 1000, Analysed: 1000}}
		var html strings.Builder
		if err := Write(&html, Input{Result: res}); err != nil {
			t.Fatal(err)
		}
		_, body, _ := strings.Cut(html.String(), `<table class="stack suggested">`)
		body, _, _ = strings.Cut(body, "</table>")
		for _, text := range c.shown {
			if !strings.Contains(body, text) {
				t.Errorf("no %q in %s", text, body)
			}
		}
		for _, text := range append(c.never, "<b>", "<i>") {
			if strings.Contains(body, text) {
				t.Errorf("%q is in %s", text, body)
			}
		}
	}
}

// With half held out, 1,004 learned from would tell that 4 lie outside a region of 1,000.
func TestLearnedCountsDoNotUnmaskTheHeldOut(t *testing.T) {
	s := &ope.Suggestion{LearnedFrom: 1004, Text: "# Learned from 1,004 patients."}
	n := ope.Patients{Total: 1004, Analysed: 1004, InSupport: 1000, InRegion: 1000}
	c := suggestionSection{&composer{Result: &ope.Result{Suggestion: s, Values: []ope.Value{{}}}, limit: 11, flow: maskFlow(11, n)}}
	if got, want := c.listed(s.Text), "# Learned from ≈1,000 patients."; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
