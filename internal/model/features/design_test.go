package features_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/lab/modeltest"
	"github.com/opekit/opekit/internal/model/features"
)

func TestCutsGetAnEdgeOnEitherSide(t *testing.T) {
	s := modeltest.World{Rows: 3000, Arms: 1, Numbers: 1}.Draw(1)
	copy(s.X[0], []float64{0.2 - 1e-9, 0.2, 0.2 + 1e-9})
	d, err := features.NewDesign(t.Context(), s.Table(t), map[string][]float64{"x0": {0.2, -99, 99, math.NaN()}})
	if err != nil {
		t.Fatal(err)
	}
	if a, b, c := d.Matrix.Row(0)[1], d.Matrix.Row(1)[1], d.Matrix.Row(2)[1]; b != a+1 || c != b+1 {
		t.Errorf("the values round the cut are in bins %d, %d and %d", a, b, c)
	}
}

func TestIndicators(t *testing.T) {
	levels, mostly := make([]string, 100), slices.Repeat([]float64{1}, 100)
	for i := range levels {
		levels[i] = []string{"a", "a", "b", ""}[i%4]
		if i >= 92 {
			levels[i] = fmt.Sprint("rare", i)
		}
	}
	mostly[0], mostly[1], mostly[2] = 0, 0, math.NaN()
	table, err := cohort.New("t", cohort.Categories("level", levels), cohort.Numbers("mostly", mostly),
		cohort.Flags("never", make([]bool, 100)), cohort.Categories("same", slices.Repeat([]string{"x"}, 100)))
	if err != nil {
		t.Fatal(err)
	}
	d, err := features.NewDesign(t.Context(), table, nil)
	if err != nil {
		t.Fatal(err)
	}
	// Levels a, b, blank and the rare ones pooled; then the flag's zeros and its blank.
	if want := []float64{0.46, 0.23, 0.23, 0.08, 0.02, 0.01}; !slices.Equal(d.Share, want) {
		t.Errorf("indicators have shares %v, want %v", d.Share, want)
	}
}

func TestBitSetsMatchRows(t *testing.T) {
	s := modeltest.World{Rows: 9001, Arms: 2, Numbers: 1, Flags: 2}.Draw(1)
	s.X[0][5] = math.NaN()
	f := modeltest.FirstFold(t, s.Task(t), nil)
	d, got, within := f.Design, make(bitset.Set, f.Words), bitset.Where(f.Len(), func(i int) bool { return i >= 70 && i < 8999 })
	spans := []features.Span{{Lo: d.Bins - 1, Hi: d.Bins}, {Lo: 1, Hi: 2}}
	for b := 3; b < d.FirstIndicator; b++ {
		spans = append(spans, features.Span{Lo: 1, Hi: b}, features.Span{Lo: 2, Hi: b}, features.Span{Lo: b, Hi: d.FirstIndicator})
	}
	for _, condition := range spans {
		f.Meet(got, within, condition)
		want := slices.DeleteFunc(slices.Clone(f.All[70:8999]), func(i int32) bool {
			return !d.Holds(d.Matrix.Row(int(f.Source[i])), condition)
		})
		if !slices.Equal(features.AppendRows(nil, got, got), want) {
			t.Fatalf("bins %v select the wrong rows", condition)
		}
	}
}

// Bins of equal count would hide 0.0061 of this normal number's variance, nearly all in the outer two.
func TestBinsHideLittleOfANumber(t *testing.T) {
	s := modeltest.World{Rows: 2000, Arms: 1, Numbers: 1}.Draw(1)
	d, hidden := s.Task(t).Design, 0.0
	x := &d.Numbers[0]
	for i, v := range s.X[0] {
		miss := x.Standardise(v) - x.Mean[int(d.Matrix.Row(i)[1])-x.First]
		hidden += miss * miss / float64(s.Rows)
	}
	if hidden > 0.0022 {
		t.Errorf("the bins hide %.4f of the variance", hidden)
	}
}

func TestACommonValueGetsABinToItself(t *testing.T) {
	s := modeltest.World{Rows: 2000, Arms: 1, Numbers: 1}.Draw(1)
	for i, v := range s.X[0] {
		s.X[0][i] = min(v, 1) // as a laboratory reports all that is beyond its range
	}
	d := s.Task(t).Design
	top := d.Matrix.Row(slices.Index(s.X[0], 1))[1]
	for i, v := range s.X[0] {
		if v < 1 && d.Matrix.Row(i)[1] == top {
			t.Fatalf("%v shares the bin of the capped values", v)
		}
	}
}
