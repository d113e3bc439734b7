package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// events counts each outcome by treatment given, and among those treated as each policy recommends.
func (c targetSection) events() {
	const abreast = 3
	f := layout.Figure{Title: "Events seen in the region", Reading: "These are plain counts. The groups differ at baseline, so comparing them does not give the effect of treatment."}
	write := words.Count
	if c.roundsEvents() {
		write = c.limit.Rounded
		f.Reading += fmt.Sprintf(" Counts are rounded to the nearest %d, so that the small ones cannot be worked out.", c.limit.Step())
	}
	counted := where(c.Outcomes, func(o ope.OutcomeSummary) bool { return len(c.eventsOf(o)) > 0 })
	for outcomes := range slices.Chunk(counted, abreast) {
		t := &layout.Table{Head: []string{"Given", capital(c.noun()) + "s"}, Class: "stack brief"}
		for column, o := range outcomes {
			head := phrase.Event(o)
			if phrase.Censored(o) {
				head += " by " + phrase.Horizon(o)
			}
			t.Head = append(t.Head, capital(head))
			for at, e := range c.abridged(c.eventsOf(o)) {
				if column == 0 {
					t.Row(c.eventGroup(e), write(e.Patients))
				}
				t.Rows[at] = append(t.Rows[at], eventCell(e, write))
			}
		}
		f.Tables = append(f.Tables, t)
	}
	c.figure(f)
}

func (c targetSection) eventsOf(o ope.OutcomeSummary) []ope.EventCount {
	return where(c.Events, func(e ope.EventCount) bool { return e.Outcome == o.Name && e.Patients > 0 })
}

// abridged puts the commonest treatments first, then the rest as one with no name, and then the policies.
func (c targetSection) abridged(counts []ope.EventCount) []ope.EventCount {
	const most = 5
	given := where(counts, func(e ope.EventCount) bool { return e.Policy == "" })
	slices.SortStableFunc(given, func(a, b ope.EventCount) int { return cmp.Compare(b.Patients, a.Patients) })
	if len(given) > most {
		given = append(given[:most-1], sumOfEvents(given[most-1:]))
	}
	return append(given, where(counts, func(e ope.EventCount) bool { return e.Policy != "" })...)
}

func sumOfEvents(counts []ope.EventCount) (sum ope.EventCount) {
	for _, e := range counts {
		sum.Patients, sum.Missing, sum.Censored, sum.Events = sum.Patients+e.Patients, sum.Missing+e.Missing, sum.Censored+e.Censored, sum.Events+e.Events
	}
	return sum
}

func (c targetSection) eventGroup(e ope.EventCount) string {
	switch {
	case e.Treatment != "":
		return c.labelled(e.Treatment)
	case e.Policy == "":
		return "any other treatment"
	case c.several():
		return "what “" + c.policy(e.Policy) + "” recommends"
	}
	return "what is recommended"
}

func eventCell(e ope.EventCount, write func(int) string) layout.Cell {
	var notes []string
	if e.Censored > 0 {
		notes = append(notes, write(e.Censored)+" lost")
	}
	if e.Missing > 0 {
		notes = append(notes, write(e.Missing)+" not recorded")
	}
	return layout.Cell{Text: write(e.Events), Note: strings.Join(notes, ", ")}
}

// roundsEvents reports whether the counts of events must be rounded: if their fellows in other tables are, if one is
// small, or if one differs by a small number from a count that holds it, or may. Those treated as a policy
// recommends are set against each treatment, each other policy and everyone, and an outcome against others of its column.
func (c targetSection) roundsEvents() bool {
	near := func(a, b ope.EventCount) bool {
		patients, events, censored, missing := a.Patients-b.Patients, a.Events-b.Events, a.Censored-b.Censored, a.Missing-b.Missing
		gaps := []int{patients, events, censored, missing, patients - events - censored - missing}
		nested := slices.Min(gaps) >= 0 || slices.Max(gaps) <= 0 || a.Outcome != b.Outcome && patients == 0
		return nested && slices.ContainsFunc(gaps, func(n int) bool { return c.limit.Small(max(n, -n)) })
	}
	for _, o := range c.Outcomes {
		counts := c.eventsOf(o)
		everyone := sumOfEvents(where(counts, func(e ope.EventCount) bool { return e.Policy == "" }))
		for at, e := range counts {
			others := []ope.EventCount{{}}
			if e.Policy != "" {
				others = slices.Concat(others, counts, []ope.EventCount{everyone})
			}
			for _, other := range c.Outcomes {
				if theirs := c.eventsOf(other); other.Column == o.Column && len(theirs) > 0 {
					others = append(others, theirs[at])
				}
			}
			if slices.ContainsFunc(others, func(other ope.EventCount) bool { return near(e, other) }) {
				return true
			}
		}
	}
	return c.roundsAgreement() || roundsFollowUp(c.limit, phrase.FollowedUp(c.Outcomes))
}
