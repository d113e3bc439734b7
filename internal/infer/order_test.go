package infer

import (
	"math"
	"slices"
	"testing"
)

func TestByClusterKeepsRowsInOrder(t *testing.T) {
	got := ByCluster([]int32{7, math.MaxInt32, 0, 7, -1, 0, 7})
	if want := []int32{4, 2, 5, 0, 3, 6, 1}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
