package ope

import (
	"context"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/parallel"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/score"
)

// estimates is what the scores say of each policy.
type estimates struct {
	values      []Value
	contrasts   []Contrast
	subgroups   []Subgroup
	bounds      []Bound
	sensitivity []Sensitivity
	wholeCohort []CohortChange
	// By target: what it rests on, and whether that cost it its verdict.
	evidence  [][]*score.Evidence
	withdrawn []bool
}

func estimate(ctx context.Context, z *score.Scores, study *Study, log *notice.Log) (*estimates, error) {
	e := &estimates{evidence: make([][]*score.Evidence, len(z.Targets)), withdrawn: make([]bool, len(z.Targets))}
	for _, estimator := range []string{DR, IS, SNIS} {
		joint := z.DR
		if estimator != DR {
			joint = z.ImportanceSampling(estimator == SNIS)
		}
		for at, t := range z.Values() {
			if !Float(joint.Values[at]).Known() || !Float(joint.SE(at)).Known() {
				return nil, region.NoEvidence("the weights of %s for outcome %q are too large to add up; raise epsilon", t.Plan.Name, t.Outcome.Name)
			}
			e.values = append(e.values, Value{t.Plan.Name, t.Outcome.Name, estimator, interval(z.Sample, joint.Values[at], joint.SE(at))})
		}
		e.contrasts = slices.Concat(e.contrasts, contrasts(z, joint, estimator, Difference), contrasts(z, joint, estimator, Ratio))
	}
	parallel.Each(len(z.Targets), func(at int) { e.evidence[at] = z.Evidence(z.Targets[at], nil, z.Cluster) })
	for at, t := range z.Targets {
		e.withdrawn[at] = t.Baseline != nil && withdrawIfThin(e.contrasts, z, t, score.HiddenError(e.evidence[at]))
	}
	var err error
	e.subgroups, err = subgroups(ctx, z, study.By, log)
	if err != nil {
		return nil, err
	}
	e.wholeCohort, err = wholeCohort(z)
	if err != nil {
		return nil, err
	}
	e.bounds, e.sensitivity, err = bounds(ctx, z, study.Gamma)
	return e, err
}

func interval(s *infer.Sample, value, se float64) Estimate {
	margin := s.Quantile() * se
	return Estimate{Float(value), Float(se), Float(value - margin), Float(value + margin)}
}

// mean returns the mean of one term for each row of s, with an interval that allows for splitError.
func mean(s *infer.Sample, terms []float64, splitError float64) Estimate {
	value, se := s.Ratio(infer.Terms{Num: terms})
	return interval(s, value, math.Hypot(se, splitError))
}

func baselineName(t score.Target) *string {
	if t.Baseline == nil {
		return nil
	}
	return new(t.Baseline.Name)
}
