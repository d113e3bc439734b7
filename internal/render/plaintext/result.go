package plaintext

import (
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

type view struct {
	page
	*ope.Result // less its negative controls
	controls    []ope.OutcomeSummary
}

func newView(res *ope.Result, colour bool) *view {
	findings, controls := phrase.SetControlsApart(res)
	return &view{page{colour: colour}, findings, controls}
}

// Result renders a description of a cohort, with colour for a terminal. The warnings themselves are left to [Warnings].
func Result(res *ope.Result, colour bool) string {
	v := newView(res, colour)
	v.heading(phrase.Title(res))
	v.details()
	return v.String()
}

func (v *view) details() {
	if v.Suggestion != nil {
		v.suggestion()
		if !phrase.SuggestionTested(v.Result) {
			return
		}
		v.heading(phrase.HeldOutTitle)
	}
	v.finding()
	v.patients()
	v.ineligible()
	v.rules()
	v.baseline()
	if len(v.Values) > 0 {
		v.events()
		v.values()
		v.followUp()
		v.comparison()
		v.wholeCohort()
		v.byRule()
		v.subgroups()
		v.trust()
		v.strengths()
		v.negativeControls()
	} else if v.Blind {
		v.detectable()
		v.trust()
	}
	v.covariates()
}

// Warnings renders warnings and notes, a paragraph each.
func Warnings(warnings []ope.Warning, colour bool) string {
	p := page{colour: colour}
	for _, w := range warnings {
		if w.Note {
			p.message("", "note: ", w.Message)
		} else {
			p.message(yellow, "warning: ", w.Message)
		}
	}
	return p.String()
}

func (v *view) finding() {
	for _, o := range v.Outcomes {
		switch {
		case v.Blind:
		case v.several():
			v.newParagraph(phrase.Comparison(v.Result, o))
		default:
			v.newParagraph(phrase.Finding(v.Result, o))
		}
	}
	if len(v.Outcomes) == 0 && len(v.controls) > 0 {
		v.newParagraph(phrase.OnlyControls)
	}
	v.newParagraph(phrase.Scope(v.Result))
	if v.Sampling != nil {
		v.newParagraph(phrase.Weighting(v.Result, phrase.Percent(v.Sampling.RegionShare)))
	}
	if len(v.Policies) == 0 { // else the summary has it
		v.caution()
	}
}

// caution points to the warnings, after what the first page says of them.
func (v *view) caution(sentences ...string) {
	var codes []string
	for _, w := range v.Warnings {
		if !w.Note && v.Suggestion.Concerns(w.Code) {
			codes = append(codes, strings.ReplaceAll(w.Code, "_", " "))
		}
	}
	// A saved copy of this text must show that there were warnings, though they go elsewhere.
	if n := len(codes); n > 0 {
		v.blank()
		v.hanging(yellow, margin, strings.Fields(fmt.Sprintf("Caution: read the %s on standard error (%s). %s",
			strings.TrimPrefix(words.Of(n, "warning"), "1 "), strings.Join(slices.Compact(codes), ", "), strings.Join(sentences, " "))))
	}
}

func (v *view) patients() {
	n := v.Patients
	noun := phrase.Noun(v.Result)
	v.heading(strings.ToUpper(noun[:1]) + noun[1:] + "s")
	lost := func(parts ...string) string {
		parts = slices.DeleteFunc(parts, func(s string) bool { return strings.HasPrefix(s, "0 ") })
		if len(parts) == 0 {
			return ""
		}
		return "less " + strings.Join(parts, ", ")
	}
	absent := " with no treatment"
	if v.Coverage != nil && v.Coverage.Labels == "column" {
		absent = " with no label"
	}
	rows := [][]string{
		{words.Count(n.Total), phrase.Whole(v.Result), ""},
		{words.Count(n.Analysed), "analysed", lost(words.Count(n.ZeroWeight)+" with a weight of 0", words.Count(n.NoTreatment)+absent,
			words.Count(n.Ineligible)+" ineligible", words.Count(n.Undetermined)+" undetermined")},
		{words.Count(n.InSupport), "in the support", lost(words.Count(n.Analysed-n.InSupport) + " unlike the rest of the cohort")},
	}
	if v.Coverage != nil {
		rows = append(rows, []string{words.Count(n.InRegion), "in the region", lost(words.Count(n.InSupport-n.InRegion) + " outside the coverage rules")})
	}
	v.table("rll", nil, rows)
	if n.Clusters > 0 {
		v.paragraph(fmt.Sprintf("Ids repeat: the region's episodes belong to %s, and the intervals allow for that.", words.Of(n.Clusters, "patient")))
	}
}

func (v *view) rules() {
	v.heading("Rules")
	support, coverage, err := v.Wording(0)
	if err != nil {
		v.paragraph(err.Error())
		return
	}
	v.clauses("Support (patients like those in the cohort)", support, v.Support.Form, "analysed")
	if v.Support.Learned != nil {
		v.paragraph(phrase.Idle)
	} else if len(v.Policies) == 0 && len(support.Clauses) > 0 && v.Support.Volume < 1 {
		v.paragraph(fmt.Sprintf("They keep %s of the patients in %s of the space that the covariates span.",
			phrase.Percent(v.Support.Mass), phrase.Percent(v.Support.Volume)))
	}
	c := v.Coverage
	if c == nil {
		v.blanks(support)
		return
	}
	v.blank()
	v.clauses("Coverage (patients "+phrase.Covered(v.Result)+")", coverage, c.Form, "support")
	v.blanks(support, coverage)
	text := fmt.Sprintf("The rules keep %s of the %s. Leak: %s of the region is not covered.",
		phrase.Percent(c.Recall), words.Of(v.Patients.Covered, "covered "+phrase.Noun(v.Result)), phrase.Percent(c.Leak))
	if len(coverage.Clauses) > 0 && c.Accuracy.Known() {
		text += " Held-out balanced accuracy: " + phrase.Fixed(c.Accuracy, 2) + "."
	}
	v.newParagraph(text)
	if longer := phrase.LongerRules(c.Tradeoff); longer != "" {
		v.paragraph(longer)
	}
	v.leftOut()
}

// clauses lists a statement, with the share of the fitted patients, called whole, who meet each clause.
func (v *view) clauses(title string, s wording.Statement, form overlap.Form, whole string) {
	list := func(lead string, tests []wording.Test) {
		pieces := phrase.Conditions(v.Result, tests)
		for at := 1; at < len(pieces); at++ {
			pieces[at] = "and " + pieces[at]
		}
		v.hanging("", fmt.Sprintf("%s%-18s  ", margin, lead), pieces)
	}
	v.paragraph(title + ": " + phrase.Reading(s, form))
	if len(s.Common) > 0 {
		list("", s.Common)
		v.paragraph(phrase.AfterCommon)
	}
	for _, c := range s.Clauses {
		list(fmt.Sprintf("%6s of %s", words.Percent(c.Share), whole), c.Tests)
	}
}

func (v *view) blanks(statements ...wording.Statement) {
	if text := phrase.Blanks(v.Result, statements...); text != "" {
		v.newParagraph(text)
	}
}

func (v *view) leftOut() {
	const mostLeftOut = 6 // lines of the table
	if len(v.LeftOut) == 0 {
		return
	}
	v.newParagraph("Left out, for lack of data on a treatment (one patient may lack several):")
	var rows [][]string
	for _, l := range v.LeftOut[:min(len(v.LeftOut), mostLeftOut)] {
		where := ""
		if l.Policy != "" {
			where = fmt.Sprintf("under %q", l.Rule)
		}
		if v.several() {
			where += " of " + v.policy(l.Policy)
		}
		rows = append(rows, []string{"", words.Count(l.Patients), "lack " + phrase.Treatment(v.Result, l.Treatment), where})
	}
	if more := len(v.LeftOut) - mostLeftOut; more > 0 {
		rows = append(rows, []string{"", "", fmt.Sprintf("(%d more in --format json)", more), ""})
	}
	v.table("lrll", nil, rows)
}

func (v *view) covariates() {
	const mostCovariates = 60 // so that a wide table's columns do not bury the result
	title := "Covariates"
	if len(v.Policies) > 0 {
		title = "Adjusted for"
	}
	v.heading(fmt.Sprintf("%s (%s)", title, words.Count(len(v.Covariates))))
	switch list := words.List(phrase.Columns(v.Result, v.Covariates), mostCovariates); {
	case len(v.Covariates) == 0:
		v.paragraph("Nothing.")
	case len(v.Covariates) > mostCovariates+1:
		v.paragraph(list + "; --format json lists them all.")
	default:
		v.paragraph(list + ".")
	}
	if p := v.Propensity; p != nil {
		enough := fmt.Sprintf("%g or more", float64(p.Epsilon))
		if p.Epsilon == 0 {
			enough = "above zero"
		}
		v.paragraph(fmt.Sprintf("Propensities are from %s (log-loss %s); covered means %s.", phrase.Model(p.Model), phrase.Fixed(p.LogLoss, 3), enough))
	}
}
