package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// A targetSection adds what the TARGET statement (Cashin et al., JAMA 2025) asks of a study that emulates a trial.
type targetSection struct{ *composer }

// protocol sets the trial that would answer the question beside what was done with the records.
func (c targetSection) protocol() {
	if len(c.candidates) == 0 {
		return
	}
	t := &layout.Table{Head: []string{"Component", "The target trial", "Its emulation in these records"}, Class: "words stack protocol", Widths: []int{15, 35, 50}}
	for _, component := range []struct {
		name  string
		write func() (trial, emulation string)
	}{
		{"Eligibility", c.eligibility}, {"Strategies", c.strategies}, {"Assignment", c.assignment}, {"Time zero and follow-up", c.timeZero},
		{"Outcomes", c.endpoints}, {"Causal contrast", c.causalContrast}, {"Assumptions", c.identification}, {"Analysis", c.analysis},
	} {
		trial, emulation := component.write()
		t.Row(component.name, trial, emulation)
	}
	c.figure(layout.Figure{Title: "The target trial, and how the records emulate it", Tables: t.IfAny(),
		Reading: "These are the components that the TARGET statement asks for (Cashin et al., JAMA 2025). The setting, the dates, and how each column was measured are for the authors to add."})
}

func (c targetSection) eligibility() (trial, emulation string) {
	var conditions []string
	for _, e := range c.Patients.IneligibleBy {
		if text := c.criterion(e); !slices.Contains(conditions, text) {
			conditions = append(conditions, text)
		}
	}
	trial = "Patients like those in the cohort, who could be given what is recommended. No other condition is stated."
	if len(conditions) > 0 {
		trial = "Patients like those in the cohort, who could be given what is recommended, and who meet " + words.List(conditions, 6) + "."
	}
	n := c.Patients
	return trial, fmt.Sprintf("Those with a recorded treatment and a recommendation, within the region where the records hold evidence: %s, out of %s %s. No outcome was used to find the region.",
		phrase.Whom(c.Result, c.limit, n.InRegion, c.flow.region, cmp.Or(n.Clusters, n.InRegion)), c.flow.total, phrase.Whole(c.Result))
}

func (c targetSection) strategies() (trial, emulation string) {
	named := mapTo(c.candidates, func(p ope.PolicySummary) string { return "“" + c.policy(p.Name) + "”" })
	trial = "Treat as " + named[0] + " recommends; or give usual care."
	if c.several() {
		trial = "Treat as recommended by one of " + words.List(named, 4) + "; or give usual care."
	}
	return trial + " Each is one decision, at time zero.", "A patient follows every strategy that recommends the treatment recorded. Usual care is what was in fact given. Doses, adherence and later changes are not examined."
}

func (c targetSection) assignment() (trial, emulation string) {
	emulation = "Taken to be as if at random among patients alike in " + words.Of(len(c.Covariates), "covariate") + "."
	if len(c.Covariates) == 0 {
		emulation = "Taken to be as if at random, with no covariate to adjust for."
	}
	if c.Propensity != nil && c.Propensity.Model == "columns" {
		emulation += " The chances of each treatment came with the cohort."
	} else if c.Propensity != nil {
		emulation += " The chances of each treatment were estimated by " + phrase.Model(c.Propensity.Model) + "."
	}
	return "At random, and known to patient and clinician.", emulation
}

func (c targetSection) timeZero() (trial, emulation string) {
	var horizons []string
	untimed := false
	for _, o := range c.in.Result.Outcomes {
		if !phrase.Censored(o) {
			untimed = true
		} else if h := phrase.Horizon(o); !slices.Contains(horizons, h) {
			horizons = append(horizons, h)
		}
	}
	trial = "From assignment until each outcome is measured."
	emulation = "The cohort came ready made, so ope cannot tell whether eligibility, covariates and follow-up all date from the treatment. The authors must confirm it."
	if len(c.Attrition) > 0 {
		emulation = "Time zero is the day of treatment in the recipe that built the cohort, which sets the windows for covariates and outcomes."
	}
	if len(horizons) > 0 {
		trial = "From assignment until the event, loss to follow-up or the horizon (" + words.List(horizons, 4) + ")."
	}
	if untimed {
		emulation += " An outcome with no time of follow-up is taken to span the same period for everyone."
	}
	return trial, emulation
}

func (c targetSection) endpoints() (trial, emulation string) {
	trial = "None but the negative controls."
	if len(c.Outcomes) > 0 {
		trial = capital(words.List(mapTo(c.Outcomes, phrase.Outcome), 6)) + "."
	}
	emulation = "As the cohort records them; ope cannot check how they were ascertained."
	if slices.ContainsFunc(c.Outcomes, func(o ope.OutcomeSummary) bool { return len(o.Competing) > 0 }) {
		emulation += " A competing event rules the event out, and does not censor it."
	}
	if len(c.controls) > 0 {
		emulation += " As a negative control: " + words.List(mapTo(c.controls, phrase.Label), 4) + "."
	}
	return trial, emulation
}

func (c targetSection) causalContrast() (trial, emulation string) {
	trial = "The difference between strategies in each outcome's mean"
	if slices.ContainsFunc(c.Outcomes, func(o ope.OutcomeSummary) bool { return o.YesNo }) {
		trial += ", and the ratio of risks"
	}
	emulation = "The effect of starting treatment as recommended, whatever followed: the analogue of intention to treat, in the region alone."
	return trial + ", by intention to treat.", emulation + c.ifWeighted(" Sampling weights carry it to the population.")
}

func (c targetSection) identification() (trial, emulation string) {
	trial = "Randomisation makes the groups alike. One patient's treatment does not affect another."
	emulation = "Also: no hidden confounding; covariates that precede treatment; some chance of the recommended treatment for everyone in the region; and treatments that would act as they did in the records."
	var lost []string
	if slices.ContainsFunc(c.in.Result.Outcomes, phrase.Censored) {
		lost = append(lost, "loss to follow-up")
	}
	if slices.ContainsFunc(c.in.Result.Outcomes, func(o ope.OutcomeSummary) bool { return o.Missing > 0 }) {
		lost = append(lost, "a missing outcome")
	}
	if lost != nil {
		trial += " Given covariates and treatment, " + strings.Join(lost, " or ") + " says nothing of the outcome."
	}
	return trial, emulation
}

func (c targetSection) analysis() (trial, emulation string) {
	emulation = "Doubly robust estimation, with cross-fitted models of treatment and outcome"
	if c.Patients.Clusters > 0 {
		emulation += ", and intervals that allow for repeated episodes"
	}
	emulation += ". Bounds show the sensitivity to hidden confounding."
	if c.several() {
		emulation += " Verdicts allow for the number of comparisons."
	}
	if c.Suggestion != nil {
		emulation += " The suggested rules were fixed on other patients, before this test."
	}
	if c.Blind {
		emulation = "Planned, and not yet run. " + emulation
	}
	return "Compare the groups as assigned, with 95% intervals.", emulation
}
