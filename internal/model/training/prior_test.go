package training_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/opekit/opekit/internal/model/training"
)

// Estimates u/w with variances 1/w are jointly normal under a prior, with a density that gonum gives.
func TestEvidenceMatchesNormalDensity(t *testing.T) {
	u, w, p := []float64{3, -1, 8}, []float64{2, 5, 11}, training.Prior{Shared: 0.7, Each: 0.2}
	density := func(p training.Prior) float64 {
		covariance := mat.NewSymDense(3, slices.Repeat([]float64{p.Shared}, 9))
		for a := range w {
			covariance.SetSym(a, a, p.Shared+p.Each+1/w[a])
		}
		normal, _ := distmv.NewNormal(make([]float64, 3), covariance, nil)
		return normal.LogProb(floats.DivTo(make([]float64, 3), u, w))
	}
	if got, want := p.Evidence(u, w), density(p)-density(training.Prior{}); math.Abs(got-want) > 1e-12 {
		t.Errorf("got %v, want %v", got, want)
	}
}
