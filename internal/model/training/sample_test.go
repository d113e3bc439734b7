package training_test

import (
	"cmp"
	"slices"
	"testing"

	"github.com/opekit/opekit/internal/lab/modeltest"
)

// The order is for speed alone: without it the models of a large cohort take some 15% longer.
func TestAFoldsRowsAreOrderedByLength(t *testing.T) {
	f := modeltest.FirstFold(t, modeltest.World{Rows: 200, Arms: 2, Flags: 8}.Draw(1).Task(t), nil)
	byLength := func(i, j int32) int { return cmp.Compare(len(f.Matrix.Row(int(i))), len(f.Matrix.Row(int(j)))) }
	if !slices.IsSortedFunc(f.All[f.Lo:f.Hi], byLength) {
		t.Error("the rows of the first fold are out of order")
	}
}
