package rulesearch

import (
	"math"
	"slices"
)

// maxSlack is the most conditions by which a perturbation may pass the limit. Rules at the limit
// could otherwise never trade a condition of one clause for a condition of another.
const maxSlack = 4

// Size returns the number of conditions in all the clauses.
func Size(clauses []Clause) (conditions int) {
	for _, c := range clauses {
		conditions += len(c)
	}
	return conditions
}

// allows reports whether rules may have so many conditions.
func (p *Problem) allows(conditions int) bool {
	return p.MaxConditions == 0 || conditions <= p.MaxConditions
}

// trim brings the current rules within the limit. Each step drops the condition or clause that
// raises the Lagrangian least for each surplus condition that it removes.
func (ls *localSearch) trim() {
	ls.slack = 0
	for !ls.allows(Size(ls.clauses)) {
		clauses, surplus := ls.clauses, Size(ls.clauses)-ls.MaxConditions
		var best []Clause
		before, least := ls.value(ls.now), math.Inf(1)
		for k, c := range clauses {
			others := without(clauses, k)
			ls.holdFixed(others)
			if rise := (ls.value(ls.fixed) - before) / float64(min(len(c), surplus)); len(c) > 0 && rise < least && (ls.Exclude || len(others) > 0) {
				best, least = others, rise
			}
			for i := range c {
				if shorter, _ := ls.scan(without(c, i), &view{}); shorter.value-before < least {
					best, least = append(slices.Clip(others), shorter.base), shorter.value-before
				}
			}
		}
		ls.moveTo(best)
	}
}

// Agreed returns p with only those columns open to new conditions that at least quorum of the voters
// use. A voter is any number of clauses. If they agree on none, it returns p.
func (p *Problem) Agreed(voters [][]Clause, quorum int) *Problem {
	votes := make([]int, len(p.Space.columns))
	for _, clauses := range voters {
		used := make([]bool, len(votes))
		for _, l := range slices.Concat(clauses...) {
			if column := p.Space.literals[l].column; !used[column] {
				used[column] = true
				votes[column]++
			}
		}
	}
	q, space := *p, *p.Space
	q.Space, space.coarse = &space, view{}
	for _, l := range p.Space.coarse.literals {
		if lit := space.literals[l]; votes[lit.column] >= quorum {
			space.coarse.add(l, lit.plus, lit.minus)
		}
	}
	if len(space.coarse.literals) == 0 {
		return p
	}
	return &q
}
