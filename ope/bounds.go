package ope

import (
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/ope/internal/score"
)

// concurrentRows keeps the buffers of the targets in hand to a few hundred megabytes.
const concurrentRows = 4 << 20

// bounds gives every target its bounds for all analysed patients, and under hidden confounding of
// the usual strengths and of those in gammas.
func bounds(ctx context.Context, z *score.Scores, gammas []float64) ([]Bound, []Sensitivity, error) {
	gammas = slices.Compact(slices.Sorted(slices.Values(append([]float64{1, 1.1, 1.25, 1.5, 2, 3}, gammas...))))
	all, hidden := make([]Bound, len(z.Targets)), make([]Sensitivity, len(z.Targets))
	everyone := infer.NewSample(z.Analysed.Len(), z.Clusters(z.Analysed.InTable()), z.Sampling.Select(z.Analysed.InTable()))
	scatters := map[*score.Outcome]*infer.Scatter{}
	for _, o := range z.Outcomes {
		scatters[o] = z.Scatter(o)
	}
	var group errgroup.Group
	group.SetLimit(min(runtime.GOMAXPROCS(0), max(1, concurrentRows/z.Analysed.Len())))
	for at, t := range z.Targets {
		group.Go(func() error {
			if ctx.Err() == nil {
				low, high := z.Manski(t)
				splitError := z.SplitError(t, z.Rows.Indexes(), z.Analysed.InTable())
				all[at] = Bound{t.Plan.Name, baselineName(t), t.Outcome.Name, spanning(mean(everyone, low, splitError), mean(everyone, high, splitError))}
				hidden[at] = sensitivity(t, z.Confounded(t, scatters[t.Outcome]), gammas)
			}
			return ctx.Err()
		})
	}
	return all, hidden, group.Wait()
}

func spanning(low, high Estimate) Range { return Range{low.Value, high.Value, low.Low, high.High} }

func sensitivity(t score.Target, c *infer.Confounded, gammas []float64) Sensitivity {
	s := Sensitivity{t.Plan.Name, baselineName(t), t.Outcome.Name, unknown(), unknown(), nil}
	for _, gamma := range gammas {
		bound := func(side float64) Estimate {
			value, se := c.Bound(gamma, side)
			return interval(c.Sample, value, se)
		}
		s.Curve = append(s.Curve, GammaRange{Float(gamma), spanning(bound(-1), bound(1))})
	}
	if t.Baseline != nil {
		s.GammaEstimate = Float(c.ReachesZero(0, MaxGamma))
		s.GammaInterval = Float(c.ReachesZero(c.Sample.Quantile(), MaxGamma))
	}
	return s
}
