package rulesearch

import (
	"context"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
)

func env(name string, v float64) float64 {
	if s := os.Getenv(name); s != "" {
		v, _ = strconv.ParseFloat(s, 64)
	}
	return v
}

var (
	xTemp   = env("XT", 0.01)
	xSwap   = env("XS", 4)
	xCeil   = env("XC", 0.05)
	xRew    = env("XR", 0.5)
	xLP     = env("XL", 0.15)
	xWork   = env("XW", 1)
	xGo     = env("XG", 0.2)
	xSpread = env("XP", 0.5)
)

// The work of one whole search: scansPerLiteral scans of all literals for each literal, but no
// more than maxWork unless that buys fewer than minScans.
const (
	scansPerLiteral = 40
	minScans        = 1500
	maxWork         = 1.2e9
)

// Budget returns the work that p deserves. Low penalties give long rules, which get more.
func (p *Problem) Budget() int64 {
	scan := float64(p.scanWork())
	work := max(minScans*scan, min(maxWork, scansPerLiteral*float64(len(p.Space.coarse.literals))*scan))
	if p.Volume {
		work *= 0.4 // volumes are smooth, so their search settles sooner
	}
	return int64(xWork * work * min(8, max(1, math.Sqrt(0.01/(p.Lambda0+p.Lambda1+epsilon)))))
}

// Search returns the best rules that it finds with about the given work. It sets out from the best
// of starts, which need not be feasible, or if there are none from the rounded relaxation.
func Search(ctx context.Context, p *Problem, starts []Solution, work int64, rng *rand.Rand) Solution {
	w := newWalker(ctx, p, rng)
	if len(p.Space.literals) == 0 || w.rows == 0 || w.total == 0 {
		return w.best
	}
	if len(starts) == 0 {
		r := newRelaxation(p, beam{width: 4, planes: 4, yield: 6}, &w.work)
		r.generate(ctx, int64(xLP*float64(work)))
		starts = []Solution{w.round(r), p.Everyone()}
		starts[1].price = starts[0].price
	}
	var spares []Clause
	best := w.best
	for _, s := range starts {
		spares = append(spares, s.Clauses...)
		w.best, w.price = p.Everyone(), s.price
		w.moveTo(s.Clauses)
		w.repair(math.Inf(1))
		if w.best.price = s.price; w.best.Objective <= best.Objective {
			best = w.best
		}
	}
	w.best = w.iterate(best, spares, work)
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

// iterate kicks the rules and descends again until the work is spent. As in annealing, it
// sometimes goes on from a result that is a little worse.
func (w *walker) iterate(best Solution, spares []Clause, work int64) Solution {
	home, price := best, best.price
	for w.work < work && w.ctx.Err() == nil {
		w.work += 1000
		w.best = w.Everyone()
		w.price = price * math.Exp(xSpread*w.rng.NormFloat64())
		cooling := 1 - float64(w.work)/float64(work)
		accept := home.Objective * (1 + xTemp*cooling*w.rng.ExpFloat64())
		if w.kick(home.Clauses, spares) {
			w.reward = xRew * w.rng.Float64()
			w.sweep()
			w.reward, w.taboo = 0, -1
			// The price settles where the first sweep ends feasible half the time.
			if w.feasible() {
				price = max(price/1.1, 1e-6)
			} else {
				price = min(price*1.1, 1e3*w.total)
			}
			w.repair(accept * (1 + xCeil))
		}
		if w.best.Objective < accept {
			home = w.best
		}
		if home.Objective < best.Objective-epsilon {
			best = home
		}
	}
	best.price = price
	return best
}

// kick moves to rules some way from clauses, and reports whether they are worth descending from.
func (w *walker) kick(clauses, spares []Clause) bool {
	clauses = slices.Clone(clauses)
	w.rng.Shuffle(len(clauses), func(i, j int) { clauses[i], clauses[j] = clauses[j], clauses[i] })
	w.clauses = clauses
	if len(clauses) == 0 {
		return w.grow(clauses)
	}
	c, rest := clauses[0], slices.Clip(clauses[1:])
	switch draw := w.rng.IntN(20); {
	case draw < 5 && len(c) > 0: // do without a column, at first
		i := w.rng.IntN(len(c))
		w.taboo = w.Space.literals[c[i]].column
		w.moveTo(slices.Concat([]Clause{without(c, i)}, rest))
	case draw < 7: // impose a condition
		w.moveTo(append(rest, w.Space.simplify(c.with(w.anyLiteral()))))
	case draw < 9 && len(rest) > 0:
		w.moveTo(rest)
	case draw < 11 && len(spares) > 0:
		if w.hasRoom() && w.rng.IntN(2) == 0 {
			rest = clauses
		}
		w.moveTo(append(slices.Clip(rest), spares[w.rng.IntN(len(spares))]))
	case draw < 13 && w.hasRoom() && len(c) > 0:
		w.split(c, rest)
	case draw < 17 && w.hasRoom():
		return w.grow(clauses)
	default:
		return w.grow(rest)
	}
	return true
}

func (w *walker) anyLiteral() int {
	literals := w.Space.coarse.literals
	return literals[w.rng.IntN(len(literals))]
}

// split narrows c by its best further condition, and adds a sibling for the rows so lost.
func (w *walker) split(c Clause, rest []Clause) {
	price := w.price
	w.focus(rest)
	w.reward, w.price = 1, price*w.rng.Float64()
	if w.Exclude {
		w.price = price / max(0.1, w.rng.Float64())
	}
	_, narrow := w.scan(c, &w.Space.coarse)
	rest = append(rest, w.Space.simplify(narrow.clause()))
	w.price = price
	w.focus(rest)
	sibling, _ := w.tune(without(c, w.rng.IntN(len(c))), 0.5)
	w.adopt(sibling)
	w.reward = 0
}

// grow adds new clauses to others while they pay for themselves at the current price, and reports
// whether it added any. The first need only come near to paying, as the descent may yet improve it.
func (w *walker) grow(others []Clause) (grew bool) {
	w.reward = 1
	defer func() { w.reward = 0 }()
	w.moveTo(others)
	for failures := 0; failures <= len(w.clauses)/3 && w.hasRoom() && w.ctx.Err() == nil; {
		w.focus(w.clauses)
		s := w.sprout()
		pays := s.value < w.value(w.outer)-epsilon
		nearly := len(others) < 4 && s.value < w.value(w.outer)+w.penalty(s.base)/2 || len(others) == 0
		if failures++; pays || !grew && nearly {
			w.adopt(s)
			if grew = true; pays && w.rng.Float64() < xGo+float64(len(w.clauses))/10 {
				failures = 0
			}
		}
	}
	return grew
}

// sprout returns a new clause for the focus, grown greedily from a random beginning.
func (w *walker) sprout() step {
	c := Clause{}
	switch w.rng.IntN(4) {
	case 0:
	case 1, 2:
		c = w.sparse(w.anyLiteral())
	default:
		_, second := w.scan(Clause{w.anyLiteral()}, &w.Space.coarse)
		c = w.Space.simplify(second.clause())
	}
	for w.ctx.Err() == nil {
		alone, extended := w.scan(c, &w.Space.coarse)
		if extended.value >= alone.value-epsilon {
			break
		}
		c = extended.clause()
	}
	grown, _ := w.tune(c, 0.3)
	return grown
}

// sparse extends a literal by those that most surely make the rows which a clause should avoid
// rarer than independence would. This finds a gap among common values, from which rare values
// distract a greedy search.
func (w *walker) sparse(first int) Clause {
	avoid, v := w.cost, &w.Space.coarse
	if w.Exclude {
		avoid = w.keep
	}
	c := Clause{first}
	if w.Volume {
		return c
	}
	overall, within := w.paid, w.kept // borrowed
	whole := avoid.scan(nil, v, overall)
	for range 1 + w.rng.IntN(2) {
		part := avoid.scan(c, v, within)
		pick, most := -1, 0.0
		for _, l := range v.literals {
			expected := part * overall[l] / whole
			if w.Space.allowed(c, w.Space.literals[l].column) != w.Space.whole(w.Space.literals[l].column) {
				continue
			}
			if z := (expected - within[l]) / math.Sqrt(expected); z > most {
				pick, most = l, z
			}
		}
		if pick < 0 {
			break
		}
		c = c.with(pick)
	}
	return c
}
