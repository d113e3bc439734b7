package ope

import (
	"context"
	"errors"
	"fmt"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/policy"
)

// ErrNoEvidence is wrapped by the error of a run whose inputs are sound, but whose data cannot
// support an estimate.
var ErrNoEvidence = errors.New("the data cannot support an estimate")

func noEvidence(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrNoEvidence, fmt.Sprintf(format, args...))
}

// Options adjust a run. The zero value serves a table with columns called treatment and outcome.
type Options struct {
	Study Study
	// Progress, if set, is told of each stage as it starts.
	Progress func(stage string)
}

// Evaluate estimates a policy's value, and its difference from usual care, on the region where
// the cohort holds the evidence. Read t with [Study.ReadOptions].
func Evaluate(ctx context.Context, t *cohort.Table, p *policy.Policy, opt Options) (*Result, error) {
	return Compare(ctx, t, []*policy.Policy{p}, opt)
}

// Compare is [Evaluate] for several policies, on one region and from one fit of the models.
func Compare(ctx context.Context, t *cohort.Table, policies []*policy.Policy, opt Options) (*Result, error) {
	if len(policies) == 0 {
		return nil, errors.New("there is no policy to evaluate")
	}
	r := newRun(t, policies, opt)
	return r.do(ctx,
		stage{"checking the study", r.bindStudy},
		stage{"applying the guidelines", r.applyPolicies},
		stage{"checking the covariates", r.screenCovariates},
		stage{"learning support rules", r.learnSupport},
		stage{"fitting propensities", r.labelByPropensity},
		stage{"learning coverage rules", r.learnCoverage},
		stage{"weighting patients", r.weigh},
		stage{"fitting outcome models", r.fitOutcomes},
		stage{"estimating", r.estimate},
		stage{"checking the estimates", r.diagnose},
	)
}

// Overlap describes the patients who could have been given any of the treatments or, if the
// study names a column of labels, those for whom it is 1.
func Overlap(ctx context.Context, t *cohort.Table, opt Options) (*Result, error) {
	r := newRun(t, nil, opt)
	return r.do(ctx,
		stage{"checking the study", r.bindOverlap},
		stage{"checking the covariates", r.screenCovariates},
		stage{"learning support rules", r.learnSupport},
		stage{"labelling patients", r.labelOverlap},
		stage{"learning coverage rules", r.learnCoverage},
		stage{"describing the region", r.diagnose},
	)
}

// Support describes where the cohort's patients lie. It needs no treatment.
func Support(ctx context.Context, t *cohort.Table, opt Options) (*Result, error) {
	r := newRun(t, nil, opt)
	return r.do(ctx,
		stage{"checking the study", r.bindSupport},
		stage{"checking the covariates", r.screenCovariates},
		stage{"learning support rules", r.learnSupport},
		stage{"describing the region", r.diagnose},
	)
}
