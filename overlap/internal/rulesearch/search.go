package rulesearch

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// The work of one whole search: scansPerLiteral scans of all literals for each literal, but no
// more than maxWork unless that buys fewer than minScans.
const (
	scansPerLiteral            = 40
	minScans                   = 1500
	maxWork                    = 1.2e9
	volumeEffort               = 0.4    // the factor for a volume, which is smooth and so quicker to search
	lowPenalty                 = 0.01   // under this λ0 + λ1, rules are long, and the work grows as 1/√(λ0 + λ1),
	maxLongFactor, maxLongWork = 8, 6e9 // up to this factor and this total
)

const (
	relaxationShare                 = 0.15      // of the work, for column generation
	buildEffort                     = 4         // times the work, for build
	maxBuildFailures, buildProgress = 4, 0.99   // build stops after so many tries that leave over this share of the objective
	temperature                     = 0.01      // the mean share by which an accepted result may be worse, at the start
	multiplierSpread                = 0.7       // the standard deviation of the log multiplier, between perturbations
	multiplierStep                  = 1.1       // the factor by which it adapts after each,
	minMultiplier, maxMultiplier    = 1e-6, 1e3 // within these limits; the upper is in units of the total cost
)

// Budget returns the work to spend on p.
func (p *Problem) Budget() int64 {
	scan := float64(p.scanWork())
	work := max(minScans*scan, min(maxWork, scansPerLiteral*float64(len(p.Space.coarse.literals))*scan))
	if p.Volume {
		work *= volumeEffort
	}
	if !p.OneClause && p.MaxConditions == 0 {
		work = max(work, min(maxLongWork, work*min(maxLongFactor, math.Sqrt(lowPenalty/(p.Lambda0+p.Lambda1+roundoff)))))
	}
	return int64(work)
}

// Search returns the best rules that it finds with about the given work. It sets out from the best
// of starts, which need not be feasible, or if there are none from the rounded relaxation.
func Search(ctx context.Context, p *Problem, starts []Solution, work int64, rng *rand.Rand) Solution {
	ls := newLocalSearch(ctx, p, rng)
	if len(p.Space.literals) == 0 || ls.rows == 0 || ls.total == 0 {
		return ls.best
	}
	fresh := len(starts) == 0
	if fresh {
		r := newRelaxation(p, beam{width: 4, dualBits: 4, yield: 6}, &ls.work)
		r.generate(ctx, int64(relaxationShare*float64(work)))
		starts = []Solution{ls.round(r), p.Everyone()}
		starts[1].multiplier = starts[0].multiplier
		ls.multiplier = starts[0].multiplier
		if !p.Exclude {
			ls.greedyCover()
			starts = append(starts, Solution{Clauses: ls.clauses, multiplier: starts[0].multiplier})
		}
	}
	var startClauses []Clause
	best := ls.best
	for _, s := range starts {
		startClauses = append(startClauses, s.Clauses...)
		ls.best, ls.multiplier = p.Everyone(), s.multiplier
		ls.moveTo(s.Clauses)
		ls.trim()
		if fresh || p.MaxConditions > 0 || math.Abs(ls.best.Objective-s.Objective) > lengthTie { // a start from other rows may be infeasible
			ls.repair(math.Inf(1))
		}
		ls.best.multiplier = s.multiplier
		if ls.best.Objective <= best.Objective {
			best = ls.best
		}
	}
	if fresh {
		best = ls.build(best, startClauses, buildEffort*work)
	}
	ls.best = ls.iterate(best, startClauses, work)
	ls.prune()
	return ls.best
}

// AddExclusions adds CNF clauses to s while one helps and the work lasts. It tries every pair of
// coarse literals, and a gapClause from each, so that finding a gap is not left to chance.
func AddExclusions(ctx context.Context, p *Problem, s Solution, work int64, rng *rand.Rand) Solution {
	ls := newLocalSearch(ctx, p, rng)
	ls.limit, ls.best = work, s
	for before := math.Inf(1); ls.best.Objective < before && len(ls.best.Clauses) < maxClauses; {
		before = ls.best.Objective
		ls.holdFixed(ls.best.Clauses)
		for _, l := range p.Space.coarse.literals {
			if ls.exhausted() {
				break
			}
			ls.scan(Clause{l}, &p.Space.coarse)
			ls.scan(ls.gapClause(l), &p.Space.coarse)
		}
	}
	ls.prune()
	return ls.best
}

// Polish makes s feasible on p, which holds more rows than s was found on, and descends from there.
func Polish(ctx context.Context, p *Problem, s Solution, rng *rand.Rand) Solution {
	ls := newLocalSearch(ctx, p, rng)
	ls.multiplier = s.multiplier
	ls.moveTo(s.Clauses)
	ls.repair(math.Inf(1))
	ls.moveTo(ls.best.Clauses)
	ls.multiplier, ls.thorough = 1e6*ls.multiplier, true // so high that no step gives up feasibility
	ls.sweep()
	ls.prune()
	return ls.best
}

// WithExactVolume returns p with true volumes in place of its reference sample, or nil if the clauses of s
// would make that slow.
func (p *Problem) WithExactVolume(s Solution) *Problem {
	const maxPieces = 1000 // the boxes into which the clauses may cut the space
	pieces := 1
	for _, c := range s.Clauses {
		pieces *= len(c)
		if pieces > maxPieces {
			return nil
		}
	}
	q := *p
	q.Volume, q.Cost = true, nil
	return &q
}

// round picks clauses from the relaxation's pool by greedy weighted set cover: under DNF the least
// cost for each row gained, until enough are kept; under CNF the most saved for each row lost.
func (ls *localSearch) round(r *relaxation) Solution {
	s := Solution{multiplier: 1}
	if r.optimum != nil {
		s.multiplier = max(r.optimum.BudgetDual, 0.01) // positive, since it adapts by factors
	}
	for ls.moveTo(nil); (ls.Exclude || !ls.feasible()) && ls.hasRoom(); ls.moveTo(s.Clauses) {
		var pick Clause
		least := math.Inf(1)
		before, _ := ls.evaluate(ls.now)
		for _, c := range r.pool {
			with, _ := ls.scan(c, &view{})
			objective, shortfall := ls.evaluate(with.at)
			rows := with.at.kept - ls.now.kept
			ratio := (objective - before) / min(rows, ls.required-ls.now.kept)
			if ls.Exclude {
				ratio = (objective - before) / (rows + 1)
			}
			if ratio < least && (!ls.Exclude && rows > 0 || ls.Exclude && shortfall <= 0 && objective < before) {
				pick, least = c, ratio
			}
		}
		if pick == nil {
			break
		}
		s.Clauses = append(slices.Clip(s.Clauses), pick)
	}
	return s
}

func (ls *localSearch) hasRoom() bool {
	return len(ls.clauses) == 0 || !ls.OneClause && len(ls.clauses) < maxClauses && ls.allows(Size(ls.clauses)+1-ls.slack)
}

// build splits and adds clauses for as long as that improves s. However small the work allowed,
// rules then have about the right number of clauses.
func (ls *localSearch) build(s Solution, startClauses []Clause, work int64) Solution {
	ls.limit = work
	for failures := 0; failures < maxBuildFailures && !ls.exhausted(); failures++ {
		how := splitClause
		if failures == 1 {
			how = addClauses
		}
		s.multiplier = ls.attempt(how, s, startClauses, s.Objective)
		if ls.best.Objective < s.Objective-roundoff {
			if ls.best.Objective < buildProgress*s.Objective {
				failures = -1
			}
			s.Clauses, s.Objective = ls.best.Clauses, ls.best.Objective
		}
	}
	return s
}

// attempt perturbs s, descends unless that cannot come in under ceiling, and leaves the result in
// ls.best. It returns the multiplier to try next, which settles where the first sweep after a
// perturbation ends feasible half the time.
func (ls *localSearch) attempt(how perturbation, s Solution, startClauses []Clause, ceiling float64) (multiplier float64) {
	ls.work += stepWork
	ls.best = ls.Everyone()
	ls.multiplier = s.multiplier * math.Exp(multiplierSpread*ls.rng.NormFloat64())
	if ls.MaxConditions > 0 {
		ls.slack = 1 + ls.rng.IntN(maxSlack)
	}
	if !ls.perturb(how, s.Clauses, startClauses) {
		ls.slack = 0
		return s.multiplier
	}
	ls.surplusCredit = ls.rng.Float64()
	ls.sweep()
	ls.trim()
	ls.surplusCredit, ls.tabu = 0, -1
	multiplier = min(s.multiplier*multiplierStep, maxMultiplier*ls.total)
	if ls.feasible() {
		multiplier = max(s.multiplier/multiplierStep, minMultiplier)
	}
	ls.repair(ceiling)
	return multiplier
}

// iterate is iterated local search, with the acceptance rule of simulated annealing: a result worse by
// a share d is kept with probability exp(−d/T), as T falls from temperature to 0.
func (ls *localSearch) iterate(best Solution, startClauses []Clause, work int64) Solution {
	current := best
	for ls.limit = work; !ls.exhausted(); {
		cooling := 1 - float64(ls.work)/float64(work)
		accept := current.Objective * (1 + temperature*cooling*ls.rng.ExpFloat64())
		current.multiplier = ls.attempt(ls.randomPerturbation(), current, startClauses, accept)
		if ls.best.Objective < accept {
			current.Clauses, current.Objective = ls.best.Clauses, ls.best.Objective
		}
		if current.Objective < best.Objective-roundoff {
			best = current
		}
	}
	best.multiplier = current.multiplier
	return best
}
