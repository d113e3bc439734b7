package rulesearch

import (
	"math"
	"slices"
)

// A kick is a way out of a local optimum.
type kick int

const (
	avoidColumn kick = iota // do without one of a clause's columns, at first
	imposeLiteral
	dropClause
	mergeClauses
	borrowClause // from the starts
	splitClause
	addClauses
	replaceClause
)

// anyKick favours the kicks that gain most for their work.
func (w *walker) anyKick() kick {
	draw := w.rng.IntN(22)
	for k, chances := range [...]int{avoidColumn: 4, imposeLiteral: 1, dropClause: 1, mergeClauses: 2, borrowClause: 2, splitClause: 6, addClauses: 4} {
		if draw -= chances; draw < 0 {
			return kick(k)
		}
	}
	return replaceClause
}

// kick moves to rules some way from clauses, and reports whether they are worth descending from.
func (w *walker) kick(how kick, clauses, spares []Clause) bool {
	clauses = slices.Clone(clauses)
	w.rng.Shuffle(len(clauses), func(i, j int) { clauses[i], clauses[j] = clauses[j], clauses[i] })
	w.clauses = clauses
	if len(clauses) == 0 {
		return w.grow(clauses)
	}
	c, rest := clauses[0], slices.Clip(clauses[1:])
	switch {
	case len(c) == 0 && how != splitClause: // the rules keep everyone
		return w.grow(nil)
	case len(c) == 0, how == replaceClause && len(rest) == 0 && !w.Exclude:
		w.cover()
	case how == avoidColumn:
		i := w.rng.IntN(len(c))
		w.taboo = w.Space.literals[c[i]].column
		w.moveTo(slices.Concat([]Clause{without(c, i)}, rest))
	case how == imposeLiteral:
		w.moveTo(append(rest, w.Space.simplify(c.with(w.anyLiteral()))))
	case how == dropClause && len(rest) > 0:
		w.moveTo(rest)
	case how == mergeClauses && len(rest) > 0:
		w.moveTo(append(slices.Clone(rest[1:]), w.hull(c, rest[0])))
	case how == borrowClause && len(spares) > 0:
		if w.hasRoom() && w.rng.IntN(2) == 0 {
			rest = clauses
		}
		w.moveTo(append(slices.Clip(rest), spares[w.rng.IntN(len(spares))]))
	case how == splitClause && w.hasRoom() && w.rng.IntN(len(clauses)) < 8: // long rules want new clauses
		w.split(c, rest)
	case how != replaceClause && w.hasRoom():
		return w.grow(clauses)
	default:
		return w.grow(rest)
	}
	return true
}

func (w *walker) anyLiteral() int {
	literals := w.Space.coarse.literals
	return literals[w.rng.IntN(len(literals))]
}

// hull returns the conditions of a and b that both imply.
func (w *walker) hull(a, b Clause) Clause {
	both := slices.DeleteFunc(slices.Concat(a, b), func(l int) bool {
		lit := w.Space.literals[l]
		return (w.Space.allowed(a, lit.column)|w.Space.allowed(b, lit.column))&^lit.cells != 0
	})
	slices.Sort(both)
	return w.Space.simplify(slices.Compact(both))
}

// split narrows c by its best further condition, and adds a sibling for the rows so lost.
func (w *walker) split(c Clause, rest []Clause) {
	price := w.price
	w.focus(rest)
	w.reward, w.price = 1, price*w.rng.Float64()
	if w.Exclude {
		w.price = price / max(0.1, w.rng.Float64())
	}
	_, narrow := w.scan(c, &w.Space.coarse)
	rest = append(rest, w.Space.simplify(narrow.clause()))
	w.price = price
	w.focus(rest)
	sibling, _ := w.tune(without(c, w.rng.IntN(len(c))), 0.5)
	w.adopt(sibling)
	w.reward = 0
}

// grow adds new clauses to others while they pay for themselves at the current price, and reports
// whether it added any. The first need only come near to paying, as the descent may yet improve it.
func (w *walker) grow(others []Clause) (grew bool) {
	w.reward = 1
	defer func() { w.reward = 0 }()
	w.moveTo(others)
	for failures := 0; failures <= len(w.clauses)/3 && w.hasRoom() && !w.spent(); {
		w.focus(w.clauses)
		s := w.sprout()
		pays := s.value < w.value(w.outer)-epsilon
		nearly := len(others) < 4 && s.value < w.value(w.outer)+w.penalty(s.base)/2 || len(others) == 0
		if failures++; pays || !grew && nearly {
			w.adopt(s)
			if grew = true; pays && (!w.Exclude && !w.feasible() || w.rng.IntN(10) < 2+len(w.clauses)) {
				failures = 0
			}
		}
	}
	return grew
}

// cover builds a union from nothing, at a price that rises until enough rows are kept. It reaches
// rules of which no single clause comes near to keeping enough.
func (w *walker) cover() {
	w.reward, w.price = 1, w.price/4
	w.moveTo(nil)
	for rises := 0; rises < 12 && !w.feasible() && w.hasRoom() && !w.spent(); {
		w.focus(w.clauses)
		if s := w.sprout(); s.value < w.value(w.outer)-epsilon {
			w.adopt(s)
		} else {
			w.price *= 1.5
			rises++
		}
	}
	w.reward = 0
}

// sprout returns a new clause for the focus, grown greedily from a random beginning.
func (w *walker) sprout() step {
	c := Clause{}
	switch w.rng.IntN(4) {
	case 0:
	case 1, 2:
		c = w.sparse(w.anyLiteral())
	default:
		_, second := w.scan(Clause{w.anyLiteral()}, &w.Space.coarse)
		c = w.Space.simplify(second.clause())
	}
	for w.ctx.Err() == nil {
		alone, extended := w.scan(c, &w.Space.coarse)
		if extended.value >= alone.value-epsilon {
			break
		}
		c = extended.clause()
	}
	grown, _ := w.tune(c, 0.3)
	return grown
}

// sparse extends a literal by those that most surely make the rows which a clause should avoid
// rarer than independence would. This finds a gap among common values, from which rare values
// distract a greedy search.
func (w *walker) sparse(first int) Clause {
	avoid, v := w.cost, &w.Space.coarse
	if w.Exclude {
		avoid = w.keep
	}
	c := Clause{first}
	if w.Volume {
		return c
	}
	overall, within := w.paid, w.kept // borrowed
	whole := avoid.scan(nil, v, overall)
	for range 1 + w.rng.IntN(2) {
		part := avoid.scan(c, v, within)
		pick, most := -1, 0.0
		for _, l := range v.literals {
			expected := part * overall[l] / whole
			if w.Space.allowed(c, w.Space.literals[l].column) != w.Space.whole(w.Space.literals[l].column) {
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
