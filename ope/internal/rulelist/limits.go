package rulelist

import (
	"context"
	"math"
	"slices"
)

// OverBudget is the error of a search that found no list within the limits.
type OverBudget struct {
	Limit int     // the one that was missed by most
	Least float64 // the least sum of its costs that a list had
}

func (*OverBudget) Error() string { return "no list of rules was found within the limits" }

// A solution is a list, and the search that found it.
type solution struct {
	list   list
	path   []list // by size
	sample *sample
	prices []float64 // by limit
}

// total returns the sum of some terms of each row's action.
func (l *learner) total(actions []int, terms func(Action) Terms) (total float64) {
	byAction := make([]Terms, len(l.Actions))
	for a, action := range l.Actions {
		byAction[a] = terms(action)
	}
	for row, a := range actions {
		total += byAction[a].Model[row] + byAction[a].Residual[row]
	}
	return total
}

// spent returns the doubly robust sum of each limit's costs.
func (l *learner) spent(actions []int) []float64 {
	spent := make([]float64, len(l.Budgets))
	for limit := range spent {
		spent[limit] = l.total(actions, func(a Action) Terms { return a.Costs[limit] })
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

// next returns the price to try after one that left a limit broken, or met. It doubles or quadruples the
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

// withinBudgets returns the best list of up to most rules that meets the limits. It charges each limit's
// costs at a price, a Lagrange multiplier, and looks for the least prices at which the best list meets
// them, from those given.
func (l *learner) withinBudgets(ctx context.Context, most int, prices []float64) (*solution, error) {
	const roundsPerLimit, mostRounds = 7, 14
	brackets := slices.Repeat([]bracket{{0, math.Inf(1)}}, len(prices))
	least, scales := slices.Repeat([]float64{math.Inf(1)}, len(prices)), l.costScales()
	unpriced := l.sample(make([]float64, len(prices)))
	var best *solution
	for round := 0; round <= len(prices)*roundsPerLimit || best == nil && round <= len(prices)*mostRounds; round++ {
		s := l.sample(prices)
		path, err := s.search(ctx, most, s.promisingEndings())
		if err != nil {
			return nil, err
		}
		for _, found := range path {
			found = newSearcher(unpriced).list(found.rules, found.otherwise)
			if l.affords(l.spent(s.actions(found))) && (best == nil || found.net > best.list.net) {
				best = &solution{found, path, s, prices}
			}
		}
		spent, next := l.spent(s.actions(path[most])), slices.Clone(prices)
		for limit, budget := range l.Budgets {
			least[limit] = min(least[limit], spent[limit])
			next[limit] = brackets[limit].next(prices[limit], firstPrice*unpriced.charge/scales[limit], spent[limit] > budget)
		}
		if slices.Equal(next, prices) {
			break
		}
		prices = next
	}
	if best != nil {
		return best, nil
	}
	worst := 0
	for limit, budget := range l.Budgets {
		if (least[limit]-budget)/scales[limit] > (least[worst]-l.Budgets[worst])/scales[worst] {
			worst = limit
		}
	}
	return nil, &OverBudget{worst, least[worst]}
}

// firstPrice makes a limit's costs about a twentieth as large as the gains.
const firstPrice = 0.05 / conditionPrice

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

// shortened returns the best list of fewer rules that meets the limits.
func (l *learner) shortened(ctx context.Context, longest *solution, size int) (*solution, error) {
	short := *longest
	short.list = longest.path[size]
	if sum(longest.prices) == 0 && l.affords(l.spent(short.sample.actions(short.list))) {
		return &short, nil
	}
	return l.withinBudgets(ctx, size, longest.prices)
}
