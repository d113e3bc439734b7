package phrase_test

import (
	"testing"

	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/ope"
)

func TestWhomMasksRepeats(t *testing.T) {
	repeats, exact := &ope.Result{Patients: ope.Patients{TotalIDs: 900}}, mask.Default.Count(500)
	for want, got := range map[string]string{
		"500 patients":                      phrase.Whom(&ope.Result{}, mask.Default, 500, exact, 0),
		"500 episodes of 403 patients":      phrase.Whom(repeats, mask.Default, 500, exact, 403),
		"500 episodes of ≈490 patients":     phrase.Whom(repeats, mask.Default, 500, exact, 493),
		"500 episodes of 493 patients":      phrase.Whom(repeats, 1, 500, exact, 493),
		"500 episodes of <11 patients":      phrase.Whom(repeats, mask.Default, 500, exact, 4),
		"500 episodes of as many patients":  phrase.Whom(repeats, mask.Default, 500, exact, 500),
		"495–504 episodes of ≈400 patients": phrase.Whom(repeats, mask.Default, 500, mask.Count{Low: 495, High: 504}, 403),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
