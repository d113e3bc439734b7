package diagnose

import (
	"math"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/rows"
	"github.com/opekit/opekit/ope/internal/score"
	"github.com/opekit/opekit/ope/internal/tally"
	"github.com/opekit/opekit/overlap"
)

const (
	// alwaysUnseen is a propensity that counts as unseen even when ε is next to nothing.
	alwaysUnseen = 0.002
	// surprising is the expected count at which seeing none is no accident: e⁻¹² is 6 in a million.
	surprising = 12
)

// unseenPatients warns if the rows whose outcome dr can only extrapolate could move a value by half
// a standard error. Those are the rows with η under ε/10, and any group that the counts show to be
// such although the model smoothed it over.
func unseenPatients(in *Inputs, p *plan.Plan, log *notice.Log) {
	var complete *unseen // the same for every outcome that has no blanks
	for _, o := range in.Outcomes {
		u := complete
		if u == nil || o.Missing > 0 {
			u = in.findUnseen(p, o)
		}
		if o.Missing == 0 {
			complete = u
		}
		if u.share.Value()*(o.Max-o.Min) <= in.tolerableBias(p, o) {
			continue
		}
		u.warn(p, o.Name, o.Missing > 0, log)
		return
	}
}

func (u *unseen) warn(p *plan.Plan, outcome string, someMissing bool, log *notice.Log) {
	var recorded notice.Plain
	if someMissing {
		recorded = " and had the outcome recorded"
	}
	whom := notice.Format("")
	if len(u.groups) > 0 {
		whom = notice.Format(" (%s)", notice.List{Items: u.groups, Limit: 3})
	}
	log.Warn("unseen", "The region holds %s (%s) unseen in practice: patients like them almost never got what %s recommends%s%s. "+
		"Their outcomes are extrapolated, which could move the results for %q by over half a standard error; the interval does not "+
		"show that. Raise coverage.unseen_weight or epsilon, allow longer coverage rules, or make them ineligible.",
		notice.Patients(u.share.Part), u.share, notice.Policy(p.Name), recorded, whom, notice.Column(outcome))
}

// unseen counts a region's unseen rows, and names the groups among them that conditions describe.
type unseen struct {
	share  notice.Share
	groups []notice.Part
}

// findUnseen goes by treatments alone if o is nil.
func (in *Inputs) findUnseen(p *plan.Plan, o *score.Outcome) *unseen {
	marked := make([]bool, in.Rows.Len())
	eta := make([]float64, len(in.Arms.Names))
	for k, row := range in.Rows.All() {
		for arm, e := range in.Eta(k) {
			eta[arm] = e
			if o != nil && o.NeverRecorded(k, arm) {
				eta[arm] = 0
			}
		}
		marked[k] = p.Action(row).LeastPropensity(eta) < max(in.Epsilon/10, alwaysUnseen)
	}
	var u unseen
	for _, set := range p.Sets() {
		for _, c := range in.neverGiven(p, set, o, marked) {
			u.groups = append(u.groups, noneWith(set, c))
		}
	}
	for _, gap := range in.Propensities.Gaps {
		needs := func(s int) bool {
			row := in.Supported.Row(rows.Support(s))
			return in.Rows.Has(row) && slices.ContainsFunc(p.Action(row), func(c plan.Choice) bool { return c.Set == gap.Set })
		}
		if slices.ContainsFunc(gap.Rows, needs) {
			u.groups = append(u.groups, noneWith(gap.Set, gap.Conditions...))
		}
	}
	u.share = in.share(func(k rows.Region) bool { return marked[k] })
	return &u
}

func noneWith(set *plan.Set, conditions ...overlap.Condition) notice.Text {
	return notice.Format("none with %s under %q", notice.Condition(allOf(conditions)), notice.Treatment(set.Name))
}

func allOf(conditions []overlap.Condition) string {
	var all []string
	for _, c := range conditions {
		all = append(all, c.String())
	}
	return strings.Join(all, " and ")
}

// neverGiven finds the single conditions under which nobody who needs set was given it and has o
// recorded, although many should have if they were covered. It marks their rows of the region.
func (in *Inputs) neverGiven(p *plan.Plan, set *plan.Set, o *score.Outcome, marked []bool) []overlap.Condition {
	var needs []rows.Region
	recorded := 1.0
	if o != nil {
		recorded -= float64(o.Missing) / float64(in.Rows.Len())
	}
	given, expected := make([]float64, in.Table.Len()), make([]float64, in.Table.Len())
	for k, row := range in.Rows.All() {
		if slices.ContainsFunc(p.Action(row), func(c plan.Choice) bool { return c.Set == set }) {
			needs = append(needs, k)
			eta := set.Propensity(in.Eta(k))
			expected[row] = recorded * max(in.Epsilon, eta)
			if eta > 0 {
				expected[row] *= in.Propensities.AmongSampled(in.Rows.Parent(k), set) / eta
			}
			if set.Members[in.Given(row)] && (o == nil || o.Recorded(row)) {
				given[row] = 1
			}
		}
	}
	var found []overlap.Condition
	for _, c := range emptyGroups(in.Covariates, given, expected) {
		meets, err := overlap.Rules{Clauses: []overlap.Clause{{Conditions: []overlap.Condition{c}}}}.Select(in.Table)
		if err != nil {
			continue
		}
		found = append(found, c)
		for _, k := range needs {
			marked[k] = marked[k] || meets[in.Rows.Row(k)]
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
				found = append(found, wholeDays(c, overlap.Condition{Column: c.Name(), Op: op, Number: number, Level: level}))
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

// wholeDays narrows a tail of a column of dates to the days that lie wholly in it.
func wholeDays(column *cohort.Column, c overlap.Condition) overlap.Condition {
	if column.Kind() == cohort.Date && !program.HoldsTimes(column) {
		c.Date, c.Number = true, math.Floor(c.Number)
		if c.Op == overlap.Greater {
			c.Op, c.Number = overlap.AtLeast, c.Number+1
		}
	}
	return c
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
