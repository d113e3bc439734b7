package diagnose

import (
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/score"
)

// Blind runs the checks that need no outcome. Unseen patients are judged by the standard errors that
// are forecast.
func Blind(w *score.Weighted, balance map[*plan.Plan][]Balance, forecasts []score.Forecast, log *notice.Log) {
	unseenAhead := func(in *Inputs, p *plan.Plan, log *notice.Log) {
		u := in.findUnseen(p, nil)
		for _, f := range forecasts {
			if f.Plan == p && f.Baseline == in.UsualCare() && f.Unrelated > 0 && u.share.Value()*f.Margin.Span > f.Unrelated/2 {
				u.warn(p, f.Margin.Name, false, log)
				return
			}
		}
	}
	in := &Inputs{Scores: &score.Scores{Weighted: w}, Balance: balance}
	for _, check := range []check{
		largeLeak, costlyRules, fewClusters, noCovariates,
		eachPolicy(imbalance), eachPolicy(meanWeight), eachPolicy(alreadyFollowed), eachPolicy(ruleLeftOut), eachPolicy(unseenAhead),
	} {
		check(in, log)
	}
}
