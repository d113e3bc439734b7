package ope

import (
	"context"
	"math"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/words"
)

// fewestEffective is the effective sample size under which no value is given.
const fewestEffective = 10

// weight returns w = Σ_S p_S·1[T ∈ S] / η_S.
func weight(action []choice, eta []float64, given int32) float64 {
	w := 0.0
	for _, c := range action {
		if c.set.members[given] {
			w += c.share / c.set.propensity(eta)
		}
	}
	return w
}

// weigh gives each policy its weights, and refuses a region that is too thin for them.
func (r *run) weigh(context.Context) error {
	if len(r.region) < fewestPatients {
		return noEvidence("the region holds only %s. %s", words.Of(len(r.region), "patient"), r.whatIsLacking(uncovered))
	}
	cluster := r.clusters(r.region)
	if err := r.checkClusters(cluster); err != nil {
		return err
	}
	if r.sample = infer.NewSample(len(r.region), cluster); cluster != nil {
		r.result.Patients.Clusters = r.sample.Clusters()
	}
	for _, p := range r.plans {
		p.weight = make([]float64, len(r.region))
		for k, i := range r.region {
			p.weight[k] = weight(p.action(i), r.propensities(int(r.inSupport[k])), r.arms.Rows[i])
		}
		if w := summariseWeights(p.weight); !(w.EffectiveSampleSize >= fewestEffective) {
			return noEvidence("%s in the region were treated as %s recommends; with their weights they count as %.1f, and at least %d are needed. %s",
				words.Of(w.Followed, "patient"), p.name, float64(w.EffectiveSampleSize), fewestEffective, r.whatIsLacking(uncovered))
		}
	}
	return nil
}

// doublyRobust returns Σ_S p_S·(m_S + 1[T ∈ S]·(Y − m_S)/η_S) for each row of the region.
func (r *run) doublyRobust(p *plan, o *outcome) []float64 {
	terms := make([]float64, len(r.region))
	for k, i := range r.region {
		eta, mu := r.predictions(k, o)
		for _, c := range p.action(i) {
			term := o.filled[k] // the model cancels exactly for usual care
			if !c.set.all {
				if term = c.set.mean(eta, mu); c.set.members[r.arms.Rows[i]] {
					term += (o.filled[k] - term) / c.set.propensity(eta)
				}
			}
			terms[k] += c.share * term
		}
	}
	return terms
}

// predictions returns η and μ for the region's row k.
func (r *run) predictions(k int, o *outcome) (eta, mu []float64) {
	s := int(r.inSupport[k])
	return r.propensities(s), o.mu[s*r.task.Arms : (s+1)*r.task.Arms]
}

// weighted returns the terms of is or snis in buffer, with w·R/g for w.
func (r *run) weighted(buffer infer.Terms, p *plan, o *outcome, estimator string) infer.Terms {
	for k, i := range r.region {
		w, y := o.reweigh(k, p.weight[k]), o.y[i]
		if math.IsNaN(y) {
			y = 0
		}
		buffer.Num[k], buffer.Den[k] = w*y, w
	}
	if estimator == IS {
		buffer.Den = nil
	}
	return buffer
}

func (r *run) estimate(ctx context.Context) error {
	for _, p := range r.plans {
		for _, o := range r.outcomes {
			p.dr = append(p.dr, r.doublyRobust(p, o))
		}
	}
	buffer := infer.Terms{Num: make([]float64, len(r.region)), Den: make([]float64, len(r.region))}
	for _, estimator := range []string{DR, IS, SNIS} {
		joint := r.sample.Joint(len(r.plans)*len(r.outcomes), func(at int) infer.Terms {
			p, j := r.plans[at/len(r.outcomes)], at%len(r.outcomes)
			if estimator == DR {
				return infer.Terms{Num: p.dr[j]}
			}
			return r.weighted(buffer, p, r.outcomes[j], estimator)
		})
		for at, v := range joint.Values {
			p, o := r.plans[at/len(r.outcomes)], r.outcomes[at%len(r.outcomes)]
			if !Float(v).Known() || !Float(joint.SE(at)).Known() {
				return noEvidence("the weights of %s for outcome %q are too large to add up; raise epsilon", p.name, o.Name)
			}
			r.result.Values = append(r.result.Values, Value{p.name, o.Name, estimator, r.interval(v, joint.SE(at))})
		}
		r.contrast(joint, estimator, Difference)
		r.contrast(joint, estimator, Ratio)
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	r.weighEvidence()
	r.markBeaten()
	r.splitByRule()
	if err := r.subgroups(ctx); err != nil {
		return err
	}
	return r.bound(ctx)
}

func (r *run) interval(value, se float64) Estimate { return interval(r.sample, value, se) }

func interval(s *infer.Sample, value, se float64) Estimate {
	margin := s.Quantile() * se
	return Estimate{Float(value), Float(se), Float(value - margin), Float(value + margin)}
}

// Value returns one of the values, and whether there is such a one.
func (res *Result) Value(policy, outcome, estimator string) (Value, bool) {
	for _, v := range res.Values {
		if v.Policy == policy && v.Outcome == outcome && v.Estimator == estimator {
			return v, true
		}
	}
	return Value{}, false
}

// Contrast returns one of the contrasts, and whether there is such a one.
func (res *Result) Contrast(policy, baseline, outcome, estimator, scale string) (Contrast, bool) {
	for _, c := range res.Contrasts {
		if c.Policy == policy && c.Baseline == baseline && c.Outcome == outcome && c.Estimator == estimator && c.Scale == scale {
			return c, true
		}
	}
	return Contrast{}, false
}
