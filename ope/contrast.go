package ope

import (
	"math"

	"github.com/opekit/opekit/internal/infer"
)

// A pairing is a policy and its baseline, as indexes of plans.
type pairing struct{ policy, baseline int }

// pairings sets each policy against usual care, and against each policy named before it.
func (r *run) pairings() []pairing {
	var pairs []pairing
	for a := range r.policies {
		pairs = append(pairs, pairing{a, len(r.policies)})
		for b := range a {
			pairs = append(pairs, pairing{a, b})
		}
	}
	return pairs
}

// contrast adds one estimator's contrasts on one scale. A ratio's interval is taken on the log
// scale, and its standard error is the delta method's on its own.
func (r *run) contrast(joint *infer.Joint, estimator, scale string) {
	type member struct {
		Contrast
		centre, se float64 // on the scale of the interval
		better     string
	}
	var family []member
	var slopes []infer.Pair
	for _, pair := range r.pairings() {
		for j, o := range r.outcomes {
			if scale == Ratio && !o.YesNo {
				continue
			}
			slope := infer.Pair{A: pair.policy*len(r.outcomes) + j, B: pair.baseline*len(r.outcomes) + j, SlopeA: 1, SlopeB: -1}
			a, b := joint.Values[slope.A], joint.Values[slope.B]
			m := member{centre: a - b, better: o.Better, Contrast: Contrast{
				Policy: r.plans[pair.policy].name, Baseline: r.plans[pair.baseline].name, Outcome: o.Name, Estimator: estimator, Scale: scale,
			}}
			if scale == Ratio {
				m.centre, slope.SlopeA, slope.SlopeB = math.Log(a/b), 1/a, -1/b
			}
			if scale == Ratio && min(a, b) <= 0 {
				m.centre, m.se = math.NaN(), math.NaN()
			} else {
				m.se, slopes = joint.PairSE(slope), append(slopes, slope)
			}
			if m.se == 0 && math.Abs(a-b) <= 1e-12*math.Abs(a) {
				m.centre = 0 // rounding is no finding
			}
			family = append(family, m)
		}
	}
	together := joint.Simultaneous(slopes, *r.study.Seed)
	for _, m := range family {
		c := m.Contrast
		c.Estimate = r.interval(m.centre, m.se)
		c.SimultaneousLow, c.SimultaneousHigh = Float(m.centre-together*m.se), Float(m.centre+together*m.se)
		if c.Verdict = judge(c.Low, c.High, m.better); len(r.policies) > 1 {
			c.Verdict = judge(c.SimultaneousLow, c.SimultaneousHigh, m.better)
		}
		if scale == Ratio {
			for _, f := range []*Float{&c.Value, &c.Low, &c.High, &c.SimultaneousLow, &c.SimultaneousHigh} {
				*f = Float(math.Exp(float64(*f)))
			}
			c.SE *= c.Value
		}
		r.result.Contrasts = append(r.result.Contrasts, c)
	}
}

func judge(low, high Float, better string) Verdict {
	if !(low > 0 || high < 0) {
		return Unclear
	}
	switch higher := low > 0; {
	case better == "" && higher:
		return Higher
	case better == "":
		return Lower
	case higher == (better == betterHigher):
		return Better
	}
	return Worse
}

// markBeaten finds the policies that another is clearly better than on every outcome.
func (r *run) markBeaten() {
	if len(r.outcomes) < 2 {
		return
	}
	for _, pair := range r.pairings() {
		a, b := &r.result.Policies[pair.policy], &r.result.Policies[pair.baseline]
		verdicts := map[Verdict]int{}
		for _, o := range r.outcomes {
			c, _ := r.result.Contrast(a.Name, b.Name, o.Name, DR, Difference)
			verdicts[c.Verdict]++
		}
		if verdicts[Better] == len(r.outcomes) {
			b.BeatenBy = append(b.BeatenBy, a.Name)
		} else if verdicts[Worse] == len(r.outcomes) {
			a.BeatenBy = append(a.BeatenBy, b.Name)
		}
	}
}
