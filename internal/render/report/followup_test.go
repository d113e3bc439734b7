package report

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/property"
	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/ope"
)

func TestCensoredOutcomeAndControl(t *testing.T) {
	text := readable(render(t, must(t, followed)))
	for _, want := range []string{
		"status (1) by 365 days", "Censoring. Patients who were lost", "cumulative incidence",
		"Negative controls: a check, not a finding", "Competing events", "Counts are rounded to the nearest 10",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("the report lacks %q", want)
		}
	}
	for _, unwanted := range []string{"rate of fall", "Rate of fall", "Difference in fall", "trade-off between outcomes", "ate of status"} {
		if strings.Contains(text, unwanted) {
			t.Errorf("the report has %q", unwanted)
		}
	}
}

func TestNoStepOfACurveIsSmall(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		var points, usual []ope.RiskPoint
		var own, all int
		for at := range rapid.IntRange(1, 10).Draw(t, "times") {
			step := rapid.IntRange(0, 30).Draw(t, "own")
			own, all = own+step, all+step+rapid.IntRange(0, 30).Draw(t, "others")
			points, usual = append(points, ope.RiskPoint{Time: ope.Float(at), Events: own}), append(usual, ope.RiskPoint{Events: all})
		}
		if unmasked := maskCurve(1, points, usual); !slices.Equal(unmasked, points) {
			t.Fatalf("a limit of 1 left %v of %v", unmasked, points)
		}
		kept := maskCurve(mask.Default, points, usual)
		if (len(kept) == 0) != mask.Default.Small(own) {
			t.Fatalf("%d points are kept of a curve with %d events", len(kept), own)
		}
		own, all = 0, 0
		for _, p := range kept {
			step, whole := p.Events-own, usual[int(p.Time)].Events-all
			// The horizon alone is the value, which is shown in any case.
			if mask.Default.Small(step) || len(kept) > 1 && mask.Default.Small(whole-step) {
				t.Fatalf("the step to %v has %d of %d events", p.Time, step, whole)
			}
			own, all = own+step, all+whole
		}
	})
}

func TestTwoHorizonsDoNotGiveASmallCountAway(t *testing.T) {
	by := func(events int) ope.OutcomeSummary {
		return ope.OutcomeSummary{Column: "status", FollowUp: []ope.FollowUpCount{{Events: events, Completed: 500 - events}}}
	}
	for later, want := range map[int]bool{100: false, 103: true, 140: false} {
		if got := roundsFollowUp(mask.Default, []ope.OutcomeSummary{by(100), by(later)}); got != want {
			t.Errorf("with 100 and %d events, rounded is %v", later, got)
		}
	}
}
