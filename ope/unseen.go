package ope

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/model"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope/internal/tally"
	"github.com/opekit/opekit/overlap"
)

// checkUnseen warns if the rows whose outcome dr can only guess could move a value by half a
// standard error. Those are the rows with η under ε/10, and any group that the counts show to be
// such although the model smoothed it over.
func (r *run) checkUnseen(p *plan) {
	var complete *guesses // the same for every outcome that has no blanks
	for _, o := range r.outcomes {
		g := complete
		if g == nil || o.Missing > 0 {
			g = r.findGuesses(p, o)
		}
		if o.Missing == 0 {
			complete = g
		}
		share := float64(g.patients) / float64(len(r.region))
		if share*float64(o.Max-o.Min) <= r.tolerableBias(p, o) {
			continue
		}
		what, whom := "got what "+p.name+" recommends", ""
		if o.Missing > 0 {
			what += " and had the outcome recorded"
		}
		if len(g.groups) > 0 {
			whom = " (" + words.List(g.groups, 3) + ")"
		}
		r.warn("unseen", "The region holds %s (%s) unseen in practice: patients like them almost never %s%s. "+
			"Their outcomes are extrapolated, which could move the results for %q by over half a standard error; the interval does not "+
			"show that. Raise coverage.unseen_weight or epsilon, lower coverage.lambda0, or make them ineligible.",
			words.Of(g.patients, "patient"), words.Percent(share), what, whom, o.Name)
		return
	}
}

// tolerableBias is half of a standard error: the value's, or that of the difference from usual
// care, which is far smaller when a policy changes the care of few.
func (r *run) tolerableBias(p *plan, o *outcome) float64 {
	v, _ := r.result.Value(p.name, o.Name, DR)
	if c, ok := r.result.Contrast(p.name, UsualCare, o.Name, DR, Difference); ok && c.SE > 0 {
		return float64(min(v.SE, c.SE)) / 2
	}
	return float64(v.SE) / 2
}

// findUnrecorded looks for groups that have no outcome under a treatment. The model of recording
// would smooth over them, as a propensity model does over those that never get a treatment.
func (r *run) findUnrecorded(ctx context.Context, o *outcome) error {
	task, arms := r.task, r.task.Arms
	task.Arms, task.Treatment = arms+1, slices.Clone(task.Treatment)
	for s, i := range r.support {
		if math.IsNaN(o.y[i]) {
			task.Treatment[s] = int32(arms)
		}
	}
	gaps, err := model.Gaps(ctx, task)
	for _, g := range gaps {
		if g.Arm == arms {
			continue
		}
		if o.unrecorded == nil {
			o.unrecorded = make([]bool, len(r.eta))
		}
		for _, s := range g.Rows {
			o.unrecorded[int(s)*arms+g.Arm] = true
		}
	}
	return err
}

type guesses struct {
	patients int
	groups   []string
}

// alwaysUnseen keeps the warning alive when ε is next to nothing.
const alwaysUnseen = 0.002

func (r *run) findGuesses(p *plan, o *outcome) *guesses {
	guessed := make([]bool, len(r.region))
	eta := make([]float64, r.task.Arms)
	for k, s := range r.inSupport {
		copy(eta, r.propensities(int(s)))
		for arm := range eta {
			if o.unrecorded != nil && o.unrecorded[int(s)*len(eta)+arm] {
				eta[arm] = 0
			}
		}
		guessed[k] = leastPropensity(p.action(r.region[k]), eta) < max(r.epsilon/10, alwaysUnseen)
	}
	var g guesses
	for _, s := range p.sets() {
		for _, c := range r.neverGiven(p, s, o, guessed) {
			g.groups = append(g.groups, fmt.Sprintf("none with %s under %q", c, s.name))
		}
	}
	for _, is := range guessed {
		g.patients += int(indicator(is))
	}
	return &g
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

// neverGiven finds the single conditions under which nobody who needs s was given it and has o
// recorded, although many should have if they were covered. It marks their rows in guessed.
func (r *run) neverGiven(p *plan, s *set, o *outcome, guessed []bool) []overlap.Condition {
	var needs []int // rows of the region
	recorded := 1 - float64(o.Missing)/float64(len(r.region))
	given, expected := make([]float64, r.table.Len()), make([]float64, r.table.Len())
	for k, i := range r.region {
		if slices.ContainsFunc(p.action(i), func(c choice) bool { return c.set == s }) {
			needs = append(needs, k)
			given[i] = indicator(s.members[r.arms.Rows[i]] && !math.IsNaN(o.y[i]))
			expected[i] = recorded * max(r.epsilon, s.propensity(r.propensities(int(r.inSupport[k]))))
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
