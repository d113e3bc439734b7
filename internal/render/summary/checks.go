package summary

import (
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// checks has the five checks. A warning fails its check, whatever else is known, so the two cannot disagree.
func (w *writer) checks() []Check {
	check := func(name string, otherwise func() (Status, string)) Check {
		if clauses := w.raised(func(check string) bool { return check == name }); len(clauses) > 0 {
			return Check{name, Failed, capital(strings.Join(clauses, "; ")) + "."}
		}
		status, line := otherwise()
		if status == Passed && w.setAside(name) {
			status, line = NotDone, "A warning on this was silenced by the study file, or follows from another warning."
		}
		return Check{name, status, line}
	}
	control := check(controls, w.negativeControls)
	return []Check{
		check(evidence, w.evidence), check(balance, w.balance), check(followUp, w.followUp), control,
		check(confounding, func() (Status, string) { return w.confounding(control.Status == Failed) }),
	}
}

// untestedChecks are those of a suggestion with no estimates. If it changes nothing, there is nothing to check.
func (w *writer) untestedChecks() []Check {
	if !w.Suggestion.Changes() {
		return nil
	}
	var checks []Check
	for _, name := range []string{evidence, balance, followUp, controls, confounding} {
		checks = append(checks, Check{name, NotDone, "The rules have not been tested."})
	}
	return checks
}

// weights returns the diagnostics of the guidelines' weights.
func (w *writer) weights() (all []*ope.Weights) {
	for _, d := range w.Diagnostics {
		if d.Weights != nil && d.Policy != ope.UsualCare {
			all = append(all, d.Weights)
		}
	}
	return all
}

func (w *writer) evidence() (Status, string) {
	weights := w.weights()
	if slices.ContainsFunc(w.claims, func(c claim) bool { return c.Thin }) {
		return Failed, "A difference rests on too few patients or events to be believed."
	} else if len(weights) == 0 {
		return NotDone, "It is not known how many were treated as recommended."
	}
	fewest := slices.MinFunc(weights, func(a, b *ope.Weights) int { return a.Followed - b.Followed }).Followed
	count := words.Count(fewest)
	if w.limit > 1 { // in full, it could give away a masked cell of recommended against given
		count = strings.Replace(w.limit.Rounded(fewest), "≈", "about ", 1)
	}
	if len(weights) > 1 {
		return Passed, "Enough were in fact treated as each guideline says: " + count + " or more."
	}
	return Passed, "Enough were in fact treated as recommended: " + count + "."
}

func (w *writer) balance() (Status, string) {
	if !slices.ContainsFunc(w.weights(), func(d *ope.Weights) bool { return len(d.Balance) > 0 }) {
		return NotDone, "No recorded factor could be compared between treatments."
	}
	return Passed, "After adjustment, the groups compared are alike in " + words.Of(len(w.Covariates), "recorded factor") + "."
}

// followUp gives the share of the region whose outcome is not known, for the outcome that has most such.
func (w *writer) followUp() (Status, string) {
	if len(w.Values) == 0 || len(w.Outcomes) == 0 {
		return NotDone, "No outcome was looked at."
	}
	most, hidden, worst := 0, false, w.Outcomes[0]
	for _, o := range w.Outcomes {
		unknown := o.Missing
		for _, f := range o.FollowUp {
			unknown += f.Censored
			hidden = hidden || slices.ContainsFunc([]int{f.Events, f.Competing, f.Censored, f.Completed, f.Missing}, w.limit.Small)
		}
		if unknown > most {
			most, worst = unknown, o
		}
	}
	n := w.Patients.InRegion
	if most == 0 {
		return Passed, "Every " + w.noun + " has an outcome recorded."
	}
	share := w.limit.Share(most, n)
	if hidden && !w.limit.Small(most) { // its digits could give away a masked count of how follow-up ended
		low, high := w.limit.Band(float64(most)/float64(n), n)
		share = choose(low == 0, "under ", fmt.Sprintf("%.0f%% to ", 100*low)) + fmt.Sprintf("%.0f%%", 100*high)
	}
	return Passed, fmt.Sprintf("The outcome%s is not known for %s, who are assumed to fare like similar patients.",
		choose(len(w.Outcomes) > 1, " ("+outcomeName(worst)+")", ""), share)
}

func (w *writer) negativeControls() (Status, string) {
	if len(w.controls) == 0 {
		return NotDone, "No unrelated outcome was compared as a test for bias."
	} else if len(w.Values) == 0 {
		return NotDone, "No outcome was looked at."
	}
	for _, o := range w.controls {
		informative := false
		for _, c := range w.Contrasts {
			if c.Outcome != o.Name || c.Estimator != ope.DR || c.Scale != ope.Difference {
				continue
			}
			if c.Thin {
				return NotDone, capital(outcomeName(o)) + " may differ, though treatment cannot affect it; but there are too few events to tell that from chance."
			} else if phrase.ControlDiffers(c) {
				return Failed, capital(outcomeName(o)) + " differs, though treatment cannot affect it: a sign that the findings are biased."
			}
			informative = informative || c.SE > 0
		}
		if !informative {
			return NotDone, capital(outcomeName(o)) + " could not have differed, so it is no test for bias."
		}
	}
	return Passed, "As a test for bias we compared " + words.List(names.Of(w.controls, outcomeName), mostNamed) +
		", which treatment should not affect: no clear difference."
}
