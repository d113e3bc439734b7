package rulesearch

import (
	"context"
	"math"
	"slices"
)

// A boxSearch is a branch and bound over single clauses.
type boxSearch struct {
	*Problem
	ctx         context.Context
	keep, cost  evaluator
	kept, costs []float64
	required    float64
	work, limit int64

	best               Clause
	bestKept, bestCost float64
}

// MaxBox returns, as rules, the clause of least cost that keeps p.Share of the rows and, of those, the one
// that keeps most. Where a clause of no cost keeps enough, that is the maximal box of Fogarty et
// al. (2016). Penalties play no part. The answer is proven unless the work ran out.
func MaxBox(ctx context.Context, p *Problem, start Clause, work int64) (box []Clause, proven bool) {
	n := len(p.Space.literals)
	b := &boxSearch{
		Problem: p, ctx: ctx, kept: make([]float64, n), costs: make([]float64, n),
		required: max(1, float64(p.need(p.Keep.Rows.Count()))), limit: work, bestCost: math.Inf(1),
	}
	b.keep, b.cost = newKeepEvaluator(p, &b.work), newCostEvaluator(p, &b.work)
	b.consider(start)
	open := make([]int, n)
	for l := range open {
		open[l] = l
	}
	b.branch(Clause{}, open)
	for i := len(b.best) - 1; i >= 0; i-- { // drop literals that change no row
		if rest := without(b.best, i); b.cost.scan(rest, &view{}, nil) <= b.bestCost+roundoff {
			b.best = rest
		}
	}
	return []Clause{p.Space.simplify(b.best)}, b.work < b.limit
}

// beats reports whether a box of these measures would be feasible and better than the best.
func (b *boxSearch) beats(kept, cost float64) bool {
	return kept >= b.required && (cost < b.bestCost-roundoff || cost <= b.bestCost+roundoff && kept > b.bestKept)
}

func (b *boxSearch) consider(c Clause) {
	if kept, cost := b.keep.scan(c, &view{}, nil), b.cost.scan(c, &view{}, nil); b.beats(kept, cost) {
		b.best, b.bestKept, b.bestCost = c, kept, cost
	}
}

// branch searches the boxes made of c and any of the open literals.
func (b *boxSearch) branch(c Clause, open []int) {
	b.consider(c)
	v := &view{}
	for _, l := range open {
		v.add(l, b.Space.literals[l].plus, b.Space.literals[l].minus)
	}
	const (
		optionWork = 200  // of weighing one literal
		smoothing  = 0.02 // the share of rows added to those lost, so that a tiny cut does not score best
	)
	b.work += int64(optionWork * len(open))
	kept, cost := b.keep.scan(c, v, b.kept), b.cost.scan(c, v, b.costs)
	type option struct {
		literal     int
		kept, score float64 // score is the cost removed for each row lost
	}
	var options []option
	for _, l := range open {
		if b.costs[l] < cost-roundoff {
			options = append(options, option{l, b.kept[l], (cost - b.costs[l]) / (kept - b.kept[l] + smoothing*kept)})
		}
	}
	for lowerBound := 0.0; b.work < b.limit && b.ctx.Err() == nil; {
		options = slices.DeleteFunc(options, func(o option) bool { return !b.beats(o.kept, lowerBound) })
		if len(options) == 0 {
			return
		}
		open = make([]int, len(options))
		pick := options[0]
		for i, o := range options {
			open[i] = o.literal
			if o.score > pick.score {
				pick = o
			}
		}
		lowerBound = b.lowerBound(c, open)
		if !b.beats(kept, lowerBound) {
			return
		}
		b.branch(c.with(pick.literal), open)
		// Boxes with the literal, or one that implies it, have now been seen.
		seen := b.Space.literals[pick.literal]
		options = slices.DeleteFunc(options, func(o option) bool {
			lit := b.Space.literals[o.literal]
			return lit.column == seen.column && lit.cells&^seen.cells == 0
		})
	}
}

// lowerBound returns the cost of the rows in c that none of the open literals can exclude.
func (b *boxSearch) lowerBound(c Clause, open []int) float64 {
	var tightest Clause
	for _, l := range open {
		lit := b.Space.literals[l]
		if b.Space.allowed(tightest, lit.column)&^lit.cells != 0 {
			tightest = append(tightest, l)
		}
	}
	b.work += int64(len(open) * len(tightest))
	return b.cost.scan(slices.Concat(c, tightest), &view{}, nil)
}
