package report

import (
	"strings"

	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/render/summary"
	"github.com/opekit/opekit/internal/words"
)

// suggestionSection adds what [ope.Suggest] would change, and what came of testing it.
type suggestionSection struct{ *composer }

func (c suggestionSection) suggestion() {
	s := c.Suggestion
	if s == nil {
		return
	}
	c.section("suggestion", "The suggestion in detail")
	for _, limit := range phrase.SuggestionLimits(c.Result) {
		c.paragraph(limit)
	}
	heldOut := c.limit.Count(s.TestedOn)
	if c.estimated() {
		heldOut = c.flow.total
	}
	c.paragraph(phrase.SuggestionBasis(c.Result, c.patients(s.LearnedFrom, c.limit.Count(s.LearnedFrom)), heldOut.String()))
	if s.Changes() {
		c.figure(layout.Figure{Title: "The new rules", Tables: []*layout.Table{c.rulesTable()}, Reading: phrase.RulesOrder(s) + " " + phrase.RulesReading(c.Result)})
	}
	if text := phrase.Overturned(s); text != "" {
		c.paragraph(text)
	}
}

// rounds reports whether the counts of those learned from must be rounded. They are a known share of
// the cohort, so they would give away a number held out that is shown only as a range.
func (c suggestionSection) rounds() bool { return c.estimated() && !c.flow.total.Exact() }

// patients writes n of those learned from, which is otherwise masked as shown.
func (c suggestionSection) patients(n int, shown mask.Count) string {
	if c.rounds() {
		return c.limit.Rounded(n) + " " + c.noun() + "s"
	}
	return shown.Of(c.noun())
}

// listed returns a guideline's text, with the count in a suggestion's opening comment masked.
func (c suggestionSection) listed(text string) string {
	s := c.Suggestion
	if s == nil || text != s.Text {
		return text
	}
	return strings.Replace(text, words.Of(s.LearnedFrom, "patient"), c.patients(s.LearnedFrom, c.limit.Count(s.LearnedFrom)), 1)
}

// method says how the rules were learned, if any were.
func (c suggestionSection) method() {
	if c.Suggestion != nil {
		c.paragraph(phrase.SuggestionMethod)
	}
}

// rulesTable has a row for each rule.
func (c suggestionSection) rulesTable() *layout.Table {
	s := c.Suggestion
	t := &layout.Table{Class: "stack suggested", Head: []string{"Rule", "Takes", "Moves", "Stability"}, Widths: []int{32, 14, 39, 15}}
	if c.estimated() {
		t.Head, t.Widths = append(t.Head, "Its part"), []int{26, 12, 34, 14, 14}
	}
	counts, shares := summary.RuleCounts(s, c.limit), summary.RuleShares(s, c.limit)
	for at, r := range s.AllRules() {
		row := []layout.Cell{
			{Text: strings.Join(phrase.RuleInWords(s, r), " "), Note: r.Label},
			{Text: c.patients(r.Patients, counts[at]), Note: strings.TrimSuffix(shares[at]+". "+phrase.Sweeping(s, r), ". ")},
			{Text: phrase.Moves(s, r, func(sizes []int) []string { return c.moves(sizes, counts[at]) })},
			{Text: phrase.Stability(r)},
		}
		if c.limit.Small(phrase.HeldOutPatients(c.Result, r)) {
			row = append(row, layout.Cell{Text: "too few patients"})
		} else if c.estimated() {
			row = append(row, layout.Cell{Text: phrase.RuleGain(c.Result, r)})
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// moves masks the parts of a rule's patients, whose number is shown as total.
func (c suggestionSection) moves(sizes []int, total mask.Count) []string {
	if !total.Exact() || c.rounds() {
		return mapTo(sizes, c.limit.Rounded)
	}
	return mapTo(c.limit.Parts(sizes...), mask.Count.String)
}
