package plaintext

import (
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/pool"
)

type pooledView struct {
	page
	*pool.Result
}

// Pooled renders several sites' pooled result. The warnings themselves are left to [Warnings].
func Pooled(res *pool.Result, colour bool) string {
	v, outcomes := &pooledView{page{colour: colour}, res}, phrase.PooledOutcomes(res)
	v.heading(phrase.PooledTitle(res))
	for _, o := range outcomes {
		for _, d := range o.AgainstUsual {
			v.newParagraph(o.Finding(d))
		}
	}
	v.sites()
	for _, o := range outcomes {
		v.values(o)
		for _, d := range o.AgainstUsual {
			v.difference(o, d)
		}
		v.headToHead(o)
	}
	v.newParagraph("Estimates are doubly robust, with 95% intervals. Weights are a site's share under the fixed and the random model. " + phrase.ModelsReading)
	if len(res.Policies) > 2 {
		v.newParagraph(phrase.SimultaneousPooled)
	}
	return v.String()
}

func (v *pooledView) sites() {
	var rows [][]string
	total := 0
	for _, s := range v.Sites {
		rows = append(rows, []string{s.Name, words.Count(s.Analysed), words.Count(s.InRegion), strings.Join(phrase.WarningKinds(s.Warnings), ", ")})
		total += s.InRegion
	}
	v.newParagraph(phrase.PooledScope(words.Of(total, "patient")))
	var all []ope.Warning
	for _, w := range v.Warnings {
		all = append(all, w.Warning)
	}
	if kinds := phrase.WarningKinds(all); kinds != nil {
		v.newParagraph("Read it with the warnings: " + strings.Join(kinds, ", ") + ".")
	}
	v.heading("Sites")
	v.table("lrrl", []string{"", "analysed", "in the region", "warnings"}, rows)
}

const leftOut = "left out"

// siteCell writes a site's own estimate, if it is part of p.
func siteCell(p pool.Pooling, site string, write func(ope.Estimate) string) string {
	if part, ok := phrase.PartOf(p, site); ok {
		return write(part.Estimate)
	}
	return leftOut
}

func (v *pooledView) values(o phrase.PooledOutcome) {
	// More policies than this side by side would not fit the page.
	for values := range slices.Chunk(o.Values, 3) {
		v.heading("Values: " + phrase.OutcomeTitle(o.OutcomeSummary))
		header, fixed, random := []string{""}, []string{phrase.FixedRow}, []string{phrase.RandomRow}
		for _, value := range values {
			header = append(header, value.Fixed.Policy)
			fixed, random = append(fixed, o.Units.ValueInterval(value.Fixed.Estimate)), append(random, o.Units.ValueInterval(value.Random.Estimate))
		}
		var rows [][]string
		for _, s := range v.Sites {
			row := []string{s.Name}
			for _, value := range values {
				row = append(row, siteCell(value.Fixed.Pooling, s.Name, o.Units.ValueInterval))
			}
			rows = append(rows, row)
		}
		v.table(strings.Repeat("l", len(header)), header, append(rows, fixed, random))
	}
}

func (v *pooledView) difference(o phrase.PooledOutcome, d phrase.PooledDifference) {
	v.heading(d.Fixed.Policy + " against usual care: " + phrase.OutcomeTitle(o.OutcomeSummary))
	rows := [][]string{{"", "difference" + strings.Replace(o.Units.ChangeUnit(), " ", ", ", 1), "ratio", "weights", ""}}
	for _, s := range v.Sites {
		row := []string{s.Name, siteCell(d.Fixed.Pooling, s.Name, o.Units.ChangeInterval), siteCell(d.FixedRatio.Pooling, s.Name, phrase.RatioInterval), "", ""}
		if fixed, ok := phrase.PartOf(d.Fixed.Pooling, s.Name); ok {
			random, _ := phrase.PartOf(d.Random.Pooling, s.Name)
			row[3] = phrase.Percent(fixed.Weight) + ", " + phrase.Percent(random.Weight)
			if fixed.Thin {
				row[4] = "too few"
			}
		}
		rows = append(rows, row)
	}
	rows = append(rows,
		[]string{phrase.FixedRow, o.Units.ChangeInterval(d.Fixed.Estimate), phrase.RatioInterval(d.FixedRatio.Estimate), "", o.Verdict(d.Fixed)},
		[]string{phrase.RandomRow, o.Units.ChangeInterval(d.Random.Estimate), phrase.RatioInterval(d.RandomRatio.Estimate), "", o.Verdict(d.Random)})
	if d.Random.PredictionLow.Known() {
		rows = append(rows, []string{phrase.PredictionRow, o.Units.ChangeRange(d.Random.PredictionLow, d.Random.PredictionHigh), "", "", ""})
	}
	if d.FixedRatio.Sites == nil {
		for at := range rows {
			rows[at] = slices.Delete(rows[at], 2, 3)
		}
	}
	v.table(strings.Repeat("l", len(rows[0])), rows[0], rows[1:])
	v.paragraph(o.Spread(d.Random.Pooling))
}

func (v *pooledView) headToHead(o phrase.PooledOutcome) {
	if len(o.HeadToHead) == 0 {
		return
	}
	v.heading("Head to head: " + phrase.OutcomeTitle(o.OutcomeSummary))
	var rows [][]string
	for _, d := range o.HeadToHead {
		rows = append(rows, []string{
			d.Fixed.Policy + " less " + d.Fixed.Baseline, o.Units.ChangeInterval(d.Fixed.Estimate), o.Verdict(d.Fixed),
			o.Units.ChangeInterval(d.Random.Estimate), o.Verdict(d.Random), phrase.Percent(d.Random.I2),
		})
	}
	v.table("lllllr", []string{"", "fixed effect", "", "random effects", "", "I²"}, rows)
}
