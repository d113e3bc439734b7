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
	scansPerLiteral = 40
	minScans        = 1500
	maxWork         = 1.2e9
	maxLongWork     = 6e9 // the same under low penalties
)

const (
	relaxationShare = 0.15 // of the work, for column generation
	overtime        = 4    // times the work, while fresh rules still grow
	temperature     = 0.01 // the share by which a worse result is, at first, typically let pass
	priceSpread     = 0.7  // the standard deviation of the log price, from one kick to the next
)

// Budget returns the work that p deserves. Low penalties give long rules, which get more; volumes
// are smooth, and get less.
func (p *Problem) Budget() int64 {
	scan := float64(p.scanWork())
	work := max(minScans*scan, min(maxWork, scansPerLiteral*float64(len(p.Space.coarse.literals))*scan))
	if p.Volume {
		work *= 0.4
	}
	if !p.OneClause {
		work = max(work, min(maxLongWork, work*min(8, math.Sqrt(0.01/(p.Lambda0+p.Lambda1+epsilon)))))
	}
	return int64(work)
}

// Search returns the best rules that it finds with about the given work. It sets out from the best
// of starts, which need not be feasible, or if there are none from the rounded relaxation.
func Search(ctx context.Context, p *Problem, starts []Solution, work int64, rng *rand.Rand) Solution {
	w := newWalker(ctx, p, rng)
	if len(p.Space.literals) == 0 || w.rows == 0 || w.total == 0 {
		return w.best
	}
	fresh := len(starts) == 0
	if fresh {
		r := newRelaxation(p, beam{width: 4, planes: 4, yield: 6}, &w.work)
		r.generate(ctx, int64(relaxationShare*float64(work)))
		starts = []Solution{w.round(r), p.Everyone()}
		starts[1].price = starts[0].price
		if w.price = starts[0].price; !p.Exclude {
			w.cover()
			starts = append(starts, Solution{Clauses: w.clauses, price: starts[0].price})
		}
	}
	var spares []Clause
	best := w.best
	for _, s := range starts {
		spares = append(spares, s.Clauses...)
		w.best, w.price = p.Everyone(), s.price
		w.moveTo(s.Clauses)
		if fresh || math.Abs(w.best.Objective-s.Objective) > lengthTie { // or else it was found on this problem
			w.repair(math.Inf(1))
		}
		if w.best.price = s.price; w.best.Objective <= best.Objective {
			best = w.best
		}
	}
	if fresh {
		best = w.build(best, spares, overtime*work)
	}
	w.best = w.iterate(best, spares, work)
	w.prune()
	return w.best
}

// Complete adds exclusions to s for as long as one helps and the work lasts. It tries every pair of
// coarse literals, and a longer clause from each literal, so a gap is not left to chance.
func Complete(ctx context.Context, p *Problem, s Solution, work int64, rng *rand.Rand) Solution {
	w := newWalker(ctx, p, rng)
	w.limit, w.best = work, s
	for before := math.Inf(1); w.best.Objective < before && len(w.best.Clauses) < maxClauses; {
		before = w.best.Objective
		w.focus(w.best.Clauses)
		for _, l := range p.Space.coarse.literals {
			if w.spent() {
				break
			}
			w.scan(Clause{l}, &p.Space.coarse)
			w.scan(w.sparse(l), &p.Space.coarse)
		}
	}
	w.prune()
	return w.best
}

// Polish makes s feasible on p, which holds more rows than s was found on, and descends from there.
func Polish(ctx context.Context, p *Problem, s Solution, rng *rand.Rand) Solution {
	w := newWalker(ctx, p, rng)
	w.price = s.price
	w.moveTo(s.Clauses)
	w.repair(math.Inf(1))
	w.moveTo(w.best.Clauses)
	w.price, w.thorough = 1e6*w.price, true
	w.sweep()
	w.prune()
	return w.best
}

// maxPieces bounds the boxes into which Exactly lets clauses cut the space.
const maxPieces = 1000

// Exactly returns p with true volumes in place of its reference sample, or nil if the clauses of s
// would make that slow.
func (p *Problem) Exactly(s Solution) *Problem {
	pieces := 1
	for _, c := range s.Clauses {
		if pieces *= len(c); pieces > maxPieces {
			return nil
		}
	}
	q := *p
	q.Volume, q.Cost = true, nil
	return &q
}

// round picks clauses from the relaxation's pool by greedy weighted set cover: under DNF the least
// cost for each row gained, until enough are kept; under CNF the most saved for each row lost.
func (w *walker) round(r *relaxation) Solution {
	s := Solution{price: 1}
	if r.optimum != nil {
		s.price = max(r.optimum.BudgetDual, 0.01)
	}
	for w.moveTo(nil); (w.Exclude || !w.feasible()) && w.hasRoom(); w.moveTo(s.Clauses) {
		var pick Clause
		least := math.Inf(1)
		before, _ := w.judge(w.now)
		for _, c := range r.pool {
			with, _ := w.scan(c, &view{})
			objective, short := w.judge(with.at)
			rows := with.at.kept - w.now.kept
			ratio := (objective - before) / min(rows, w.want-w.now.kept)
			if w.Exclude {
				ratio = (objective - before) / (rows + 1)
			}
			if ratio < least && (!w.Exclude && rows > 0 || w.Exclude && short <= 0 && objective < before) {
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

func (w *walker) hasRoom() bool {
	return len(w.clauses) == 0 || !w.OneClause && len(w.clauses) < maxClauses
}

// build splits and adds clauses for as long as that improves s. However small the work allowed,
// rules then have about the right number of clauses.
func (w *walker) build(s Solution, spares []Clause, work int64) Solution {
	w.limit = work
	for failures := 0; failures < 4 && !w.spent(); failures++ {
		how := splitClause
		if failures == 1 {
			how = addClauses
		}
		if s.price = w.attempt(how, s, spares, s.Objective); w.best.Objective < s.Objective-epsilon {
			if w.best.Objective < 0.99*s.Objective {
				failures = -1
			}
			s.Clauses, s.Objective = w.best.Clauses, w.best.Objective
		}
	}
	return s
}

// attempt kicks s, descends unless that cannot come in under ceiling, and leaves the result in
// w.best. It returns the price to try next, which settles where a first sweep ends feasible half
// the time.
func (w *walker) attempt(how kick, s Solution, spares []Clause, ceiling float64) (price float64) {
	w.work += stepWork
	w.best = w.Everyone()
	w.price = s.price * math.Exp(priceSpread*w.rng.NormFloat64())
	if !w.kick(how, s.Clauses, spares) {
		return s.price
	}
	w.reward = w.rng.Float64()
	w.sweep()
	w.reward, w.taboo = 0, -1
	if price = min(s.price*1.1, 1e3*w.total); w.feasible() {
		price = max(s.price/1.1, 1e-6)
	}
	w.repair(ceiling)
	return price
}

// iterate kicks the rules and descends again until the work is spent. As in annealing, it
// sometimes goes on from a result that is a little worse.
func (w *walker) iterate(best Solution, spares []Clause, work int64) Solution {
	home := best
	for w.limit = work; !w.spent(); {
		cooling := 1 - float64(w.work)/float64(work)
		accept := home.Objective * (1 + temperature*cooling*w.rng.ExpFloat64())
		if home.price = w.attempt(w.anyKick(), home, spares, accept); w.best.Objective < accept {
			home.Clauses, home.Objective = w.best.Clauses, w.best.Objective
		}
		if home.Objective < best.Objective-epsilon {
			best = home
		}
	}
	best.price = home.price
	return best
}
