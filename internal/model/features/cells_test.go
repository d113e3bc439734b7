package features_test

import (
	"slices"
	"testing"

	"github.com/opekit/opekit/internal/lab/modeltest"
)

func TestCellsAreSmallAndAlikeInWhatMatters(t *testing.T) {
	s := modeltest.World{Rows: 4000, Arms: 1, Numbers: 10, Flags: 5}.Draw(1)
	fitted := make([]float64, s.Rows)
	for i := range fitted {
		fitted[i] = s.X[3][i] + s.X[7][i]
	}
	cell, cells, err := s.Task(t).Design.Cells(t.Context(), fitted)
	if err != nil {
		t.Fatal(err)
	}
	sizes, sums := make([]float64, cells), make([]float64, cells)
	for i, c := range cell {
		sizes[c], sums[c] = sizes[c]+1, sums[c]+s.X[3][i]
	}
	means := make([]float64, s.Rows)
	for i, c := range cell {
		means[i] = sums[c] / sizes[c]
	}
	if spread := modeltest.RootMeanSquare(means, s.X[3]); slices.Min(sizes) < 4 || cells < s.Rows/(2*4) || spread > 0.2 {
		t.Errorf("%d cells of %v to %v rows, with a spread of %.2f", cells, slices.Min(sizes), slices.Max(sizes), spread)
	}
}
