package features

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/parallel"
)

// Two numbers that go closely together, such as a weight last year and now, may matter only by
// their difference. Each then looks idle alone, to a penalty and to a split, and the bins of each
// are too coarse to show it. So the residual of one on the other becomes a number itself.
const (
	maxDifferences  = 24     // each costs as much time as any other number
	minCorrelation  = 0.7    // each number then explains half of the other's variance
	sameQuantity    = 0.9999 // past this, only rounding parts them
	correlationRows = 2048   // give a correlation to within about 0.02
	correlationWork = 1e8    // bounds pairs × rows, where numbers are many
	minSharedRows   = 30     // on fewer, unrelated numbers may reach minCorrelation by chance
)

// A difference is z[of] − slope·z[from], where z holds the standardised numbers.
type difference struct {
	of, from           int
	correlation, slope float64
}

// differences returns the values of the differences worth having. It reads neither treatment nor outcome.
func differences(ctx context.Context, numbers []Number) ([][]float64, error) {
	if len(numbers) < 2 {
		return nil, nil
	}
	n := len(numbers[0].Values)
	rows := min(n, correlationRows, max(2*minSharedRows, 2*correlationWork/(len(numbers)*len(numbers))))
	sample := make([][]float64, len(numbers))
	for j := range numbers {
		sample[j] = make([]float64, rows)
		for i := range rows {
			sample[j][i] = numbers[j].Standardise(numbers[j].Values[int64(i)*int64(n)/int64(rows)])
		}
	}
	// Each number is set against one before it, so a series of measurements gives a chain.
	found := make([]difference, len(numbers))
	err := parallel.For(ctx, len(numbers), func(j int) error {
		for k := range j {
			if rho, slope := correlate(sample[k], sample[j]); rho > found[j].correlation && rho < sameQuantity {
				found[j] = difference{j, k, rho, slope}
			}
		}
		return nil
	})
	found = slices.DeleteFunc(found, func(f difference) bool { return f.correlation < minCorrelation })
	slices.SortStableFunc(found, func(a, b difference) int { return cmp.Compare(b.correlation, a.correlation) })
	columns := make([][]float64, min(len(found), maxDifferences))
	return columns, cmp.Or(err, parallel.For(ctx, len(columns), func(k int) error {
		x, y := &numbers[found[k].from], &numbers[found[k].of]
		columns[k] = make([]float64, n)
		for i := range n {
			columns[k][i] = y.Standardise(y.Values[i]) - found[k].slope*x.Standardise(x.Values[i])
		}
		return nil
	}))
}

// correlate returns Pearson's |r| = |Sxy|/√(Sxx·Syy) and the slope Sxy/Sxx of y on x, where both are known.
func correlate(x, y []float64) (rho, slope float64) {
	var n, sx, sy, xx, yy, xy float64
	for i, u := range x {
		if v := y[i]; !math.IsNaN(u + v) {
			n, sx, sy, xx, yy, xy = n+1, sx+u, sy+v, xx+u*u, yy+v*v, xy+u*v
		}
	}
	xx, yy, xy = xx-sx*sx/n, yy-sy*sy/n, xy-sx*sy/n
	if n < minSharedRows || min(xx, yy) < 1e-6*n {
		return 0, 0
	}
	return math.Abs(xy) / math.Sqrt(xx*yy), xy / xx
}

// manyFlags is the count of flags from which their total becomes a number too.
const manyFlags = 20

// flagCounts counts each row's uncommon flags, or returns nil if t has few. Hundreds of diagnoses may
// each matter too little to be told from noise, and yet all push one way.
func flagCounts(t *cohort.Table) []float64 {
	var sets []bitset.Set
	for _, c := range t.Columns() {
		if ones, _ := c.Bits(); c.Kind() == cohort.Flag && 2*bitset.Set(ones).Count() < c.Len() {
			sets = append(sets, ones)
		}
	}
	if len(sets) < manyFlags {
		return nil
	}
	counts := make([]float64, t.Len())
	for _, set := range sets {
		for row := range set.Rows() {
			counts[row]++
		}
	}
	return counts
}
