package ope

import (
	"slices"

	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/render/wording"
)

// A Suggestion is the guideline that [Suggest] learned.
type Suggestion struct {
	// Policy names it in the rest of the result. Baseline names the guideline that it amends, or is [UsualCare].
	Policy   string `json:"policy"`
	Baseline string `json:"baseline"`
	Outcome  string `json:"outcome"` // the one that was to be improved
	// Text is the guideline, in the language. It does not depend on any held-out outcome.
	Text string `json:"-"`

	// Rules come before the baseline's own.
	Rules []SuggestedRule `json:"rules"`
	// Otherwise is set if there was no guideline, and those whom no rule takes are given a treatment.
	Otherwise *SuggestedRule `json:"otherwise,omitempty"`
	// Considered lists the treatments that had enough evidence for a rule to give them.
	Considered []string `json:"considered"`
	Limits     []Limit  `json:"limits,omitempty"`
	// Overturned names the guideline's examples that no longer hold. In Text they are comments.
	Overturned []string `json:"overturned_examples,omitempty"`

	// LearnedFrom and TestedOn count the rows of the two parts of the cohort, and Analysed those of the
	// first that have a treatment and a recommendation.
	LearnedFrom int `json:"learned_from"`
	TestedOn    int `json:"tested_on"`
	Analysed    int `json:"analysed"`
	// Verdict is that of the held-out doubly robust difference from the baseline. It is [Unclear] if there is none.
	Verdict Verdict `json:"verdict"`

	aim     notice.Text
	lexicon wording.Lexicon
	noticed []string // the codes of the search's warnings and notes
}

// Concerns reports whether a warning with some code bears on what was suggested. If nothing better was
// found, those that only qualify the held-out estimates do not. Every warning concerns a nil Suggestion.
func (s *Suggestion) Concerns(code string) bool {
	return s == nil || s.Changes() || slices.Contains(s.noticed, code)
}

// Aim says what was sought, in the study's names: "to lower failure, with second_line <= 30%". A suggestion that was read from JSON has none.
func (s *Suggestion) Aim() string { return s.lexicon.Text(s.aim, "").String() }

// Changes reports whether anything better than the baseline was found.
func (s *Suggestion) Changes() bool { return len(s.Rules) > 0 || s.Otherwise != nil }

// AllRules returns Rules, and then Otherwise if it is set.
func (s *Suggestion) AllRules() []SuggestedRule {
	if s.Otherwise == nil {
		return s.Rules
	}
	return append(slices.Clip(s.Rules), *s.Otherwise)
}

// A SuggestedRule is one new rule. All but its Gain describes the analysed rows that it was learned from.
type SuggestedRule struct {
	Label string `json:"label"`
	// Conditions must all hold. A blank meets only one that says "is missing".
	Conditions []string `json:"conditions"`
	Treatment  string   `json:"treatment"` // or [UsualCare]
	// Share and Patients are those whom it decides.
	Share    Float `json:"share"`
	Patients int   `json:"patients"`
	// Stability is the share of resamples in which its patients get the same treatment.
	Stability Float `json:"stability"`
	// From counts its patients by what the guideline recommended or, with none, by what they were given.
	// The commonest is first.
	From []Move `json:"from"`
	// Gain is its part of the held-out difference from the baseline, in the outcome's own direction. The
	// parts sum to that difference. It is nil if there is no held-out estimate.
	Gain *Estimate `json:"gain,omitempty"`

	tests []wording.Test
}

// Tests returns the conditions as this module's renderers say them. A rule that was read from JSON has none.
func (r SuggestedRule) Tests() []wording.Test { return r.tests }

// A Move counts the patients whom a rule takes from one recommendation or treatment.
type Move struct {
	Treatment string `json:"treatment"` // one treatment, or an action as a guideline writes it
	Share     Float  `json:"share"`     // of the rule's patients
	Patients  int    `json:"patients"`
}
