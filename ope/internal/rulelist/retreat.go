package rulelist

import "slices"

// retreat draws each threshold back from a group that never gets an action, as far as the nearest row
// that did get it. The propensities blur the edge of such a group, so a threshold that was fitted to them
// may leave a strip of the group with advice for which there is no evidence.
func (l *learner) retreat(found *solution) list {
	best := found.list
	for at, r := range found.list.rules {
		for k := range r.tests {
			for _, step := range []int{-1, 1} {
				if moved := l.retreatOne(found.sample, best, at, k, step); l.affords(l.spent(found.sample.actions(moved))) {
					best = moved
				}
			}
		}
	}
	return best
}

// retreatOne moves one threshold a bin at a time, in one direction, if what lies behind it is such a group.
func (l *learner) retreatOne(s *sample, from list, at, k, step int) list {
	t := from.rules[at].tests[k]
	c := l.columns[t.column]
	if !t.isCut(c) {
		return from
	}
	behind := from.withCut(c, at, k, min(max(t.cut()-step*max(1, c.fine.size/20), 0), len(c.cuts)-1))
	actions, doubt, weight := s.actions(from), 0.0, 0.0
	for row, a := range s.actions(behind) {
		if a != actions[row] {
			doubt, weight = doubt+l.Actions[a].Doubt[row]-l.Actions[actions[row]].Doubt[row], weight+l.Weights[row]
		}
	}
	for cut := t.cut() + step; doubt > weight/2 && cut >= 0 && cut < len(c.cuts); cut += step {
		next := from.withCut(c, at, k, cut)
		nextActions, given := s.actions(next), false
		for row, a := range actions {
			given = given || a != nextActions[row] && l.Actions[a].Given[row]
		}
		if passed := max(cut, cut-step); given && c.mixed[passed] { // the group may reach into this bin
			return next
		} else if given {
			break
		}
		from, actions = next, nextActions
	}
	return from
}

// withCut returns the list with test k of a rule, which is of column c, moved to another cut. Its net is stale.
func (l list) withCut(c *column, at, k, cut int) list {
	l.rules = slices.Clone(l.rules)
	l.rules[at].tests = slices.Clone(l.rules[at].tests)
	t := &l.rules[at].tests[k]
	t.price += c.fine.surcharge[cut] - c.fine.surcharge[t.cut()]
	if t.low > 0 {
		t.low = cut + 1
	} else {
		t.high = cut + 1
	}
	return l
}
