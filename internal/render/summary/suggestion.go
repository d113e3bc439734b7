package summary

import (
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// A suggestionWriter words the parts that only a suggestion has.
type suggestionWriter struct{ *writer }

// mostRules is how many suggested rules the page has room for.
const mostRules = 6

func (w suggestionWriter) suggestionQuestion() string {
	s := w.Suggestion
	aim := phrase.Column(w.Result, s.Outcome)
	if at := slices.IndexFunc(w.Outcomes, func(o ope.OutcomeSummary) bool { return o.Name == s.Outcome }); at >= 0 {
		aim = outcomeName(w.Outcomes[at])
	}
	baseline := "usual care"
	if s.Baseline != ope.UsualCare {
		baseline = "the present guideline, " + quoted(phrase.Policy(w.Result, s.Baseline)) + ","
	}
	limits := ""
	if len(s.Limits) > 0 {
		limited := names.Of(s.Limits, func(l ope.Limit) string { return phrase.Column(w.Result, l.Outcome) })
		limits = ", within a limit on " + words.List(slices.Compact(limited), mostNamed)
	}
	return fmt.Sprintf("Going by past records, would a few new rules do better than %s on %s%s?", baseline, aim, limits)
}

// unreviewed says what was not considered in suggesting rules.
func (w suggestionWriter) unreviewed() string {
	s := w.Suggestion
	if !s.Changes() {
		return ""
	}
	weighed := []string{phrase.Column(w.Result, s.Outcome)}
	for _, l := range s.Limits {
		if name := phrase.Column(w.Result, l.Outcome); !slices.Contains(weighed, name) {
			weighed = append(weighed, name)
		}
	}
	return "This is a computed suggestion that no clinician has reviewed. It applies " +
		choose(s.Baseline == ope.UsualCare, "no contraindication unless one was written into a guideline for it", "only the present guideline's contraindications") +
		", and weighs only " + words.List(weighed, mostNamed) + ": no other benefit or harm."
}

func (w suggestionWriter) suggestionAnswer() string {
	s := w.Suggestion
	learned := w.limit.Count(s.LearnedFrom).Of(w.noun)
	if len(w.Values) > 0 && !w.flow.Total.Exact() { // a known share of the cohort, so it would give away the number held out
		learned = w.limit.Rounded(s.LearnedFrom) + " " + w.noun + "s"
	}
	baseline := w.called(s.Baseline)
	switch {
	case !s.Changes() && len(s.Considered) == 0:
		return "Nothing better was found: no treatment was given to enough patients, with an outcome recorded, for a rule to advise it."
	case !s.Changes():
		return fmt.Sprintf("Nothing better was found. A search of %s gave no rule that improves on %s by more than chance would. That does not show "+
			"%[2]s to be the best: a small gain, or one for few patients, may need more records to show.", learned, baseline)
	case s.TestedOn == 0:
		return "Not known. These rules were learned from all " + learned + ", and have not been tested. Test them on other patients: on these, any result would flatter them."
	case len(w.Values) == 0:
		return "Not known. These rules were learned from " + learned + ", but those held out to test them give too little evidence."
	}
	answer := map[ope.Verdict]string{ope.Better: "Yes, as far as the records show.", ope.Worse: "No: when tested, they did worse."}[s.Verdict]
	broken := slices.ContainsFunc(w.Warnings, func(warning ope.Warning) bool { return warning.Code == "limit_broken" })
	if s.Verdict == ope.Better && (broken || w.SetAside("limit_broken")) {
		answer = "No: when tested they did better, but broke a limit."
	}
	return choose(answer == "", "It is not clear.", answer) + " The rules were learned from " + learned + ", and tested on " + w.flow.Total.String() + " separate records."
}

func (w suggestionWriter) changes() Passage {
	s := w.Suggestion
	if !s.Changes() {
		return Passage{}
	}
	p := Passage{Sentence: "The first rule that fits a patient decides."}
	if s.Baseline != ope.UsualCare {
		p.Sentence += " If none does, the present guideline applies; its eligibility and contraindications always do."
	} else if s.Otherwise == nil {
		p.Sentence += " Everyone else gets usual care."
	}
	rules, shares := s.AllRules(), RuleShares(s, w.limit)
	for at, r := range rules[:min(len(rules), mostRules)] {
		p.Lines = append(p.Lines, w.rule(r, at)+" "+w.reach(r, shares[at], at == len(rules)-1))
	}
	if more := len(rules) - mostRules; more > 0 {
		p.Lines = append(p.Lines, fmt.Sprintf("And %d more: this list is abridged, and the details have it whole.", more))
	}
	if slices.ContainsFunc(rules[:min(len(rules), mostRules)], unstable) {
		p.After = "Where a rule is unstable, other records may well give other advice."
	}
	if phrase.SuggestionTested(w.Result) && w.Patients.InRegion < w.Patients.Analysed {
		p.After += " They are untested in those left out below for lack of evidence, whom the file as written would advise too."
	}
	if n := len(s.Overturned); n > 0 {
		p.After += fmt.Sprintf(" They overturn %d of the guideline's own worked examples.", n)
	}
	p.After = strings.TrimSpace(p.After)
	return p
}

func (w suggestionWriter) rule(r ope.SuggestedRule, at int) string {
	give := "give " + phrase.Treatment(w.Result, r.Treatment)
	if r.Treatment == ope.UsualCare {
		give = "leave the choice to the clinician"
	}
	conditions := r.Conditions
	if len(r.Tests()) > 0 {
		conditions = phrase.Tests(w.Result, r.Tests())
	}
	if len(conditions) == 0 {
		return choose(at == 0, "For everyone, ", "For everyone else, ") + give + "."
	}
	return "If " + strings.Join(conditions, " and ") + ": " + give + "."
}

// reach says how many patients a rule takes, and what it changes for them.
func (w suggestionWriter) reach(r ope.SuggestedRule, share string, last bool) string {
	text := "That is " + share + " of " + w.noun + "s"
	switch {
	case phrase.MovesNobody(r) && last:
		return text + ", for whom nothing changes."
	case phrase.MovesNobody(r):
		return text + ", for whom nothing changes: it is an exception that keeps them from the later rules."
	}
	at := slices.IndexFunc(r.From, func(m ope.Move) bool { return !phrase.Stays(r, m) })
	now := choose(w.Suggestion.Baseline == ope.UsualCare, "now get ", "are now advised ")
	from := w.action(r.From[at].Treatment)
	if r.From[at].Share > 0.5 && !w.limit.Small(r.From[at].Patients) {
		text += choose(len(r.From) == 1, ", who ", ", most of whom ") + now + from
	}
	return text + choose(unstable(r), " (unstable).", ".")
}

func unstable(r ope.SuggestedRule) bool {
	return r.Stability < phrase.Unstable && !phrase.MovesNobody(r)
}

// RuleCounts masks the numbers of patients whom a suggestion's rules take. With the other analysed patients and
// those not analysed, which follow them, they add up to the number learned from, so all are masked together.
func RuleCounts(s *ope.Suggestion, limit mask.Limit) []mask.Count {
	var counts []int
	rest := s.Analysed
	for _, r := range s.AllRules() {
		counts, rest = append(counts, r.Patients), rest-r.Patients
	}
	return limit.Parts(append(counts, rest, s.LearnedFrom-s.Analysed)...)
}

// RuleShares writes the share that each rule takes, or only a band if its digits would tell a masked count.
func RuleShares(s *ope.Suggestion, limit mask.Limit) []string {
	masked := slices.ContainsFunc(RuleCounts(s, limit), func(n mask.Count) bool { return !n.Exact() })
	return names.Of(s.AllRules(), func(r ope.SuggestedRule) string {
		low, high := limit.Band(float64(r.Share), s.Analysed)
		return choose(masked, fmt.Sprintf("%.0f%%–%.0f%%", 100*low, 100*high), phrase.Percent(r.Share))
	})
}

// limits says what each limit was. The findings give what its outcome came to, but only for the region.
func (w suggestionWriter) limits() (notes []string) {
	if w.Suggestion == nil {
		return nil
	}
	for _, l := range w.Suggestion.Limits {
		for _, c := range w.claims {
			if c.outcome.Name != l.Outcome {
				continue
			}
			s := newScale(w.Result, c.outcome, phrase.Value(w.Result, c.Policy, c.outcome))
			bound := words.Group(fmt.Sprintf("%.10g", s.of(ope.Float(l.Bound))))
			notes = append(notes, fmt.Sprintf("The limit on %s was %s %s, over all patients. %s", outcomeName(c.outcome),
				choose(l.Floor, "at least", "at most"), bound+choose(s.events, " per 1,000", s.unit), w.limitKept(l, c)))
		}
	}
	return notes
}

// limitKept judges a limit by the range for all analysed patients, as the warning limit_broken does.
func (w suggestionWriter) limitKept(l ope.Limit, c claim) string {
	v := phrase.Value(w.Result, c.Policy, c.outcome)
	low, high := float64(v.Low), float64(v.High)
	for _, b := range w.Bounds {
		if b.Policy == c.Policy && b.Outcome == l.Outcome && b.Baseline == nil {
			low, high = float64(b.IntervalLow), float64(b.IntervalHigh)
		}
	}
	switch under, over := high <= l.Bound, low >= l.Bound; {
	case under == over:
		return "The test cannot tell whether it is kept."
	case over == l.Floor:
		return "In the test it is kept."
	}
	return "In the test it is broken."
}
