package ope

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/words"
)

// lacking counts the support's rows, among those that came no further than upTo, by each set
// whose label is as bad as least. The commonest comes first.
func (r *run) lacking(least label, upTo status) []LeftOut {
	if r.eta == nil {
		return nil
	}
	var found []LeftOut
	for _, p := range r.plans {
		counts := make([][]int, len(p.actions))
		for d, action := range p.actions {
			counts[d] = make([]int, len(action))
		}
		for s, i := range r.support {
			if r.labelOf[s] < least || r.status[i] > upTo {
				continue
			}
			for at, c := range p.action(i) {
				if r.labelFor(c.set.propensity(r.propensities(s))) >= least {
					counts[p.decision(i)][at]++
				}
			}
		}
		merged := map[LeftOut]int{}
		for d, action := range p.actions {
			for at, c := range action {
				merged[LeftOut{Policy: p.name, Rule: p.decisions[d].Rule, Treatment: c.set.name}] += counts[d][at]
			}
		}
		for l, n := range merged {
			if l.Patients = n; n > 0 {
				found = append(found, l)
			}
		}
	}
	slices.SortFunc(found, func(a, b LeftOut) int {
		return cmp.Or(cmp.Compare(b.Patients, a.Patients), cmp.Compare(a.Policy, b.Policy),
			cmp.Compare(a.Rule, b.Rule), cmp.Compare(a.Treatment, b.Treatment))
	})
	return found
}

// whatIsLacking tells, for a refusal, which treatment lacks data, for whom, and what to do.
func (r *run) whatIsLacking(least label) string {
	lacking := r.lacking(least, inRegion)
	if len(lacking) == 0 && r.policies == nil {
		return "Too few patients in the support are labelled as overlapping; check the labels."
	} else if len(lacking) == 0 {
		return "More patients are needed."
	}
	text := "Data is lacking on:"
	for _, l := range lacking[:min(len(lacking), 6)] {
		text += fmt.Sprintf("\n  %s, for %s", l.Treatment, words.Of(l.Patients, "patient"))
		if l.Policy != "" {
			text += fmt.Sprintf(" under %q of %s", l.Rule, l.Policy)
		}
		given := 0
		if arm := r.arms.Find(l.Treatment); arm >= 0 {
			for _, i := range r.analysed {
				given += int(indicator(r.arms.Rows[i] == arm))
			}
			text += fmt.Sprintf(" (given to %s in all)", words.Count(given))
		}
	}
	switch {
	case r.policies == nil:
		return text + "\nLower epsilon, or merge rare treatments under `treatments` in the study file."
	case least == impossible:
		return text + "\nNarrow the guideline with `eligible when`, or recommend a treatment that such patients are given."
	}
	return text + "\nRecommend a treatment that such patients are given (`any of` pools several), lower epsilon, or find more records."
}
