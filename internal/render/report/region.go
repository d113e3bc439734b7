package report

import (
	"fmt"
	"strings"

	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/render/summary"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

// A flow holds the masked counts of patients at each stage, as the first page has them.
type flow struct{ total, analysed, support, region, outside mask.Count }

func maskFlow(l mask.Limit, n ope.Patients) flow {
	f := summary.MaskFlow(l, n)
	return flow{f.Total, f.Analysed, f.Support, f.Region, f.Outside}
}

func (c *composer) ofAnalysed(part int) string {
	return c.limit.ShareOf(part, c.Patients.Analysed, c.flow.analysed)
}

// details says who is left out, and how the rules were chosen.
func (c regionSection) details() {
	c.leftOut()
	c.treatments()
	profile(c).contrastProfile()
	c.rulesTried()
}

func (c regionSection) rules() {
	supported, covered, err := c.Wording(int(c.limit))
	if err != nil {
		c.paragraph(err.Error())
		return
	}
	n := c.Patients
	among := func(whole int, known mask.Count) func(wording.Clause) string {
		return func(met wording.Clause) string {
			return c.byWeight(portion{ope.Float(met.Share), met.Patients, whole}, c.limit.ShareOf(met.Patients, whole, known))
		}
	}
	support := c.describeRules("Support", "Patients like those in the cohort:", supported, c.Support.Form, among(n.Analysed, c.flow.analysed), "those analysed")
	if c.Support.Learned != nil {
		support.Note = phrase.Idle
	} else if len(support.Cards) > 0 {
		support.Note = fmt.Sprintf("These rules keep %s of the patients analysed, in %s of the space that the covariates span.",
			c.byWeight(portion{c.Support.Mass, n.InSupport, n.Analysed}, c.ofAnalysed(n.InSupport)), phrase.Percent(c.Support.Volume))
	}
	f := layout.Figure{Title: "The rules that define the region", Rules: []layout.RuleSet{support},
		Reading: "A patient meets a card if all its lines are true; one patient may meet several."}
	if !c.Lexicon().HasNames() {
		f.Reading += " A bare name means yes, or 1."
	}
	if blanks := phrase.Blanks(c.Result, supported, covered); blanks != "" {
		f.Reading += " " + blanks
	}
	if c.Support.Form != overlap.None {
		f.Reading += " A value beyond any seen in the cohort is outside the support."
	}
	if cover := c.Coverage; cover != nil {
		set := c.describeRules("Coverage", "Patients "+phrase.Covered(c.Result)+":", covered, cover.Form, among(n.InSupport, c.flow.support), "the support")
		set.Note = fmt.Sprintf("The region keeps %s of the covered patients, and %s of it is not covered (the leak).",
			c.recall(), c.leak())
		if len(set.Cards) > 0 && cover.Accuracy.Known() {
			set.Note += " Held-out balanced accuracy: " + phrase.Fixed(cover.Accuracy, 2) + "."
		}
		f.Rules, f.Reading = append(f.Rules, set), "The region is the patients who pass both support and coverage. "+f.Reading
	}
	c.figure(f)
}

func (c regionSection) describeRules(stage, meaning string, s wording.Statement, form overlap.Form, share func(wording.Clause) string, whole string) layout.RuleSet {
	set := layout.RuleSet{Title: stage + ".", Meaning: meaning, Reading: phrase.Reading(s, form) + ".", Excludes: s.Except}
	if len(s.Clauses) > 0 {
		set.Reading = phrase.Reading(s, form) + ":"
	}
	if len(s.Common) > 0 {
		set.Common, set.AfterCommon = &layout.Card{Name: "In every case", Conditions: phrase.Conditions(c.Result, s.Common)}, phrase.AfterCommon+":"
	}
	kind := "Rule"
	if set.Excludes {
		kind = "Exclusion"
	}
	for at, clause := range s.Clauses {
		set.Cards = append(set.Cards, layout.Card{
			Name: fmt.Sprintf("%s %s%d", kind, stage[:1], at+1), Share: share(clause) + " of " + whole, Conditions: phrase.Conditions(c.Result, clause.Tests),
		})
	}
	return set
}

func (c regionSection) leftOut() {
	const most = 12
	t := &layout.Table{Head: []string{"Treatment lacking", capital(c.noun()) + "s"}, Class: "words"}
	if c.weighed() {
		t.Head = append(t.Head, "Recommended by")
	}
	// A sweep's policies lack the same treatments, so they share a line, with the largest count (the first).
	gaps := groupBy(c.LeftOut, func(l ope.LeftOut) ope.LeftOut {
		l.Policy, l.Patients = c.guideline(l.Policy), 0
		return l
	})
	for _, same := range gaps[:min(most, len(gaps))] {
		l := same[0]
		row := []string{c.labelled(l.Treatment), c.limit.Part(l.Patients, c.Patients.InSupport-c.Patients.InRegion).String()}
		if same[len(same)-1].Patients < l.Patients {
			row[1] = "up to " + row[1]
		}
		switch {
		case len(same) > 1:
			row = append(row, fmt.Sprintf("“%s” of %s, in %d variants", l.Rule, c.guideline(l.Policy), len(same)))
		case c.several():
			row = append(row, "“"+l.Rule+"” of "+c.policy(l.Policy))
		case c.weighed():
			row = append(row, "“"+l.Rule+"”")
		}
		t.Row(row...)
	}
	reading := "Patients like these were seldom given the treatment, so the records cannot say how they would fare on it. One patient may lack several."
	if len(gaps) > most {
		reading += fmt.Sprintf(" These are the largest %d of %s.", most, words.Of(len(gaps), "gap"))
	}
	c.figure(layout.Figure{Title: "Who is left out, and for lack of what", Tables: t.IfAny(), Reading: reading})
}

// labelled returns the label that a guideline gives a treatment, or else its name.
func (c *composer) labelled(treatment string) string {
	return asTreatment(phrase.Treatment(c.Result, treatment))
}

// asTreatment writes a treatment named "1" as "treatment 1", so that it is not read as a count.
func asTreatment(treatment string) string {
	if strings.Trim(treatment, "0123456789.") == "" {
		return "treatment " + treatment
	}
	return treatment
}

func (c regionSection) flowDiagram() {
	n := c.Patients
	var lost []layout.Loss
	lose := func(patients int, label, note string) {
		if patients > 0 {
			lost = append(lost, layout.Loss{Count: c.limit.Count(patients).String(), Label: label, Note: note})
		}
	}
	var steps []layout.Step
	reach := func(count mask.Count, label string) {
		steps, lost = append(steps, layout.Step{Lost: lost, Count: count.String(), Label: label}), nil
	}
	reach(c.flow.total, phrase.Whole(c.Result))
	absent := "with no treatment recorded"
	if c.byLabel() {
		absent = "with no label"
	}
	lose(n.ZeroWeight, "with a sampling weight of 0", "")
	lose(n.NoTreatment, absent, "")
	lose(n.Ineligible, "ineligible", c.whyIneligible())
	lose(n.Undetermined, "undetermined", c.missingInputs())
	reach(c.flow.analysed, "analysed")
	lose(n.Analysed-n.InSupport, "unlike the rest of the cohort", "")
	reach(c.flow.support, "in the support")
	if c.Coverage != nil {
		lose(n.InSupport-n.InRegion, "outside the coverage rules", "")
		reach(c.flow.region, "in the region")
	}
	reading := "Each box counts the " + c.noun() + "s that remain, and each side box those set aside."
	if n.Undetermined > 0 {
		reading += " Undetermined: a value that the guideline needs is missing, or it avoids every treatment."
	}
	if n.Clusters > 0 {
		reading += fmt.Sprintf(" Ids repeat, so the region holds %s.", phrase.Whom(c.Result, c.limit, n.InRegion, c.flow.region, n.Clusters))
	}
	c.figure(layout.Figure{Title: "From the cohort to the region", Steps: steps, Reading: reading})
}

func (c regionSection) missingInputs() string {
	var inputs []string
	for _, u := range c.Patients.UndeterminedBy {
		inputs = append(inputs, fmt.Sprintf("%s (%s)", c.column(u.Input), c.limit.Part(u.Patients, c.Patients.Undetermined)))
	}
	if len(inputs) == 0 {
		return ""
	}
	return "missing " + words.List(inputs, 5)
}

func (c regionSection) treatments() {
	if c.estimated() {
		return // the table of what was recommended and given says more
	}
	var inside, outside []int
	for _, t := range c.Treatments {
		inside, outside = append(inside, t.InRegion), append(outside, t.Analysed-t.InRegion)
	}
	t := &layout.Table{Head: []string{"Treatment", "In the region", "Outside it"}}
	in, out := c.limit.Parts(inside...), c.limit.Shares(outside...)
	for at, share := range c.limit.Shares(inside...) {
		t.Row(c.labelled(c.Treatments[at].Treatment), fmt.Sprintf("%s (%s)", in[at], share), out[at])
	}
	c.figure(layout.Figure{Title: "What was given", Tables: t.IfAny(), Reading: "Each column shares out its patients by the treatment that they were given." + c.ifWeighted(" These shares are not weighted.")})
}
