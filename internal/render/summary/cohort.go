package summary

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// wholeCohort says what the findings would come to if everyone outside the region were treated as before.
func (w *writer) wholeCohort() string {
	var parts []string
	var rows int
	for _, c := range w.stated() {
		at := slices.IndexFunc(w.WholeCohort, func(x ope.CohortChange) bool { return c.is(x.Policy, x.Baseline, x.Outcome) })
		if at < 0 || c.Policy != w.claims[0].Policy { // of many guidelines, another may lead on this outcome
			continue
		}
		parts, rows = append(parts, w.cohortChange(c, w.WholeCohort[at])), w.WholeCohort[at].Patients
	}
	if parts == nil {
		return ""
	}
	n, first := w.Patients, w.claims[0]
	lead := "Counting also those left out, " + choose(w.Suggestion != nil, "as if their care did not change", "whose care would not change") + ", "
	if n.InRegion == n.Total {
		lead = "For everyone, "
	}
	lead += w.called(first.Policy) + choose(first.Baseline != ope.UsualCare, " in place of "+w.called(first.Baseline), "")
	count := choose(w.flow.Total.Exact(), words.Count(rows), w.limit.Rounded(rows))
	if rows == n.Total {
		count = w.flow.Total.String()
	}
	whole := "all " + count + " " + w.noun + "s"
	if w.Sampling != nil && !w.Sampling.Equal {
		whole = "every " + count + " in the population"
	}
	return fmt.Sprintf("%s would mean, among %s: %s.", lead, whole, strings.Join(parts, "; "))
}

func (w *writer) cohortChange(c claim, change ope.CohortChange) string {
	name := outcomeName(c.outcome)
	if !c.clear() {
		return choose(c.identical(), "no change in ", "no clear change in ") + name
	}
	if change.Policy != c.Policy {
		change.Estimate, change.Total = negated(change.Estimate), negated(change.Total)
	}
	s := newScale(w.Result, c.outcome, change.Estimate)
	mean := s.difference(change.Estimate).Text
	if !s.events {
		return name + ", on average " + mean
	}
	// Two figures are all that the estimate bears, and more would give away a masked number of patients.
	total := math.Abs(float64(change.Total.Value))
	step := max(1, math.Pow(10, math.Floor(math.Log10(total))-1))
	count := choose(total < 1, "under 1", "about "+phrase.Fixed(ope.Float(math.Round(total/step)*step), 0))
	return fmt.Sprintf("%s, %s%s (%s%[3]s per 1,000)", name, count, s.direction(float64(change.Value)), s.end(s.of(change.Value)))
}
