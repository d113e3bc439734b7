package report

import (
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/ope"
)

// attritionDiagram shows how the cohort was drawn from the records. It carries the flow of patients
// upwards: each box is the next one plus the masked number lost between them.
func (c regionSection) attritionDiagram() {
	if len(c.Attrition) == 0 {
		return
	}
	last := c.Attrition[len(c.Attrition)-1]
	rows, left := c.cohortRows()
	patients := c.attritionPatients()
	var steps []layout.Step
	lose := func(episodes int, label string) {
		if episodes > 0 {
			lost := c.limit.Count(episodes)
			steps[0].Lost, left = []layout.Loss{{Count: lost.String(), Label: label}}, left.Plus(lost)
		}
	}
	if prepared := last.Episodes - rows; prepared > 0 {
		steps = []layout.Step{{Count: left.String(), Label: "in the cohort"}}
		lose(prepared, "dropped, or joined to others, as the study file asks")
	}
	for at, s := range slices.Backward(c.Attrition) {
		kept, lost := attritionWords(s.Step)
		steps = slices.Insert(steps, 0, layout.Step{Count: left.String(), Label: kept, Note: patients(s, left)})
		if at > 0 {
			lose(c.Attrition[at-1].Episodes-s.Episodes, lost)
		}
	}
	c.figure(layout.Figure{Title: "From the records to the cohort", Steps: steps, Spare: true,
		Reading: "An episode is one patient on one day on which a treatment under study was given. Each box counts the episodes that remain, " +
			"and each side box those set aside. Each episode in the last box is a row of the cohort."})
}

// cohortRows counts the rows of the whole cohort, with those that a suggestion was learned from.
func (c regionSection) cohortRows() (int, mask.Count) {
	if s := c.Suggestion; s != nil {
		return c.Patients.Total + s.LearnedFrom, c.flow.total.Plus(c.limit.Count(s.LearnedFrom))
	}
	return c.Patients.Total, c.flow.total
}

// attritionPatients returns a function that says to how many patients a step's episodes belong. The
// numbers are rounded if any difference between neighbours in the table is small, or if the episodes
// are shown as ranges, which an exact number of patients could narrow.
func (c regionSection) attritionPatients() func(ope.AttritionStep, mask.Count) string {
	last := c.Attrition[len(c.Attrition)-1]
	rows, shown := c.cohortRows()
	exact := shown.Exact() && !c.limit.Small(last.Episodes-rows)
	for at, s := range c.Attrition {
		before := c.Attrition[max(0, at-1)]
		gaps := []int{s.Patients, s.Episodes - s.Patients, before.Episodes - s.Episodes, before.Patients - s.Patients}
		exact = exact && !slices.ContainsFunc(gaps, c.limit.Small)
	}
	return func(s ope.AttritionStep, episodes mask.Count) string {
		switch {
		case s.Patients == s.Episodes:
			return "in " + episodes.Of("patient")
		case exact:
			return "in " + c.limit.Count(s.Patients).Of("patient")
		}
		return "in " + c.limit.Rounded(s.Patients) + " patients"
	}
}

// attritionWords describes the episodes that a step of a recipe keeps, and those that it loses.
func attritionWords(step string) (kept, lost string) {
	if label, ok := strings.CutPrefix(step, "include: "); ok {
		return "that meet “" + label + "”", "that do not meet “" + label + "”, or where it is not known"
	}
	if label, ok := strings.CutPrefix(step, "exclude: "); ok {
		return "left after excluding “" + label + "”", "excluded for “" + label + "”"
	}
	switch step {
	case "treated":
		return "episodes of treatment in the records", "not treated"
	case "washout":
		return "that start a new course", "with an earlier treatment in the washout period"
	case "observed":
		return "while the patient was under observation", "outside the time that the patient’s records cover"
	case "prior_observation":
		return "with enough history on record", "with too short a history on record"
	case "indication":
		return "with the indication on record", "with no record of the indication"
	case "first":
		return "that are the patient’s first", "later episodes of the same patients"
	}
	return "left after “" + step + "”", "set aside at “" + step + "”"
}
