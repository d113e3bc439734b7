package ope

import (
	"context"
	"errors"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/ope/internal/bind"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/score"
	"github.com/opekit/opekit/policy"
)

// ErrNoEvidence is wrapped by the error of a run whose inputs are sound, but whose data cannot
// support an estimate.
var ErrNoEvidence = region.ErrNoEvidence

// Options adjust a run. The zero value serves a table with columns called treatment and outcome.
type Options struct {
	Study Study
	// Progress, if set, is told of each stage as it starts.
	Progress func(stage string)
	// Attrition, if set, is how the table was built from the records, as [ReadAttrition] gives it. It
	// passes to the result, unless its last step does not match the table's rows, which draws a note.
	Attrition []AttritionStep
	// Blind makes [Evaluate] and [Compare] stop before any outcome is tied to a patient: see [Result.Blind].
	// Read the table with [Study.BlindReadOptions].
	Blind bool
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
	return compare(ctx, t, policies, opt, func(*score.Scores) {})
}

// compare shows the scores to inspect before they are dropped.
func compare(ctx context.Context, t *cohort.Table, policies []*policy.Policy, opt Options, inspect func(*score.Scores)) (*Result, error) {
	columns := opt.Study.columns(policies...)
	columns.Blind = opt.Blind
	if opt.Blind {
		unlinked, err := t.Unlink(columns.OutcomeColumns...)
		if err != nil {
			return nil, err
		}
		t = unlinked
	}
	return execute(ctx, t, opt, func(study *Study, log *journal) (*Result, error) {
		b, err := bind.WithPolicies(t, columns, policies, &log.Log)
		if err != nil {
			return nil, log.failed(b, err)
		}
		log.begin("applying the guidelines")
		population, err := region.ApplyPolicies(ctx, b.Columns, study.regionSettings(), policies, &log.Log)
		if err != nil {
			return nil, log.failed(b, err)
		}
		log.doubt(b, population.Analysed.InTable())
		r, features, err := learnRegion(ctx, population, log) // no outcome plays a part in this
		if err != nil {
			return nil, err
		}
		log.begin("weighting patients")
		weighted, err := score.Weigh(r)
		if err != nil {
			return nil, err
		}
		if opt.Blind {
			return assembleBlind(weighted, b.Margins, study.By, &log.Log)
		}
		log.begin("fitting outcome models")
		scores, err := score.Score(ctx, weighted, features, b.Outcomes, study.OutcomeModel)
		if err != nil {
			return nil, err
		}
		inspect(scores)
		log.begin("estimating")
		e, err := estimate(ctx, scores, study, &log.Log)
		if err != nil {
			return nil, err
		}
		log.begin("checking the estimates")
		return assemble(ctx, scores, e, &log.Log)
	})
}

// Overlap describes the patients who could have been given any of the treatments or, if the
// study names a column of labels, those for whom it is 1.
func Overlap(ctx context.Context, t *cohort.Table, opt Options) (*Result, error) {
	return describe(ctx, t, opt, (*bind.Binder).TreatmentOrLabels)
}

// Support describes where the cohort's patients lie. It needs no treatment.
func Support(ctx context.Context, t *cohort.Table, opt Options) (*Result, error) {
	return describe(ctx, t, opt, func(*bind.Binder) error { return nil })
}

// describe is a run without a guideline. bindTarget binds what coverage is to be learned for.
func describe(ctx context.Context, t *cohort.Table, opt Options, bindTarget func(*bind.Binder) error) (*Result, error) {
	return execute(ctx, t, opt, func(study *Study, log *journal) (*Result, error) {
		b, err := bind.WithoutPolicy(t, study.columns(), bindTarget, &log.Log)
		if err != nil {
			return nil, log.failed(b, err)
		}
		population, err := region.Everyone(b.Columns, study.regionSettings())
		if err != nil {
			return nil, log.failed(b, err)
		}
		log.doubt(b, population.Analysed.InTable())
		r, _, err := learnRegion(ctx, population, log)
		if err != nil {
			return nil, err
		}
		log.begin("describing the region")
		res, _ := describeRegion(r, &log.Log)
		return res, nil
	})
}

// learnRegion is OverRule: support rules, labels, and then coverage rules.
func learnRegion(ctx context.Context, p *region.Population, log *journal) (*region.Region, *region.Features, error) {
	log.begin("learning support rules")
	support, features, err := region.LearnSupport(ctx, p)
	if err != nil {
		return nil, nil, err
	}
	if p.Arms == nil && p.Labels == nil {
		return region.Whole(support), features, nil
	}
	if p.Policies != nil {
		log.begin("fitting propensities")
	} else {
		log.begin("labelling patients")
	}
	labelled, err := region.LabelRows(ctx, support, features, &log.Log)
	if err != nil {
		return nil, nil, err
	}
	log.begin("learning coverage rules")
	r, err := region.LearnCoverage(ctx, labelled, features)
	return r, features, err
}
