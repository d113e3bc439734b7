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
	res, balance := describePolicies(z.Weighted, log)
	res.Values, res.Contrasts, res.Subgroups, res.Bounds, res.Sensitivity = e.values, e.contrasts, e.subgroups, e.bounds, e.sensitivity
	res.Repeats = z.Repeats()
	for _, o := range z.Outcomes {
		res.Outcomes = append(res.Outcomes, describeOutcome(z, o))
		res.Curves = append(res.Curves, riskCurves(z, o)...)
		res.Events = append(res.Events, eventCounts(z, o)...)
	}
	beaten := beatenBy(z, e.contrasts)
	res.WholeCohort, res.EValues = e.wholeCohort, eValues(res)
	for k, p := range z.Plans {
		res.Policies[k].BeatenBy = beaten[p.Name]
		if p.Policy != nil {
			res.ByRule = append(res.ByRule, ruleParts(z, p, z.UsualCare())...)
			res.Diagnostics[k].EffectiveFollowed = effectiveFollowed(z, p)
		}
	}
	return res, diagnose.Estimates(ctx, diagnose.Inputs{Scores: z, Evidence: e.evidence, Withdrawn: e.withdrawn, Balance: balance}, log)
}

// describePolicies returns the parts of an evaluation that need no outcome, and each policy's balance.
func describePolicies(w *score.Weighted, log *notice.Log) (*Result, map[*plan.Plan][]diagnose.Balance) {
	res, inside := describeRegion(w.Region, log)
	res.weights = w.Weights
	if w.Cluster != nil {
		res.Patients.Clusters = w.Sample.Clusters()
	}
	balance := diagnose.MeasureBalance(w, inside)
	for k, p := range w.Plans {
		summary := PolicySummary{Name: p.Name, Eligible: w.Eligible[k]}
		summary.CoveredAlone, summary.CoveredPatients = Float(w.CoveredAlone[k].Value()), w.CoveredAlone[k].Part
		if p.Policy != nil {
			summary.Title, summary.Source, summary.Digest = p.Policy.Title(), p.Policy.Source(), p.Policy.Digest()
			res.Agreement = append(res.Agreement, agreement(w.Region, p)...)
			res.Diagnostics = slices.Insert(res.Diagnostics, k, Diagnostic{Policy: p.Name, Weights: describeWeights(w.Weights[p], balance[p])})
		}
		res.Policies = append(res.Policies, summary)
	}
	return res, balance
}

// effectiveFollowed is [Weights.EffectiveFollowed].
func effectiveFollowed(z *score.Scores, p *plan.Plan) (least Float) {
	for _, o := range z.Outcomes {
		if o.FollowUp != nil {
			effective := Float(z.EffectiveFollowed(p, o.Terms))
			least = min(cmp.Or(least, effective), effective)
		}
	}
	return least
}

func describeWeights(w *score.Weights, balance []diagnose.Balance) *Weights {
	described := &Weights{w.Followed, Float(w.Effective), Float(w.Largest), Float(w.Mean), weightHistogram(w), []Balance{}, 0}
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
