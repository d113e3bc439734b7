package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/opekit/opekit/ope"
)

// criterion quotes a condition of eligibility, with people's names for its columns.
func (c *composer) criterion(e ope.Exclusion) string {
	return "“" + c.Lexicon().Condition(e.Condition) + "”"
}

// whyIneligible counts the ineligible by the first condition that they fail. The reader knows their total, so
// conditions with small counts share one, and join the next unless some count is large enough to hide them.
func (c regionSection) whyIneligible() string {
	type reason struct {
		conditions []string
		patients   int
	}
	var reasons []reason
	failed := where(c.Patients.IneligibleBy, func(e ope.Exclusion) bool { return e.Patients > 0 })
	for _, same := range groupBy(failed, c.criterion) {
		r := reason{conditions: []string{c.criterion(same[0])}}
		for _, e := range same {
			r.patients += e.Patients
		}
		reasons = append(reasons, r)
	}
	if len(reasons) == 0 {
		return ""
	}
	commonestFirst := func(a, b reason) int { return cmp.Compare(b.patients, a.patients) }
	slices.SortStableFunc(reasons, commonestFirst)
	for last := len(reasons) - 1; last > 0 && c.limit.Small(reasons[last].patients); last-- {
		next := &reasons[last-1]
		if !c.limit.Small(next.patients) && reasons[0].patients >= 2*int(c.limit) {
			break
		}
		next.conditions, next.patients = slices.Sorted(slices.Values(append(next.conditions, reasons[last].conditions...))), next.patients+reasons[last].patients
		reasons = reasons[:last]
		slices.SortStableFunc(reasons, commonestFirst)
	}
	if len(reasons) == 1 {
		return "They do not meet " + strings.Join(reasons[0].conditions, " or ")
	}
	var texts []string
	for at, count := range c.limit.Parts(mapTo(reasons, func(r reason) int { return r.patients })...) {
		texts = append(texts, strings.Join(reasons[at].conditions, " or ")+" ("+count.String()+")")
	}
	return "By the first condition not met: " + strings.Join(texts, "; ")
}
