package overlap

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/notice"
)

// LeakLimit is the share of a region that may be uncovered before short rules grow to lower it.
const LeakLimit = 0.15

const (
	leastNoise = 0.012 // a smaller difference in accuracy is never worth longer rules, however many rows show it
	heavyShare = 0.005 // of all rows: keeping out so many more heavy rows is worth longer rules
	fewHeavy   = 5     // no difference between fewer heavy rows can be told from chance
)

// limits returns the limits on size to try: those up to MaxConditions, and those past it.
func (k *task) limits() (within, past []int) {
	for _, limit := range []int{1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64} {
		if limit < k.MaxConditions {
			within = append(within, limit)
		} else if limit > k.MaxConditions {
			past = append(past, limit)
		}
	}
	return append(within, min(k.MaxConditions, k.table.Len()+64)), past
}

// A choice picks short rules from the rungs of one ladder for each form.
type choice struct {
	*task
	ladders       []*ladder
	heavy, barred bitset.Set // the uncovered rows of weight above 1, and of infinite weight
}

// fitShort learns the shortest safe rules whose held-out accuracy is within noise of the best.
func (k *task) fitShort(ctx context.Context) (*Fit, error) {
	over := func(weight float64) bitset.Set {
		return bitset.Where(k.table.Len(), func(row int) bool { return k.uncovered.Has(row) && k.weight(row) > weight })
	}
	c := &choice{task: k, heavy: over(1), barred: over(math.MaxFloat64)}
	within, past := k.limits()
	for _, k := range k.inEachForm() {
		l, err := k.newLadder(ctx)
		if err != nil {
			return nil, err
		}
		c.ladders = append(c.ladders, l)
	}
	for _, limit := range within {
		if err := c.climb(ctx, limit); err != nil {
			return nil, err
		}
	}
	for {
		var err error
		switch best, _ := c.choose(); {
		case best.leak() > LeakLimit && !k.strict: // a smaller region comes before longer rules
			k.strict = true
			k.stratify()
			return k.fitShort(ctx)
		case len(past) > 0 && c.mayBeSafer(best, past[0]):
			err, past = c.climb(ctx, past[0]), past[1:]
		case !best.settled: // which changes its rules, so the choice is made again
			err = best.settle(ctx)
		default:
			return c.report(), nil
		}
		if err != nil {
			return nil, err
		}
	}
}

func (c *choice) climb(ctx context.Context, limit int) error {
	for _, l := range c.ladders {
		if err := l.climb(ctx, limit); err != nil {
			return err
		}
	}
	return nil
}

// mayBeSafer reports whether rules of the next limit are worth learning, given the best so far.
func (c *choice) mayBeSafer(best *rung, next int) bool {
	longest := 0
	for _, l := range c.ladders {
		longest = max(longest, l.rungs[len(l.rungs)-1].size())
	}
	switch {
	case bitset.CountBoth(best.kept, c.barred) > 0:
		return true
	case best.leak() > LeakLimit:
		return next <= 4*max(longest, 4) // unless the rules have stopped growing
	}
	return bitset.CountBoth(best.kept, c.heavy) >= fewHeavy && next <= 2*max(best.size(), c.MaxConditions, 6)
}

// leak returns the share of the rows kept that is not covered.
func (r *rung) leak() float64 { return r.share(r.kept, r.uncovered) }

// tried returns the rungs, from the shortest rules to the longest. Of a ladder's rungs whose rules
// are of one size, only the lowest counts.
func (c *choice) tried() (all []*rung) {
	for _, l := range c.ladders {
		for i, r := range l.rungs {
			if !slices.ContainsFunc(l.rungs[:i], func(below *rung) bool { return below.size() == r.size() }) {
				all = append(all, r)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b *rung) int {
		return cmp.Or(cmp.Compare(a.size(), b.size()), cmp.Compare(b.accuracy, a.accuracy))
	})
	return all
}

// choose returns the best rung so far and, if that is past MaxConditions, the reason.
func (c *choice) choose() (best *rung, reason string) {
	open := c.tried()
	// require narrows the choice to the rungs that pass a test, unless none does.
	require := func(why string, test func(*rung) bool) {
		passed := slices.DeleteFunc(slices.Clone(open), func(r *rung) bool { return !test(r) })
		if len(passed) == 0 {
			return
		}
		if open[0].size() <= c.MaxConditions {
			reason = why
		}
		open = passed
	}
	const unseen = "keep out patients who almost never got the treatment"
	require(unseen, func(r *rung) bool { return bitset.CountBoth(r.kept, c.barred) == 0 })
	require(unseen, func(r *rung) bool {
		return !slices.ContainsFunc(open, func(other *rung) bool { return c.safer(other, r) })
	})
	require("hold the leak under 15%", func(r *rung) bool { return r.leak() <= LeakLimit })
	if open[0].size() > c.MaxConditions {
		return open[0], reason
	}
	open = slices.DeleteFunc(open, func(r *rung) bool { return r.size() > c.MaxConditions })
	top := slices.MaxFunc(open, func(a, b *rung) int { return cmp.Compare(a.accuracy, b.accuracy) })
	return open[slices.IndexFunc(open, func(r *rung) bool { return c.asGood(r, top) })], ""
}

// asGood reports whether r's held-out accuracy is within noise of top's. That test alone is passed
// now and then by luck of the folds, which would make the size of the rules jump with the seed. So r
// must also come within twice the noise on the rows fitted.
func (c *choice) asGood(r, top *rung) bool {
	fitted := func(r *rung) float64 { return (c.share(c.keep, r.kept) + 1 - c.share(c.uncovered, r.kept)) / 2 }
	noise := c.noise(r, top)
	return r.accuracy >= top.accuracy-max(leastNoise, noise) && fitted(r) >= fitted(top)-max(leastNoise, 2*noise)
}

// safer reports whether a keeps out clearly more heavy rows than b. On held-out rows the difference
// must be over two Poisson standard errors, and on all rows it must be half of b's, or heavyShare.
func (c *choice) safer(a, b *rung) bool {
	count := func(rows bitset.Set) float64 { return float64(bitset.CountBoth(rows, c.heavy)) }
	inA, inB := count(a.selected), count(b.selected)
	gain := count(b.kept) - count(a.kept)
	return inB-inA > 2*math.Sqrt(inA+inB) && gain > 0 && gain >= min(count(b.kept)/2, heavyShare*float64(c.table.Len()))
}

// noise returns the standard error of the difference between two rungs' held-out accuracies. As in
// McNemar's test, only the rows that they judge differently count: if in a class of n rows one
// alone keeps p and the other alone q, that class adds (p + q − (p − q)²/n) / 4n² to the variance.
// With sampling weights, p + q sums their squares, and the inner n is the class's effective size.
func (c *choice) noise(a, b *rung) float64 {
	onlyA, onlyB := slices.Clone(a.selected).AndNot(b.selected), slices.Clone(b.selected).AndNot(a.selected)
	variance := 0.0
	for _, class := range []bitset.Set{c.keep, c.uncovered} {
		if n := c.mass(class); n > 0 {
			p, q := slices.Clone(class).And(onlyA), slices.Clone(class).And(onlyB)
			gap, effective := c.mass(p)-c.mass(q), n*n/c.squares(class)
			variance += max(0, c.squares(p)+c.squares(q)-gap*gap/effective) / (4 * n * n)
		}
	}
	return math.Sqrt(variance)
}

// report describes the chosen rules, and the others of their form.
func (c *choice) report() *Fit {
	best, reason := c.choose()
	fit := best.measure(best.rules.Clauses, 0, 0)
	fit.HeldOutAccuracy = best.accuracy
	for _, r := range c.tried() {
		if r.ladder != best.ladder {
			continue
		}
		set := RuleSet{len(r.rules.Clauses), r.size(), r.accuracy, c.share(c.allRows().Rows, r.kept), r.leak(), r == best,
			r.kept.Count(), bitset.CountBoth(r.kept, c.uncovered)}
		if c.support {
			set.Leak = math.NaN()
		}
		fit.Tradeoff = append(fit.Tradeoff, set)
	}
	if reason != "" {
		fit.record(notice.Note("long_rules", "the coverage rules have %s conditions, more than the %s of coverage.max_conditions, "+
			"because no shorter rules were found that %s; coverage.form: auto or a lower coverage.beta may shorten them",
			notice.Number("%.0f", float64(best.size())), notice.Number("%.0f", float64(c.MaxConditions)), notice.Plain(reason)))
	}
	return fit
}
