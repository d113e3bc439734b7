package report

import (
	"slices"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// strengths sets the hidden confounding that would undo each difference beside the strength of the measured covariates.
func (c targetSection) strengths() {
	f := layout.Figure{Title: "Hidden confounding, beside the measured covariates", Folded: c.manyPolicies(), Tables: slices.Concat(c.undoing().IfAny(), c.strongest().IfAny())}
	f.Reading = "Γ is how many times a factor raises or lowers a patient's odds of the recommended treatment. A covariate's Γ bounds its effect, given the others, for 95% of patients. A hidden factor may be stronger than any of them."
	if len(c.EValues) > 0 {
		f.Reading += " The E-value is on another scale: the risk ratio that a factor would need with both treatment and outcome."
	}
	c.figure(f)
}

func (c targetSection) undoing() *layout.Table {
	t := &layout.Table{Head: []string{"To undo the difference in", "Γ: estimate (interval)", "E-value: estimate (interval)"}, Class: "stack", Widths: []int{54, 20, 26}}
	for _, s := range c.Sensitivity {
		if s.Baseline == nil || *s.Baseline != ope.UsualCare && len(c.candidates) > 2 {
			continue
		}
		o := c.Outcomes[slices.IndexFunc(c.Outcomes, func(o ope.OutcomeSummary) bool { return o.Name == s.Outcome })]
		name, gamma, eValue := layout.Cell{Text: phrase.Label(o)}, "too thin to say", "–"
		if c.several() {
			name.Text += ":"
			name.Note = c.policy(s.Policy) + " against " + c.policy(*s.Baseline)
		}
		if !phrase.Difference(c.Result, s.Policy, *s.Baseline, o).Thin {
			gamma = phrase.GammaValue(s.GammaEstimate) + " (" + phrase.GammaValue(s.GammaInterval) + ")"
		}
		for _, e := range c.EValues {
			if e.Policy == s.Policy && e.Baseline == *s.Baseline && e.Outcome == s.Outcome {
				eValue = phrase.Fixed(e.Estimate, 2) + " (" + phrase.Fixed(e.Interval, 2) + ")"
			}
		}
		t.Rows = append(t.Rows, []layout.Cell{name, {Text: gamma}, {Text: eValue}})
	}
	return t
}

func (c targetSection) strongest() *layout.Table {
	const most = 4
	t := &layout.Table{Head: []string{"For the advice of", "The strongest measured covariates, as Γ"}, Class: "words"}
	for _, all := range groupBy(c.Benchmarks, func(b ope.Benchmark) string { return b.Policy }) {
		strong, text := where(all[:min(most, len(all))], func(b ope.Benchmark) bool { return b.Gamma >= 1.005 }), "None can be told from chance, or bears on enough patients."
		if len(strong) > 0 {
			text = words.List(mapTo(strong, func(b ope.Benchmark) string { return c.column(b.Covariate) + " (" + phrase.GammaValue(b.Gamma) + ")" }), most)
		}
		t.Row(c.policy(all[0].Policy), text)
	}
	return t
}
