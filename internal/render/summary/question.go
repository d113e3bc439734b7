package summary

import (
	"fmt"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// mostNamed bounds a list of policies, outcomes or columns within a sentence.
const mostNamed = 3

func (w *writer) title() string {
	title := phrase.Title(w.Result)
	switch {
	case w.Title() != "":
	case w.Suggestion != nil:
		return strings.TrimSuffix(title, ": "+w.Suggestion.Policy) // its file's name means nothing to a committee
	case len(w.candidates) == 2:
		return capital(w.called(w.candidates[0].Name)) + " or " + w.called(w.candidates[1].Name) + "?"
	}
	return title
}

func (w *writer) question() (kind, question string) {
	outcomes := "outcomes"
	if len(w.Outcomes) > 0 {
		outcomes = words.List(names.Of(w.Outcomes, outcomeName), mostNamed)
	}
	switch n := len(w.candidates); {
	case w.Suggestion != nil:
		return "Suggestion, learned from the records", suggestionWriter{w}.suggestionQuestion()
	case n == 1:
		guideline := "this guideline"
		if w.Title() != "" {
			guideline = "the guideline " + quoted(phrase.Policy(w.Result, w.candidates[0].Name))
		}
		return "Evaluation of a guideline", fmt.Sprintf("Going by past records, how would %s change if %s were followed in place of usual care?", outcomes, guideline)
	case n == 2:
		return "Comparison of guidelines", fmt.Sprintf("Going by past records, how would %s differ between %s, %s and usual care?",
			outcomes, w.called(w.candidates[0].Name), w.called(w.candidates[1].Name))
	default:
		return "Comparison of guidelines", fmt.Sprintf("Going by past records, how would %s differ between %d guidelines and usual care?", outcomes, n)
	}
}

// called names a policy within a sentence.
func (w *writer) called(policy string) string {
	switch s := w.Suggestion; {
	case policy == ope.UsualCare:
		return policy
	case s != nil && policy == s.Policy:
		return "the suggestion"
	case s != nil:
		return "the present guideline"
	case len(w.candidates) == 1:
		return "the guideline"
	case w.isTreatment(policy):
		return phrase.Policy(w.Result, policy)
	}
	return quoted(phrase.Policy(w.Result, policy))
}

// label names a policy at the head of a row.
func (w *writer) label(policy string) string {
	if policy != ope.UsualCare && w.Suggestion == nil && len(w.candidates) > 1 {
		return phrase.Policy(w.Result, policy)
	}
	return capital(w.called(policy))
}

func quoted(text string) string { return "“" + text + "”" }

// outcomeName names an outcome with its horizon, if it has one: "death by 30 days".
func outcomeName(o ope.OutcomeSummary) string {
	if o.Measure == ope.Risk {
		return phrase.Event(o) + " by " + phrase.Horizon(o)
	}
	return phrase.Outcome(o)
}
