package baselines

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/internal/lab/modeltest"
	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/training"
)

func TestNearestMatchesSortingEveryRow(t *testing.T) {
	for _, numbers := range []int{0, 2} { // with flags alone, most distances tie
		p, err := training.NewProblem(modeltest.World{Rows: 1500, Arms: 3, Numbers: numbers, Flags: 3}.Draw(1).Task(t))
		if err != nil {
			t.Fatal(err)
		}
		points := points(p.Design)
		var distances []float64
		for row, point := range points {
			if p.Folds[row] != p.Folds[0] {
				sum := 0.0
				for k, v := range point {
					sum += math.Pow(float64(v-points[0][k]), 2)
				}
				distances = append(distances, sum)
			}
		}
		slices.Sort(distances)
		want := distances[:features.Below(distances, distances[255]+1e-9)]
		if got := nearestRows(p, nil, points, 0); !slices.EqualFunc(got, want, func(n neighbour, d float64) bool {
			return math.Abs(float64(n.distance())-d) < 1e-5
		}) {
			t.Errorf("%d numbers: the %d neighbours are not the nearest %d", numbers, len(got), len(want))
		}
	}
}

// The figures are those of scikit-learn's OneClassSVM(nu=0.2, gamma=0.5, tol=1e-8).
func TestMachineMatchesScikitLearn(t *testing.T) {
	m := &machine{gamma: 0.5}
	for i := 0.0; i < 200; i++ {
		m.points = append(m.points, []float32{float32(math.Sin(i) * (1 + i/100)), float32(math.Cos(2.5 * i))})
	}
	if err := m.fit(t.Context(), 0.2); err != nil {
		t.Fatal(err)
	}
	got := []float64{m.offset}
	for _, x := range [][]float32{{0, 0}, {2, 1}, {-3, 0}, {1, -0.5}} {
		got = append(got, m.decision(x))
	}
	if want := []float64{8.34608, 0.61901, -0.15127, -1.32546, 0.63396}; floats.Distance(got, want, math.Inf(1)) > 3e-3 {
		t.Errorf("offset and decisions are %.4f, want %.4f", got, want)
	}
}
