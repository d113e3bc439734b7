package region

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/words"
)

// A Lack counts the patients under one rule of a policy who lack data on a set that it recommends.
type Lack struct {
	Policy, Rule, Treatment string
	Patients                int
}

// LeftOut counts, for each recommended treatment, the patients whom the coverage rules exclude and
// who lack data on it.
func (r *Region) LeftOut() []Lack { return r.lacking(Uncovered, r.Rows.Has) }

// lacking counts the support's rows by each set whose label is atLeast or worse, commonest first.
// It passes over the rows of the table that skip marks.
func (l *Labelled) lacking(atLeast Label, skip func(row int) bool) []Lack {
	if l.Propensities == nil {
		return nil
	}
	counts := map[Lack]int{}
	for s, row := range l.Supported.All() {
		if l.Label[s] < atLeast || skip(row) {
			continue
		}
		for _, p := range l.Plans {
			for _, c := range p.Action(row) {
				if l.LabelFor(c.Propensity(l.Propensities.Of(s))) >= atLeast {
					counts[Lack{Policy: p.Name, Rule: p.Decisions[p.Decision(row)].Rule, Treatment: c.Name}]++
				}
			}
		}
	}
	var found []Lack
	for lack, n := range counts {
		lack.Patients = n
		found = append(found, lack)
	}
	slices.SortFunc(found, func(a, b Lack) int {
		return cmp.Or(b.Patients-a.Patients, cmp.Compare(a.Policy, b.Policy), cmp.Compare(a.Rule, b.Rule), cmp.Compare(a.Treatment, b.Treatment))
	})
	return found
}

// WhatIsLacking tells, for a refusal, which treatment lacks data, for whom, and what to do. It
// counts the rows whose label is atLeast or worse.
func (l *Labelled) WhatIsLacking(atLeast Label) string {
	lacking := l.lacking(atLeast, func(int) bool { return false })
	if len(lacking) == 0 && l.Policies == nil {
		return "Too few patients in the support are labelled as overlapping; check the labels."
	} else if len(lacking) == 0 {
		return "More patients are needed."
	}
	text := "Data is lacking on:"
	for _, lack := range lacking[:min(len(lacking), 6)] {
		text += fmt.Sprintf("\n  %s, for %s", lack.Treatment, words.Of(lack.Patients, "patient"))
		if lack.Policy != "" {
			text += fmt.Sprintf(" under %q of %s", lack.Rule, lack.Policy)
		}
		if arm := l.Arms.Find(lack.Treatment); arm >= 0 {
			text += fmt.Sprintf(" (given to %s in all)", words.Count(l.CountGiven(l.Analysed.InTable())[arm]))
		}
	}
	switch {
	case l.Policies == nil:
		return text + "\nLower epsilon, or merge rare treatments under `treatments` in the study file."
	case atLeast == Impossible:
		return text + "\nNarrow the guideline with `eligible when`, or recommend a treatment that such patients are given."
	}
	return text + "\nRecommend a treatment that such patients are given (`any of` pools several), lower epsilon, or find more records."
}
