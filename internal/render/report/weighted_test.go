package report

import (
	"testing"

	"github.com/opekit/opekit/ope"
)

// With weights that are nearly equal, a share by weight is nearly one by count.
func TestAWeightedShareTellsNoSmallCount(t *testing.T) {
	with := func(few int, weight ope.Float) string {
		in := altered(t, must(t, evaluation), unchanged)
		res := in.Result
		n := &res.Patients
		share := func(whole int) ope.Float { return weight * ope.Float(few) / ope.Float(whole) }
		res.Sampling = &ope.Sampling{Column: "v", RegionShare: 0.77}
		n.ZeroWeight, n.Total = few, n.Total+few
		n.CoveredInRegion, res.Coverage.Leak = n.InRegion-few, share(n.InRegion)
		n.Covered, res.Coverage.Recall = n.InRegion-few, 1
		res.Policies[0].CoveredPatients, res.Policies[0].CoveredAlone = n.InSupport-few, 1-share(n.InSupport)
		for at, p := range res.Profile {
			if p.Covariate == longName {
				res.Profile[at].Inside.Patients, res.Profile[at].Inside.Mean = few, share(p.Inside.Known)
			}
		}
		res.Coverage.Tradeoff = []ope.RuleSet{
			{Clauses: 1, Conditions: 1, Accuracy: 0.6, Kept: 1 - share(n.InSupport), Patients: n.InSupport - few, Leak: 0.3, Uncovered: 300},
			{Clauses: 2, Conditions: 4, Accuracy: 0.87, Kept: 0.4, Patients: 700, Leak: share(700), Uncovered: few, Chosen: true},
		}
		return render(t, in)
	}
	page := with(1, 1.01)
	inOrder(t, readable(page), `weighted by "v"`, "the region holds 77% of those analysed", "plain counts", "<11 with a sampling weight of 0", "<5% of it is not covered", "Chosen: 40%")
	if page != with(10, 1.01) || page != with(7, 3) { // seven heavy patients have the share of 21 others
		t.Error("the report tells one small count from another")
	}
}
