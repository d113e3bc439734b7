package ope

import (
	"math"
	"slices"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/ope/internal/score"
)

// contrasts returns one estimator's contrasts on one scale. A ratio's interval is taken on the log
// scale, and its standard error is the delta method's on its own scale.
func contrasts(z *score.Scores, joint *infer.Joint, estimator, scale string) []Contrast {
	type member struct {
		score.Target
		centre, se float64 // on the scale of the interval
	}
	var family []member
	pairs := map[bool][]infer.Pair{} // negative controls are a family of their own, and widen no other interval
	for _, t := range z.Differences() {
		pair, a, b := t.Pair, joint.Values[t.Pair.A], joint.Values[t.Pair.B]
		m := member{Target: t, centre: a - b}
		switch {
		case scale == Ratio && !t.Outcome.YesNo:
			continue
		case scale == Ratio && min(a, b) <= 0:
			family = append(family, member{t, math.NaN(), math.NaN()})
			continue
		case scale == Ratio:
			m.centre, pair.SlopeA, pair.SlopeB = math.Log(a/b), 1/a, -1/b
		}
		m.se = joint.PairSE(pair)
		if m.se == 0 && math.Abs(a-b) <= 1e-12*math.Abs(a) {
			m.centre = 0 // a difference in rounding alone
		}
		family, pairs[t.Outcome.Control] = append(family, m), append(pairs[t.Outcome.Control], pair)
	}
	quantile := map[bool]float64{false: joint.Simultaneous(pairs[false], z.Settings.Seed), true: joint.Simultaneous(pairs[true], z.Settings.Seed)}
	var all []Contrast
	for _, m := range family {
		together := quantile[m.Outcome.Control]
		c := Contrast{
			Policy: m.Plan.Name, Baseline: m.Baseline.Name, Outcome: m.Outcome.Name, Estimator: estimator, Scale: scale,
			Estimate:        interval(z.Sample, m.centre, m.se),
			SimultaneousLow: Float(m.centre - together*m.se), SimultaneousHigh: Float(m.centre + together*m.se),
		}
		low, high := c.judgedOn(z)
		c.Verdict = judge(low, high, m.Outcome.Better)
		if scale == Ratio {
			for _, f := range []*Float{&c.Value, &c.Low, &c.High, &c.SimultaneousLow, &c.SimultaneousHigh} {
				*f = Float(math.Exp(float64(*f)))
			}
			c.SE *= c.Value
		}
		all = append(all, c)
	}
	return all
}

// judgedOn returns the interval that a verdict rests on.
func (c *Contrast) judgedOn(z *score.Scores) (low, high Float) {
	if len(z.Policies) > 1 {
		return c.SimultaneousLow, c.SimultaneousHigh
	}
	return c.Low, c.High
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

// withdrawIfThin makes a target's verdicts unclear, for every estimator and scale, if its dr
// difference does not survive the error that thin evidence may hide. It reports whether dr had a
// verdict to lose.
func withdrawIfThin(all []Contrast, z *score.Scores, t score.Target, hiddenError float64) bool {
	same := func(c Contrast) bool {
		return c.Policy == t.Plan.Name && c.Baseline == t.Baseline.Name && c.Outcome == t.Outcome.Name
	}
	dr := all[slices.IndexFunc(all, same)] // dr's differences come first
	_, high := dr.judgedOn(z)
	if hiddenError == 0 || math.Abs(float64(dr.Value)) > math.Hypot(float64(high-dr.Value), z.Sample.Quantile()*hiddenError) {
		return false
	}
	for at, c := range all {
		if same(c) && c.Verdict != Unclear {
			all[at].Verdict, all[at].Thin = Unclear, true
		}
	}
	return dr.Verdict != Unclear
}

// beatenBy lists, for each policy, those that are clearly better on every one of several outcomes,
// negative controls aside.
func beatenBy(z *score.Scores, all []Contrast) map[string][]string {
	beaten := map[string][]string{}
	for pair := range slices.Chunk(all[:len(z.Differences())], len(z.Outcomes)) {
		var counted []Contrast
		for j, c := range pair {
			if !z.Outcomes[j].Control {
				counted = append(counted, c)
			}
		}
		if len(counted) < 2 {
			return nil
		}
		switch c := counted[0]; {
		case slices.ContainsFunc(counted, func(other Contrast) bool { return other.Verdict != c.Verdict }):
		case c.Verdict == Better:
			beaten[c.Baseline] = append(beaten[c.Baseline], c.Policy)
		case c.Verdict == Worse:
			beaten[c.Policy] = append(beaten[c.Policy], c.Baseline)
		}
	}
	return beaten
}
