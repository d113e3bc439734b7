package validate

import (
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
)

const (
	deepRows    = 5000
	deepShare   = 0.03
	deepCohorts = 8
	deepOthers  = 36 // columns besides the group's
	// nullCohorts have no group, and measure how often one is imagined.
	nullCohorts = 40
)

func deepGroups() []group {
	return []group{
		{"Three tails", conjunction(drawTail, drawTail, drawTail)},
		{"Two flags and a tail", conjunction(drawFlag, drawFlag, drawTail)},
		{"A level, a flag and a tail", conjunction(drawLevel, drawFlag, drawTail)},
		{"Four tails", conjunction(drawTail, drawTail, drawTail, drawTail)},
		{"Two flags and two tails", conjunction(drawFlag, drawFlag, drawTail, drawTail)},
	}
}

// A deepRun is what became of a group that takes several conditions to name.
type deepRun struct {
	stayed float64 // share of its members in the region
	warned bool
	lost   float64 // share of the others in the support who are labelled as not covered
}

func (r deepRun) leftOut() bool    { return r.stayed <= 0.1 }
func (r deepRun) onlyWarned() bool { return !r.leftOut() && r.warned }

// withholdAmongMany evaluates "always B" on a cohort of many columns, in which every patient has a
// chance of B from 20% to 60% except, if withheld, the group's members, who have none.
func (g group) withholdAmongMany(ctx context.Context, seed uint64, withheld bool) (deepRun, error) {
	rng := newRandom(seed, deepStream)
	columns, member := g.draw(rng, deepRows, deepShare)
	for k := range deepOthers {
		other, _ := []condition{drawTail, drawTail, drawFlag}[k%3](rng, "z"+strconv.Itoa(k+1), deepRows, 0.3)
		columns = append(columns, other)
	}
	z := columns[len(columns)-deepOthers:]
	treatments, y := make([]string, deepRows), make([]float64, deepRows)
	for i := range y {
		a, b, flag := (z[0].Float(i)-75)/14, (z[1].Float(i)-75)/14, z[2].Float(i)
		treatments[i], y[i] = "A", a+flag+rng.NormFloat64()
		if rng.Float64() < 0.2+0.4*logistic(a-b*flag+math.Abs(b)-1) && (!withheld || !member[i]) {
			treatments[i] = "B"
		}
	}
	t, err := cohort.New("simulated", append(columns, cohort.Categories("treatment", treatments), cohort.Numbers("outcome", y))...)
	if err != nil {
		return deepRun{}, err
	}
	res, err := compare(ctx, t, ope.Study{}, give("B"))
	if err != nil {
		return deepRun{}, err
	}
	in := res.InRegion()
	return deepRun{
		stayed: experiment.Share(experiment.Rows(deepRows, func(i int) bool { return member[i] }), func(i int) bool { return in[i] }),
		warned: slices.ContainsFunc(res.Warnings, func(w ope.Warning) bool { return w.Code == "unseen" }),
		lost:   1 - float64(res.Patients.Covered)/float64(res.Patients.InSupport),
	}, nil
}

func deepTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	table := experiment.NewTable("Group", "Cohorts", "Nine tenths left out", "Else warned of")
	for _, g := range deepGroups() {
		runs, err := experiment.Repeat(ctx, s.Seeds(deepCohorts), func(ctx context.Context, seed uint64) (deepRun, error) {
			return g.withholdAmongMany(ctx, seed, true)
		})
		if err != nil {
			return nil, err
		}
		table.Add(g.name, strconv.Itoa(len(runs)), strconv.Itoa(experiment.Count(runs, deepRun.leftOut)), strconv.Itoa(experiment.Count(runs, deepRun.onlyWarned)))
	}
	runs, err := experiment.Repeat(ctx, s.Seeds(nullCohorts), func(ctx context.Context, seed uint64) (deepRun, error) {
		return deepGroups()[0].withholdAmongMany(ctx, seed, false)
	})
	null := experiment.NewTable("Cohorts with no such group", "Warned of one", "Over 0.5% labelled as not covered")
	null.Add(strconv.Itoa(len(runs)), strconv.Itoa(experiment.Count(runs, func(r deepRun) bool { return r.warned })),
		strconv.Itoa(experiment.Count(runs, func(r deepRun) bool { return r.lost > 0.005 })))
	return []*experiment.Table{table, null}, err
}
