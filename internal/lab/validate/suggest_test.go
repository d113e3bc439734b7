package validate

import (
	"testing"

	"github.com/opekit/opekit/internal/lab/worlds"
)

func TestASuggestionGainsWhatItsTestSays(t *testing.T) {
	fresh, err := worlds.World(worlds.Tree).Draw(judgedRows/5, judgedSeed)
	if err != nil {
		t.Fatal(err)
	}
	if run, err := testHeldOut(t.Context(), worlds.Tree, fresh, 1); err != nil || !run.better || !run.holds {
		t.Errorf("%+v, %v", run, err)
	}
	if missed, err := regret(t.Context(), worlds.Tree, fresh, smallCohort, 1); err != nil || missed > 0.1 {
		t.Errorf("the regret is %.3f, %v", missed, err)
	}
}
