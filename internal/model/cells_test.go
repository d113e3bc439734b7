package model

import (
	"slices"
	"testing"
)

func TestCellsAreSmallAndAlikeInWhatMatters(t *testing.T) {
	s := world{rows: 4000, arms: 1, numbers: 10, flags: 5}.draw(1)
	fitted := make([]float64, s.rows)
	for i := range fitted {
		fitted[i] = s.x[3][i] + s.x[7][i]
	}
	cell, cells, err := s.task(t).Design.Cells(t.Context(), fitted)
	if err != nil {
		t.Fatal(err)
	}
	sizes, sums := make([]float64, cells), make([]float64, cells)
	for i, c := range cell {
		sizes[c], sums[c] = sizes[c]+1, sums[c]+s.x[3][i]
	}
	means := make([]float64, s.rows)
	for i, c := range cell {
		means[i] = sums[c] / sizes[c]
	}
	if spread := rootMeanSquare(means, s.x[3]); slices.Min(sizes) < leastCell || cells < s.rows/(2*leastCell) || spread > 0.2 {
		t.Errorf("%d cells of %v to %v rows, with a spread of %.2f", cells, slices.Min(sizes), slices.Max(sizes), spread)
	}
}
