package outcome

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/survival"
)

// CheckHorizon refuses a censored outcome if, for some plan, the region's follow-up runs out before
// the horizon.
func (o *Outcome) CheckHorizon(r *region.Region) error {
	for _, p := range slices.Backward(r.Plans) { // usual care first, since it is everyone
		set, longest := o.runsOut(r, p, r.Rows.InTable())
		if set == nil {
			continue
		}
		whom := "nobody in the region"
		if !set.All {
			whom = fmt.Sprintf("nobody who was given %q as %s recommends", set.Name, p.Name)
		}
		return region.NoEvidence("for outcome %q, %s was followed to the horizon of %v: the longest time in column %q is %v. "+
			"Lower `horizon` to that or, better, well under it", o.Name, whom, o.FollowUp.Horizon, o.FollowUp.TimeColumn.Name(), longest)
	}
	return nil
}

// RunsOut reports whether some rows of the table are followed too briefly to give p a value. p may be nil.
func (o *Outcome) RunsOut(r *region.Region, p *plan.Plan, tableRows []int) bool {
	set, _ := o.runsOut(r, p, tableRows)
	return set != nil
}

// runsOut finds a set of p such that, of the rows which were given it as recommended, none reaches the
// horizon, and loss is the reason. It also returns their longest time. That the last of them has an
// event does not settle it: the Kaplan–Meier risk would then be 1, however many were lost while well.
func (o *Outcome) runsOut(r *region.Region, p *plan.Plan, tableRows []int) (set *plan.Set, longest float64) {
	f := o.FollowUp
	if f == nil || p == nil {
		return nil, 0
	}
	given, reached := map[*plan.Set][]int{}, map[*plan.Set]bool{}
	var sets []*plan.Set
	for _, row := range tableRows {
		for _, c := range p.Action(row) {
			if !c.Members[r.Given(row)] || f.exit[row] == survival.Unknown || reached[c.Set] {
				continue
			}
			if given[c.Set] == nil {
				sets = append(sets, c.Set)
			}
			given[c.Set], reached[c.Set] = append(given[c.Set], row), f.time[row] == f.Horizon
		}
	}
	for _, set := range sets {
		if reached[set] {
			continue
		}
		members := given[set]
		slices.SortFunc(members, func(a, b int) int {
			return cmp.Or(cmp.Compare(f.time[a], f.time[b]), cmp.Compare(f.exit[a], f.exit[b]))
		})
		followed := 1.0 // the Kaplan–Meier chance of not being lost; 0 if the last row is
		for at, row := range members {
			if f.exit[row] == survival.Censored {
				followed *= 1 - 1/float64(len(members)-at)
			}
		}
		if followed < survival.FewFollowed {
			return set, f.time[members[len(members)-1]]
		}
	}
	return nil, 0
}
