package diagnose

import (
	"cmp"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/score"
	"github.com/opekit/opekit/ope/internal/tally"
)

// imbalanceLimit is the usual limit of a standardised difference (Austin 2009).
const imbalanceLimit = 0.1

// Balance is the standardised difference, (mean of the followers − mean of the region) / the
// region's SD, of a covariate, of one level of it, or of its being missing. The followers are the
// patients who were treated as a policy recommends.
type Balance struct {
	Covariate, Level string
	Missing          bool
	Before, After    float64 // weighting
	se               float64 // of After, if the weights are right
}

// MeasureBalance compares each policy's followers with the region, whose covariates whole summarises.
func MeasureBalance(w *score.Weighted, whole []tally.Summary) map[*plan.Plan][]Balance {
	all, n := map[*plan.Plan][]Balance{}, w.Sampling.Total(w.Rows.InTable())
	for _, p := range w.Candidates() {
		weights := w.Weights[p]
		followed, weighted := make([]float64, w.Table.Len()), make([]float64, w.Table.Len())
		variance := 0.0 // of a standardised difference after weighting: Σ v²(w/w̄ − 1)² / (Σv)²
		for k, row := range w.Rows.All() {
			v := w.Sampling.Of(row)
			if weights.W[k] > 0 {
				followed[row], weighted[row] = v, v*weights.W[k]
			}
			part := v * (weights.W[k]/weights.Mean - 1) / n
			variance += part * part
		}
		before, after := tally.Columns(w.Covariates, followed), tally.Columns(w.Covariates, weighted)
		for j, c := range w.Covariates {
			add := func(b Balance, knownShare float64, moment func(tally.Summary) tally.Moment) {
				if m := moment(whole[j]); m.SD > 0 {
					b.Before, b.After = (moment(before[j]).Mean-m.Mean)/m.SD, (moment(after[j]).Mean-m.Mean)/m.SD
					b.se = math.Sqrt(variance / knownShare)
					all[p] = append(all[p], b)
				}
			}
			for m, level := range tally.Commonest(c, whole[j].Total) {
				add(Balance{Covariate: c.Name(), Level: level}, whole[j].Known/n, func(s tally.Summary) tally.Moment { return s.Moments[m] })
			}
			add(Balance{Covariate: c.Name(), Missing: true}, 1, func(s tally.Summary) tally.Moment { return tally.Share(s.Missing, s.Known+s.Missing) })
		}
	}
	return all
}

func imbalance(in *Inputs, p *plan.Plan, log *notice.Log) {
	bad := slices.DeleteFunc(slices.Clone(in.Balance[p]), func(b Balance) bool {
		return !(math.Abs(b.After) > max(imbalanceLimit, beyondChance*b.se))
	})
	if len(bad) == 0 {
		return
	}
	slices.SortStableFunc(bad, func(a, b Balance) int { return cmp.Compare(math.Abs(b.After), math.Abs(a.After)) })
	worst := notice.List{Limit: 3}
	for _, b := range bad {
		var which notice.Name
		if b.Missing {
			which = " is missing"
		} else if b.Level != "" {
			which = notice.Name(" = " + b.Level)
		}
		worst.Items = append(worst.Items, notice.Format("%s%s (%s SD)", notice.Column(b.Covariate), which, notice.Number("%+.2f", b.After)))
	}
	log.Warn("balance", "Even when weighted, the patients treated as %s recommends differ from the region in %s, so the estimate "+
		"leans on the outcome model. Try another propensity.model, or raise epsilon.", notice.Policy(p.Name), worst)
}
