package plaintext

import (
	"fmt"
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/summary"
	"github.com/opekit/opekit/ope"
)

// Summary renders the first page of an evaluation, a comparison or a suggestion, and if asked, the details
// after it. The warnings themselves are left to [Warnings].
func Summary(res *ope.Result, details, colour bool) string {
	v, s := newView(res, colour), summary.Of(res, 1)
	v.heading(s.Title)
	v.paragraph(s.Question)
	v.paragraphs(s.Unreviewed)
	if details { // there is no room for it on one screen
		v.paragraphs(s.Care)
	}
	v.caution(s.Cautions...)
	v.heading(s.Heading(summary.FindingHeading))
	v.paragraphs(s.Answer)
	for _, f := range s.Findings {
		v.hanging(bold, margin, strings.Fields(f.Headline))
		v.hanging("", margin+margin, strings.Fields(f.Sentence))
		v.standings(f)
	}
	v.paragraphs(s.Notes...)
	v.passage(summary.ChangesHeading, s.Changes)
	v.passage(s.Heading(summary.HoldsForHeading), s.HoldsFor)
	v.passage(s.Heading(summary.LeftOutHeading), s.LeftOut.Compact())
	v.passage(summary.WholeCohortHeading, summary.Passage{Sentence: s.WholeCohort})
	v.checks(s.Checks)
	if !details {
		v.paragraph("(For the details, add --details or --report FILE.html.)")
		return v.String()
	}
	v.heading("Details")
	v.details()
	return v.String()
}

func (v *view) paragraphs(texts ...string) {
	for _, text := range texts {
		if text != "" {
			v.paragraph(text)
		}
	}
}

// standings lists the guidelines of a finding, if they are more than its sentence gives.
func (v *view) standings(f summary.Finding) {
	if len(phrase.Candidates(v.Result)) <= 2 || len(f.Rows) == 0 {
		return
	}
	var rows [][]string
	for _, r := range f.Rows {
		row := []string{"", r.Label, r.Value.Text, ""}
		if d := r.Difference; d != nil {
			row[3] = d.Text + " (" + d.Interval + ")"
		}
		rows = append(rows, row)
	}
	v.table("llrl", nil, rows)
}

func (v *view) passage(heading string, p summary.Passage) {
	if p.Sentence == "" {
		return
	}
	v.heading(heading)
	v.paragraph(p.Sentence)
	for _, line := range p.Lines {
		v.hanging("", margin+"- ", strings.Fields(line))
	}
	v.paragraphs(p.After)
}

func (v *view) checks(checks []summary.Check) {
	if len(checks) == 0 {
		return
	}
	v.heading(summary.ChecksHeading)
	for _, c := range checks {
		style := ""
		if c.Status == summary.Failed {
			style = yellow
		}
		v.hanging(style, fmt.Sprintf("%s%-*s  ", margin, len(summary.Failed), c.Status), strings.Fields(c.Name+". "+c.Line))
	}
}
