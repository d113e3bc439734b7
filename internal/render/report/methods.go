package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

func (c recordSection) outcomesMissing() bool {
	return slices.ContainsFunc(c.in.Result.Outcomes, func(o ope.OutcomeSummary) bool { return o.Missing > 0 })
}

func (c recordSection) estimand() {
	if !c.weighed() {
		return
	}
	c.heading("What is estimated, and what that assumes")
	c.paragraph("A policy's value is the mean outcome if every patient in the region were treated as it recommends, E[Y(π) | X in the region], " +
		"in the population that the cohort comes from. The region is exactly what the printed rules select: nobody is trimmed, and no weight is clipped. It assumes:")
	assumptions := []string{
		"No hidden confounding. The covariates hold everything that bore on both the choice of treatment and the outcome. The records cannot confirm this.",
		"Timing. Every covariate was known before the treatment was chosen.",
		"Overlap. Patients in the region sometimes did get what is recommended for them. The coverage rules are there to make this so, and the leak is how far they fall short.",
		"Consistency. A treatment given under the guideline would act as it did in the records, and one patient's treatment does not change another's outcome.",
		"Models. At least one of the propensity and outcome models is about right, and for the intervals to be exact, both.",
	}
	if c.outcomesMissing() {
		assumptions = append(assumptions, "Missing outcomes. Whether an outcome was recorded depends only on the covariates and the treatment.")
	}
	if slices.ContainsFunc(c.in.Result.Outcomes, phrase.Censored) {
		assumptions = append(assumptions, "Censoring. "+phrase.CensoringAssumption+" The records cannot confirm this. The model of being lost, or those of the events, must also be about right.")
	}
	c.add(layout.Block{List: assumptions})
}

// methods is a paragraph for a paper, true of this run.
func (c recordSection) methods() string {
	var b strings.Builder
	say := func(format string, args ...any) { fmt.Fprintf(&b, format+" ", args...) }
	records := "all " + c.flow.total.Of("record")
	if c.Patients.Analysed < c.Patients.Total {
		records = c.flow.analysed.String() + " of " + c.flow.total.Of("record")
	}
	say("We analysed %s, with %s.", records, words.Of(len(c.Covariates), "covariate"))
	if c.weighted() {
		say("Models, rules and estimates were weighted by the sampling weights in %q; the variance takes no account of strata. Numbers of patients are not weighted.", c.column(c.Sampling.Column))
	}
	if c.Support.Form != overlap.None {
		say("We described the cohort's support by Boolean rules (OverRule; Oberst et al., AISTATS 2020) that keep a share α\u00a0=\u00a0%s or more of the patients in as small a volume as could be found.", c.setting("support.alpha"))
		b.WriteString(c.brevity("support", c.Support.Tradeoff))
	}
	if p := c.Propensity; p != nil && p.Model == "columns" {
		say("Treatment propensities were supplied with the cohort.")
	} else if p != nil {
		say("Treatment propensities were estimated by %s, cross-fitted in %s folds (held-out log-loss %s).", phrase.Model(p.Model), c.setting("folds"), phrase.Fixed(p.LogLoss, 3))
	}
	if c.Repeats > 1 {
		say("Cross-fitting was repeated on %d random splits, and the results averaged.", c.Repeats)
	}
	if cover := c.Coverage; cover != nil {
		say("A patient counted as covered if %s.", c.coveredIf())
		if slices.ContainsFunc(cover.Clauses, func(c ope.Clause) bool { return len(c.Conditions) > 0 }) {
			say("Coverage rules (OverRule) were learned to keep a share β\u00a0=\u00a0%s or more of the covered patients and as few others as could be found.", c.setting("coverage.beta"))
		}
		b.WriteString(c.brevity("coverage", cover.Tradeoff))
	}
	say("The resulting region held %s (%s of those analysed%s).", c.flow.region.Of(c.noun()), c.ofAnalysed(c.Patients.InRegion), c.ifWeighted(", by count"))
	if c.estimated() {
		say("%s", c.estimation())
	} else if c.Blind {
		say("The run was blind: no outcome was linked to a patient, and nothing was estimated. The least detectable difference (80%% power, " +
			"two-sided 5%% level) was forecast from the importance weights and each outcome's overall variance.")
	}
	say("The analysis used ope %s.", c.in.Version)
	return strings.TrimSpace(b.String())
}

// brevity says, with a space after it, how a stage with no penalties chose among the rule sets tried.
func (c recordSection) brevity(stage string, tried []ope.RuleSet) string {
	if len(tried) < 2 {
		return ""
	}
	return fmt.Sprintf("Of %d sets of %s rules, we took the shortest whose held-out accuracy was within noise of the best, "+
		"allowing at most %s conditions unless more were needed to keep out patients whom the data does not cover. ",
		len(tried), stage, c.setting(stage+".max_conditions"))
}

func (c recordSection) coveredIf() string {
	switch {
	case c.byLabel():
		return "their label was 1"
	case c.Coverage.Labels == string(overlap.ByBoxes):
		return "they lay within every treatment group's bounding box"
	case c.Coverage.Labels == string(overlap.BySVM):
		return "they lay within every treatment group's one-class support vector machine"
	}
	what := "every treatment"
	if c.several() {
		what = "every treatment, or set of treatments, that any policy recommended for them"
	} else if c.weighed() {
		what = "every treatment, or set of treatments, recommended for them"
	}
	if c.Propensity.Epsilon == 0 {
		return what + " had a propensity above zero"
	}
	return fmt.Sprintf("%s had a propensity of at least ε\u00a0=\u00a0%.3g", what, float64(c.Propensity.Epsilon))
}

// censoring says, with a space after it, how any censored outcomes were estimated.
func (c recordSection) censoring() string {
	outcomes := where(c.in.Result.Outcomes, phrase.Censored)
	if len(outcomes) == 0 {
		return ""
	}
	text := "For " + words.List(mapTo(outcomes, phrase.Measure), len(outcomes)) + ", censored follow-up was handled by the augmented " +
		"inverse-probability-of-censoring transformation (Rubin and van der Laan, 2007), with cross-fitted models of the hazards of events and of censoring. "
	if slices.ContainsFunc(outcomes, func(o ope.OutcomeSummary) bool { return o.Measure == ope.Risk && len(o.Competing) > 0 }) {
		text += "A risk is a cumulative incidence: a competing event rules the event out, and does not censor it. "
	}
	if slices.ContainsFunc(outcomes, func(o ope.OutcomeSummary) bool { return o.Measure == ope.TimeFree }) {
		text += "A time free of the event is a restricted mean, which any competing event also ends. "
	}
	return text
}

func (c recordSection) estimation() string {
	models := mapTo(c.in.Result.Outcomes, func(o ope.OutcomeSummary) string { return phrase.Model(o.Model) + " for " + c.column(o.Name) })
	text := "Outcomes played no part in choosing it. Within it, we estimated each policy's mean outcome by the doubly robust (augmented " +
		"inverse-probability-weighted) estimator, with cross-fitted outcome models (" + strings.Join(models, "; ") + "), and checked it against " +
		"plain and self-normalised importance sampling. "
	if c.outcomesMissing() {
		text += "Missing outcomes were handled by weighting with the estimated probability of being recorded. "
	}
	text += c.censoring() + "The 95% confidence intervals come from the influence function"
	if c.Patients.Clusters > 0 {
		text += ", summed within each repeated id"
	}
	text += ", and differences are paired. "
	if c.Repeats > 1 {
		text += "The spread between splits was added to each variance (Chernozhukov et al., 2018). "
	}
	if c.several() {
		text += "Verdicts rest on simultaneous intervals over all contrasts. "
	}
	if len(c.controls) > 0 {
		text += "As negative controls (Lipsitch et al., 2010) we used " + words.List(mapTo(c.controls, phrase.Label), len(c.controls)) + ", tested together and apart from the other outcomes. "
	}
	text += "Sensitivity to unmeasured confounding was assessed under the marginal sensitivity model"
	if c.Patients.InRegion < c.Patients.Analysed {
		text += ", and results were extended to all analysed patients by worst-case (Manski) bounds"
	}
	return text + "."
}
