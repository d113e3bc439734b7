package overlap

import (
	"cmp"
	"context"
	"slices"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/parallel"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/overlap/internal/rulesearch"
)

// A fit first learns rules without each fold. Those measure held-out accuracy, and are then starts
// for the search on all rows; what is learned on all rows never flows back.
const (
	folds  = 5
	chains = 4

	minRounds  = 4 // of chains, unless they stall
	maxRounds  = 10
	refineWork = 8e8   // caps the rounds beyond minRounds
	patience   = 3     // rounds without progress
	progress   = 0.001 // of the objective

	foldEffort  = 0.06 // of the problem's budget
	chainEffort = 0.05
	outclassed  = 0.05 // a fold's objective this far over the final one shows a search that went astray
	boxWork     = 1e9  // of the branch and bound, on all rows; a fold has a tenth

	foldRows  = 8192 // the most rows of each class that a fold's search sees
	chainRows = 32768
)

// problem returns the task on all rows, at the given penalties.
func (k *task) problem(lambda0, lambda1 float64) *rulesearch.Problem {
	p := &rulesearch.Problem{
		Space: k.space, Keep: rulesearch.Stratum{Sets: k.sets, Rows: k.keep}, Share: k.Keep, Cost: k.strata,
		Volume: k.support && k.Form == DNF, Exclude: k.Form == CNF, Lambda0: lambda0, Lambda1: lambda1,
	}
	switch {
	case k.Form == Box:
		p.OneClause, p.Lambda0, p.Lambda1 = true, 0, 0
	case k.support && k.Form == CNF:
		// A clause that just pays its way should exclude some dozens of reference rows.
		words := min(2048, max(256, 0.5/(lambda0+2*lambda1)))
		p.Cost = []rulesearch.Stratum{k.space.Reference(int(words)/4*256, referencing.source(k.Seed, 0))}
	}
	return p
}

// fit learns rules at the given penalties, with the given share of the usual effort.
func (k *task) fit(ctx context.Context, lambda0, lambda1, effort float64) (*Fit, error) {
	p := k.problem(lambda0, lambda1)
	var samples [folds]*rulesearch.Problem
	trials, err := parallel.Map(ctx, folds, func(fold int) rulesearch.Solution {
		rng := folding.source(k.Seed, fold)
		sample, _ := k.withoutFold(p, fold).Sample(foldRows, rng)
		samples[fold] = sample
		s := rulesearch.Search(ctx, sample, nil, int64(effort*foldEffort*float64(sample.Budget())), rng)
		if k.Form == Box {
			s.Clauses, _ = rulesearch.MaxBox(ctx, sample, s.Clauses[0], boxWork/10)
		}
		return s
	})
	if err != nil {
		return nil, err
	}
	sample, partial := p.Sample(chainRows, sampling.source(k.Seed, 0))
	best, err := k.refine(ctx, sample, trials, effort)
	if err != nil {
		return nil, err
	}
	// Held-out accuracy must speak of rules like those printed, so such a fold gets the full search.
	for fold, trial := range trials {
		if k.Form != Box && trial.Objective > best.Objective+outclassed {
			if trials[fold], err = k.refine(ctx, samples[fold], slices.Repeat(trials[fold:fold+1], folds), effort); err != nil {
				return nil, err
			}
		}
	}
	if k.Form == CNF {
		best = rulesearch.Complete(ctx, sample, best, sample.Budget()/2, polishing.source(k.Seed, 1))
	}
	if exact := p.Exactly(best); k.support && k.Form == CNF && exact != nil {
		p, partial = exact, true // so that no choice is left to the noise of the reference sample
	}
	if partial {
		best = rulesearch.Polish(ctx, p, best, polishing.source(k.Seed, 0))
	}
	proven := true
	if k.Form == Box {
		all, _ := p.Sample(maxBoxRows, nil)
		best.Clauses, proven = rulesearch.MaxBox(ctx, all, best.Clauses[0], boxWork)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	fit := k.measure(best.Clauses, lambda0, lambda1)
	fit.HeldOutAccuracy = k.heldOutAccuracy(trials)
	if !proven {
		fit.warn("box_work_limit", "the search for the best box stopped at its limit of %s operations: "+
			"this is the best found, and there may be a better; fewer covariates would let it finish", notice.Number("%.0e", boxWork))
	}
	return fit, nil
}

// refine runs rounds of parallel chains, each round from the best results so far, until they stall.
// One chain of each round sets out afresh, from the relaxation.
func (k *task) refine(ctx context.Context, p *rulesearch.Problem, trials []rulesearch.Solution, effort float64) (rulesearch.Solution, error) {
	work := int64(effort * chainEffort * float64(p.Budget()))
	starts := [chains][]rulesearch.Solution{nil, trials[:1], trials[1:3], trials[3:]}
	rounds := min(maxRounds, max(minRounds, int(refineWork/(chains*work+1))))
	best := p.Everyone()
	for round, stalled := 0, 0; round < rounds && stalled < patience; round++ {
		found, err := parallel.Map(ctx, chains, func(chain int) rulesearch.Solution {
			return rulesearch.Search(ctx, p, starts[chain], work, chaining.source(k.Seed, round*chains+chain))
		})
		if err != nil {
			return best, err
		}
		slices.SortStableFunc(found, func(a, b rulesearch.Solution) int { return cmp.Compare(a.Objective, b.Objective) })
		if stalled++; found[0].Objective < (1-progress)*best.Objective {
			stalled = 0
		}
		if stalled > 0 && found[chains-2].Objective <= (1+progress)*found[0].Objective {
			stalled++ // the chains agree, too
		}
		best = found[0]
		starts = [chains][]rulesearch.Solution{found[:3], found[:1], found[1:2], nil}
	}
	return best, nil
}

// deal puts each row in a fold: a group's rows in one, and otherwise each class spread evenly.
func (k *task) deal() {
	for f := range k.folds {
		k.folds[f] = bitset.New(k.table.Len())
	}
	if k.Groups != nil {
		for row, group := range k.Groups {
			k.folds[mix(mix(k.Seed)+uint64(group))%folds].Add(row)
		}
		return
	}
	rng := dealing.source(k.Seed, 0)
	order, dealt := rng.Perm(folds), 0
	for _, class := range []bitset.Set{k.keep, k.shun} {
		for row := range class.Rows() {
			if dealt%folds == 0 {
				rng.Shuffle(folds, func(i, j int) { order[i], order[j] = order[j], order[i] })
			}
			k.folds[order[dealt%folds]].Add(row)
			dealt++
		}
	}
}

// withoutFold returns p on the rows of the other folds.
func (k *task) withoutFold(p *rulesearch.Problem, fold int) *rulesearch.Problem {
	q, out := *p, k.folds[fold]
	q.Keep.Rows = slices.Clone(k.keep).AndNot(out)
	if !k.support {
		q.Cost = slices.Clone(p.Cost)
		n := k.shun.Count()
		for i, s := range p.Cost {
			q.Cost[i].Rows = slices.Clone(s.Rows).AndNot(out)
			q.Cost[i].Weight *= float64(n) / float64(max(1, n-bitset.CountBoth(k.shun, out)))
		}
	}
	return &q
}

// heldOutAccuracy judges each row by the rules that were learned without its fold.
func (k *task) heldOutAccuracy(trials []rulesearch.Solution) float64 {
	selected, volume := bitset.New(k.table.Len()), 0.0
	for fold, trial := range trials {
		selected.Or(k.region(trial.Clauses).And(k.folds[fold]))
		if k.support {
			v, _ := k.volume(trial.Clauses)
			volume += v / folds
		}
	}
	if !k.support {
		volume = shareOf(k.shun, selected)
	}
	return (shareOf(k.keep, selected) + 1 - volume) / 2
}
