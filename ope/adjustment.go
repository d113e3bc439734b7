package ope

import (
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/words"
)

// checkCrowding warns of more flags and levels than the cohort can adjust for. What they leave is
// spread too thinly for a test of the residuals to find.
func (r *run) checkCrowding() {
	at := slices.IndexFunc(r.outcomes, func(o *outcome) bool {
		return o.doubts.Crowded && (len(r.study.PropensityColumns) == 0 || o.Missing > 0)
	})
	if at < 0 {
		return
	}
	flags, levels, cause := 0, 0, ""
	for _, c := range r.covariates {
		if c.Kind() == cohort.Flag {
			flags++
		} else if n := len(c.Levels()); c.Kind() == cohort.Category && n > levels {
			levels, cause = n, fmt.Sprintf("the levels of %q", c.Name())
		}
	}
	if flags >= levels {
		cause = "the yes/no covariates"
	}
	r.warn("many_covariates", "The covariates are too many for this cohort to adjust for in full, above all %s. Unless treatment was "+
		"randomised, the results for %q may be biased by more than their intervals show. Group levels, combine flags into a few scores, "+
		"or use more records.", cause, r.outcomes[at].Name)
}

// Where the covariates all but settle an outcome, its interval is so narrow that the little which
// both models miss can exceed it, and no test of the residuals has the power to tell. In Kang and
// Schafer's test case that is 2% to 5% of the adjustment.
const (
	steepAdjustment = 20  // standard errors
	unsettledModel  = 0.2 // optimism: a model that has found the outcome's form has next to none
)

// checkAdjustment warns where an outcome model that is still inexact must undo much confounding.
func (r *run) checkAdjustment() {
	for j, o := range r.outcomes {
		if o.doubts.Optimism < unsettledModel {
			continue
		}
		for _, p := range r.candidates() {
			se := 2 * r.tolerableBias(p, o)
			if moved := r.adjustment(p, j) / se; se > 0 && moved > steepAdjustment {
				r.warn("steep_adjustment", "The interval of %s for %q may be too narrow. Adjusting for the covariates moves the estimate by "+
					"%.0f standard errors, and the model of the outcome is inexact: an error of %s in that adjustment would pass the interval's "+
					"end. If a known score or formula drives the outcome, add it as a column.",
					p.name, o.Name, moved, words.Percent(r.sample.Quantile()/moved))
				break
			}
		}
	}
}

// adjustment returns how far dr lies from the plain means, decision by decision, of the patients
// who were treated as p recommends.
func (r *run) adjustment(p *plan, outcome int) float64 {
	groups := make([]struct{ rows, dr, followed, y float64 }, len(p.decisions))
	for k, i := range r.region {
		g := &groups[p.decision(i)]
		g.rows, g.dr = g.rows+1, g.dr+p.dr[outcome][k]
		if y := r.outcomes[outcome].y[i]; p.weight[k] > 0 && !math.IsNaN(y) {
			g.followed, g.y = g.followed+1, g.y+y
		}
	}
	total := 0.0
	for _, g := range groups {
		if g.followed > 0 {
			total += g.dr - g.rows*g.y/g.followed
		}
	}
	return math.Abs(total) / float64(len(r.region))
}
