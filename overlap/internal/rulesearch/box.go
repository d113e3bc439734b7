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
	keep, cost  meter
	kept, paid  []float64
	want        float64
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
		Problem: p, ctx: ctx, kept: make([]float64, n), paid: make([]float64, n),
		want: max(1, float64(p.need(p.Keep.Rows.Count()))), limit: work, bestCost: math.Inf(1),
	}
	b.keep, b.cost = newKeepMeter(p, &b.work), newCostMeter(p, &b.work)
	b.offer(start)
	open := make([]int, n)
	for l := range open {
		open[l] = l
	}
	b.branch(Clause{}, open)
	for i := len(b.best) - 1; i >= 0; i-- { // a literal that changes no row goes
		if rest := without(b.best, i); b.cost.scan(rest, &view{}, nil) <= b.bestCost+epsilon {
			b.best = rest
		}
	}
	return []Clause{p.Space.simplify(b.best)}, b.work < b.limit
}

// beats reports whether a box of these measures would be feasible and better than the best.
func (b *boxSearch) beats(kept, cost float64) bool {
	return kept >= b.want && (cost < b.bestCost-epsilon || cost <= b.bestCost+epsilon && kept > b.bestKept)
}

func (b *boxSearch) offer(c Clause) {
	if kept, cost := b.keep.scan(c, &view{}, nil), b.cost.scan(c, &view{}, nil); b.beats(kept, cost) {
		b.best, b.bestKept, b.bestCost = c, kept, cost
	}
}

// branch searches the boxes made of c and any of the open literals.
func (b *boxSearch) branch(c Clause, open []int) {
	b.offer(c)
	v := &view{}
	for _, l := range open {
		v.add(l, b.Space.literals[l].plus, b.Space.literals[l].minus)
	}
	b.work += int64(200 * len(open))
	kept, cost := b.keep.scan(c, v, b.kept), b.cost.scan(c, v, b.paid)
	type option struct {
		literal     int
		kept, merit float64
	}
	var options []option
	for _, l := range open {
		if b.paid[l] < cost-epsilon {
			options = append(options, option{l, b.kept[l], (cost - b.paid[l]) / (kept - b.kept[l] + 0.02*kept)})
		}
	}
	for floor := 0.0; b.work < b.limit && b.ctx.Err() == nil; {
		options = slices.DeleteFunc(options, func(o option) bool { return !b.beats(o.kept, floor) })
		if len(options) == 0 {
			return
		}
		open = make([]int, len(options))
		pick := options[0]
		for i, o := range options {
			if open[i] = o.literal; o.merit > pick.merit {
				pick = o
			}
		}
		if floor = b.floor(c, open); !b.beats(kept, floor) {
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

// floor returns the cost of the rows in c that none of the open literals can shut out.
func (b *boxSearch) floor(c Clause, open []int) float64 {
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
