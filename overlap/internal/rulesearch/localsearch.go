package rulesearch

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// A localSearch changes rules, feasible or not, one clause at a time while the others are held fixed.
// It descends on the Lagrangian, objective + multiplier·shortfall, where the shortfall is the share of
// Keep still needed. It remembers the best feasible rules that it evaluates on the way.
type localSearch struct {
	*Problem
	ctx            context.Context
	rng            *rand.Rand
	keep, cost     evaluator
	kept, costs    []float64 // by literal: the last scan's results
	rows, required float64   // the rows in Keep, and how many must be kept
	total          float64   // the cost of keeping everything
	work, limit    int64

	clauses []Clause
	now     totals   // of clauses
	fixed   totals   // of others
	others  []Clause // the clauses held fixed
	nearby  view     // scratch space

	multiplier    float64 // the Lagrange multiplier of the constraint on rows kept
	surplusCredit float64 // the share of the multiplier that applies to a negative shortfall
	tabu          int     // a column that may not be brought in, or -1
	thorough      bool    // try every swap in every sweep
	slack         int     // conditions that the rules may have past MaxConditions, until they are trimmed
	best          Solution
}

// A totals holds the rows of Keep, the cost, the penalty and the size of a union of clauses.
type totals struct {
	kept, cost, penalty float64
	conditions          int
}

const (
	maxClauses            = 64       // whatever the penalties
	swapsPerSweep         = 2        // conditions that a sweep tries against all literals, on average
	ceilingSlack          = 0.15     // the share by which a descent may exceed its ceiling after one sweep
	addsPerSwap           = 8        // see improveClause
	firstRise, riseGrowth = 1.5, 1.3 // repair's first factor on the multiplier, and that factor's growth
	maxRepairSweeps       = 24       // half as many, if the rules are feasible
)

func newLocalSearch(ctx context.Context, p *Problem, rng *rand.Rand) *localSearch {
	n := p.Keep.Rows.Count()
	ls := &localSearch{
		Problem: p, ctx: ctx, rng: rng, rows: float64(n), required: float64(p.need(n)), total: p.totalCost(),
		kept: make([]float64, len(p.Space.literals)), costs: make([]float64, len(p.Space.literals)),
		limit: math.MaxInt64, tabu: -1, multiplier: 1, best: p.Everyone(),
	}
	ls.keep, ls.cost = newKeepEvaluator(p, &ls.work), newCostEvaluator(p, &ls.work)
	return ls
}

// exhausted reports whether the work has run out, or the search was cancelled.
func (ls *localSearch) exhausted() bool { return ls.work >= ls.limit || ls.ctx.Err() != nil }

// evaluate returns the objective of some rules, and their shortfall, which is negative for a surplus.
func (ls *localSearch) evaluate(at totals) (objective, shortfall float64) {
	if ls.Exclude {
		at.kept, at.cost = ls.rows-at.kept, ls.total-at.cost
	}
	perRow := 1 / ls.rows
	return at.cost + at.penalty + ls.Loss*(ls.rows-at.kept)*perRow - recallTie*at.kept*perRow, (ls.required - at.kept) * perRow
}

func (ls *localSearch) lagrangian(objective, shortfall float64) float64 {
	if shortfall < 0 {
		shortfall *= ls.surplusCredit
	}
	return objective + ls.multiplier*shortfall
}

func (ls *localSearch) value(at totals) float64 { return ls.lagrangian(ls.evaluate(at)) }

func (ls *localSearch) feasible() bool {
	_, shortfall := ls.evaluate(ls.now)
	return shortfall <= 0
}

// moveTo makes clauses the current rules.
func (ls *localSearch) moveTo(clauses []Clause) {
	ls.holdFixed(clauses)
	ls.clauses, ls.now = clauses, ls.fixed
	ls.recordIfBest(ls.now, nil)
}

// holdFixed prepares to evaluate one more clause, the free clause, beside others.
func (ls *localSearch) holdFixed(others []Clause) {
	ls.others = others
	ls.fixed = totals{ls.keep.holdFixed(others), ls.cost.holdFixed(others), ls.penalty(others...), Size(others)}
}

// recordIfBest saves the fixed clauses, with c unless it is nil, if they are the best feasible yet.
func (ls *localSearch) recordIfBest(at totals, c Clause) {
	if objective, shortfall := ls.evaluate(at); shortfall <= 0 && objective < ls.best.Objective-roundoff && ls.allows(at.conditions) {
		ls.best.Clauses, ls.best.Objective = ls.others, objective
		if c != nil {
			ls.best.Clauses = append(slices.Clip(ls.others), ls.Space.simplify(c))
		}
	}
}

// A step is a candidate for the free clause, with the totals and Lagrangian that the rules would have.
type step struct {
	base    Clause
	literal int // to add to base, or -1
	at      totals
	value   float64
}

func (s step) clause() Clause {
	if s.literal < 0 {
		return s.base
	}
	return s.base.with(s.literal)
}

// scan evaluates base as the free clause, alone and with each literal of v. It returns the step for
// base alone, and the best of the extended ones.
func (ls *localSearch) scan(base Clause, v *view) (alone, extended step) {
	if base == nil { // to recordIfBest, nil means no clause, and not the empty one
		base = Clause{}
	}
	ls.work += stepWork
	fixed := ls.fixed
	fixed.penalty += ls.penalty(base)
	fixed.conditions += len(base)
	if !ls.allows(fixed.conditions + 1 - ls.slack) {
		v = &view{}
	}
	at := fixed
	at.kept += ls.keep.scan(base, v, ls.kept)
	at.cost += ls.cost.scan(base, v, ls.costs)
	ls.recordIfBest(at, base)
	alone, extended = step{base, -1, at, ls.value(at)}, step{base, -1, at, math.Inf(1)}
	fixed.penalty += ls.conditionPenalty()
	record, least := -1, ls.best.Objective
	totalsWith := func(l int) totals {
		penalty := fixed.penalty + ls.Surcharge*ls.Space.literals[l].awkwardness
		return totals{fixed.kept + ls.kept[l], fixed.cost + ls.costs[l], penalty, fixed.conditions + 1}
	}
	for _, l := range v.literals {
		objective, shortfall := ls.evaluate(totalsWith(l))
		if objective < least && shortfall <= 0 {
			record, least = l, objective
		}
		if value := ls.lagrangian(objective, shortfall); value < extended.value && ls.Space.literals[l].column != ls.tabu {
			extended.literal, extended.value = l, value
		}
	}
	if record >= 0 {
		ls.recordIfBest(totalsWith(record), base.with(record))
	}
	if extended.literal >= 0 {
		extended.at = totalsWith(extended.literal)
	}
	return alone, extended
}

// improveClause descends from c as the free clause. Each condition may be dropped or moved within its
// column; with the chance swap it may be swapped for any other. Then, with addsPerSwap times that
// chance, conditions are added while that helps.
func (ls *localSearch) improveClause(c Clause, swap float64) (tuned step, changed bool) {
	here, _ := ls.scan(c, &view{})
	try := func(base Clause, v *view) bool {
		alone, best := ls.scan(base, v)
		if alone.value <= best.value {
			best = alone
		}
		if best.value >= here.value-roundoff {
			return false
		}
		here = best
		here.base, here.literal, changed = best.clause(), -1, true
		return true
	}
	for _, i := range ls.rng.Perm(len(c)) {
		at := slices.Index(here.base, c[i])
		base := without(here.base, at)
		switch {
		case ls.rng.Float64() < swap && try(base, &ls.Space.coarse):
		case ls.thorough:
			try(base, &ls.Space.columns[ls.Space.literals[c[i]].column])
		default:
			try(base, ls.Space.near(c[i], &ls.nearby))
		}
	}
	for adding := ls.rng.Float64() < addsPerSwap*swap; adding && ls.ctx.Err() == nil; {
		adding = try(here.base, &ls.Space.coarse)
	}
	if simple := ls.Space.simplify(here.base); len(simple) < len(here.base) {
		here, _ = ls.scan(simple, &view{})
	}
	return here, changed
}

// sweep improves each clause once, drops those that do not help, and reports whether any changed.
func (ls *localSearch) sweep() (changed bool) {
	swap := ls.swapChance()
	// Recursing on halves keeps the fixed clauses in much the same order, which suits prefixCache.
	var visit func(held, todo []Clause) []Clause
	visit = func(held, todo []Clause) []Clause {
		if len(todo) == 0 || ls.exhausted() {
			return todo
		}
		if half := len(todo) / 2; half > 0 {
			first := visit(slices.Concat(held, todo[half:]), todo[:half])
			return slices.Concat(first, visit(slices.Concat(held, first), todo[half:]))
		}
		ls.work += int64(stepWork + 4*len(held))
		ls.holdFixed(held)
		ls.recordIfBest(ls.fixed, nil)
		tuned, moved := ls.improveClause(todo[0], swap)
		if ls.value(ls.fixed) <= tuned.value && (ls.Exclude || len(held) > 0) {
			ls.now, changed = ls.fixed, true
			return nil
		}
		ls.now, changed = tuned.at, changed || moved
		return []Clause{tuned.base}
	}
	ls.clauses = visit(nil, ls.clauses)
	return changed
}

// swapChance keeps a sweep to a few scans of all literals, however long the rules.
func (ls *localSearch) swapChance() float64 {
	if ls.thorough {
		return 1
	}
	slots := 1
	for _, c := range ls.clauses {
		slots += len(c) + 1
	}
	return swapsPerSweep / float64(slots)
}

// adopt makes the fixed clauses and s the current rules.
func (ls *localSearch) adopt(s step) {
	ls.clauses, ls.now = append(slices.Clip(ls.others), s.clause()), s.at
}

// repair sweeps, raising the multiplier, until the rules are feasible or their Lagrangian is too far
// over ceiling to come in under it.
func (ls *localSearch) repair(ceiling float64) {
	defer func(multiplier float64) { ls.multiplier = multiplier }(ls.multiplier)
	for round, rise := 0, firstRise; round < maxRepairSweeps; round, rise = round+1, rise*riseGrowth {
		changed := ls.sweep()
		if ls.value(ls.now) > ceiling*(1+ceilingSlack/float64((round+1)*(round+1))) || ls.exhausted() {
			return
		}
		if !ls.feasible() {
			ls.multiplier *= rise
		} else if !changed || round > maxRepairSweeps/2 {
			return
		}
	}
}

// prune removes from the best rules each clause and condition that they do as well without.
func (ls *localSearch) prune() {
	for before := math.Inf(1); ls.best.Objective < before && ls.ctx.Err() == nil; {
		before = ls.best.Objective
		clauses := ls.best.Clauses
		for k, c := range clauses {
			ls.holdFixed(without(clauses, k))
			ls.recordIfBest(ls.fixed, nil)
			for i := range c {
				ls.scan(without(c, i), &view{})
			}
		}
	}
}
