// Package pool combines the results of several sites by meta-analysis, so that no site need share a
// patient. [Load] reads the sites' JSON, and [Combine] pools each value and contrast that two or more of
// them have, under a fixed-effect and a random-effects model. What cannot be combined is an error,
// and whatever is left out draws a warning. The sites must have no patient in common. docs/pool.md has
// the formulas.
package pool

import (
	"errors"
	"math"
	"slices"

	"github.com/opekit/opekit/ope"
)

// Combine pools the sites' results, which it does not change.
func Combine(sites ...Site) (*Result, error) {
	if err := checkSites(sites); err != nil {
		return nil, err
	}
	res := &Result{Format: 1, Values: []Value{}, Contrasts: []Contrast{}}
	all, err := match(sites)
	if err != nil {
		return nil, err
	}
	pooled := slices.DeleteFunc(slices.Clone(all), func(g *group) bool { return len(g.parts) < 2 })
	res.Policies = policies(sites, pooled)
	if err := errors.Join(res.setOutcomes(sites, pooled), checkShared(sites, all, pooled)); err != nil {
		return nil, err
	}
	res.estimate(pooled)

	res.warnOfGuidelines(sites)
	res.warnOfOneCohort(sites)
	res.warnOfOmissions(sites, all)
	res.warnOfThinSites()
	res.warnOfDifferences()
	res.addSites(sites)
	res.describeLimits()
	return res, nil
}

// policies lists those that are pooled.
func policies(sites []Site, pooled []*group) []Policy {
	var list []Policy
	for _, name := range policyNames(sites) {
		if !slices.ContainsFunc(pooled, func(g *group) bool { return g.policy == name || g.baseline == name }) {
			continue
		}
		described := Policy{Name: name}
		for _, s := range slices.Backward(sites) {
			if p, ok := s.policy(name); ok {
				described.Title, described.Source = p.Title, p.Source
			}
		}
		list = append(list, described)
	}
	return list
}

// A family is the contrasts whose simultaneous intervals hold together. Negative controls are apart,
// and widen no other interval.
type family struct {
	estimator, scale string
	control          bool
}

func (res *Result) outcome(name string) Outcome {
	return res.Outcomes[slices.IndexFunc(res.Outcomes, func(o Outcome) bool { return o.Name == name })]
}

// estimate fills in the values and contrasts.
func (res *Result) estimate(groups []*group) {
	familyOf := func(g *group) family { return family{g.estimator, g.scale, res.outcome(g.outcome).Control} }
	sizes := map[family]int{}
	for _, g := range groups {
		sizes[familyOf(g)]++
	}
	for _, g := range groups {
		for _, model := range []Model{Fixed, Random} {
			f := g.sample().fit(model)
			estimate, pooling := g.describe(f, model)
			if g.baseline == "" {
				res.Values = append(res.Values, Value{ope.Value{Policy: g.policy, Outcome: g.outcome, Estimator: g.estimator, Estimate: estimate}, pooling})
				continue
			}
			together := sizes[familyOf(g)]
			low, high := f.interval(together)
			c := ope.Contrast{
				Policy: g.policy, Baseline: g.baseline, Outcome: g.outcome, Estimator: g.estimator, Scale: g.scale,
				Estimate: estimate, SimultaneousLow: g.restore(low), SimultaneousHigh: g.restore(high),
			}
			if len(res.Policies) <= 2 { // as at a site, one guideline is judged on its own interval
				together = 1
			}
			c.Verdict, c.Thin = g.judge(model, together, res.outcome(g.outcome).Better)
			res.Contrasts = append(res.Contrasts, Contrast{c, pooling})
		}
	}
}

// sample returns the estimates on the scale on which they are pooled: a ratio's is its logarithm.
func (g *group) sample() sample {
	var x sample
	for _, p := range g.parts {
		y, s := float64(p.Value), float64(p.SE)
		if g.scale == ope.Ratio {
			y, s = math.Log(y), s/y
		}
		x.y, x.s = append(x.y, y), append(x.s, s)
	}
	return x
}

// restore takes a number back from the scale of [group.sample].
func (g *group) restore(y float64) ope.Float {
	if g.scale == ope.Ratio {
		y = math.Exp(y)
	}
	return ope.Float(y)
}

func (g *group) describe(f fit, model Model) (ope.Estimate, Pooling) {
	low, high := f.interval(1)
	e := ope.Estimate{Value: g.restore(f.mean), SE: ope.Float(f.se), Low: g.restore(low), High: g.restore(high)}
	if g.scale == ope.Ratio {
		e.SE *= e.Value // by the delta method, as at a site
	}
	x := g.sample()
	q, p := x.homogeneity()
	tau2, reach := x.betweenVariance(), math.NaN()
	if model == Random && len(g.parts) >= 3 {
		reach = f.quantile(1) * math.Sqrt(tau2+f.se*f.se)
	}
	pooling := Pooling{
		Model: model, Q: ope.Float(q), P: ope.Float(p), I2: ope.Float(tau2 / (tau2 + x.typicalVariance())), Variance: ope.Float(tau2),
		PredictionLow: g.restore(f.mean - reach), PredictionHigh: g.restore(f.mean + reach), Sites: slices.Clone(g.parts),
	}
	for at, share := range f.shares {
		pooling.Sites[at].Weight = ope.Float(share)
	}
	return e, pooling
}

// judge returns a contrast's verdict, on an interval that is one of so many. A thin site's standard
// error is too small, and so its weight too large: a verdict is withdrawn as thin unless the other
// sites reach it too.
func (g *group) judge(model Model, intervals int, better string) (_ ope.Verdict, thin bool) {
	verdict := g.verdict(model, intervals, better)
	sound := group{key: g.key, parts: slices.DeleteFunc(slices.Clone(g.parts), func(p Part) bool { return p.Thin })}
	if verdict != ope.Unclear && sound.verdict(model, intervals, better) != verdict {
		return ope.Unclear, true
	}
	return verdict, false
}

func (g *group) verdict(model Model, intervals int, better string) ope.Verdict {
	if len(g.parts) == 0 || len(g.parts) == 1 && model == Random {
		return ope.Unclear
	}
	low, high := g.sample().fit(model).interval(intervals)
	switch higher := low > 0; {
	case !higher && !(high < 0):
		return ope.Unclear
	case better == "" && higher:
		return ope.Higher
	case better == "":
		return ope.Lower
	case higher == (better == "higher"):
		return ope.Better
	}
	return ope.Worse
}
