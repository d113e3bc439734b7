package rulesearch

import (
	"math"
	"slices"
)

// A perturbation is a kind of random change by which iterated local search leaves a local optimum.
type perturbation int

const (
	avoidColumn   perturbation = iota // drop a condition, and bar its column for one sweep
	imposeLiteral                     // add a random condition
	dropClause
	mergeClauses
	borrowClause // take a clause from one of the starting solutions
	splitClause
	addClauses
	replaceClause
)

const (
	maxSplitClauses = 8    // past this many clauses, a split gives way more and more to adding one
	fewClauses      = 4    // with fewer, grow accepts a clause that repays half its penalty
	splitSwapChance = 0.5  // improveClause's chance of a swap, for the second half of a split
	freshSwapChance = 0.3  // the same, for a new clause
	minSplitFactor  = 0.1  // under CNF, a split raises the multiplier by at most the inverse of this
	coverStart      = 0.25 // greedyCover starts at this share of the multiplier,
	maxCoverRises   = 12   // and raises it by firstRise at most this often
)

// randomPerturbation draws a perturbation, with more weight on those that gain most for their work.
func (ls *localSearch) randomPerturbation() perturbation {
	const totalWeight = 22 // replaceClause has what the others leave
	draw := ls.rng.IntN(totalWeight)
	for k, weight := range [...]int{avoidColumn: 4, imposeLiteral: 1, dropClause: 1, mergeClauses: 2, borrowClause: 2, splitClause: 6, addClauses: 4} {
		draw -= weight
		if draw < 0 {
			return perturbation(k)
		}
	}
	return replaceClause
}

// perturb makes a random change to clauses, and reports whether the result is worth descending from.
func (ls *localSearch) perturb(how perturbation, clauses, startClauses []Clause) bool {
	clauses = slices.Clone(clauses)
	ls.rng.Shuffle(len(clauses), func(i, j int) { clauses[i], clauses[j] = clauses[j], clauses[i] })
	ls.clauses = clauses
	if len(clauses) == 0 {
		return ls.grow(clauses)
	}
	c, rest := clauses[0], slices.Clip(clauses[1:])
	switch {
	case len(c) == 0 && how != splitClause: // the rules keep everyone
		return ls.grow(nil)
	case len(c) == 0, how == replaceClause && len(rest) == 0 && !ls.Exclude:
		ls.greedyCover()
	case how == avoidColumn:
		i := ls.rng.IntN(len(c))
		ls.tabu = ls.Space.literals[c[i]].column
		ls.moveTo(slices.Concat([]Clause{without(c, i)}, rest))
	case how == imposeLiteral:
		ls.moveTo(append(rest, ls.Space.simplify(c.with(ls.randomLiteral()))))
	case how == dropClause && len(rest) > 0:
		ls.moveTo(rest)
	case how == mergeClauses && len(rest) > 0:
		ls.moveTo(append(slices.Clone(rest[1:]), ls.impliedByBoth(c, rest[0])))
	case how == borrowClause && len(startClauses) > 0:
		if ls.hasRoom() && ls.rng.IntN(2) == 0 {
			rest = clauses
		}
		ls.moveTo(append(slices.Clip(rest), startClauses[ls.rng.IntN(len(startClauses))]))
	case how == splitClause && ls.hasRoom() && ls.rng.IntN(len(clauses)) < maxSplitClauses:
		ls.split(c, rest)
	case how != replaceClause && ls.hasRoom():
		return ls.grow(clauses)
	default:
		return ls.grow(rest)
	}
	return true
}

func (ls *localSearch) randomLiteral() int {
	return ls.Space.coarse.literals[ls.rng.IntN(len(ls.Space.coarse.literals))]
}

// impliedByBoth returns the conditions of a and b that both imply.
func (ls *localSearch) impliedByBoth(a, b Clause) Clause {
	both := slices.DeleteFunc(slices.Concat(a, b), func(l int) bool {
		lit := ls.Space.literals[l]
		return (ls.Space.allowed(a, lit.column)|ls.Space.allowed(b, lit.column))&^lit.cells != 0
	})
	slices.Sort(both)
	return ls.Space.simplify(slices.Compact(both))
}

// split narrows c by its best further condition, and adds a variant of c for the rows so lost.
func (ls *localSearch) split(c Clause, rest []Clause) {
	multiplier := ls.multiplier
	ls.holdFixed(rest)
	ls.surplusCredit, ls.multiplier = 1, multiplier*ls.rng.Float64()
	if ls.Exclude {
		ls.multiplier = multiplier / max(minSplitFactor, ls.rng.Float64())
	}
	_, narrow := ls.scan(c, &ls.Space.coarse)
	rest = append(rest, ls.Space.simplify(narrow.clause()))
	ls.multiplier = multiplier
	ls.holdFixed(rest)
	sibling, _ := ls.improveClause(without(c, ls.rng.IntN(len(c))), splitSwapChance)
	ls.adopt(sibling)
	ls.surplusCredit = 0
}

// grow adds new clauses to others while they lower the Lagrangian, and reports whether it added any.
// The first may raise it a little, since the descent that follows may yet improve that clause.
func (ls *localSearch) grow(others []Clause) (grew bool) {
	ls.surplusCredit = 1
	defer func() { ls.surplusCredit = 0 }()
	ls.moveTo(others)
	for failures := 0; failures <= len(ls.clauses)/3 && ls.hasRoom() && !ls.exhausted(); {
		ls.holdFixed(ls.clauses)
		s := ls.greedyClause()
		pays := s.value < ls.value(ls.fixed)-roundoff
		nearly := len(others) < fewClauses && s.value < ls.value(ls.fixed)+ls.penalty(s.base)/2 || len(others) == 0
		failures++
		if pays || !grew && nearly {
			ls.adopt(s)
			grew = true
			// Go on while too few rows are kept, or else with a chance of (2 + clauses) in 10.
			if pays && (!ls.Exclude && !ls.feasible() || ls.rng.IntN(10) < 2+len(ls.clauses)) {
				failures = 0
			}
		}
	}
	return grew
}

// greedyCover builds DNF rules from nothing, raising the multiplier until enough rows are kept. It
// finds rules in which every clause keeps only a small part of the rows.
func (ls *localSearch) greedyCover() {
	ls.surplusCredit, ls.multiplier = 1, ls.multiplier*coverStart
	ls.moveTo(nil)
	for rises := 0; rises < maxCoverRises && !ls.feasible() && ls.hasRoom() && !ls.exhausted(); {
		ls.holdFixed(ls.clauses)
		if s := ls.greedyClause(); s.value < ls.value(ls.fixed)-roundoff {
			ls.adopt(s)
		} else {
			ls.multiplier *= firstRise
			rises++
		}
	}
	ls.surplusCredit = 0
}

// greedyClause returns a clause to add to the fixed ones, grown greedily from a random beginning.
func (ls *localSearch) greedyClause() step {
	c := Clause{}
	switch ls.rng.IntN(4) {
	case 0:
	case 1, 2:
		c = ls.gapClause(ls.randomLiteral())
	default:
		_, second := ls.scan(Clause{ls.randomLiteral()}, &ls.Space.coarse)
		c = ls.Space.simplify(second.clause())
	}
	for ls.ctx.Err() == nil {
		alone, extended := ls.scan(c, &ls.Space.coarse)
		if extended.value >= alone.value-roundoff {
			break
		}
		c = extended.clause()
	}
	grown, _ := ls.improveClause(c, freshSwapChance)
	return grown
}

// gapClause extends a literal by one or two more that leave the fewest rows which a clause should
// avoid, compared with independence: it maximises the Pearson residual (expected − seen)/√expected.
// That finds an empty combination of common values, where greedy search would chase rare values.
func (ls *localSearch) gapClause(first int) Clause {
	avoid, v := ls.cost, &ls.Space.coarse
	if ls.Exclude {
		avoid = ls.keep
	}
	c := Clause{first}
	if ls.Volume { // columns are independent under the reference distribution
		return c
	}
	overall, within := ls.costs, ls.kept // scratch space
	whole := avoid.scan(nil, v, overall)
	for range 1 + ls.rng.IntN(2) {
		part := avoid.scan(c, v, within)
		pick, most := -1, 0.0
		for _, l := range v.literals {
			expected := part * overall[l] / whole
			if ls.Space.allowed(c, ls.Space.literals[l].column) != ls.Space.whole(ls.Space.literals[l].column) {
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
