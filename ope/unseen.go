package ope

import (
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/tally"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/overlap"
)

// checkUnseen warns if the rows whose outcome dr can only guess could move a value by half a
// standard error. Those are the rows with η under ε/10, and any group that the counts show to be
// such although the model smoothed it over.
func (r *run) checkUnseen(p *plan) {
	guessed := make([]bool, len(r.region))
	for k, s := range r.inSupport {
		guessed[k] = r.labelFor(r.least(p, int(s))) >= unseen
	}
	var groups []string
	for _, s := range p.sets() {
		for _, c := range r.neverGiven(p, s, guessed) {
			groups = append(groups, "nobody with "+c.String()+" was given "+s.name)
		}
	}
	n := 0
	for _, g := range guessed {
		n += int(indicator(g))
	}
	share := float64(n) / float64(len(r.region))
	var moved []string
	for _, o := range r.outcomes {
		if v, _ := r.result.Value(p.name, o.Name, DR); share*float64(o.Max-o.Min) > float64(v.SE)/2 {
			moved = append(moved, o.Name)
		}
	}
	if len(moved) == 0 {
		return
	}
	whom := ""
	if len(groups) > 0 {
		whom = " (" + words.List(groups, 3) + ")"
	}
	r.warn("unseen", "The region holds %s (%s) unseen in practice: patients like them almost never got what %s recommends%s. "+
		"Their outcomes are extrapolated, which could move the value for %s by over half a standard error; the interval does not "+
		"show that. Raise coverage.unseen_weight, lower coverage.lambda0, or make them ineligible.",
		words.Of(n, "patient"), words.Percent(share), p.name, whom, words.Quoted(moved, 4))
}

// sets lists the sets that p ever needs data on.
func (p *plan) sets() []*set {
	var needed []*set
	for _, action := range p.actions {
		for _, c := range action {
			if !c.set.all && !slices.Contains(needed, c.set) {
				needed = append(needed, c.set)
			}
		}
	}
	return needed
}

// surprising is the expected count at which seeing none is no accident: e⁻¹² is 6 in a million.
const surprising = 12

// neverGiven finds the single conditions under which nobody who needs s was given it, although
// many should have been if they were covered. It marks their rows in guessed.
func (r *run) neverGiven(p *plan, s *set, guessed []bool) []overlap.Condition {
	var needs []int // rows of the region
	given, expected := make([]float64, r.table.Len()), make([]float64, r.table.Len())
	for k, i := range r.region {
		if slices.ContainsFunc(p.action(i), func(c choice) bool { return c.set == s }) {
			needs = append(needs, k)
			given[i] = indicator(s.members[r.arms.Rows[i]])
			expected[i] = max(r.epsilon, s.propensity(r.propensities(int(r.inSupport[k]))))
		}
	}
	var found []overlap.Condition
	for _, c := range emptyGroups(r.covariates, given, expected) {
		rules := overlap.Rules{Clauses: []overlap.Clause{{Conditions: []overlap.Condition{c}}}}
		in, err := rules.Select(r.table)
		if err != nil {
			continue // a date, which no condition can name
		}
		found = append(found, c)
		for _, k := range needs {
			guessed[k] = guessed[k] || in[r.region[k]]
		}
	}
	return found
}

// emptyGroups returns the flags, levels, blanks and tails of numbers that hold none of the weight
// given, and a surprising amount of the weight expected.
func emptyGroups(columns []*cohort.Column, given, expected []float64) []overlap.Condition {
	var found []overlap.Condition
	got, want := tally.Columns(columns, given), tally.Columns(columns, expected)
	for j, c := range columns {
		add := func(op overlap.Op, number float64, level string, got, want float64) {
			if got < 0.5 && want >= surprising {
				found = append(found, overlap.Condition{Column: c.Name(), Op: op, Number: number, Level: level})
			}
		}
		g, w := got[j], want[j]
		add(overlap.IsMissing, 0, "", g.Missing, w.Missing)
		switch c.Kind() {
		case cohort.Flag:
			add(overlap.IsTrue, 0, "", g.Total(0), w.Total(0))
			add(overlap.IsFalse, 0, "", g.Known-g.Total(0), w.Known-w.Total(0))
		case cohort.Category:
			for code, level := range c.Levels() {
				add(overlap.Equal, 0, level, g.Total(code), w.Total(code))
			}
		default:
			low, high, below, above := beyond(c.Floats(), given, expected)
			add(overlap.Less, low, "", 0, below)
			add(overlap.Greater, high, "", 0, above)
		}
	}
	return found
}

// beyond returns the range of x where given has weight, and the expected weight on each side of it.
func beyond(x, given, expected []float64) (low, high, below, above float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for i, v := range x {
		if given[i] > 0 && !math.IsNaN(v) {
			low, high = min(low, v), max(high, v)
		}
	}
	if low > high {
		return 0, 0, 0, 0
	}
	for i, v := range x {
		if v < low {
			below += expected[i]
		} else if v > high {
			above += expected[i]
		}
	}
	return low, high, below, above
}
