// Package summary words the first page of a result, for the report and the terminal alike: what was asked,
// what was found, for whom, and what could overturn it. Its readers are a committee, so it names no estimator
// and uses no term of statistics beyond the 95% interval. It computes no statistics. Its strings are masked,
// and hold users' text as it came: the renderer escapes it.
package summary

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/ope"
)

// A Page is the first page, in the order of reading. A part that does not apply is empty.
type Page struct {
	Kind, Title, Question string
	// Unreviewed warns, before anything else is read, what a suggestion is not.
	Unreviewed string
	// Care says what is recommended, and what usual care was.
	Care string
	// Blind says that the Findings are what could be detected, and have no Rows.
	Blind bool
	// Answer leads the findings: what came of a suggestion, or why there is no finding.
	Answer   string
	Findings []Finding
	// Notes follow the findings: a suggestion's limits, and the outcomes that had no room.
	Notes    []string
	Changes  Passage // a suggestion's rules
	HoldsFor Passage
	LeftOut  Passage
	// RegionAbridged says that HoldsFor and LeftOut do not give every condition.
	RegionAbridged bool
	WholeCohort    string
	Checks         []Check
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
	// RunIn says that the Lines are phrases, which may follow the Sentence on its line where room is short.
	RunIn bool
}

// Compact returns p with its Lines run in, if they may be.
func (p Passage) Compact() Passage {
	if p.RunIn && len(p.Lines) > 0 {
		p.Sentence, p.Lines = p.Sentence+" "+strings.Join(p.Lines, "; ")+".", nil
	}
	return p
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
	// Difference is from the policy called Against, which is the same for all the rows. That policy's own
	// row has none, and nor has usual care's.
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

// A writer holds what all the parts of a page share.
type writer struct {
	*ope.Result // less its negative controls
	controls    []ope.OutcomeSummary
	candidates  []ope.PolicySummary
	limit       mask.Limit
	flow        Flow
	noun        string // what a row is
	claims      []claim
	abridged    bool // a list of conditions was cut short
}

// Of returns the first page of a result of [ope.Evaluate], [ope.Compare] or [ope.Suggest]. A limit of 1 masks nothing.
func Of(res *ope.Result, limit mask.Limit) Page {
	w := &writer{candidates: phrase.Candidates(res), limit: limit, flow: MaskFlow(limit, res.Patients), noun: phrase.Noun(res)}
	w.Result, w.controls = phrase.SetControlsApart(res)
	p := Page{Title: w.title()}
	p.Kind, p.Question = w.question()
	if res.Suggestion != nil {
		s := suggestionWriter{w}
		p.Unreviewed, p.Answer, p.Changes = s.unreviewed(), s.suggestionAnswer(), s.changes()
		if !phrase.SuggestionTested(res) {
			p.Checks, p.Cautions = w.untestedChecks(), w.cautions(false)
			return p
		}
	}
	if len(res.Values) > 0 {
		w.claims = w.makeClaims()
	}
	p.Checks, p.Cautions = w.checks(), w.cautions(true)
	if len(res.Values) > 0 {
		p.Findings, p.Notes = w.findings(p.Checks)
		p.WholeCohort = w.wholeCohort()
	}
	if len(w.Outcomes) == 0 && len(w.controls) > 0 {
		p.Answer = phrase.OnlyControls
	}
	p.HoldsFor, p.LeftOut = regionWriter{w}.whom()
	p.RegionAbridged = w.abridged
	p.Care = w.care()
	if res.Blind {
		w.blind(&p)
	}
	return p
}

// capital starts a sentence. A word such as "eGFR", or a column's own name such as "second_line", stays as it is.
func capital(text string) string {
	for _, r := range text {
		if r == ' ' {
			break
		} else if unicode.IsUpper(r) || unicode.IsDigit(r) || r == '_' {
			return text
		}
	}
	first, size := utf8.DecodeRuneInString(text)
	if first > unicode.MaxLatin1 || first == 'µ' || text == "" {
		return text
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

func choose(first bool, a, b string) string {
	if first {
		return a
	}
	return b
}
