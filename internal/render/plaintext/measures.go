package plaintext

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// titled writes a table under a heading, unless it has no rows.
func (v *view) titled(heading, align string, header []string, rows [][]string, note string) {
	if len(rows) > 0 {
		v.heading(heading)
		v.table(align, header, rows)
		v.paragraphs(note)
	}
}

func (v *view) ineligible() {
	var rows [][]string
	for _, e := range v.Patients.IneligibleBy {
		if e.Patients > 0 {
			rows = append(rows, []string{words.Count(e.Patients), "fail " + v.Lexicon().Condition(e.Condition), "of " + phrase.Policy(v.Result, e.Policy)})
		}
	}
	v.titled("Ineligible, by the first condition failed", "rll", nil, rows, "")
}

// baseline describes the region's patients on the commonest treatments, in the covariates that differ most.
func (v *view) baseline() {
	const mostTreatments, mostRows = 5, 16
	var arms []int
	for arm, t := range v.Treatments {
		if t.InRegion > 0 {
			arms = append(arms, arm)
		}
	}
	slices.SortStableFunc(arms, func(a, b int) int { return v.Treatments[b].InRegion - v.Treatments[a].InRegion })
	table, note := slices.Clone(v.Baseline), "Means, or shares. The rows that differ most are first."
	slices.SortStableFunc(table, func(a, b ope.Characteristic) int { return cmp.Compare(b.Imbalance, a.Imbalance) })
	if len(arms) > mostTreatments || len(table) > mostRows {
		arms, table, note = arms[:min(len(arms), mostTreatments)], table[:min(len(table), mostRows)], note+" --format json has the rest."
	}
	if len(table) == 0 || len(v.Policies) == 0 {
		return
	}
	header, rows := []string{""}, [][]string{{phrase.Noun(v.Result) + "s"}}
	for _, arm := range arms {
		header = append(header, phrase.Treatment(v.Result, v.Treatments[arm].Treatment))
		rows[0] = append(rows[0], words.Count(v.Treatments[arm].InRegion))
	}
	for _, c := range table {
		rows = append(rows, append([]string{phrase.Covariate(v.Result, c.Covariate, c.Level)}, names.Of(arms, func(arm int) string { return mean(c, c.ByTreatment[arm].Mean) })...))
	}
	v.titled("The region at baseline, by treatment given", "l"+strings.Repeat("r", len(arms)), header, rows, note)
}

// mean writes a covariate's mean to three figures, or as a share or a date.
func mean(c ope.Characteristic, value ope.Float) string {
	switch {
	case !value.Known():
		return phrase.NotKnown
	case c.Date:
		return time.Unix(0, 0).UTC().AddDate(0, 0, int(math.Round(float64(value)))).Format(time.DateOnly)
	case !c.Numeric:
		return phrase.Percent(value)
	case value == 0:
		return "0"
	}
	return phrase.Fixed(value, min(12, max(0, 2-int(math.Floor(math.Log10(math.Abs(float64(value))))))))
}

func (v *view) events() {
	for _, o := range v.Outcomes {
		var rows [][]string
		for _, e := range v.Events {
			if e.Outcome != o.Name || e.Patients == 0 {
				continue
			}
			whom := "given " + phrase.Treatment(v.Result, e.Treatment)
			if e.Policy != "" {
				whom = "treated as " + phrase.Policy(v.Result, e.Policy) + " says"
			}
			rows = append(rows, []string{whom, words.Count(e.Patients), words.Count(e.Events), words.Count(e.Missing + e.Censored)})
		}
		v.titled("Events in the region, not adjusted: "+phrase.Label(o), "lrrr", []string{"", phrase.Noun(v.Result) + "s", "events", "not known"}, rows, "")
	}
}

func (v *view) wholeCohort() {
	for _, o := range v.Outcomes {
		u := phrase.UnitsOf(v.Result, o)
		header := []string{"", lessUsualCare(u), ""}
		var rows [][]string
		for _, c := range v.WholeCohort {
			if c.Outcome != o.Name || c.Baseline != ope.UsualCare {
				continue
			}
			total := ""
			if o.YesNo {
				header[2] = "events in " + phrase.Rows(v.Result, c.Patients)
				total = phrase.Fixed(c.Total.Value, 0) + " (" + phrase.Fixed(c.Total.Low, 0) + " to " + phrase.Fixed(c.Total.High, 0) + ")"
			}
			rows = append(rows, []string{phrase.Policy(v.Result, c.Policy), u.ChangeInterval(c.Estimate), total})
		}
		v.titled("In the whole cohort, if only the region followed it: "+phrase.Label(o), "lll", header, rows, "")
	}
}

// strengths lists what a Γ can be judged by: the measured covariates on its scale, and the E-values.
func (v *view) strengths() {
	const mostBenchmarks = 5
	var rows [][]string
	for _, p := range phrase.Candidates(v.Result) {
		var strongest []string
		for _, b := range v.Benchmarks {
			if b.Policy == p.Name && b.Gamma > 1 && len(strongest) < mostBenchmarks {
				strongest = append(strongest, phrase.Column(v.Result, b.Covariate)+" "+phrase.GammaValue(b.Gamma))
			}
		}
		rows = append(rows, []string{phrase.Policy(v.Result, p.Name), cmp.Or(strings.Join(strongest, ", "), "none is stronger than chance")})
	}
	if len(v.Benchmarks) > 0 {
		v.titled("The strongest covariates, on the scale of Γ", "ll", nil, rows, "")
	}
	rows = nil
	for _, o := range v.Outcomes {
		for _, e := range v.EValues {
			if e.Outcome == o.Name && (e.Baseline == ope.UsualCare || len(v.Policies) <= 3) {
				rows = append(rows, []string{
					phrase.Label(o), phrase.Policy(v.Result, e.Policy) + " over " + phrase.Policy(v.Result, e.Baseline), phrase.Fixed(e.Estimate, 2), phrase.Fixed(e.Interval, 2),
				})
			}
		}
	}
	v.titled("E-values", "llrr", []string{"", "ratio", "estimate", "interval"}, rows,
		"An E-value is the risk ratio that a hidden factor would need with both treatment and outcome. It is not on the scale of Γ.")
}
