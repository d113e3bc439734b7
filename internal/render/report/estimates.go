package report

import (
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/ope"
)

// estimates is the table that a paper would print: each value, and each contrast on both scales.
func (c resultsSection) estimates() {
	if !c.estimated() {
		return
	}
	f := layout.Figure{Title: "Values and contrasts in the region", Reading: "Estimates are doubly robust, with 95% intervals."}
	if c.several() {
		f.Reading += " A verdict rests on the simultaneous interval, which allows for the number of comparisons."
	}
	t := &layout.Table{Class: "stack", Head: []string{"Policy", "Value", "Difference from usual care", "Ratio"}, Widths: []int{27, 23, 29, 21}}
	if !c.several() {
		t.Class += " brief"
	}
	const mostForPairs = 3 // among more, the pairs are only in the appendix
	for _, o := range c.Outcomes {
		u := phrase.UnitsOf(c.Result, o)
		t.Rows = append(t.Rows, []layout.Cell{{Text: phrase.OutcomeTitle(o), Class: "span"}})
		for _, p := range c.Policies {
			row := []layout.Cell{{Text: phrase.Policy(c.Result, p.Name)}, {Text: u.ValueInterval(phrase.Value(c.Result, p.Name, o))}, {}, {}}
			if p.Name != ope.UsualCare {
				row[2], row[3] = c.contrastCells(p.Name, ope.UsualCare, o)
			}
			t.Rows = append(t.Rows, row)
		}
		for at, baseline := range c.candidates {
			for _, p := range c.candidates[at+1:] {
				if len(c.candidates) > mostForPairs {
					break
				}
				difference, ratio := c.contrastCells(p.Name, baseline.Name, o)
				name := phrase.Policy(c.Result, p.Name) + ", against " + phrase.Policy(c.Result, baseline.Name)
				t.Rows, t.Head[2] = append(t.Rows, []layout.Cell{{Text: name}, {}, difference, ratio}), "Difference"
			}
		}
	}
	if t.Head[2] == "Difference" {
		f.Reading += " A contrast is with usual care, unless its row says otherwise."
	}
	f.Tables = t.IfAny()
	c.figure(f)
}

func (c resultsSection) contrastCells(policy, baseline string, o ope.OutcomeSummary) (difference, ratio layout.Cell) {
	u, d := phrase.UnitsOf(c.Result, o), phrase.Difference(c.Result, policy, baseline, o)
	difference = layout.Cell{Text: u.Change(d.Value) + u.ChangeUnit() + " (" + u.ChangeRange(d.Low, d.High) + ")", Note: phrase.Verdict(d), Class: string(d.Verdict)}
	if c.several() {
		difference.Note += "; simultaneous " + u.ChangeRange(d.SimultaneousLow, d.SimultaneousHigh)
	}
	if r, ok := c.Contrast(policy, baseline, o.Name, ope.DR, ope.Ratio); ok && r.Value.Known() {
		ratio.Text = phrase.RatioInterval(r.Estimate)
	}
	return difference, ratio
}
