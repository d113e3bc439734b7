package summary

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// Heading returns one of the headings as this page words it.
func (p Page) Heading(heading string) string {
	if !p.Blind {
		return heading
	}
	ahead := map[string]string{FindingHeading: "What the study could detect", HoldsForHeading: "Whom it would hold for", LeftOutHeading: "Who would be left out"}
	return cmp.Or(ahead[heading], heading)
}

// blind fills in the page of a blind result: what could be detected stands in place of the findings.
func (w *writer) blind(p *Page) {
	p.Blind, p.Kind = true, p.Kind+", blind to the outcomes"
	p.Answer = "This is a blind run, made to settle the study: it has no result."
	for _, o := range w.Outcomes[:min(len(w.Outcomes), mostNamed)] {
		p.Findings = append(p.Findings, w.detectable(o))
	}
	if len(w.Outcomes) == 0 {
		p.Notes = append(p.Notes, "The study names no outcome but negative controls.")
	} else {
		p.Notes = append(p.Notes, "A true difference of that size would show clearly in about 4 of 5 such studies. A smaller one may well be missed."+
			choose(len(w.candidates) > 1, " This allows for the number of comparisons.", ""))
	}
	if rest := len(w.Outcomes) - mostNamed; rest > 0 {
		p.Notes = append(p.Notes, "The details have "+words.Of(rest, "more outcome")+".")
	}
	for at, c := range p.Checks {
		switch {
		case c.Status == Failed:
		case c.Name == evidence && c.Status == Passed:
			p.Checks[at].Line += " Whether they have enough events waits for the full run."
		case c.Name == followUp:
			p.Checks[at] = Check{c.Name, NotDone, "Who lacks an outcome, or was lost, waits for the full run."}
		case c.Name == controls && len(w.controls) > 0:
			p.Checks[at] = Check{c.Name, NotDone, "The test for bias waits for the full run."}
		case c.Name == confounding:
			p.Checks[at] = Check{c.Name, NotDone, "What could overturn the finding waits for the full run."}
		}
	}
}

// detectable words the least differences in one outcome that the study could detect.
func (w *writer) detectable(o ope.OutcomeSummary) Finding {
	f := Finding{Outcome: o, Name: outcomeName(o), Verdict: ope.Unclear}
	known := slices.DeleteFunc(slices.Clone(w.Detectable), func(d ope.Detectable) bool { return d.Outcome != o.Name || !d.Difference.Known() })
	if len(known) == 0 {
		f.Headline = capital(f.Name) + ": no difference could be detected."
		f.Sentence = "Either it is the same for everyone, or these " + w.noun + "s were all treated as recommended already."
		return f
	}
	write := func(v ope.Float) string { return phrase.Detectable(w.Result, o, v) }
	bySize := func(a, b ope.Detectable) int { return cmp.Compare(a.Difference, b.Difference) }
	least, most := slices.MinFunc(known, bySize), slices.MaxFunc(known, bySize)
	pair := func(d ope.Detectable) string { return w.called(d.Policy) + " and " + w.called(d.Baseline) }
	f.Headline = fmt.Sprintf("%s: the study could detect a difference of about %s.", capital(f.Name), write(most.Difference))
	f.Sentence = "That is between " + pair(most) + "."
	if least.Difference < most.Difference {
		f.Sentence = fmt.Sprintf("That is between %s, the hardest to tell apart. Between %s, %s would do.", pair(most), pair(least), write(least.Difference))
	}
	if most.IfUnrelated < most.Difference {
		f.Sentence += fmt.Sprintf(" The headline allows for a patient's episodes all ending alike; if they are unrelated, it is %s.", write(most.IfUnrelated))
	}
	return f
}
