package overlap

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/property"
)

// Whatever the numbers, a literal holds just the rows that its printed condition selects.
func TestThresholdsAreAppliedAsPrinted(t *testing.T) {
	number := rapid.OneOf(rapid.Float64(), rapid.Float64Range(-5, 5), rapid.SampledFrom([]float64{math.NaN(), 0, 0.1, 0.3, math.MaxFloat64, -math.MaxFloat64}))
	property.Check(t, func(t *rapid.T) {
		values := append(rapid.SliceOfN(number, 0, 150).Draw(t, "values"), 2)
		table, err := cohort.New("t", cohort.Numbers("x", values))
		if err != nil {
			t.Fatal(err)
		}
		extra := []Condition{{Op: Less, Number: number.Draw(t, "cut-off")}}
		part := splitNumber(table.Column("x"), extra, purpose{rapid.Bool().Draw(t, "support"), rapid.Bool().Draw(t, "short")})
		total := 0.0
		for _, m := range part.measures {
			total += m
			if !(m >= 0) {
				t.Fatalf("measures %v", part.measures)
			}
		}
		if math.Abs(total-1) > 1e-9 {
			t.Fatalf("measures %v", part.measures)
		}
		for _, test := range part.tests {
			test.yes.Column = "x"
			meets, err := test.yes.bind(table)
			for i, v := range values {
				if err != nil || meets(i) != test.rows.Has(i) {
					t.Fatalf("%s at %g: %v", test.yes, v, err)
				}
			}
		}
	})
}
