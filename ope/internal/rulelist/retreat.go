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
	c := l.columns[from.rules[at].tests[k].column]
	// shift returns the list with the threshold moved by some bins, and the last bin that it passed.
	shift := func(from list, by int) (moved list, passed int, ok bool) {
		tests := slices.Clone(from.rules[at].tests)
		edge := &tests[k].high
		if tests[k].low > 0 {
			edge = &tests[k].low
		}
		if !c.fine.ordered || *edge == 0 || *edge == c.fine.size {
			return from, 0, false
		}
		to := min(max(*edge+by, 0), c.fine.size)
		passed, *edge = min(*edge, to), to
		from.rules = slices.Clone(from.rules)
		from.rules[at].tests = tests
		return from, passed, to > 0 && to < c.fine.size
	}
	behind, _, _ := shift(from, -step*max(1, c.fine.size/20))
	actions, doubt, weight := s.actions(from), 0.0, 0.0
	for row, a := range s.actions(behind) {
		if a != actions[row] {
			doubt, weight = doubt+l.Actions[a].Doubt[row]-l.Actions[actions[row]].Doubt[row], weight+l.Weights[row]
		}
	}
	for doubt > weight/2 {
		next, passed, ok := shift(from, step)
		if !ok {
			break
		}
		nextActions, given := s.actions(next), false
		for row, a := range actions {
			given = given || a != nextActions[row] && l.Actions[a].Given[row]
		}
		if given && c.mixed[passed] { // the group may reach into this bin
			return next
		} else if given {
			break
		}
		from, actions = next, nextActions
	}
	return from
}
