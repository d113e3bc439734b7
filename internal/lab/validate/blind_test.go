package validate

import (
	"testing"

	"github.com/opekit/opekit/internal/lab/experiment"
)

// The forecast errs high by design where age explains much (by √2), where an id's outcomes are only
// partly alike (by √(3/2)), and where the intervals are simultaneous.
func TestBlindRunForecastsTheStandardError(t *testing.T) {
	for _, c := range blindCases() {
		runs, err := experiment.Repeat(t.Context(), 3, c.run)
		if err != nil {
			t.Fatal(err)
		}
		want := 1.0
		switch {
		case c.explained == 0.5:
			want = 1.41
		case c.visits > 1:
			want = 1.22
		}
		if ratio := experiment.Mean(runs, blindRun.seRatio) / want; !(ratio > 0.87 && ratio < 1.15) {
			t.Errorf("%s: the forecast is %.2f times what it should be", c.name, ratio)
		}
	}
}
