package phrase

import (
	"math"
	"slices"

	"github.com/opekit/opekit/ope"
)

// DetectableMeans says what a detectable difference is, to a statistician.
const DetectableMeans = "A true difference of this size would get a verdict in about 80% of such studies, at the two-sided 5% level. " +
	"It is forecast from the weights and each outcome's overall spread, and allows for missing outcomes and loss to follow-up."

// Detectable writes a detectable difference: "11 per 1,000", or "0.35 days".
func Detectable(res *ope.Result, o ope.OutcomeSummary, difference ope.Float) string {
	unit := UnitsOf(res, o).ChangeUnit()
	if o.YesNo {
		difference, unit = 1000*difference, " per 1,000"
	}
	if !difference.Known() {
		return "none"
	}
	return Fixed(difference, max(0, 1-int(math.Floor(math.Log10(float64(difference))+1e-9)))) + unit // it has two significant digits
}

// DetectableTable lists every detectable difference, outcome by outcome.
func DetectableTable(res *ope.Result, controls []ope.OutcomeSummary) (head []string, rows [][]string) {
	head = []string{"Outcome", "Policy", "Against", "Detectable"}
	if res.Patients.Clusters > 0 {
		head = append(head, "If repeats are unrelated")
	}
	for _, o := range slices.Concat(res.Outcomes, controls) {
		for _, d := range res.Detectable {
			if d.Outcome == o.Name {
				row := []string{Label(o), Policy(res, d.Policy), Policy(res, d.Baseline), Detectable(res, o, d.Difference), Detectable(res, o, d.IfUnrelated)}
				rows = append(rows, row[:len(head)])
			}
		}
	}
	return head, rows
}
