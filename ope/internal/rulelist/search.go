package rulelist

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// This file improves a list as a whole. It grows a rule at a time, at whichever place is best, and after
// each step every rule, and the last action, is chosen afresh given the others.

type rule struct {
	tests  []test
	action int
}

type list struct {
	rules     []rule
	otherwise int
	net       float64 // the worth of its rows, less the price of its conditions
}

// A sample is some rows, with what each action is worth to each.
type sample struct {
	columns []*column
	// worth and hope are by action, then row. hope is the estimated gain, less the limits' priced costs;
	// worth is that less the charges for lacking evidence and for changing the baseline's advice.
	worth, hope  [][]float64
	allowed      [][]uint8 // 1 or 0
	keepBaseline bool
	doubtful     bool // whether worth and hope differ much
	charge       float64
}

// matches marks with 1 the rows that a rule would take, if they reached it. Numbers, unlike booleans,
// combine without branches, which would be mispredicted half of the time.
func (s *sample) matches(r rule) []uint8 {
	match := slices.Clone(s.allowed[r.action])
	for _, t := range r.tests {
		fine := &s.columns[t.column].fine
		pass := t.passes(fine)
		for row, bin := range fine.bins {
			match[row] &= pass[bin]
		}
	}
	return match
}

// decide returns the index of the rule that takes each row, or the number of rules.
func (s *sample) decide(rules []rule) []int {
	decider := slices.Repeat([]int{len(rules)}, len(s.allowed[0]))
	for at, r := range slices.Backward(rules) {
		for row, match := range s.matches(r) {
			decider[row] += int(match) * (at - decider[row])
		}
	}
	return decider
}

// actions returns each row's action.
func (s *sample) actions(l list) []int { return l.actionsOf(s.decide(l.rules)) }

func (l list) actionsOf(decider []int) []int {
	var gives []int
	for _, r := range l.rules {
		gives = append(gives, r.action)
	}
	return gather(append(gives, l.otherwise), decider)
}

// chosen returns each row's value under its action.
func chosen(values [][]float64, actions []int) []float64 {
	picked := make([]float64, len(actions))
	for row, action := range actions {
		picked[row] = values[action][row]
	}
	return picked
}

// A searcher looks for lists on one sample. One goroutine uses it.
type searcher struct {
	*sample
	finder finder
	// guides are the values by which new rules are proposed. Proposals are judged by worth, less any fine.
	guides [][][]float64
	limits *limits // may be nil
}

func newSearcher(s *sample) *searcher {
	return &searcher{s, finder{columns: s.columns, charge: s.charge}, [][][]float64{s.worth}, nil}
}

func (s *searcher) list(rules []rule, otherwise int) list {
	l := list{rules: rules, otherwise: otherwise}
	actions := s.actions(l)
	l.net = sum(chosen(s.worth, actions))
	if s.limits != nil {
		l.net -= s.limits.fine(s.limits.spent(actions))
	}
	for _, r := range rules {
		for _, t := range r.tests {
			l.net -= s.charge * t.price
		}
	}
	return l
}

func (s *searcher) better(a, b list) list {
	if b.net > a.net+s.charge*negligible {
		return b
	}
	return a
}

// insert returns l with the rule that is best by values added at a place.
func (s *searcher) insert(l list, place int, values [][]float64) list {
	decider := s.decide(l.rules)
	now := chosen(values, l.actionsOf(decider))
	best, action := conjunction{net: math.Inf(-1)}, 0
	change, bestChange := make([]float64, len(now)), make([]float64, len(now))
	for a := range values {
		if a == 0 && s.keepBaseline {
			continue
		}
		most := 0.0
		for row, allowed := range s.allowed[a] {
			change[row] = 0
			if allowed == 1 && decider[row] >= place {
				change[row] = values[a][row] - now[row]
				most += max(change[row], 0)
			}
		}
		if most-s.charge <= max(best.net, 0) {
			continue
		}
		if c := s.finder.coarse(change, best.net); c.net > best.net {
			best, action, change, bestChange = c, a, bestChange, change
		}
	}
	if best.tests == nil {
		return l
	}
	added := rule{s.finder.polish(bestChange, best).tests, action}
	return s.list(slices.Insert(slices.Clone(l.rules), place, added), l.otherwise)
}

func (s *searcher) without(l list, at int) list {
	return s.list(l.without(at).rules, l.otherwise)
}

// without returns the list less one rule. Its net is not set.
func (l list) without(at int) list {
	return list{rules: slices.Delete(slices.Clone(l.rules), at, at+1), otherwise: l.otherwise}
}

// endings lists the actions that a list may end in.
func (s *sample) endings() []int {
	if s.keepBaseline {
		return []int{0}
	}
	all := make([]int, len(s.worth))
	for a := range all {
		all[a] = a
	}
	return all
}

// improve drops or replaces each rule, and swaps it with the next, where that is better.
func (s *searcher) improve(l list) list {
	const mostSweeps = 2
	for range mostSweeps {
		before := l.net
		for at := range len(l.rules) {
			if at >= len(l.rules) { // a rule has been dropped
				break
			}
			without := s.without(l, at)
			l = s.better(l, without)
			for _, guide := range s.guides {
				l = s.better(l, s.insert(without, at, guide))
			}
			if at+1 < len(l.rules) {
				swapped := slices.Clone(l.rules)
				swapped[at], swapped[at+1] = swapped[at+1], swapped[at]
				l = s.better(l, s.list(swapped, l.otherwise))
			}
		}
		for _, a := range s.endings() {
			l = s.better(l, s.list(l.rules, a))
		}
		if l.net < before+s.charge/2 {
			break
		}
	}
	return l
}

// grow returns the best list that was found of each size up to most, from one that gives everyone an action.
func (s *searcher) grow(ctx context.Context, ending, most int) []list {
	path := []list{s.list(nil, ending)}
	for size := 1; size <= most && ctx.Err() == nil; size++ {
		last := path[size-1]
		next := last
		for place := range len(last.rules) + 1 {
			if size < 3 || path[size-2].net < last.net { // else this has been tried
				next = s.better(next, s.insert(last, place, s.worth))
			}
		}
		// A rule may pay only once an earlier one has set aside the rows that have no evidence for it.
		if s.doubtful && size >= 2 {
			short := path[size-2]
			hopeful := s.insert(short, len(short.rules), s.hope)
			next = s.better(next, s.insert(hopeful, len(short.rules), s.worth))
		}
		if next.net > last.net {
			next = s.improve(next)
		}
		path = append(path, next)
	}
	return path
}

// perfect tries costlier changes to a list of up to most rules: any rule gives way to a new one at any
// place, and the list is fitted to the limits.
func (s *searcher) perfect(ctx context.Context, l list, most int) list {
	const mostSweeps = 4
	l = s.list(l.rules, l.otherwise)
	for range mostSweeps {
		before := l.net
		l = s.fit(s.improve(s.fit(l, most)), most)
		for at := 0; at <= len(l.rules) && ctx.Err() == nil; at++ {
			shorter := l
			if at < len(l.rules) {
				shorter = s.without(l, at)
			} else if at == most {
				break
			}
			for place := range len(shorter.rules) + 1 {
				l = s.better(l, s.insert(shorter, place, s.guides[0]))
			}
		}
		if l.net < before+s.charge/2 {
			break
		}
	}
	return l
}

// promisingEndings returns the actions from which a search should start: those that are best for everyone.
func (s *sample) promisingEndings() []int {
	const mostStarts = 3
	endings, totals := s.endings(), make([]float64, len(s.hope))
	for a, hope := range s.hope {
		totals[a] = sum(hope)
	}
	slices.SortStableFunc(endings, func(a, b int) int { return cmp.Compare(totals[b], totals[a]) })
	if len(endings) > mostStarts && s.doubtful && !slices.Contains(endings[:mostStarts], 0) {
		endings[mostStarts-1] = 0 // the baseline needs no evidence
	}
	return endings[:min(len(endings), mostStarts)]
}
