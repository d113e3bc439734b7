package rulelist

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/internal/parallel"
)

// OverBudget is the error of a search that found no list within the limits.
type OverBudget struct {
	Limit int     // the one that was missed by most
	Least float64 // the least sum of its costs that a list had
}

func (*OverBudget) Error() string { return "no list of rules was found within the limits" }

// A solution is a list, with the prices at which it was found and the sample that they give.
type solution struct {
	list   list
	sample *sample
	prices []float64 // by limit
}

// spent returns the doubly robust sum of each limit's costs, plus one standard error of its residuals:
// the search favours lists whose costs happen to look low.
func (l *learner) spent(actions []int) []float64 {
	spent := make([]float64, len(l.Budgets))
	for limit := range spent {
		squares := 0.0
		for row, a := range actions {
			cost := &l.Actions[a].Costs[limit]
			spent[limit] += cost.Model[row] + cost.Residual[row]
			squares += cost.Residual[row] * cost.Residual[row]
		}
		spent[limit] += math.Sqrt(squares)
	}
	return spent
}

func (l *learner) affords(spent []float64) bool {
	for limit, budget := range l.Budgets {
		if spent[limit] > budget {
			return false
		}
	}
	return true
}

// A bracket holds the prices between which a limit's Lagrange multiplier is thought to lie.
type bracket struct{ low, high float64 }

// next returns the price to try after one that left a limit broken, or met. It triples the
// price until the limit is met, and then bisects. first is the lowest price worth a try.
func (b *bracket) next(price, first float64, broken bool) float64 {
	const closed = 1.02 // another limit's price has moved this one's, if so narrow a bracket fails
	if broken {
		b.low = price
		if b.high < closed*price {
			b.high = math.Inf(1)
		}
	} else {
		b.high = price
	}
	if math.IsInf(b.high, 1) {
		return max(3*price, first)
	}
	return (b.low + b.high) / 2
}

// bestList returns the best list of up to most rules that meets the limits. It charges each limit's costs at
// a price, a Lagrange multiplier, and looks for the least prices at which the best list meets them. Lists
// are discrete, so that one may leave much of a budget unspent while the next overspends it by a little.
// The most promising on either side are therefore perfected under the limits themselves.
func (l *learner) bestList(ctx context.Context, most int) (*solution, error) {
	const mostPerfected = 3
	best, tried, err := l.findPrices(ctx, most)
	if err != nil {
		return nil, err
	}
	at := newSearcher(best.sample)
	for k, found := range tried {
		tried[k] = at.list(found.rules, found.otherwise)
	}
	slices.SortStableFunc(tried, func(a, b list) int { return cmp.Compare(b.net, a.net) })
	tried = slices.CompactFunc(tried, func(a, b list) bool { return math.Abs(a.net-b.net) < negligible*at.charge })
	tried = tried[:min(len(tried), mostPerfected)]
	limited := l.underLimits(best)
	perfected, err := parallel.Map(ctx, len(tried), func(k int) list { return limited().perfect(ctx, tried[k], most) })
	judge := limited()
	best.list = judge.list(best.list.rules, best.list.otherwise)
	for _, found := range perfected {
		if l.affords(l.spent(judge.actions(found))) {
			best.list = judge.better(best.list, found)
		}
	}
	return best, err
}

// findPrices returns the best list within the limits at any of the prices tried, and all that were found.
func (l *learner) findPrices(ctx context.Context, most int) (best *solution, tried []list, err error) {
	const usualRounds, mostRounds = 4, 14 // for each limit
	prices := make([]float64, len(l.Budgets))
	brackets := slices.Repeat([]bracket{{0, math.Inf(1)}}, len(prices))
	least, scales := slices.Repeat([]float64{math.Inf(1)}, len(prices)), l.costScales()
	unpriced := newSearcher(l.sample(prices, residualShare))
	for round, left := 0, usualRounds*len(prices); left >= 0 && round <= len(prices)*mostRounds; round++ {
		s := l.sample(prices, residualShare)
		paths, err := s.search(ctx, most, s.promisingEndings())
		if err != nil {
			return nil, nil, err
		}
		for _, found := range slices.Concat(append(paths, []list{{}})...) {
			found = unpriced.list(found.rules, found.otherwise)
			if l.affords(l.spent(s.actions(found))) && (best == nil || found.net > best.list.net) {
				best = &solution{found, s, prices}
			}
		}
		for _, path := range paths {
			tried = append(tried, path[most])
		}
		spent, next := l.spent(s.actions(bestOf(paths, most))), slices.Clone(prices)
		for limit, budget := range l.Budgets {
			least[limit] = min(least[limit], spent[limit])
			next[limit] = brackets[limit].next(prices[limit], firstPrice*noise(unpriced.hope)/scales[limit], spent[limit] > budget)
		}
		if best != nil && l.affords(spent) {
			best.sample, best.prices = s, prices
		}
		if slices.Equal(next, prices) {
			break
		} else if l.affords(spent) || left < usualRounds*len(prices) {
			left--
		}
		prices = next
	}
	if best != nil {
		return best, tried, nil
	}
	worst := 0
	for limit, budget := range l.Budgets {
		if (least[limit]-budget)/scales[limit] > (least[worst]-l.Budgets[worst])/scales[worst] {
			worst = limit
		}
	}
	return nil, nil, &OverBudget{worst, least[worst]}
}

// firstPrice makes a limit's costs about a twentieth as large as the gains.
const firstPrice = 0.05

// underLimits returns a maker of searchers that judge a list by its gain alone, with a heavy fine for
// overspending. They propose rules at prices on either side of the solution's.
func (l *learner) underLimits(from *solution) func() *searcher {
	const fine = 100 // times the prices
	if len(l.Budgets) == 0 {
		return func() *searcher { return newSearcher(from.sample) }
	}
	at := func(times float64) [][]float64 {
		prices := slices.Clone(from.prices)
		floats.Scale(times, prices)
		values := l.priced(prices, residualShare)
		for a := range values {
			floats.Add(values[a], from.sample.worth[a])
			floats.Sub(values[a], from.sample.hope[a])
		}
		return values
	}
	gains, scales := *from.sample, l.costScales()
	gains.worth = at(0)
	guides := [][][]float64{from.sample.worth, gains.worth, at(3), at(10)}
	binding := &limits{learner: l}
	for limit, price := range from.prices {
		binding.fines = append(binding.fines, fine*max(price, gains.charge/scales[limit]))
	}
	return func() *searcher {
		s := newSearcher(&gains)
		s.guides, s.limits = guides, binding
		return s
	}
}

// costScales returns the size of each limit's costs.
func (l *learner) costScales() []float64 {
	scales := make([]float64, len(l.Budgets))
	for limit := range scales {
		var costs [][]float64
		for _, action := range l.Actions {
			costs = append(costs, action.Costs[limit].with(residualShare))
		}
		scales[limit] = max(noise(costs), 1e-100)
	}
	return scales
}
