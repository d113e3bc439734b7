package model

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/property"
)

func TestFoldsAreStratified(t *testing.T) {
	property.Check(t, func(r *rapid.T) {
		treatment := rapid.SliceOfN(rapid.Int32Range(0, 4), 1, 200).Draw(r, "treatment")
		k := rapid.IntRange(2, 7).Draw(r, "folds")
		var sizes [6][7]int // by arm, then overall
		for row, fold := range Folds(treatment, nil, k, rapid.Uint64().Draw(r, "seed")) {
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
	treatment, cluster := smooth(3000).draw(1).treatment, make([]int32, 3000)
	for i := range cluster {
		cluster[i] = int32(math.Sqrt(float64(i * 100)))
	}
	folds, sizes := Folds(treatment, cluster, 5, 1), make([]int, 5)
	for i, fold := range folds {
		if sizes[fold]++; i > 0 && cluster[i] == cluster[i-1] && fold != folds[i-1] {
			t.Fatalf("cluster %d is split", cluster[i])
		}
	}
	if slices.Max(sizes)-slices.Min(sizes) > 12 || slices.Equal(folds, Folds(treatment, cluster, 5, 2)) {
		t.Errorf("the folds have sizes %v, or ignore the seed", sizes)
	}
}

func TestCutsGetAnEdgeOnEitherSide(t *testing.T) {
	s := world{rows: 3000, arms: 1, numbers: 1}.draw(1)
	copy(s.x[0], []float64{0.2 - 1e-9, 0.2, 0.2 + 1e-9})
	d, err := NewDesign(t.Context(), s.table(t), map[string][]float64{"x0": {0.2, -99, 99, math.NaN()}})
	if err != nil {
		t.Fatal(err)
	}
	if a, b, c := d.matrix.Row(0)[1], d.matrix.Row(1)[1], d.matrix.Row(2)[1]; b != a+1 || c != b+1 {
		t.Errorf("the values round the cut are in bins %d, %d and %d", a, b, c)
	}
}

func TestIndicators(t *testing.T) {
	levels, mostly := make([]string, 100), slices.Repeat([]float64{1}, 100)
	for i := range levels {
		if levels[i] = []string{"a", "a", "b", ""}[i%4]; i >= 92 {
			levels[i] = fmt.Sprint("rare", i)
		}
	}
	mostly[0], mostly[1], mostly[2] = 0, 0, math.NaN()
	table, err := cohort.New("t", cohort.Categories("level", levels), cohort.Numbers("mostly", mostly),
		cohort.Flags("never", make([]bool, 100)), cohort.Categories("same", slices.Repeat([]string{"x"}, 100)))
	if err != nil {
		t.Fatal(err)
	}
	d, err := NewDesign(t.Context(), table, nil)
	if err != nil {
		t.Fatal(err)
	}
	// Levels a, b, blank and the rare ones pooled; then the flag's zeros and its blank.
	if want := []float64{0.46, 0.23, 0.23, 0.08, 0.02, 0.01}; !slices.Equal(d.share, want) {
		t.Errorf("indicators have shares %v, want %v", d.share, want)
	}
}

func TestBitSetsMatchRows(t *testing.T) {
	s := world{rows: 9001, arms: 2, numbers: 1, flags: 2}.draw(1)
	s.x[0][5] = math.NaN()
	f := firstFold(t, s.task(t), nil)
	d, got, within := f.design, make([]uint64, f.words), f.between(70, 8999)
	spans := []span{{d.bins - 1, d.bins}, {1, 2}}
	for b := 3; b < d.firstIndicator; b++ {
		spans = append(spans, span{1, b}, span{2, b}, span{b, d.firstIndicator})
	}
	for _, condition := range spans {
		f.meet(got, within, condition)
		want := slices.DeleteFunc(slices.Clone(f.all[70:8999]), func(i int32) bool {
			return !d.holds(d.matrix.Row(int(f.source[i])), condition)
		})
		if !slices.Equal(appendRows(nil, got, got), want) {
			t.Fatalf("bins %v select the wrong rows", condition)
		}
	}
}
