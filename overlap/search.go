package overlap

import (
	"cmp"
	"context"
	"slices"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/parallel"
	"github.com/opekit/opekit/overlap/internal/rulesearch"
)

// A fit first learns rules without each fold. Those measure held-out accuracy, and are then starts
// for the search on all rows; what is learned on all rows never flows back. A search sees only a sample
// of each class of rows, and its result is then repaired and improved on every row. CNF support is
// searched against a uniform sample of points, and its volume is then computed exactly.
const (
	folds  = 5
	chains = 4 // independent searches in each round

	minRounds  = 4 // of chains, unless they stall
	maxRounds  = 10
	refineWork = 8e8   // caps the rounds beyond minRounds
	patience   = 3     // rounds without progress
	progress   = 0.001 // the share of the objective that counts as progress

	foldEffort   = 0.06 // of the problem's budget
	chainEffort  = 0.05
	foldRetryGap = 0.05 // a fold whose objective is this far over the final one is searched again
	boxWork      = 1e9  // of the branch and bound, on all rows; a fold has a tenth

	foldRows  = 8192 // the most rows of each class that a fold's search sees
	chainRows = 32768
)

// problem returns the task on all rows, at the given penalties.
func (k *task) problem(lambda0, lambda1 float64) *rulesearch.Problem {
	p := &rulesearch.Problem{
		Space: k.space, Keep: k.toKeep(k.keep, chainRows), Share: k.Keep, Cost: k.strata,
		Volume: k.support && k.Form == DNF, Exclude: k.Form == CNF, Lambda0: lambda0, Lambda1: lambda1,
	}
	switch {
	case k.Form == Box:
		p.OneClause, p.Lambda0, p.Lambda1 = true, 0, 0
	case k.support && k.Form == CNF:
		// A clause of two conditions whose volume equals its penalty should hold 32 reference rows.
		const minWords, maxWords = 256, 2048 // of 64 rows each
		words := min(maxWords, max(minWords, 0.5/(lambda0+2*lambda1)))
		p.Cost = []rulesearch.Stratum{k.space.Reference(int(words)/4*256, nil, referenceSample.source(k.Seed, 0))}
	}
	return p
}

// fit learns rules at the given penalties, with the given share of the usual effort.
func (k *task) fit(ctx context.Context, lambda0, lambda1, effort float64) (*Fit, error) {
	p := k.problem(lambda0, lambda1)
	var samples [folds]*rulesearch.Problem
	foldRules, err := parallel.Map(ctx, folds, func(fold int) rulesearch.Solution {
		rng := foldSearch.source(k.Seed, fold)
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
	sample, partial := p.Sample(chainRows, rowSample.source(k.Seed, 0))
	best, err := k.refine(ctx, sample, foldRules, effort)
	if err != nil {
		return nil, err
	}
	// A fold whose short search did badly would understate the accuracy of the rules printed.
	for fold, rules := range foldRules {
		if k.Form != Box && rules.Objective > best.Objective+foldRetryGap {
			foldRules[fold], err = k.refine(ctx, samples[fold], slices.Repeat(foldRules[fold:fold+1], folds), effort)
			if err != nil {
				return nil, err
			}
		}
	}
	if k.Form == CNF {
		best = rulesearch.AddExclusions(ctx, sample, best, sample.Budget()/2, finalSearch.source(k.Seed, 1))
	}
	if exact := p.WithExactVolume(best); k.support && k.Form == CNF && exact != nil {
		p, partial = exact, true // so that no choice is left to the noise of the reference sample
	}
	if partial {
		best = rulesearch.Polish(ctx, p, best, finalSearch.source(k.Seed, 0))
	}
	proven := true
	if k.Form == Box {
		all, _ := p.Sample(maxBoxRows, nil)
		best.Clauses, proven = rulesearch.MaxBox(ctx, all, best.Clauses[0], boxWork)
	}
	best = k.secure(ctx, p, best)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	fit := k.measure(best.Clauses, lambda0, lambda1)
	fit.HeldOutAccuracy = k.holdOut(foldRules).accuracy
	if !proven {
		fit.warn("box_work_limit", "the search for the best box stopped at its limit of %s operations: "+
			"this is the best found, and there may be a better; fewer covariates would let it finish", notice.Number("%.0e", boxWork))
	}
	return fit, nil
}

// refine runs rounds of parallel chains, each round from the best results so far, until they stall.
// One chain of each round sets out afresh, from the relaxation.
func (k *task) refine(ctx context.Context, p *rulesearch.Problem, foldRules []rulesearch.Solution, effort float64) (rulesearch.Solution, error) {
	work := int64(effort * chainEffort * float64(p.Budget()))
	starts := [chains][]rulesearch.Solution{nil, foldRules[:1], foldRules[1:3], foldRules[3:]}
	rounds := min(maxRounds, max(minRounds, int(refineWork/(chains*work+1))))
	best := p.Everyone()
	for round, stalled := 0, 0; round < rounds && stalled < patience; round++ {
		found, err := parallel.Map(ctx, chains, func(chain int) rulesearch.Solution {
			return rulesearch.Search(ctx, p, starts[chain], work, chainSearch.source(k.Seed, round*chains+chain))
		})
		if err != nil {
			return best, err
		}
		slices.SortStableFunc(found, func(a, b rulesearch.Solution) int { return cmp.Compare(a.Objective, b.Objective) })
		stalled++
		if found[0].Objective < (1-progress)*best.Objective {
			stalled = 0
		}
		if stalled > 0 && found[chains-2].Objective <= (1+progress)*found[0].Objective {
			stalled++ // stop sooner when the chains agree
		}
		best = found[0]
		starts = [chains][]rulesearch.Solution{found[:3], found[:1], found[1:2], nil}
	}
	return best, nil
}

// assignFolds puts each row in a fold: by group if there are groups, or else stratified by label.
func (k *task) assignFolds() {
	for f := range k.folds {
		k.folds[f] = bitset.New(k.table.Len())
	}
	if k.Groups != nil {
		for row, group := range k.Groups {
			k.folds[mix(mix(k.Seed)+uint64(group))%folds].Add(row)
		}
		return
	}
	rng := foldAssignment.source(k.Seed, 0)
	order, assigned := rng.Perm(folds), 0
	for _, class := range []bitset.Set{k.keep, k.uncovered} {
		for row := range class.Rows() {
			if assigned%folds == 0 {
				rng.Shuffle(folds, func(i, j int) { order[i], order[j] = order[j], order[i] })
			}
			k.folds[order[assigned%folds]].Add(row)
			assigned++
		}
	}
}

// withoutFold returns p on the rows of the other folds.
func (k *task) withoutFold(p *rulesearch.Problem, fold int) *rulesearch.Problem {
	q, out := *p, k.folds[fold]
	q.Keep = k.toKeep(slices.Clone(k.keep).AndNot(out), foldRows)
	if !k.support {
		q.Cost = slices.Clone(p.Cost)
		all, left := k.mass(k.uncovered), k.mass(slices.Clone(k.uncovered).AndNot(out))
		for i, s := range p.Cost {
			q.Cost[i].Rows = slices.Clone(s.Rows).AndNot(out)
			q.Cost[i].Weight *= all / cmp.Or(left, 1)
		}
	}
	return &q
}

// A heldOut judges each row by the rules learned without its fold.
type heldOut struct {
	selected bitset.Set
	// accuracy is balanced: (recall + 1 − false positive rate)/2. For support, the mean volume is that rate.
	accuracy float64
}

func (k *task) holdOut(foldRules []rulesearch.Solution) heldOut {
	selected, volume := bitset.New(k.table.Len()), 0.0
	for fold, rules := range foldRules {
		selected.Or(k.region(rules.Clauses).And(k.folds[fold]))
		if k.support {
			v, _ := k.volume(rules.Clauses)
			volume += v / folds
		}
	}
	if !k.support {
		volume = k.share(k.uncovered, selected)
	}
	return heldOut{selected, (k.share(k.keep, selected) + 1 - volume) / 2}
}
