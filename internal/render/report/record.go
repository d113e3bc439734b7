package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

func (c recordSection) record() {
	c.section("record", "For the record")
	c.guidelines()
	c.estimand()
	c.heading("Methods")
	suggestionSection(c).method()
	c.paragraph(c.methods())
	c.covariates()
	c.names()
	c.notes()
	c.settings()
	c.files()
}

func (c recordSection) notes() {
	if notes := c.messages(true); len(notes) > 0 {
		c.heading("Notes")
		c.add(layout.Block{List: notes})
	}
}

func (c recordSection) guidelines() {
	texts := groupBy(c.in.Policies, (*policy.Policy).Text)
	if len(texts) == 1 {
		c.heading("The guideline")
	} else if len(texts) > 1 {
		c.heading("The guidelines")
	}
	for _, same := range texts {
		l := &layout.Listing{Title: cmp.Or(same[0].Title(), same[0].Name()), Text: strings.TrimSpace(suggestionSection(c).listed(same[0].Text()))}
		for _, p := range same {
			note := "Evaluated as " + p.Name()
			if c.Suggestion != nil && !phrase.SuggestionTested(c.Result) {
				note = "Named " + p.Name()
			}
			if params := mapTo(p.Params(), func(q policy.Param) string { return q.Name + " = " + q.Value }); len(params) > 0 {
				note += ", with " + words.List(params, len(params))
			}
			l.Notes = append(l.Notes, note)
		}
		c.add(layout.Block{Listing: l})
	}
}

func (c recordSection) covariates() {
	c.heading("Covariates and missing data")
	if c.estimated() {
		t := &layout.Table{Class: "stack", Head: []string{"Outcome", "Kind", "Missing in the region", "Model", "Range for the bounds"}}
		for _, o := range c.in.Result.Outcomes {
			kind, extent := "number", fmt.Sprintf("%g to %g", float64(o.Min), float64(o.Max))
			switch {
			case phrase.Censored(o):
				kind = "censored; time in " + c.column(o.Time)
			case o.YesNo:
				kind = "yes or no"
			case o.RangeObserved:
				extent = "as observed" // its ends are two patients' values
			}
			if len(o.Competing) > 0 {
				kind += "; competing: " + strings.Join(o.Competing, ", ")
			}
			if o.Control {
				kind += "; negative control"
			}
			t.Row(phrase.Outcome(o), kind, c.limit.Part(o.Missing, c.Patients.InRegion).String(), phrase.Model(o.Model), extent)
		}
		c.add(layout.Block{Table: t})
	}
	profileRows := profile(c).profileRows()
	if len(profileRows) == 0 {
		c.paragraph("There are no covariates.")
		return
	}
	reading := profileReading + " A category shows its commonest levels."
	if c.limit > 1 {
		reading += fmt.Sprintf(" A level or a mean of under %d patients is not shown.", c.limit)
	}
	const mostUnfolded = 30
	c.figure(layout.Figure{
		Title: "All " + words.Of(len(c.Covariates), "covariate"), Tables: profile(c).profileTable(profileRows, true).IfAny(),
		Reading: reading, Folded: len(profileRows) > mostUnfolded,
	})
}

func (c recordSection) settings() {
	c.heading("Settings")
	t := &layout.Table{Head: []string{"Study key", "Value"}, Class: "words"}
	s := c.in.Study
	given := func(key string, values ...string) {
		if value := strings.Join(values, ", "); value != "" {
			t.Row(key, value)
		}
	}
	given("treatment", s.Treatment)
	given("id", s.ID)
	given("weight", s.Weight)
	given("labels.column", s.LabelColumn)
	given("covariates", s.Covariates...)
	given("ignore", s.Ignore...)
	given("categorical", s.Read.Categorical...)
	given("missing", s.Read.Missing...)
	for _, step := range s.Read.Prepare.Steps() {
		given(step.Key, step.Value)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Inputs)) {
		given("inputs."+name, s.Inputs[name])
	}
	for _, name := range slices.Sorted(maps.Keys(s.Treatments)) {
		given("treatments."+name, s.Treatments[name]...)
	}
	for _, name := range slices.Sorted(maps.Keys(s.PropensityColumns)) {
		given("propensity.columns."+name, s.PropensityColumns[name])
	}
	for _, setting := range c.Settings {
		if c.usedInRun(setting.Key) {
			given(setting.Key, setting.Value+c.autoValue(setting))
		}
	}
	given("report.min_count", words.Count(int(c.limit)))
	c.add(layout.Block{Table: t})
}

// usedInRun reports whether a study key had any part in this kind of run.
func (c recordSection) usedInRun(key string) bool {
	switch topic, _, _ := strings.Cut(key, "."); {
	case key == "outcome_model", key == "coverage.unseen_weight":
		return c.weighed()
	case topic == "epsilon", topic == "propensity":
		return c.Propensity != nil
	case key == "repeats":
		return c.Repeats > 0
	case topic == "labels":
		return c.Coverage != nil && !c.weighed() && !c.byLabel()
	case topic == "coverage":
		return c.Coverage != nil
	}
	return true
}

// autoValue returns, in brackets, the value that was chosen for a setting of auto.
func (c recordSection) autoValue(s ope.Setting) string {
	values := map[string]ope.Float{"support.lambda0": c.Support.Lambda0, "support.lambda1": c.Support.Lambda1}
	if c.Coverage != nil {
		values["coverage.lambda0"], values["coverage.lambda1"] = c.Coverage.Lambda0, c.Coverage.Lambda1
	}
	if c.Repeats > 0 {
		values["repeats"] = ope.Float(c.Repeats)
	}
	if c.Propensity != nil {
		values["epsilon"] = c.Propensity.Epsilon
	}
	if v, ok := values[s.Key]; ok && v.Known() && s.Value == "auto" {
		return fmt.Sprintf(" (%.3g)", float64(v))
	}
	return ""
}

func (c recordSection) files() {
	c.heading("Inputs and version")
	t := &layout.Table{Head: []string{"File", "SHA-256"}, Class: "words"}
	for _, f := range c.in.Files {
		t.Rows = append(t.Rows, []layout.Cell{{Text: f.Name, Note: "(" + f.Role + ")"}, {Text: cmp.Or(f.SHA256, phrase.NotKnown), Class: "digest"}})
	}
	c.add(layout.Block{Table: t})
	c.paragraph(fmt.Sprintf("Made by ope %s, with seed %s. The same inputs, settings and version give the same report.", c.in.Version, c.setting("seed")))
}
