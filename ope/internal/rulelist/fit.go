package rulelist

import (
	"math"
	"slices"
)

// This file fits a list to the limits, which prices alone cannot do. Where a treatment helps a whole group
// about equally, one price gives it to all of the group and the next to none, though a limit has room for
// some (the duality gap). So tests are chosen afresh under an exact penalty on overspending (Nocedal and
// Wright 2006, §17.2).

// limits holds the fine for each unit by which a budget is overspent.
type limits struct {
	*learner
	fines []float64
}

func (l *limits) fine(spent []float64) (total float64) {
	for limit, budget := range l.Budgets {
		total += l.fines[limit] * max(spent[limit]-budget, 0)
	}
	return total
}

// fit replaces each test by the best that there is, and adds a test or a rule where there is room.
func (s *searcher) fit(l list, most int) list {
	if s.limits == nil {
		return l
	}
	for at := range l.rules {
		tests := l.rules[at].tests
		for _, kept := range [][]test{tests[:1], tests[1:]} {
			rules := slices.Clone(l.rules)
			rules[at].tests = kept
			l = s.better(l, s.narrow(list{rules: rules, otherwise: l.otherwise}, at))
		}
	}
	from := l
	for action := int(mark(s.keepBaseline)); action < len(s.worth) && len(from.rules) < most; action++ {
		for _, at := range slices.Compact([]int{0, len(from.rules)}) {
			l = s.better(l, s.narrow(list{rules: slices.Insert(slices.Clone(from.rules), at, rule{action: action}), otherwise: from.otherwise}, at))
		}
	}
	return l
}

// narrow returns a list with the best threshold or level added to one rule's tests.
func (s *searcher) narrow(l list, at int) list {
	passing, failing := s.actions(l), s.actions(l.without(at))
	// Each of these holds the worth, and then each limit's cost: what passing the test adds, by row and by bin.
	byRow, byBin := make([][]float64, 1+len(s.limits.Budgets)), make([][256]float64, 1+len(s.limits.Budgets))
	totals := make([]float64, len(byRow))
	for k := range byRow {
		value := func(a, row int) float64 {
			if k == 0 {
				return s.worth[a][row]
			}
			cost := &s.limits.Actions[a].Costs[k-1]
			return cost.Model[row] + cost.Residual[row]
		}
		byRow[k] = make([]float64, len(passing))
		for row := range passing {
			byRow[k][row] = value(passing[row], row) - value(failing[row], row)
		}
		totals[k] = sum(byRow[k])
	}
	var best test
	bestMerit, before, spent := math.Inf(-1), s.limits.spent(failing), make([]float64, len(byRow)-1)
	for limit, all := range s.limits.spent(passing) {
		before[limit] = max(before[limit], all-totals[1+limit]) // with the greater of the two margins for error
	}
	for j, c := range s.columns {
		known := make([]float64, len(byRow))
		for k := range byRow {
			known[k] = sum(c.fine.sums(byRow[k], totals[k], &byBin[k])[:c.fine.size])
		}
		inside := make([]float64, len(byRow))
		for bin := range c.fine.size - 1 {
			for k := range inside {
				inside[k] = inside[k]*float64(mark(c.fine.ordered)) + byBin[k][bin]
			}
			for side, t := range c.fine.split(bin) {
				added := func(k int) float64 { return [2]float64{inside[k], known[k] - inside[k]}[side] }
				for limit := range spent {
					spent[limit] = before[limit] + added(1+limit)
				}
				if merit := added(0) - s.charge*t.price - s.limits.fine(spent); merit > bestMerit {
					t.column = j
					best, bestMerit = t, merit
				}
			}
		}
	}
	rules := slices.Clone(l.rules)
	rules[at].tests = append(slices.Clone(rules[at].tests), best)
	return s.list(rules, l.otherwise)
}
