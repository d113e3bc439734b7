package plaintext

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

func (v *view) several() bool { return len(v.Policies) > 2 }

func (v *view) policy(name string) string { return phrase.Policy(v.Result, name) }

// lessUsualCare heads a column of differences.
func lessUsualCare(u phrase.Units) string {
	return strings.TrimSuffix("less usual care,"+u.ChangeUnit(), ",")
}

func (v *view) values() {
	if len(v.Outcomes) == 0 {
		return
	}
	for _, o := range v.Outcomes {
		u := phrase.UnitsOf(v.Result, o)
		v.heading("Values in the region: " + phrase.OutcomeTitle(o))
		var rows [][]string
		for _, p := range phrase.Candidates(v.Result) {
			name := v.policy(p.Name)
			for _, estimator := range []string{ope.DR, ope.SNIS, ope.IS} {
				value, _ := v.Value(p.Name, o.Name, estimator)
				difference, _ := v.Contrast(p.Name, ope.UsualCare, o.Name, estimator, ope.Difference)
				row := []string{name, estimator, u.ValueInterval(value.Estimate), u.ChangeInterval(difference.Estimate), ""}
				if ratio, ok := v.Contrast(p.Name, ope.UsualCare, o.Name, estimator, ope.Ratio); ok {
					row[4] = phrase.RatioInterval(ratio.Estimate)
				}
				rows, name = append(rows, row), ""
			}
		}
		header := []string{"", "", "value (95% interval)", lessUsualCare(u), ""}
		if o.YesNo {
			header[4] = "ratio"
		}
		v.table("lllll", header, append(rows, []string{ope.UsualCare, "", u.ValueInterval(phrase.Value(v.Result, ope.UsualCare, o)), "", ""}))
		if o.Missing > 0 {
			v.paragraph(fmt.Sprintf("Missing for %s; the others are weighted by their chance of being recorded.", phrase.Rows(v.Result, o.Missing)))
		}
	}
	v.newParagraph("dr (doubly robust) is the headline. snis and is use the weights alone, as a check on it.")
}

func (v *view) comparison() {
	if !v.several() || len(v.Outcomes) == 0 {
		return
	}
	for _, o := range v.Outcomes {
		u := phrase.UnitsOf(v.Result, o)
		v.heading("Head to head (dr): " + phrase.OutcomeTitle(o))
		var rows [][]string
		for _, s := range v.Sensitivity {
			if s.Baseline == nil || s.Outcome != o.Name {
				continue
			}
			c, _ := v.Contrast(s.Policy, *s.Baseline, o.Name, ope.DR, ope.Difference)
			if c.Baseline == ope.UsualCare { // a policy's first contrast
				rows = append(rows, []string{v.policy(c.Policy) + ":", "", "", "", ""})
			}
			rows = append(rows, []string{
				"· less " + v.policy(c.Baseline), u.ChangeInterval(c.Estimate), u.ChangeRange(c.SimultaneousLow, c.SimultaneousHigh), phrase.Verdict(c),
				strings.ReplaceAll(phrase.GammaValue(s.GammaInterval)+", "+phrase.GammaValue(s.GammaEstimate), "over ", ">"),
			})
		}
		v.table("lllll", []string{"", "difference (95% interval)", "simultaneous", "verdict", "Γ"}, rows)
	}
	v.newParagraph("Simultaneous intervals all hold together 95% of the time, and the verdicts rest on them. A hidden factor that " +
		"changed the odds of a treatment Γ-fold could bring the 95% interval (first Γ) or the estimate (second Γ) to zero.")
	v.tradeOff()
}

func (v *view) tradeOff() {
	if len(v.Outcomes) < 2 {
		return
	}
	v.heading("Trade-off (dr)")
	// More outcomes than this side by side would not fit the page.
	for outcomes := range slices.Chunk(v.Outcomes, 5) {
		header, align := []string{""}, "l"
		for _, o := range outcomes {
			header, align = append(header, phrase.Label(o)), align+"r"
		}
		var rows [][]string
		for _, p := range v.Policies {
			row := []string{v.policy(p.Name)}
			for _, o := range outcomes {
				row = append(row, phrase.UnitsOf(v.Result, o).Value(phrase.Value(v.Result, p.Name, o).Value))
			}
			row = append(row, "")
			if len(p.BeatenBy) > 0 {
				row[len(row)-1] = "beaten on every outcome by " + words.List(phrase.Policies(v.Result, p.BeatenBy), 3)
			}
			rows = append(rows, row)
		}
		v.table(align+"l", append(header, ""), rows)
	}
}

func (v *view) byRule() {
	if len(v.ByRule) == len(phrase.Candidates(v.Result))*len(v.Outcomes) {
		return // every policy has one rule
	}
	v.heading("Each rule's part of the difference from usual care")
	for outcomes := range slices.Chunk(v.Outcomes, 2) {
		header, align := []string{"", phrase.Noun(v.Result) + "s"}, "lr"
		var rows [][]string
		for _, o := range outcomes {
			header, align = append(header, phrase.Label(o)), align+"l"
			at := 0
			for _, part := range v.ByRule {
				if part.Outcome != o.Name {
					continue
				}
				if name := part.Rule; at == len(rows) {
					if v.several() {
						name = v.policy(part.Policy) + ": " + name
					}
					rows = append(rows, []string{name, phrase.Percent(part.Share)})
				}
				rows[at] = append(rows[at], phrase.UnitsOf(v.Result, o).ChangeInterval(part.Estimate))
				at++
			}
		}
		v.table(align, header, rows)
	}
}

func (v *view) subgroups() {
	if len(v.Subgroups) == 0 {
		return
	}
	type key struct{ column, level, policy string }
	for _, o := range v.Outcomes {
		u := phrase.UnitsOf(v.Result, o)
		v.heading("Subgroups (dr): " + phrase.OutcomeTitle(o))
		values := map[key]ope.Float{}
		var rows [][]string
		for _, s := range v.Subgroups {
			if s.Outcome != o.Name {
				continue
			}
			if s.Baseline == nil {
				values[key{s.Column, s.Level, s.Policy}] = s.Value
			} else if name := phrase.Covariate(v.Result, s.Column, s.Level); *s.Baseline == ope.UsualCare {
				if v.several() {
					name += ", " + v.policy(s.Policy)
				}
				rows = append(rows, []string{
					name, words.Count(s.Patients), u.Value(values[key{s.Column, s.Level, s.Policy}]),
					u.Value(values[key{s.Column, s.Level, ope.UsualCare}]), u.ChangeInterval(s.Estimate),
				})
			}
		}
		v.table("lrrrl", []string{"", phrase.Noun(v.Result) + "s", "policy", ope.UsualCare, "difference (95% interval)"}, rows)
	}
	v.paragraph("Among many subgroups, some differ by chance. n/a: too few patients or events.")
}

func (v *view) trust() {
	v.heading("How far to trust it")
	var rows [][]string
	for at, p := range phrase.Candidates(v.Result) {
		w := v.Diagnostics[at].Weights
		rows = append(rows, []string{
			v.policy(p.Name), phrase.Percent(p.CoveredAlone), words.Count(w.Followed),
			phrase.Fixed(cmp.Or(w.EffectiveFollowed, w.EffectiveSampleSize), 0), phrase.Fixed(w.LargestWeight, 1), phrase.Fixed(w.MeanWeight, 2),
		})
	}
	alone := "covered"
	if v.several() {
		alone = "covered alone"
	}
	v.table("lrrrrr", []string{"", alone, "treated so", "effective sample size", "largest weight", "mean weight"}, rows)
	v.confounding()
	v.bounds()
}

func (v *view) confounding() {
	const mostSentences = 6 // past this many contrasts, Γ is shown only in the head-to-head tables
	var sentences []string
	for _, s := range v.Sensitivity {
		if s.Baseline == nil {
			continue
		}
		if c, _ := v.Contrast(s.Policy, *s.Baseline, s.Outcome, ope.DR, ope.Difference); c.SE == 0 {
			continue
		}
		o := v.Outcomes[slices.IndexFunc(v.Outcomes, func(o ope.OutcomeSummary) bool { return o.Name == s.Outcome })]
		subject := "the difference in " + phrase.Label(o)
		if v.several() {
			subject += " between " + v.policy(s.Policy) + " and " + v.policy(*s.Baseline)
		}
		sentences = append(sentences, "Hidden confounding, for "+subject+". "+phrase.Gamma(v.Result, s))
	}
	if v.several() && len(sentences) > mostSentences {
		return
	}
	for _, sentence := range sentences {
		v.newParagraph(sentence)
	}
}

func (v *view) bounds() {
	if v.Patients.InRegion == v.Patients.Analysed || len(v.Outcomes) == 0 || v.Blind {
		return
	}
	v.newParagraph(fmt.Sprintf("For all %s analysed, whatever might happen to those outside the region (sampling error included):", phrase.Rows(v.Result, v.Patients.Analysed)))
	var rows [][]string
	for _, o := range v.Outcomes {
		u := phrase.UnitsOf(v.Result, o)
		values := map[string]string{}
		for _, b := range v.Bounds {
			if b.Outcome == o.Name && b.Baseline == nil {
				values[b.Policy] = u.ValueRange(b.IntervalLow, b.IntervalHigh)
			} else if name := phrase.Label(o); b.Outcome == o.Name && *b.Baseline == ope.UsualCare {
				if v.several() {
					name += ", " + v.policy(b.Policy)
				}
				rows = append(rows, []string{"", name, values[b.Policy], u.ChangeRange(b.IntervalLow, b.IntervalHigh) + u.ChangeUnit() + " against usual care"})
			}
		}
	}
	v.table("llll", nil, rows)
}
