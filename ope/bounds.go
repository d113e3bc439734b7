package ope

import (
	"context"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/opekit/opekit/internal/infer"
)

// bound gives every target its bounds for all analysed patients, and under hidden confounding.
func (r *run) bound(ctx context.Context) error {
	targets := r.targets()
	r.result.Bounds, r.result.Sensitivity = make([]Bound, len(targets)), make([]Sensitivity, len(targets))
	everyone := infer.NewSample(len(r.analysed), r.clusters(r.analysed))
	scatters := make([]*infer.Scatter, len(r.outcomes))
	for j, o := range r.outcomes {
		scatters[j] = r.scatter(o)
	}
	var group errgroup.Group
	group.SetLimit(min(runtime.GOMAXPROCS(0), max(1, concurrentRows/len(r.analysed))))
	for at, t := range targets {
		group.Go(func() (err error) {
			if ctx.Err() == nil {
				r.result.Bounds[at] = r.boundEveryone(t, everyone)
				r.result.Sensitivity[at], err = r.sensitivity(ctx, t, scatters[t.outcome])
			}
			return err
		})
	}
	return group.Wait()
}

// concurrentRows keeps the buffers of the targets in hand to a few hundred megabytes.
const concurrentRows = 4 << 20

// boundEveryone takes Manski's bounds outside the region: a set that holds the treatment given
// has the outcome recorded, and any other may have any in the range.
func (r *run) boundEveryone(t target, everyone *infer.Sample) Bound {
	o := r.outcomes[t.outcome]
	low, high := make([]float64, len(r.analysed)), make([]float64, len(r.analysed))
	action, k := t.actions(), 0
	for a, i := range r.analysed {
		if r.status[i] == inRegion {
			low[a], high[a] = t.term(k), t.term(k)
			k++
			continue
		}
		anywhere := func(share float64) {
			low[a] += min(share*float64(o.Min), share*float64(o.Max))
			high[a] += max(share*float64(o.Min), share*float64(o.Max))
		}
		q := 0.0
		for _, c := range action(i) {
			if c.set.members[r.arms.Rows[i]] {
				q += c.share
			} else {
				anywhere(c.share)
			}
		}
		if math.IsNaN(o.y[i]) {
			anywhere(q)
		} else {
			low[a] += q * o.y[i]
			high[a] += q * o.y[i]
		}
	}
	mean := func(terms []float64) Estimate {
		value, se := everyone.Ratio(infer.Terms{Num: terms})
		return interval(everyone, value, se)
	}
	return Bound{t.plan.name, t.baselineName(), o.Name, spanning(mean(low), mean(high))}
}

func spanning(low, high Estimate) Range { return Range{low.Value, high.Value, low.Low, high.High} }

// scatter returns how Y lies about μ_T in the region, or nil for a yes/no outcome.
func (r *run) scatter(o *outcome) *infer.Scatter {
	if o.YesNo {
		return nil
	}
	var observed []infer.Observation
	for k, i := range r.region {
		if _, mu := r.predictions(k, o); !math.IsNaN(o.y[i]) {
			observed = append(observed, infer.Observation{Mean: mu[r.arms.Rows[i]], Y: o.y[i]})
		}
	}
	return infer.NewScatter(observed)
}

func (r *run) sensitivity(ctx context.Context, t target, scatter *infer.Scatter) (Sensitivity, error) {
	c := r.confounded(t, scatter)
	s := Sensitivity{t.plan.name, t.baselineName(), r.outcomes[t.outcome].Name, unknown(), unknown(), nil}
	gammas := append([]float64{1, 1.1, 1.25, 1.5, 2, 3}, r.study.Gamma...)
	slices.Sort(gammas)
	for _, gamma := range slices.Compact(gammas) {
		if err := ctx.Err(); err != nil {
			return s, err
		}
		s.Curve = append(s.Curve, GammaRange{Float(gamma), spanning(r.interval(c.Bound(gamma, -1)), r.interval(c.Bound(gamma, 1)))})
	}
	if t.baseline != nil {
		s.GammaEstimate = Float(c.ReachesZero(0, MaxGamma))
		s.GammaInterval = Float(c.ReachesZero(r.sample.Quantile(), MaxGamma))
	}
	return s, nil
}

// confounded lists the sets of a target that a hidden confounder can move. Usual care is not
// among them, and nor is a set to which policy and baseline give one share.
func (r *run) confounded(t target, scatter *infer.Scatter) *infer.Confounded {
	o := r.outcomes[t.outcome]
	c := &infer.Confounded{Sample: r.sample, Terms: make([]float64, len(r.region)), Scatter: scatter}
	action, room := t.actions(), 0
	for _, i := range r.region { // growing by steps would leave gigabytes of garbage on a large cohort
		for _, choice := range action(i) {
			room += int(indicator(!choice.set.all))
		}
	}
	c.Exposures = make([]infer.Exposure, 0, room)
	for k, i := range r.region {
		c.Terms[k] = t.term(k)
		eta, mu := r.predictions(k, o)
		for _, choice := range action(i) {
			given := choice.set.members[r.arms.Rows[i]]
			if choice.set.all || given && math.IsNaN(o.y[i]) {
				continue
			}
			x := infer.Exposure{Row: int32(k), Given: given, Factor: choice.share, Mean: choice.set.mean(eta, mu), Y: o.y[i]}
			if given {
				x.Factor *= o.reweigh(k, max(0, 1/choice.set.propensity(eta)-1))
			}
			c.Exposures = append(c.Exposures, x)
		}
	}
	return c
}
