// Package diagnose looks for reasons to distrust a result. A check is a function from the stages'
// values to notices, and [checks] lists them all. docs/method.md gives each one's threshold.
package diagnose

import (
	"context"

	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/rows"
	"github.com/opekit/opekit/ope/internal/score"
)

// beyondChance is the number of standard errors that a check must pass if it is made many times
// over, or chance alone would fill every small study with warnings.
const beyondChance = 3.5

// Inputs is what the checks may read.
type Inputs struct {
	*score.Scores
	// Evidence is that of each of the Targets in the whole region. Withdrawn marks the differences
	// whose verdict did not survive it.
	Evidence  [][]*score.Evidence
	Withdrawn []bool
	Balance   map[*plan.Plan][]Balance

	ctx context.Context // for a check that learns rules
}

// A check adds to log a notice of each fault that it finds.
type check func(in *Inputs, log *notice.Log)

// checks lists the checks of an estimate.
var checks = []check{
	missingOutcomes,
	shortFollowUp,
	controlDiffers,
	thinEvidence,
	largeLeak,
	costlyRules,
	fewClusters,
	noCovariates,
	influentialRow,
	residualConfounding,
	tooManyCovariates,
	steepAdjustment,
	eachPolicy(imbalance),
	eachPolicy(meanWeight),
	eachPolicy(alreadyFollowed),
	eachPolicy(ruleLeftOut),
	eachPolicy(unseenPatients),
}

func eachPolicy(one func(*Inputs, *plan.Plan, *notice.Log)) check {
	return func(in *Inputs, log *notice.Log) {
		for _, p := range in.Candidates() {
			one(in, p, log)
		}
	}
}

// Estimates runs every check of an estimate.
func Estimates(ctx context.Context, in Inputs, log *notice.Log) error {
	in.ctx = ctx
	for _, check := range checks {
		if err := ctx.Err(); err != nil {
			return err
		}
		check(&in, log)
	}
	return nil
}

// share returns the share of the region that is marked.
func (in *Inputs) share(marked func(rows.Region) bool) notice.Share {
	return in.Sampling.Share(in.Rows.InTable(), func(k int) bool { return marked(rows.Region(k)) })
}

// tolerableBias is half of a standard error: the value's, or that of the difference from usual
// care, which is far smaller when a policy changes the care of few.
func (in *Inputs) tolerableBias(p *plan.Plan, o *score.Outcome) float64 {
	se := in.SE(in.Target(p, nil, o))
	if difference := in.SE(in.Target(p, in.UsualCare(), o)); difference > 0 {
		se = min(se, difference)
	}
	return se / 2
}
