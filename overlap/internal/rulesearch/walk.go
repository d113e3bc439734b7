package rulesearch

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// A walker moves among rules, feasible or not, one condition at a time. It descends on the
// objective plus a price for each row that the rules fall short by, and remembers the best
// feasible rules among all that it measures on the way.
type walker struct {
	*Problem
	ctx         context.Context
	rng         *rand.Rand
	keep, cost  meter
	kept, paid  []float64 // by literal: the last scan's results
	rows, want  float64   // the rows in Keep, and how many must be kept
	total       float64   // the cost of keeping everything
	work, limit int64

	clauses []Clause
	now     point // where clauses stands
	outer   point // the same without the clause in focus
	others  []Clause
	nearby  view

	price    float64 // of falling short by all of Keep
	reward   float64 // the part of price that a surplus earns
	taboo    int     // a column that may not be brought in, or -1
	thorough bool    // try every swap in every sweep
	best     Solution
}

// A point holds the measures of a union of clauses.
type point struct{ kept, cost, penalty float64 }

const (
	maxClauses    = 64   // whatever the penalties
	swapsPerSweep = 2    // conditions that a sweep tries against all literals, on average
	grace         = 0.15 // how far above its ceiling a descent may be after one sweep
)

func newWalker(ctx context.Context, p *Problem, rng *rand.Rand) *walker {
	n := p.Keep.Rows.Count()
	w := &walker{
		Problem: p, ctx: ctx, rng: rng, rows: float64(n), want: float64(p.need(n)), total: p.totalCost(),
		kept: make([]float64, len(p.Space.literals)), paid: make([]float64, len(p.Space.literals)),
		limit: math.MaxInt64, taboo: -1, price: 1, best: p.Everyone(),
	}
	w.keep, w.cost = newKeepMeter(p, &w.work), newCostMeter(p, &w.work)
	return w
}

// spent reports whether the search must stop.
func (w *walker) spent() bool { return w.work >= w.limit || w.ctx.Err() != nil }

// judge returns the objective at a point, and the share of Keep that it falls short by.
func (w *walker) judge(at point) (objective, short float64) {
	if w.Exclude {
		at.kept, at.cost = w.rows-at.kept, w.total-at.cost
	}
	perRow := 1 / w.rows
	return at.cost + at.penalty - recallTie*at.kept*perRow, (w.want - at.kept) * perRow
}

func (w *walker) priced(objective, short float64) float64 {
	if short < 0 {
		short *= w.reward
	}
	return objective + w.price*short
}

func (w *walker) value(at point) float64 { return w.priced(w.judge(at)) }

func (w *walker) feasible() bool {
	_, short := w.judge(w.now)
	return short <= 0
}

// moveTo makes clauses the current rules.
func (w *walker) moveTo(clauses []Clause) {
	w.focus(clauses)
	w.clauses, w.now = clauses, w.outer
	w.note(w.now, nil)
}

// focus prepares to measure one more clause beside others.
func (w *walker) focus(others []Clause) {
	w.others = others
	w.outer = point{w.keep.focus(others), w.cost.focus(others), w.penalty(others...)}
}

// note records the rules in focus and c, if it is not nil, if they are the best feasible yet.
func (w *walker) note(at point, c Clause) {
	if objective, short := w.judge(at); short <= 0 && objective < w.best.Objective-epsilon {
		w.best.Clauses, w.best.Objective = w.others, objective
		if c != nil {
			w.best.Clauses = append(slices.Clip(w.others), w.Space.simplify(c))
		}
	}
}

// A step is a choice of the clause in focus.
type step struct {
	base    Clause
	literal int // to add to base, or -1
	at      point
	value   float64
}

func (s step) clause() Clause {
	if s.literal < 0 {
		return s.base
	}
	return s.base.with(s.literal)
}

// scan measures base alone, and with each literal of v, as the clause in focus. It returns base's
// step and the best of the others.
func (w *walker) scan(base Clause, v *view) (alone, extended step) {
	if base == nil {
		base = Clause{}
	}
	w.work += stepWork
	outer := w.outer
	outer.penalty += w.penalty(base)
	at := point{outer.kept + w.keep.scan(base, v, w.kept), outer.cost + w.cost.scan(base, v, w.paid), outer.penalty}
	w.note(at, base)
	alone, extended = step{base, -1, at, w.value(at)}, step{base, -1, at, math.Inf(1)}
	outer.penalty += w.conditionPenalty()
	record, least := -1, w.best.Objective
	pointOf := func(l int) point { return point{outer.kept + w.kept[l], outer.cost + w.paid[l], outer.penalty} }
	for _, l := range v.literals {
		objective, short := w.judge(pointOf(l))
		if objective < least && short <= 0 {
			record, least = l, objective
		}
		if value := w.priced(objective, short); value < extended.value && w.Space.literals[l].column != w.taboo {
			extended.literal, extended.value = l, value
		}
	}
	if record >= 0 {
		w.note(pointOf(record), base.with(record))
	}
	if extended.literal >= 0 {
		extended.at = pointOf(extended.literal)
	}
	return alone, extended
}

// tune improves c as the clause in focus, and returns the result. Each condition may be dropped
// or moved within its column; with the given chance it may be swapped for any other. Then, with a
// greater chance, conditions are added while that helps.
func (w *walker) tune(c Clause, swap float64) (tuned step, changed bool) {
	here, _ := w.scan(c, &view{})
	try := func(base Clause, v *view) bool {
		alone, best := w.scan(base, v)
		if alone.value <= best.value {
			best = alone
		}
		if best.value >= here.value-epsilon {
			return false
		}
		here = best
		here.base, here.literal, changed = best.clause(), -1, true
		return true
	}
	for _, i := range w.rng.Perm(len(c)) {
		at := slices.Index(here.base, c[i])
		base := without(here.base, at)
		switch {
		case w.rng.Float64() < swap && try(base, &w.Space.coarse):
		case w.thorough:
			try(base, &w.Space.columns[w.Space.literals[c[i]].column])
		default:
			try(base, w.Space.near(c[i], &w.nearby))
		}
	}
	for adding := w.rng.Float64() < 8*swap; adding && w.ctx.Err() == nil; {
		adding = try(here.base, &w.Space.coarse)
	}
	if simple := w.Space.simplify(here.base); len(simple) < len(here.base) {
		here, _ = w.scan(simple, &view{})
	}
	return here, changed
}

// sweep tunes each clause once, drops those that do not pay, and reports whether any changed.
func (w *walker) sweep() (changed bool) {
	swap := w.swapChance()
	// Halving lets each focus share most of its clauses with the one before.
	var visit func(fixed, todo []Clause) []Clause
	visit = func(fixed, todo []Clause) []Clause {
		if len(todo) == 0 || w.spent() {
			return todo
		}
		if half := len(todo) / 2; half > 0 {
			first := visit(slices.Concat(fixed, todo[half:]), todo[:half])
			return slices.Concat(first, visit(slices.Concat(fixed, first), todo[half:]))
		}
		w.work += int64(stepWork + 4*len(fixed))
		w.focus(fixed)
		w.note(w.outer, nil)
		tuned, moved := w.tune(todo[0], swap)
		if w.value(w.outer) <= tuned.value && (w.Exclude || len(fixed) > 0) {
			w.now, changed = w.outer, true
			return nil
		}
		w.now, changed = tuned.at, changed || moved
		return []Clause{tuned.base}
	}
	w.clauses = visit(nil, w.clauses)
	return changed
}

// swapChance keeps a sweep to a few scans of all literals, however long the rules.
func (w *walker) swapChance() float64 {
	if w.thorough {
		return 1
	}
	slots := 1
	for _, c := range w.clauses {
		slots += len(c) + 1
	}
	return swapsPerSweep / float64(slots)
}

// adopt makes the rules in focus and s the current rules.
func (w *walker) adopt(s step) { w.clauses, w.now = append(slices.Clip(w.others), s.clause()), s.at }

// repair raises the price until the rules are feasible, or cannot come in under ceiling.
func (w *walker) repair(ceiling float64) {
	defer func(price float64) { w.price = price }(w.price)
	for round, rise := 0, 1.5; round < 24; round, rise = round+1, rise*1.3 {
		changed := w.sweep()
		if w.value(w.now) > ceiling*(1+grace/float64((round+1)*(round+1))) || w.spent() {
			return
		}
		if w.feasible() {
			if !changed || round > 12 {
				return
			}
			continue
		}
		w.price *= rise
	}
}

// prune removes from the best rules each clause and condition that they do as well without.
func (w *walker) prune() {
	for before := math.Inf(1); w.best.Objective < before && w.ctx.Err() == nil; {
		before = w.best.Objective
		clauses := w.best.Clauses
		for k, c := range clauses {
			w.focus(without(clauses, k))
			w.note(w.outer, nil)
			for i := range c {
				w.scan(without(c, i), &view{})
			}
		}
	}
}
