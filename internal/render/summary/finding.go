package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// A page has room for so many outcomes in full, and so many guidelines under each.
const (
	mostFindings = 3
	mostRows     = 5
)

// stated returns the claims that have a finding of their own.
func (w *writer) stated() []claim { return w.claims[:min(len(w.claims), mostFindings)] }

func (w *writer) findings(checks []Check) (findings []Finding, notes []string) {
	for _, c := range w.stated() {
		findings = append(findings, w.finding(c, checks))
	}
	if rest := w.claims[len(findings):]; len(rest) > 0 {
		notes = append(notes, w.otherOutcomes(rest))
	}
	notes = append(notes, suggestionWriter{w}.limits()...)
	if len(findings) > 0 && len(w.candidates) > mostRows {
		notes = append(notes, "The details list every guideline.")
	}
	return findings, notes
}

func (w *writer) finding(c claim, checks []Check) Finding {
	o := c.outcome
	policies := names.Of(w.candidates, func(p ope.PolicySummary) string { return p.Name })
	if len(policies) > 2 {
		policies = w.ranked(o)[:min(len(policies), mostRows)]
	}
	policies = append(policies, ope.UsualCare)
	var shown []ope.Estimate
	for _, policy := range policies {
		shown = append(shown, phrase.Value(w.Result, policy, o))
	}
	s := newScale(w.Result, o, append(shown, c.Estimate)...)
	f := Finding{Outcome: o, Name: outcomeName(o), Verdict: c.Verdict, Unit: s.name()}

	// Each number is printed as the baseline's plus the rounded difference, so that they add up.
	base, numbers := s.round(s.of(phrase.Value(w.Result, c.Baseline, o).Value)), map[string]string{}
	for at, policy := range policies {
		row, printed := Row{Policy: policy, Label: w.label(policy)}, s.round(s.of(shown[at].Value))
		if policy != c.Baseline && policy != ope.UsualCare {
			d := w.difference(policy, c.Baseline, o)
			figure := s.difference(d.Estimate)
			row.Difference, row.Against, row.Verdict = &figure, w.called(c.Baseline), d.Verdict
			if sum := base + s.round(figure.Value); !math.IsNaN(sum) {
				printed = sum
			}
		}
		row.Value = s.value(shown[at], printed)
		f.Rows, numbers[policy] = append(f.Rows, row), row.Value.Text
	}

	f.Headline = capital(f.Name) + ": " + w.verdict(c.Contrast) + w.reservation(c, checks) + "."
	f.Sentence = fmt.Sprintf("%s with %s, against %s with %s%s", capital(s.amount(numbers[c.Policy], w.noun)), w.called(c.Policy),
		numbers[c.Baseline], w.called(c.Baseline), gap(c, s))
	if v := shown[slices.Index(policies, c.Policy)].Value; o.YesNo && (s.round(s.of(v)) < 0 || s.round(s.of(v)) > 1000) {
		f.Sentence += " No rate can be that: the records are too thin to give it."
	}
	switch {
	case len(w.candidates) > 2:
		f.Sentence += " " + w.amongMany(c, s)
	case c.Baseline != ope.UsualCare:
		f.Sentence += fmt.Sprintf(" Against usual care (%s), %s.", numbers[ope.UsualCare], w.againstUsualCare(c, s))
	}
	return f
}

// verdict completes "Failure: …".
func (w *writer) verdict(c ope.Contrast) string {
	policy, baseline := w.called(c.Policy), w.called(c.Baseline)
	switch {
	case c.Thin:
		return "too little evidence to tell " + policy + " from " + baseline
	case c.Verdict == ope.Unclear:
		return "no clear difference between " + policy + " and " + baseline
	case c.Verdict == ope.Better || c.Verdict == ope.Worse:
		return policy + " does " + string(c.Verdict) + " than " + baseline
	}
	return string(c.Verdict) + " with " + policy + " than with " + baseline
}

// hiddenDoubt follows a difference that is fragile.
const hiddenDoubt = ", but a hidden factor could explain that"

// reservation ends a headline with the checks that it has not passed, since a reader may stop there.
func (w *writer) reservation(c claim, checks []Check) string {
	var failed []string
	for _, check := range checks {
		if check.Status == Failed && check.Name != confounding && (check.Name != evidence || !c.Thin) {
			failed = append(failed, strings.ToLower(check.Name))
		}
	}
	text := choose(w.fragile(c), hiddenDoubt, "")
	if len(failed) > 0 {
		text += choose(text == "", ", but ", ", and ") + choose(len(failed) == 1, "a check is", "checks are") + " not passed (" + strings.Join(failed, ", ") + ")"
	}
	return text
}

// allowed says how large a difference that is not clear may yet be, the harmful way first.
func allowed(c claim, s scale) string {
	if !c.Low.Known() || !c.High.Known() || c.Low >= 0 || c.High <= 0 {
		return ""
	}
	first, second := s.of(c.High), s.of(c.Low)
	if c.outcome.Better == "higher" {
		first, second = second, first
	}
	return fmt.Sprintf(" That does not show them to be equal: up to %s%s%s%s is possible, or up to %s%s.",
		s.end(first), s.change, s.direction(first), choose(s.events, " per 1,000", ""), s.end(second), s.direction(second))
}

// gap ends the sentence that gives a claim's two numbers.
func gap(c claim, s scale) string {
	if c.identical() {
		return ": for these patients it changes nothing."
	}
	d, doubt := s.difference(c.Estimate), "."
	if c.Thin {
		doubt = ", but that rests on too few patients to be believed."
	} else if !c.clear() {
		doubt = ", which could be chance." + allowed(c, s)
	}
	return fmt.Sprintf(": %s (95%% interval %s)%s", d.Text, d.Interval, doubt)
}

// standing completes "it is …" against usual care.
func standing(v ope.Verdict) string {
	return choose(v == ope.Unclear, "not clearly different", string(v))
}

// gravestFirst orders verdicts so that a list which is cut short does not lose a harm.
var gravestFirst = []ope.Verdict{ope.Worse, ope.Better, ope.Higher, ope.Lower, ope.Unclear}

// ranged gives a difference with its interval, in brackets.
func ranged(c claim, s scale) string {
	d := s.difference(c.Estimate)
	return " (" + d.Text + choose(s.events, " per 1,000", "") + ", interval " + d.Interval + ")"
}

func (w *writer) againstUsualCare(c claim, s scale) string {
	asides := w.asides(c)
	if !slices.ContainsFunc(asides, claim.clear) {
		return "neither is clearly different"
	}
	return strings.Join(names.Of(asides, func(a claim) string {
		return w.called(a.Policy) + " is " + standing(a.Verdict) + choose(a.clear(), ranged(a, s), "") + choose(w.fragile(a), hiddenDoubt, "")
	}), "; ")
}

// amongMany sets the leading guideline against the others, and counts how all fare against usual care.
func (w *writer) amongMany(c claim, s scale) string {
	var tied, counts []string
	verdicts := map[ope.Verdict]int{}
	for _, p := range w.ranked(c.outcome) {
		verdicts[w.difference(p, ope.UsualCare, c.outcome).Verdict]++
		if p != c.Policy && w.difference(c.Policy, p, c.outcome).Verdict == ope.Unclear {
			tied = append(tied, w.called(p))
		}
	}
	for _, v := range gravestFirst {
		if n := verdicts[v]; n > 0 {
			counts = append(counts, fmt.Sprintf("%s%d %s %s", choose(n == len(w.candidates), "all ", ""), n, choose(n == 1, "is", "are"), standing(v)))
		}
	}
	best, n := choose(c.outcome.Better == "", "lowest", "best"), len(w.candidates)
	next := claim{w.difference(c.Policy, w.ranked(c.outcome)[1], c.outcome), c.outcome}
	text := fmt.Sprintf("It is clearly the %s of the %d guidelines, ahead of %s%s%s.", best, n, w.called(next.Baseline), ranged(next, s), choose(w.fragile(next), hiddenDoubt, ""))
	if len(tied) > 0 {
		text = fmt.Sprintf("It looks the %s of the %d guidelines, but the records cannot tell it from %s.", best, n,
			choose(len(tied) == n-1, "any of the others", words.List(tied, 2)))
	}
	return text + " Against usual care, " + words.List(counts, len(counts)) + "."
}

// otherOutcomes gives the verdicts of the outcomes that have no room for a finding, and the size of those that are clear.
func (w *writer) otherOutcomes(rest []claim) string {
	if len(w.candidates) > 2 { // each outcome may have another leader
		return "The details also have " + words.List(names.Of(rest, func(c claim) string { return outcomeName(c.outcome) }), mostNamed) + "."
	}
	var parts []string
	for _, v := range gravestFirst {
		var outcomes []string
		for _, c := range rest {
			if cmp.Or(c.Verdict, ope.Unclear) == v {
				outcomes = append(outcomes, outcomeName(c.outcome)+choose(c.clear(), ranged(c, newScale(w.Result, c.outcome, c.Estimate)), ""))
			}
		}
		if len(outcomes) > 0 {
			parts = append(parts, standing(v)+" in "+words.List(outcomes, mostNamed))
		}
	}
	return fmt.Sprintf("Against %s, %s is also %s.", w.called(rest[0].Baseline), w.called(rest[0].Policy), strings.Join(parts, "; "))
}
