package overlap

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/parallel"
	"github.com/opekit/opekit/overlap/internal/rulesearch"
)

// The prices of short coverage rules, in uncovered rows.
const (
	// A condition must remove conditionRows, or in a small cohort conditionShare of all rows. Where
	// many rows are uncovered, the default λ1 asks for more.
	conditionRows, conditionShare = 3.0, 0.0005
	// Being rid of an uncovered row is worth 1 + rateSlope·(the uncovered share) covered ones, up to
	// maxRate. A few uncovered rows do an estimate little harm, and many do much.
	rateSlope, maxRate = 60, 5
	// A round threshold is never worth more than this share of the covered rows.
	maxRoundingLoss = 0.03
)

// Effort is a share of the problem's budget.
const (
	rungEffort, maxRungWork = 0.008, 3e6 // for each condition allowed,
	maxPaidConditions       = 16         // up to so many
	settleEffort            = 0.1        // for each chain
	foldSettleEffort        = 0.4

	agreeingChains, maxSettleChains = 3, 32

	quorum = 2 // of the folds, for a column to count as agreed on
)

// A ladder learns rules of one form under ever higher limits on their size. Each search sets out
// from the rules of the rung below.
type ladder struct {
	*task
	whole, sample *rulesearch.Problem        // on all rows, and on those that a search sees
	partial       bool                       // sample lacks some rows
	without       [folds]*rulesearch.Problem // each without one fold
	rungs         []*rung
}

// A rung holds the rules learned under one limit.
type rung struct {
	*ladder
	heldOut
	limit     int
	foldRules []rulesearch.Solution
	rules     rulesearch.Solution // for all rows
	kept      bitset.Set          // by rules
	settled   bool
}

func (r *rung) size() int { return rulesearch.Size(r.rules.Clauses) }

// shortProblem returns the task with the prices of short rules. For support, a row lost costs as much
// as its share of the volume, so the objective is the balanced error.
func (k *task) shortProblem() *rulesearch.Problem {
	p := k.problem(defaultLambda0, defaultLambda1)
	if k.support {
		p.Loss, p.Surcharge = 1, defaultLambda1
		return p
	}
	rows, uncovered := k.mass(k.allRows().Rows), k.mass(k.uncovered) // a cost of 1 is all the uncovered rows
	p.Lambda0, p.Lambda1 = 0, max(defaultLambda1, min(conditionRows, conditionShare*rows)/uncovered)
	// A threshold that is not round must remove √uncovered rows more, the size of chance variation in their count.
	p.Surcharge = 1 / math.Sqrt(uncovered)
	if !k.strict {
		p.Loss = (rows - uncovered) / min(maxRate, 1+rateSlope*uncovered/rows) / uncovered
		p.Surcharge = min(p.Surcharge, maxRoundingLoss*p.Loss)
	}
	return p
}

// newLadder returns a ladder with one rung, which keeps everyone.
func (k *task) newLadder(ctx context.Context) (*ladder, error) {
	p := k.shortProblem()
	l := &ladder{task: k, whole: p}
	l.sample, l.partial = p.Sample(chainRows, rowSample.source(k.Seed, 0))
	samples, err := parallel.Map(ctx, folds, func(fold int) *rulesearch.Problem {
		sample, _ := k.withoutFold(p, fold).Sample(foldRows, rowSample.source(k.Seed, 1+fold))
		return sample
	})
	copy(l.without[:], samples)
	everyone := &rung{ladder: l, rules: p.Everyone(), foldRules: slices.Repeat([]rulesearch.Solution{p.Everyone()}, folds), settled: true}
	everyone.kept = k.allRows().Rows
	everyone.heldOut = heldOut{everyone.kept, 0.5}
	l.rungs = []*rung{everyone}
	return l, err
}

// limited returns p with at most so many conditions.
func limited(p *rulesearch.Problem, conditions int) *rulesearch.Problem {
	q := *p
	q.MaxConditions = conditions
	return &q
}

// climb adds a rung. Nothing that is learned on all rows reaches the folds' rules.
func (l *ladder) climb(ctx context.Context, limit int) error {
	below := l.rungs[len(l.rungs)-1]
	work := func(p *rulesearch.Problem) int64 {
		return int64(min(limit, maxPaidConditions)) * int64(min(rungEffort*float64(p.Budget()), maxRungWork))
	}
	foldRules, err := parallel.Map(ctx, folds, func(fold int) rulesearch.Solution {
		p := limited(l.without[fold], limit)
		return rulesearch.Search(ctx, p, below.foldRules[fold:fold+1], work(p), foldSearch.source(l.Seed, limit*folds+fold))
	})
	if err != nil {
		return err
	}
	r := &rung{ladder: l, limit: limit, foldRules: foldRules, heldOut: l.holdOut(foldRules)}
	l.rungs = append(l.rungs, r)
	p := r.agreed()
	starts := append(slices.Clone(foldRules), below.rules)
	r.adopt(ctx, rulesearch.Search(ctx, p, starts, work(p), chainSearch.source(l.Seed, limit<<8)))
	return ctx.Err()
}

// agreed returns the rung's problem, on the columns that several folds have used on any rung.
func (r *rung) agreed() *rulesearch.Problem {
	voters := make([][]rulesearch.Clause, folds)
	for _, other := range r.rungs {
		for fold, rules := range other.foldRules {
			voters[fold] = append(voters[fold], rules.Clauses...)
		}
	}
	return limited(r.sample, r.limit).Agreed(voters, quorum)
}

// adopt makes s, which was found on the sample, the rung's rules for all rows.
func (r *rung) adopt(ctx context.Context, s rulesearch.Solution) {
	p, partial := limited(r.whole, r.limit), r.partial
	if exact := p.WithExactVolume(s); r.support && r.Form == CNF && exact != nil {
		p, partial = exact, true
	}
	if partial {
		s = rulesearch.Polish(ctx, p.Agreed([][]rulesearch.Clause{s.Clauses}, 1), s, finalSearch.source(r.Seed, r.limit))
	}
	s = r.secure(ctx, p.Agreed([][]rulesearch.Clause{s.Clauses}, 1), s)
	r.rules, r.kept = s, r.region(s.Clauses)
}

// settle searches longer for the rung's rules, so that they owe less to the search's luck. It runs
// rounds of independent chains until several have ended at the best rules. A problem that needs more
// than one round is hard for the folds' short searches too, which would understate the held-out
// accuracy, so those are then taken further.
func (r *rung) settle(ctx context.Context) error {
	r.settled, r.limit = true, max(1, r.size())
	p := r.agreed()
	work := int64(settleEffort * float64(p.Budget()))
	var found []rulesearch.Solution
	for len(found) == 0 || len(found) < maxSettleChains && found[agreeingChains-1].Objective > (1+progress)*found[0].Objective {
		more, err := parallel.Map(ctx, chains, func(chain int) rulesearch.Solution {
			chain += len(found)
			return rulesearch.Search(ctx, p, r.foldRules[chain%folds:][:1], work, chainSearch.source(r.Seed, r.limit<<8+1+chain))
		})
		if err != nil {
			return err
		}
		found = append(found, more...)
		slices.SortStableFunc(found, func(a, b rulesearch.Solution) int { return cmp.Compare(a.Objective, b.Objective) })
	}
	hard := len(found) > chains
	r.adopt(ctx, rulesearch.Search(ctx, p, append(found[:chains], r.rules), work, chainSearch.source(r.Seed, r.limit<<8+1+maxSettleChains)))
	if !hard {
		return ctx.Err()
	}
	foldRules, err := parallel.Map(ctx, folds, func(fold int) rulesearch.Solution {
		p := limited(r.without[fold], r.limit)
		return rulesearch.Search(ctx, p, r.foldRules[fold:fold+1], int64(foldSettleEffort*float64(p.Budget())), foldSearch.source(r.Seed, r.limit<<16+fold))
	})
	if err == nil {
		r.foldRules, r.heldOut = foldRules, r.holdOut(foldRules)
	}
	return err
}
