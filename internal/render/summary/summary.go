// Package summary words the first page of a result, for the report and the terminal alike: what was asked,
// what was found, for whom, and what could overturn it. Its readers are a committee, so it names no estimator
// and uses no term of statistics beyond the 95% interval. It computes no statistics. Its strings are masked,
// and hold users' text as it came: the renderer escapes it.
package summary

import (
	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/ope"
)

// A Page is the first page, in the order of reading. A part that does not apply is empty.
type Page struct {
	Kind, Title, Question string
	// Answer leads the findings: what came of a suggestion, or why there is no finding.
	Answer   string
	Findings []Finding
	// Notes follow the findings: a suggestion's limits, the outcomes that had no room, how intervals were widened.
	Notes       []string
	Changes     Passage // a suggestion's rules
	HoldsFor    Passage
	LeftOut     Passage
	WholeCohort string
	Checks      []Check
	// Cautions word the warnings that fail no check. They bear on all the rest, so they stand before the findings.
	Cautions []string
}

// The headings of a page's parts.
const (
	FindingHeading     = "The finding"
	ChangesHeading     = "The suggested rules"
	HoldsForHeading    = "Whom it holds for"
	LeftOutHeading     = "Who is left out"
	WholeCohortHeading = "In the whole cohort"
	ChecksHeading      = "Checks"
)

// A Passage is a sentence, the list that it leads into, and what closes it.
type Passage struct {
	Sentence string
	Lines    []string
	After    string
}

// A Finding is the result for one outcome.
type Finding struct {
	Outcome  ope.OutcomeSummary
	Name     string // "treatment failure by 30 days"
	Headline string // the verdict, in a short sentence
	Sentence string // the numbers behind it
	// Verdict is that of the difference which the headline states.
	Verdict ope.Verdict
	Unit    string // of the rows' numbers: "per 1,000", "days", or ""
	Rows    []Row  // usual care is last
}

// A Row is one policy's result, for a table or a small plot.
type Row struct {
	Policy string // its name in the result
	Label  string
	Value  Figure
	// Difference is from the policy labelled Against. That policy's own row has none, and nor has usual care's.
	Difference *Figure
	Against    string
	Verdict    ope.Verdict
}

// A Figure is a number with its 95% interval, in its finding's unit.
type Figure struct {
	Value, Low, High float64 // NaN if not known
	Text, Interval   string  // "312" and "291 to 333", or "18 fewer" and "1 to 35 fewer"
}

// A Status is what came of a check. Its value is the words to show.
type Status string

// A check that could not be made is NotDone, and never Passed.
const (
	Passed  Status = "passed"
	Failed  Status = "not passed"
	NotDone Status = "not done"
)

// A Check is one reason to trust or doubt the findings.
type Check struct {
	Name   string
	Status Status
	Line   string
}

// Of returns the first page of a result of [ope.Evaluate], [ope.Compare] or [ope.Suggest]. A limit of 1 masks nothing.
func Of(res *ope.Result, limit mask.Limit) Page {
	res, _ = phrase.SetControlsApart(res)
	p := Page{Kind: "Evaluation of a guideline", Title: phrase.Title(res), Question: "What would happen if it were followed?"}
	if len(res.Values) == 0 {
		return p
	}
	p.HoldsFor.Sentence = limit.Count(res.Patients.InRegion).Of("patient") + "."
	for _, o := range res.Outcomes {
		f := Finding{Outcome: o, Name: phrase.Outcome(o), Sentence: phrase.Finding(res, o)}
		figure := func(e ope.Estimate) Figure {
			return Figure{float64(e.Value), float64(e.Low), float64(e.High), phrase.Fixed(e.Value, 2), phrase.Fixed(e.Low, 2) + " to " + phrase.Fixed(e.High, 2)}
		}
		for _, policy := range res.Policies {
			row := Row{Policy: policy.Name, Label: policy.Name, Value: figure(phrase.Value(res, policy.Name, o))}
			if policy.Name != ope.UsualCare {
				c := phrase.Difference(res, policy.Name, ope.UsualCare, o)
				d := figure(c.Estimate)
				row.Difference, row.Against, row.Verdict = &d, ope.UsualCare, c.Verdict
			}
			f.Rows = append(f.Rows, row)
		}
		p.Findings = append(p.Findings, f)
	}
	return p
}
