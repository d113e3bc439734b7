package plaintext

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/author/census"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
)

// Counts shows what becomes of a cohort's patients under a guideline.
func Counts(cohortName string, c *census.Counts, colour bool) string {
	p := &page{colour: colour}
	p.heading(fmt.Sprintf("In %s, of %s:", cohortName, words.Of(c.Total, "patient")))
	header, align := []string{"Rule", "Recommendation", "Patients", "Share", "Practice agrees"}, "llrrr"
	if c.Agreement == nil {
		header, align = header[:4], align[:4]
	}
	var rows [][]string
	add := func(rule, what string, n int, a *census.Agreement) {
		agrees := ""
		if a != nil {
			agrees = words.Share(a.Agreed, a.Treated)
		}
		rows = append(rows, []string{rule, what, words.Count(n), words.Share(n, c.Total), agrees})
	}
	for _, rule := range c.Rules {
		if rule.Patients == 0 {
			add(rule.Rule, "(decides nobody here)", 0, nil)
		}
		for _, part := range rule.Recommendations {
			add(rule.Rule, part.Recommendation, part.Patients, part.Agreement)
		}
	}
	add("", "ineligible", c.Ineligible, nil)
	add("", "undetermined", c.Undetermined, nil)
	p.table(align, header, rows)
	p.blank()
	if a := c.Agreement; a == nil {
		p.paragraph("To see how often practice already agrees, name the column of treatments with --treatment.")
	} else if a.Treated > 0 {
		p.paragraph(fmt.Sprintf("Practice agrees for %s of the %s who have a recommendation and a recorded treatment (%s): "+
			"they got a treatment that the guideline allows them.", words.Count(a.Agreed), words.Count(a.Treated), words.Share(a.Agreed, a.Treated)))
	}
	if c.Undetermined > 0 {
		p.heading("Undetermined because of:")
		rows = nil
		for _, m := range c.Missing {
			rows = append(rows, []string{"no usable value of " + names.Quote(m.Input), words.Count(m.Patients)})
		}
		if c.Untreatable > 0 {
			rows = append(rows, []string{"every treatment being avoided", words.Count(c.Untreatable)})
		}
		if c.Incalculable > 0 {
			rows = append(rows, []string{"arithmetic on constants with no finite result", words.Count(c.Incalculable)})
		}
		p.table("lr", nil, rows)
	}
	return strings.TrimRight(p.String(), "\n") + "\n"
}

// Difference shows who changes between two guidelines.
func Difference(d *census.Difference, colour bool) string {
	p := &page{colour: colour}
	if d.Changed == 0 {
		p.heading(fmt.Sprintf("From %s to %s, none of %s changes.", d.From, d.To, words.Of(d.Total, "patient")))
	} else {
		p.heading(fmt.Sprintf("From %s to %s, the answer changes for %s of %s (%s).",
			d.From, d.To, words.Count(d.Changed), words.Of(d.Total, "patient"), words.Share(d.Changed, d.Total)))
		var rows [][]string
		for _, c := range d.Changes {
			rows = append(rows, []string{
				words.Count(c.Patients), cmp.Or(c.From.Recommendation, c.From.Status), c.From.Rule,
				cmp.Or(c.To.Recommendation, c.To.Status), c.To.Rule, strconv.Itoa(c.Rows[0]),
			})
		}
		p.blank()
		p.table("rllllr", []string{"Patients", "From", "by rule", "To", "by rule", "First row"}, rows)
	}
	if d.OtherRule > 0 {
		p.newParagraph("The same recommendation comes from a rule of another name for " + words.Of(d.OtherRule, "patient") + ".")
	}
	return p.String()
}

// Library lists guidelines by name and title, and says how to use one.
func Library(rows [][]string) string {
	p := &page{}
	p.table("ll", nil, rows)
	p.blank()
	p.line("", "These are example encodings that no clinician has checked.")
	p.line("", "To start from one: ope guidelines NAME > NAME.pol")
	return p.String()
}
