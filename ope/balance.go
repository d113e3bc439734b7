package ope

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope/internal/tally"
)

const (
	// imbalanced is the usual limit of a standardised difference (Austin 2009).
	imbalanced = 0.1
	// mostLevels is the number of a category's commonest levels that are described.
	mostLevels = 12
)

// tally summarises the covariates over rows of the table. A nil weight is 1 for each.
func (r *run) tally(rows []int, weight func(k int) float64) []tally.Summary {
	weights := make([]float64, r.table.Len())
	for k, i := range rows {
		if weights[i] = 1; weight != nil {
			weights[i] = weight(k)
		}
	}
	return tally.Columns(r.covariates, weights)
}

// described lists the indexes of the moments of c that are worth a line, with their levels.
func described(c *cohort.Column, share func(moment int) float64) (moments []int, levels []string) {
	if c.Kind() != cohort.Category {
		return []int{0}, []string{""}
	}
	for code := range c.Levels() {
		if share(code) > 0 {
			moments = append(moments, code)
		}
	}
	slices.SortStableFunc(moments, func(a, b int) int { return cmp.Compare(share(b), share(a)) })
	moments = moments[:min(len(moments), mostLevels)]
	slices.Sort(moments)
	for _, code := range moments {
		levels = append(levels, c.Levels()[code])
	}
	return moments, levels
}

func (r *run) profile(inside []tally.Summary) {
	outsideRows := slices.DeleteFunc(slices.Clone(r.analysed), func(i int) bool { return r.status[i] == inRegion })
	outside := r.tally(outsideRows, nil)
	summary := func(s tally.Summary, moment int) Summary {
		return Summary{int(s.Known), int(s.Missing), Float(s.Moments[moment].Mean), Float(s.Moments[moment].SD)}
	}
	for j, c := range r.covariates {
		moments, levels := described(c, func(m int) float64 { return inside[j].Total(m) + outside[j].Total(m) })
		numeric := c.Kind() == cohort.Number || c.Kind() == cohort.Date
		for at, m := range moments {
			r.result.Profile = append(r.result.Profile, Profile{c.Name(), levels[at], numeric, summary(inside[j], m), summary(outside[j], m)})
		}
	}
}

// balance sets the patients who were treated as p says against the region, and warns of what
// weighting left apart.
func (r *run) balance(p *plan, w *Weights, region []tally.Summary) []Balance {
	before := r.tally(r.region, func(k int) float64 { return indicator(p.weight[k] > 0) })
	after := r.tally(r.region, func(k int) float64 { return p.weight[k] })
	balances := []Balance{}
	var bad []Balance
	add := func(b Balance, knownShare float64, moment func(tally.Summary) tally.Moment, j int) {
		all := moment(region[j])
		if !(all.SD > 0) {
			return
		}
		b.Before, b.After = Float((moment(before[j]).Mean-all.Mean)/all.SD), Float((moment(after[j]).Mean-all.Mean)/all.SD)
		balances = append(balances, b)
		noise := math.Sqrt(max(0, 1/float64(w.EffectiveSampleSize)-1/float64(len(r.region))) / knownShare)
		if math.Abs(float64(b.After)) > max(imbalanced, beyondChance*noise) {
			bad = append(bad, b)
		}
	}
	for j, c := range r.covariates {
		moments, levels := described(c, region[j].Total)
		for at, m := range moments {
			add(Balance{Covariate: c.Name(), Level: levels[at]}, region[j].Known/float64(len(r.region)),
				func(s tally.Summary) tally.Moment { return s.Moments[m] }, j)
		}
		add(Balance{Covariate: c.Name(), Missing: true}, 1,
			func(s tally.Summary) tally.Moment { return tally.Share(s.Missing, s.Known+s.Missing) }, j)
	}
	r.warnOfImbalance(p, bad)
	return balances
}

func (r *run) warnOfImbalance(p *plan, bad []Balance) {
	if len(bad) == 0 {
		return
	}
	slices.SortStableFunc(bad, func(a, b Balance) int { return cmp.Compare(max(b.After, -b.After), max(a.After, -a.After)) })
	var worst []string
	for _, b := range bad {
		name := b.Covariate
		if b.Missing {
			name += " is missing"
		} else if b.Level != "" {
			name += " = " + b.Level
		}
		worst = append(worst, fmt.Sprintf("%s (%+.2f SD)", name, float64(b.After)))
	}
	r.warn("balance", "Even when weighted, the patients treated as %s recommends differ from the region in %s, so the estimate "+
		"leans on the outcome model. Try another propensity.model, or raise epsilon.", p.name, words.List(worst, 3))
}
