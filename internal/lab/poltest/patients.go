package poltest

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/opekit/opekit/cohort"
)

// Patients returns n patients for any Guideline. About one value in eight is missing, and the rest
// fall on and between the guidelines' thresholds.
func Patients(tb testing.TB, seed uint64, n int) *cohort.Table {
	tb.Helper()
	r := rand.New(rand.NewPCG(seed, 2))
	flag := func(name string) *cohort.Column { return cohort.Numbers(name, draw(r, n, math.NaN(), 0, 1)) }
	number := func(name string) *cohort.Column {
		return cohort.Numbers(name, draw(r, n, math.NaN(), -4, -1, -0.5, 0, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.25, 2.5, 2.75, 3, 4, 7, 9))
	}
	t, err := cohort.New("patients", flag("a"), flag("source"), flag("c d"), number("x"), number("not"),
		cohort.Categories("ward", draw(r, n, "", "ICU", "er", `o'ward "3"`)),
		cohort.Categories("code", draw(r, n, "", "N39.0", "N39", "N390", "n30", "icu", "1%", "10", "i_1")))
	if err != nil {
		tb.Fatal(err)
	}
	return t
}

func draw[T any](r *rand.Rand, n int, missing T, values ...T) []T {
	out := make([]T, n)
	for i := range out {
		out[i] = values[r.IntN(len(values))]
		if r.IntN(8) == 0 {
			out[i] = missing
		}
	}
	return out
}
