package summary

import (
	"cmp"
	"slices"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/ope"
)

// A claim is the one difference that the page states for an outcome. The finding, the change in the whole
// cohort and the check of hidden confounding all speak of it.
type claim struct {
	ope.Contrast
	outcome ope.OutcomeSummary
}

// makeClaims has a claim for each outcome, a suggestion's aim first. One guideline is set against usual
// care, two against each other, and of more, the one with the best estimate against usual care.
func (w *writer) makeClaims() (claims []claim) {
	for _, o := range w.Outcomes {
		policy, baseline, at := w.ranked(o)[0], ope.UsualCare, len(claims)
		if s := w.Suggestion; s != nil {
			policy, baseline = s.Policy, s.Baseline
			if o.Name == s.Outcome {
				at = 0
			}
		} else if len(w.candidates) == 2 {
			policy, baseline = w.candidates[0].Name, w.candidates[1].Name
		}
		claims = slices.Insert(claims, at, claim{w.difference(policy, baseline, o), o})
	}
	return claims
}

// asides are the further differences that a claim's finding speaks of: both of two guidelines against usual
// care or, of more, the leader against each other one and those against usual care.
func (w *writer) asides(c claim) (asides []claim) {
	add := func(policy, baseline string) {
		asides = append(asides, claim{w.difference(policy, baseline, c.outcome), c.outcome})
	}
	if len(w.candidates) > 2 {
		for _, p := range w.ranked(c.outcome)[1:] {
			add(c.Policy, p)
		}
		if slices.ContainsFunc(asides, func(a claim) bool { return !a.clear() }) { // it is not called the best
			asides = nil
		}
		for _, p := range w.ranked(c.outcome)[1:] {
			add(p, ope.UsualCare)
		}
	} else if c.Baseline != ope.UsualCare {
		add(c.Policy, ope.UsualCare)
		add(c.Baseline, ope.UsualCare)
	}
	return asides
}

// allClaims returns every difference that the page speaks of.
func (w *writer) allClaims() []claim {
	all := slices.Clone(w.claims)
	for _, c := range w.stated() {
		all = append(all, w.asides(c)...)
	}
	return all
}

// ranked names the guidelines from the best estimate to the worst or, if neither way is better, from the lowest.
func (w *writer) ranked(o ope.OutcomeSummary) []string {
	var policies []string
	for _, p := range w.candidates {
		policies = append(policies, p.Name)
	}
	slices.SortStableFunc(policies, func(a, b string) int {
		if o.Better == "higher" {
			a, b = b, a
		}
		return cmp.Compare(phrase.Value(w.Result, a, o).Value, phrase.Value(w.Result, b, o).Value)
	})
	return policies
}

// difference returns policy less baseline, whichever way round the result has them. Its interval is the one
// that its verdict rests on, so that the two cannot disagree.
func (w *writer) difference(policy, baseline string, o ope.OutcomeSummary) ope.Contrast {
	c, ok := w.Contrast(policy, baseline, o.Name, ope.DR, ope.Difference)
	if !ok {
		c = phrase.Difference(w.Result, baseline, policy, o)
		c.Policy, c.Baseline, c.Estimate = policy, baseline, negated(c.Estimate)
		c.SimultaneousLow, c.SimultaneousHigh = -c.SimultaneousHigh, -c.SimultaneousLow
		opposite := map[ope.Verdict]ope.Verdict{ope.Better: ope.Worse, ope.Worse: ope.Better, ope.Higher: ope.Lower, ope.Lower: ope.Higher}
		c.Verdict = cmp.Or(opposite[c.Verdict], ope.Unclear)
	}
	if len(w.candidates) > 1 {
		c.Low, c.High = c.SimultaneousLow, c.SimultaneousHigh
	}
	return c
}

func negated(e ope.Estimate) ope.Estimate {
	return ope.Estimate{Value: -e.Value, SE: e.SE, Low: -e.High, High: -e.Low}
}

// is reports whether a figure of some policies and outcome is c's, either way round.
func (c claim) is(policy, baseline, outcome string) bool {
	return outcome == c.outcome.Name && (policy == c.Policy && baseline == c.Baseline || policy == c.Baseline && baseline == c.Policy)
}

func (c claim) clear() bool { return c.Verdict != ope.Unclear }

// identical reports whether the two policies give the same result in every patient.
func (c claim) identical() bool { return c.Value == 0 && c.SE == 0 }
