package phrase

import (
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// HeldOutTitle heads the comparison that follows a suggestion.
const HeldOutTitle = "On the patients held out"

// Unchecked goes with any suggested rule.
const Unchecked = "No clinician has checked these rules, and they apply only the contraindications that the guideline states: there may be others."

// SuggestionMethod comes before the methods of the held-out comparison.
const SuggestionMethod = "We split the cohort at random, keeping each id's rows together. In one part we scored each patient under each treatment " +
	"by cross-fitted doubly robust terms, gave no credit where the treatment was seldom used, and searched for the list of rules with the highest " +
	"score, choosing its length by cross-validation. All that follows is of the other part, which was held out."

func baseline(s *ope.Suggestion) string { return s.Lexicon().Policy(s.Baseline) }

func suggestionTitle(s *ope.Suggestion) string {
	switch {
	case !s.Changes():
		return "Nothing better was found"
	case s.Baseline == ope.UsualCare:
		return "A suggested guideline: " + s.Policy
	}
	return "Suggested changes to " + baseline(s) + ": " + s.Policy
}

// Whole says who the patients are that res.Patients.Total counts.
func Whole(res *ope.Result) string {
	if res.Suggestion != nil {
		return "held out"
	}
	return "in the cohort"
}

// SuggestionTested reports whether a suggestion changes anything, and has held-out estimates to show.
func SuggestionTested(res *ope.Result) bool { return res.Suggestion.Changes() && len(res.Values) > 0 }

func outcomeNamed(res *ope.Result, name string) ope.OutcomeSummary {
	return res.Outcomes[slices.IndexFunc(res.Outcomes, func(o ope.OutcomeSummary) bool { return o.Name == name })]
}

// SuggestionVerdict says what came of a suggestion. It quotes the interval that the verdict rests on.
func SuggestionVerdict(res *ope.Result) string {
	s := res.Suggestion
	switch {
	case !s.Changes() && len(s.Considered) == 0:
		return "No treatment was given to enough patients, with an outcome, for a rule to advise it. The file " + unchanged(s) + "."
	case !s.Changes():
		return fmt.Sprintf("No rule was found that improves on %s by more than chance would. The file %s. "+
			"A small gain, or one for few patients, may need a larger cohort to show.", baseline(s), unchanged(s))
	case s.TestedOn == 0:
		return "These rules have not been tested, since no patients were held out. Test them on other patients: on these, any estimate would flatter them."
	case len(res.Values) == 0:
		return "It is not clear whether these rules are better than " + baseline(s) + ": the patients held out cannot support an estimate."
	}
	o := outcomeNamed(res, s.Outcome)
	u, c := UnitsOf(res, o), Difference(res, s.Policy, s.Baseline, o)
	interval := "95% interval " + u.ChangeRange(c.Low, c.High)
	if len(Candidates(res)) > 1 {
		interval = "simultaneous 95% interval " + u.ChangeRange(c.SimultaneousLow, c.SimultaneousHigh)
	}
	lead, caveat := "The suggestion is "+string(s.Verdict)+" than "+baseline(s)+".", ""
	if s.Verdict == ope.Unclear {
		lead, caveat = "It is not clear whether the suggestion is better than "+baseline(s)+".", ", which could be chance"
	}
	if c.Value == 0 && c.SE == 0 {
		return lead + " It changes nothing for those of the held-out patients whom the data covers."
	} else if c.Thin {
		caveat = ", but that rests on too few patients to be believed"
	}
	whom := "the patients held out"
	if res.Patients.InRegion < res.Patients.Analysed {
		whom = "the held-out patients whom the data covers"
	}
	return fmt.Sprintf("%s Among %s, %s would be %s in place of %s. The difference is %s%s (%s)%s.", lead, whom, Measure(o),
		u.Value(Value(res, s.Policy, o).Value)+u.TimeUnit(), u.Value(Value(res, s.Baseline, o).Value), u.Change(c.Value), u.ChangeUnit(), interval, caveat)
}

func unchanged(s *ope.Suggestion) string {
	if s.Baseline == ope.UsualCare {
		return "gives usual care"
	}
	return "keeps its rules as they are"
}

// SuggestionBasis says what was sought, and among whom. The caller words the counts of patients.
func SuggestionBasis(res *ope.Result, learnedFrom, testedOn string) string {
	s := res.Suggestion
	text := "The aim was " + s.Aim() + ". "
	if len(s.Considered) > 0 {
		text += "There was evidence enough to consider " + words.List(names.Of(s.Considered, s.Lexicon().Treatment), 12) + ". "
	}
	switch {
	case s.TestedOn == 0 && s.Changes():
		return text + "The rules were learned from all " + learnedFrom + "."
	case s.TestedOn == 0:
		return text + "The search saw all " + learnedFrom + "."
	case !SuggestionTested(res):
		return text + "The search saw " + learnedFrom + ", and another " + testedOn + " were held out."
	}
	return text + "The rules were learned from " + learnedFrom + ", and tested on " + testedOn + " whom the search never saw."
}

// SuggestionLimits says, for each limited outcome, what it came to among the patients held out.
func SuggestionLimits(res *ope.Result) (sentences []string) {
	s := res.Suggestion
	if !SuggestionTested(res) {
		return nil
	}
	for _, l := range s.Limits {
		o := outcomeNamed(res, l.Outcome)
		u, v, side := UnitsOf(res, o), Value(res, s.Policy, o), "at most"
		if l.Floor {
			side = "at least"
		}
		text := fmt.Sprintf("Limit: %s was to be %s %s. Held out, it would be %s, in place of %s.", Measure(o), side,
			u.Value(ope.Float(l.Bound))+u.TimeUnit(), u.ValueInterval(v), u.Value(Value(res, s.Baseline, o).Value))
		for _, b := range res.Bounds {
			if b.Policy == s.Policy && b.Outcome == o.Name && b.Baseline == nil && res.Patients.InRegion < res.Patients.Analysed {
				text += " That is for those whom the data covers. The limit is on all patients, for whom it lies from " + u.ValueRange(b.IntervalLow, b.IntervalHigh) + "."
			}
		}
		sentences = append(sentences, text)
	}
	return sentences
}

// Overturned names the guideline's examples that no longer hold, or is "" if there are none.
func Overturned(s *ope.Suggestion) string {
	if len(s.Overturned) == 0 {
		return ""
	}
	return "Examples that no longer hold, and are comments in the new file: " + words.Quoted(s.Overturned, len(s.Overturned)) + ". Ask whether each should."
}

// RulesOrder leads into the suggested rules.
func RulesOrder(s *ope.Suggestion) string {
	rest := ""
	if s.Baseline != ope.UsualCare {
		rest = " The new rules are only for those eligible under " + baseline(s) + ", and never give what it avoids. Everyone else is left to its own rules."
	} else if s.Otherwise == nil {
		rest = " Everyone else gets usual care."
	}
	return "The first rule that fits a patient decides." + rest
}

// RuleInWords returns a suggested rule in pieces, between which a line may break.
func RuleInWords(s *ope.Suggestion, r ope.SuggestedRule) []string {
	treatment, conditions := s.Lexicon().Treatment(r.Treatment), r.Conditions
	if s.Lexicon().HasNames() {
		conditions = s.Lexicon().Say(r.Tests())
	}
	if len(conditions) == 0 {
		whom := "everyone else."
		if r.Label == s.AllRules()[0].Label {
			whom = "everyone."
		}
		return []string{"Give " + treatment, "to " + whom}
	}
	pieces := names.Of(conditions, func(c string) string { return "and " + c })
	pieces[0] = "If " + conditions[0]
	pieces[len(pieces)-1] += ","
	return append(pieces, "give "+treatment+".")
}

// Sweeping remarks on a rule with conditions that still takes nearly everyone. For any other it is "".
func Sweeping(s *ope.Suggestion, r ope.SuggestedRule) string {
	const nearlyAll = 0.85
	switch {
	case r.Share < nearlyAll || s.Otherwise != nil && r.Label == s.Otherwise.Label:
		return ""
	case s.Baseline == ope.UsualCare:
		return "That is everyone, or nearly."
	}
	return "That is everyone, or nearly, so it all but replaces the rules of " + baseline(s) + "."
}

// Stays reports whether m counts the patients of a rule who had its treatment, or its advice, already.
func Stays(r ope.SuggestedRule, m ope.Move) bool {
	return names.Fold(m.Treatment) == names.Fold(r.Treatment) || names.Fold(m.Treatment) == names.Fold(names.Quote(r.Treatment))
}

// MovesNobody reports whether a rule changes nothing for its patients.
func MovesNobody(r ope.SuggestedRule) bool {
	return !slices.ContainsFunc(r.From, func(m ope.Move) bool { return !Stays(r, m) })
}

// Moves says from what a rule moves its patients. write words some counts that add up to r.Patients.
func Moves(s *ope.Suggestion, r ope.SuggestedRule, write func(counts []int) []string) string {
	const mostNamed = 4
	var sources []string
	var sizes []int
	kept := 0
	for _, m := range r.From {
		switch {
		case Stays(r, m):
			kept += m.Patients
		case len(sources) <= mostNamed:
			sources, sizes = append(sources, s.Lexicon().Treatment(m.Treatment)), append(sizes, m.Patients)
		default:
			sources[mostNamed] = "others"
			sizes[mostNamed] += m.Patients
		}
	}
	counts, text := write(append(sizes, kept)), "nobody"
	for at, source := range sources {
		sources[at] = counts[at] + " from " + source
	}
	if all := s.AllRules(); sources == nil && r.Label != all[len(all)-1].Label {
		text += ", as it is an exception that keeps its patients from the later rules"
	} else if sources != nil {
		text = "to " + s.Lexicon().Treatment(r.Treatment) + ": " + words.List(sources, len(sources))
	}
	switch {
	case kept == 0:
		return text
	case s.Baseline == ope.UsualCare:
		return text + "; " + counts[len(sources)] + " had it already"
	}
	return text + "; " + counts[len(sources)] + " had that advice already"
}

// RuleGain writes a rule's part of the held-out difference, or is "" if it has none. A lone rule's part is
// the difference itself, whose interval the verdict gives.
func RuleGain(res *ope.Result, r ope.SuggestedRule) string {
	if r.Gain == nil {
		return ""
	}
	u := UnitsOf(res, outcomeNamed(res, res.Suggestion.Outcome))
	switch {
	case HeldOutPatients(res, r) == 0:
		return "none: the data covers none of its held-out patients"
	case len(res.Suggestion.AllRules()) == 1:
		return u.Change(r.Gain.Value) + u.ChangeUnit() + ", which is all of it"
	}
	return u.Change(r.Gain.Value) + u.ChangeUnit() + " (" + u.ChangeRange(r.Gain.Low, r.Gain.High) + ")"
}

// HeldOutPatients counts the patients of the region whom a suggested rule decides.
func HeldOutPatients(res *ope.Result, r ope.SuggestedRule) int {
	for _, p := range res.ByRule {
		if p.Policy == res.Suggestion.Policy && p.Rule == r.Label {
			return p.Patients
		}
	}
	return 0
}

// Unstable is the stability under which a rule comes with a doubt.
const Unstable = 0.6

// Stability writes how often a rule's advice was learned again.
func Stability(r ope.SuggestedRule) string {
	text := Fixed(100*r.Stability, 0) + "%"
	if r.Stability < Unstable {
		text += ", so another cohort may well give other advice"
	}
	return text
}

// RulesReading says how to read what is shown of each rule.
func RulesReading(res *ope.Result) string {
	text := "Patients are counted among those learned from"
	if s := res.Suggestion; s.Analysed < s.LearnedFrom {
		text += " who have a treatment and a recommendation"
	}
	if res.Sampling != nil {
		text += ", and shares are weighted"
	}
	text += ". Stability is how often they get the same treatment when the search is run again on resamples."
	if len(res.Values) > 0 && len(res.Suggestion.AllRules()) > 1 {
		text += " The parts, which are from the patients held out, add up to the difference in " + Label(outcomeNamed(res, res.Suggestion.Outcome)) +
			"; each has a 95% interval of its own, and the verdict rests on none of them."
	}
	return text + " A blank" + meetsBlank(res.Lexicon())
}
