package ope

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/diagnose"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/score"
)

// assemble checks the estimates, and returns the whole result.
func assemble(ctx context.Context, z *score.Scores, e *estimates, log *notice.Log) (*Result, error) {
	res, inside := describeRegion(z.Region, log)
	res.Values, res.Contrasts, res.Subgroups, res.Bounds, res.Sensitivity = e.values, e.contrasts, e.subgroups, e.bounds, e.sensitivity
	res.weights, res.Repeats = z.Weights, z.Repeats()
	if z.Cluster != nil {
		res.Patients.Clusters = z.Sample.Clusters()
	}
	for _, o := range z.Outcomes {
		res.Outcomes = append(res.Outcomes, describeOutcome(z, o))
		res.Curves = append(res.Curves, riskCurves(z, o)...)
	}
	beaten, balance := beatenBy(z, e.contrasts), diagnose.MeasureBalance(z.Weighted, inside)
	for k, p := range z.Plans {
		summary := PolicySummary{Name: p.Name, Eligible: z.Eligible[k], BeatenBy: beaten[p.Name]}
		summary.CoveredAlone, summary.CoveredPatients = Float(z.CoveredAlone[k].Value()), z.CoveredAlone[k].Part
		if p.Policy != nil {
			summary.Title, summary.Source, summary.Digest = p.Policy.Title(), p.Policy.Source(), p.Policy.Digest()
			res.ByRule, res.Agreement = append(res.ByRule, ruleParts(z, p, z.UsualCare())...), append(res.Agreement, agreement(z.Region, p)...)
			res.Diagnostics = slices.Insert(res.Diagnostics, k, Diagnostic{Policy: p.Name, Weights: describeWeights(z, p, balance[p])})
		}
		res.Policies = append(res.Policies, summary)
	}
	return res, diagnose.Estimates(ctx, diagnose.Inputs{Scores: z, Evidence: e.evidence, Withdrawn: e.withdrawn, Balance: balance}, log)
}

func describeWeights(z *score.Scores, p *plan.Plan, balance []diagnose.Balance) *Weights {
	w := z.Weights[p]
	described := &Weights{w.Followed, Float(w.Effective), Float(w.Largest), Float(w.Mean), weightHistogram(w), []Balance{}, 0}
	for _, o := range z.Outcomes {
		if o.FollowUp != nil {
			effective := Float(z.EffectiveFollowed(p, o.Terms))
			described.EffectiveFollowed = min(cmp.Or(described.EffectiveFollowed, effective), effective)
		}
	}
	for _, b := range balance {
		described.Balance = append(described.Balance, Balance{b.Covariate, b.Level, b.Missing, Float(b.Before), Float(b.After)})
	}
	return described
}

// weightHistogram has four bins to each doubling, since weights are skewed.
func weightHistogram(w *score.Weights) []Bin {
	step := func(v float64) int { return int(math.Floor(4 * math.Log2(v))) }
	positive := slices.DeleteFunc(slices.Clone(w.W), func(v float64) bool { return v == 0 })
	first := step(slices.Min(positive))
	bins := make([]Bin, step(w.Largest)-first+1)
	for b := range bins {
		bins[b].Low, bins[b].High = Float(math.Exp2(float64(first+b)/4)), Float(math.Exp2(float64(first+b+1)/4))
	}
	for _, v := range positive {
		bins[step(v)-first].Patients++
	}
	return bins
}
