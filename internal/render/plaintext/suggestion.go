package plaintext

import (
	"fmt"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// suggestion shows what [ope.Suggest] would change, and what came of testing it.
func (v *view) suggestion() {
	s := v.Suggestion
	v.newParagraph(phrase.SuggestionVerdict(v.Result))
	for _, limit := range phrase.SuggestionLimits(v.Result) {
		v.newParagraph(limit)
	}
	v.newParagraph(phrase.SuggestionBasis(v.Result, phrase.Rows(v.Result, s.LearnedFrom), words.Count(s.TestedOn)))
	if s.Changes() {
		v.heading("The new rules")
		v.paragraph(phrase.RulesOrder(s))
		for _, r := range s.AllRules() {
			v.suggestedRule(r)
		}
		v.newParagraph(phrase.RulesReading(v.Result))
		v.newParagraph(phrase.Unchecked)
	}
	if text := phrase.Overturned(s); text != "" {
		v.newParagraph(text)
	}
}

func (v *view) suggestedRule(r ope.SuggestedRule) {
	fact := func(name, text string) {
		if text != "" {
			v.hanging("", fmt.Sprintf("%s%-11s", margin+margin, name), strings.Fields(text))
		}
	}
	s := v.Suggestion
	v.blank()
	v.hanging(bold, margin, append([]string{r.Label + ":"}, phrase.RuleInWords(s, r)...))
	fact("takes", fmt.Sprintf("%s (%s). %s", phrase.Rows(v.Result, r.Patients), phrase.Percent(r.Share), phrase.Sweeping(s, r)))
	fact("moves", phrase.Moves(s, r, func(counts []int) []string { return names.Of(counts, words.Count) }))
	fact("its part", phrase.RuleGain(v.Result, r))
	fact("stability", phrase.Stability(r))
}
