package diagnose

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/score"
)

// tooManyCovariates warns of more flags and levels than the cohort can adjust for. The confounding
// that they leave is spread too thinly for a test of the residuals to find.
func tooManyCovariates(in *Inputs, log *notice.Log) {
	at := slices.IndexFunc(in.Outcomes, func(o *score.Outcome) bool {
		return o.Doubts.Crowded && (len(in.Settings.PropensityColumns) == 0 || o.Missing > 0)
	})
	if at < 0 {
		return
	}
	flags, levels := 0, 0
	var cause notice.Text
	for _, c := range in.Covariates {
		if c.Kind() == cohort.Flag {
			flags++
		} else if n := len(c.Levels()); c.Kind() == cohort.Category && n > levels {
			levels, cause = n, notice.Format("the levels of %q", notice.Column(c.Name()))
		}
	}
	if flags >= levels {
		cause = notice.Format("the yes/no covariates")
	}
	log.Warn("many_covariates", "The covariates are too many for this cohort to adjust for in full, above all %s. Unless treatment was "+
		"randomised, the results for %q may be biased by more than their intervals show. Group levels, combine flags into a few scores, "+
		"or use more records.", cause, notice.Column(in.Outcomes[at].Name))
}

// Where the covariates all but settle an outcome, its interval is so narrow that the little which
// both models miss can exceed it, and no test of the residuals has the power to tell. In the test
// case of Kang and Schafer (2007), the models miss 2% to 5% of the adjustment.
const (
	steepLimit = 20 // standard errors of adjustment
	// The share of the outcome's variance that its model leaves. With more, the interval is wide enough
	// to hold the model's error: so it is with costs and laboratory values.
	unexplainedLimit = 0.125
	optimismLimit    = 0.2 // a model that has found the outcome's form has next to no optimism
)

// steepAdjustment warns where an outcome model that is still inexact must undo much confounding.
func steepAdjustment(in *Inputs, log *notice.Log) {
	for _, o := range in.Outcomes {
		if o.Doubts.Optimism < optimismLimit || in.unexplained(o) > unexplainedLimit {
			continue
		}
		for _, p := range in.Candidates() {
			se := 2 * in.tolerableBias(p, o)
			if moved := in.adjustment(p, o) / se; se > 0 && moved > steepLimit {
				log.Warn("steep_adjustment", "The interval of %s for %q may be too narrow. Adjusting for the covariates moves the estimate by "+
					"%s standard errors, and the model of the outcome is inexact: an error of %s in that adjustment would pass the interval's "+
					"end. If a known score or formula drives the outcome, add it as a column.",
					notice.Policy(p.Name), notice.Column(o.Name), notice.Number("%.0f", moved), notice.Percent(in.Sample.Quantile()/moved))
				break
			}
		}
	}
}

// unexplained returns 1 − R² of an outcome's cross-fitted model in the region.
func (in *Inputs) unexplained(o *score.Outcome) float64 {
	var fitted, y, v []float64
	for k, row := range in.Rows.All() {
		if o.Known(row) {
			fitted, y, v = append(fitted, o.Fitted(k)), append(y, o.Y(row)), append(v, in.Sampling.Of(row))
		}
	}
	return 1 - stat.RSquaredFrom(fitted, y, v)
}

// adjustment returns how far dr lies from the plain means, decision by decision, of the patients
// who were treated as p recommends.
func (in *Inputs) adjustment(p *plan.Plan, o *score.Outcome) float64 {
	t, weights := in.Target(p, nil, o), in.Weights[p].W
	groups := make([]struct{ rows, dr, followed, y float64 }, len(p.Decisions))
	for k, row := range in.Rows.All() {
		g, v := &groups[p.Decision(row)], in.Sampling.Of(row)
		g.rows, g.dr = g.rows+v, g.dr+v*t.Term(k)
		if weights[k] > 0 && o.Known(row) {
			g.followed, g.y = g.followed+v, g.y+v*o.Y(row)
		}
	}
	total := 0.0
	for _, g := range groups {
		if g.followed > 0 {
			total += g.dr - g.rows*g.y/g.followed
		}
	}
	return math.Abs(total) / in.Sampling.Total(in.Rows.InTable())
}
