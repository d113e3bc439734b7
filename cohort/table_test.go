package cohort

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/property"
)

func TestNew(t *testing.T) {
	a := Numbers("a", []float64{0, math.NaN(), 1})
	table, err := New("m", a, Numbers("b", []float64{2, 0, math.NaN()}), Flags("c", []bool{true, false, true}), Categories("d", []string{"y", " ", "X"}))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := showTable(table), "a: flag 0||1; b: number 2|0|; c: flag 1|0|1; d: category y||X"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if table.Column(" A") != a || table.Column("e") != nil || table.Place(1) != "m, row 2" || table.SHA256() != "" {
		t.Error("wrong lookup, place or digest")
	}
	if with := table.With(a); with.Len() != 3 || with.Column("b") != nil || table.Column("b") == nil {
		t.Error("With must change the columns of the copy alone")
	}
	_, err = New("m", a, Flags("A", make([]bool, 3)))
	wantError(t, err, "two columns")
	_, err = New("m", a, Flags("z", nil))
	wantError(t, err, "0 rows")
	wantError(t, Numbers("x", []float64{2, math.Inf(1)}).Err(), "row 2")
}

func TestSubsetMatchesRowByRow(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 300).Draw(t, "rows")
		values := rapid.SliceOfN(rapid.SampledFrom([]float64{0, 1, math.NaN()}), n, n).Draw(t, "values")
		var rows []int
		for range rapid.IntRange(0, 6).Draw(t, "runs") {
			start := rapid.IntRange(0, n-1).Draw(t, "start")
			for row, end := start, rapid.IntRange(start, n).Draw(t, "end"); row < end; row++ {
				rows = append(rows, row)
			}
		}
		numbers, texts := make([]float64, n), make([]string, n)
		for i, v := range values {
			numbers[i], texts[i] = v+float64(i+2), string(rune('a'+i%26))
		}
		table, _ := New("m", Numbers("f", values), Numbers("n", numbers), Categories("c", texts))
		sub := table.Subset(rows)
		for j, c := range table.Columns() {
			for i, row := range rows {
				if got := sub.Columns()[j].Text(i); got != c.Text(row) {
					t.Fatalf("%s, row %d: got %q, want %q", c.Name(), i, got, c.Text(row))
				}
			}
		}
		got, want := sub.Column("f"), Numbers("f", gather(values, rows))
		if sub.Len() != len(rows) || !slices.Equal(got.data.Ones, want.data.Ones) || !slices.Equal(got.data.Absent, want.data.Absent) || got.MissingCount() != want.MissingCount() {
			t.Fatal("the bit sets differ")
		}
	})
}
