package gaps

import (
	"math"
	"testing"

	"github.com/opekit/opekit/internal/lab/modeltest"
	"github.com/opekit/opekit/internal/model/training"
)

func TestNoGapsWhereThereAreNone(t *testing.T) {
	for seed := range uint64(30) {
		w := modeltest.Smooth(2000)
		if seed%2 == 0 {
			w = modeltest.World{Rows: 2000, Arms: 4, Numbers: 5, Flags: 30, Prevalence: 0.1}
		}
		p, err := training.NewProblem(w.Draw(seed).Task(t))
		if err != nil {
			t.Fatal(err)
		}
		if gaps, err := search(t.Context(), p, p.Draw()); len(gaps) > 0 || err != nil {
			t.Errorf("seed %d: found %v, %v", seed, gaps, err)
		}
	}
}

func TestSurpriseMatchesSciPy(t *testing.T) {
	// -scipy.stats.hypergeom.logpmf(got, pool, poolGot, size)
	for want, got := range map[float64]float64{11.964176844: logShortfall(40, 0, 600, 150), 85.336233527: logShortfall(450, 2, 5000, 900)} {
		if math.Abs(got-want) > 1e-6 {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
