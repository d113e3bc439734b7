package training_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/modeltest"
	"github.com/opekit/opekit/internal/lab/property"
	"github.com/opekit/opekit/internal/model/training"
)

func TestFoldsAreStratified(t *testing.T) {
	property.Check(t, func(r *rapid.T) {
		treatment := rapid.SliceOfN(rapid.Int32Range(0, 4), 1, 200).Draw(r, "treatment")
		k := rapid.IntRange(2, 7).Draw(r, "folds")
		var sizes [6][7]int // by arm, then overall
		for row, fold := range training.Folds(treatment, nil, k, rapid.Uint64().Draw(r, "seed")) {
			sizes[treatment[row]][fold]++
			sizes[5][fold]++
		}
		for _, byFold := range sizes {
			if slices.Max(byFold[:k])-slices.Min(byFold[:k]) > 1 {
				r.Fatalf("uneven folds: %v", sizes)
			}
		}
	})
}

func TestFoldsKeepClustersWhole(t *testing.T) {
	treatment, cluster := modeltest.Smooth(3000).Draw(1).Treatment, make([]int32, 3000)
	for i := range cluster {
		cluster[i] = int32(math.Sqrt(float64(i * 100)))
	}
	folds, sizes := training.Folds(treatment, cluster, 5, 1), make([]int, 5)
	for i, fold := range folds {
		sizes[fold]++
		if i > 0 && cluster[i] == cluster[i-1] && fold != folds[i-1] {
			t.Fatalf("cluster %d is split", cluster[i])
		}
	}
	if slices.Max(sizes)-slices.Min(sizes) > 12 || slices.Equal(folds, training.Folds(treatment, cluster, 5, 2)) {
		t.Errorf("the folds have sizes %v, or ignore the seed", sizes)
	}
}
