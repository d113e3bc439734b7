package validate

import (
	"math"
	"testing"

	"github.com/opekit/opekit/ope"
)

// Ignoring the weights puts a risk up to 0.2 too high. One cohort's standard error is about 0.015.
func TestWeightsUndoSamplingByTreatmentAndOutcome(t *testing.T) {
	const cohorts = 6
	var bias [arms]float64
	truths := surveyTruths()
	for seed := range uint64(cohorts) {
		run, err := analyseSurvey(t.Context(), 1+seed, ope.Study{Weight: "weight"}, truths)
		if err != nil {
			t.Fatal(err)
		}
		for arm, c := range run.comparisons {
			bias[arm] += c.deviation / cohorts
		}
	}
	for arm, b := range bias {
		if math.Abs(b) > 0.02 {
			t.Errorf("the bias of %s is %.3f", armName(arm), b)
		}
	}
}
