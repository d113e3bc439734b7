package strength

import (
	"cmp"
	"slices"

	"github.com/opekit/opekit/cohort"
)

// A feature is one column of a regression, less its zeros. Its values lie from 0 to 1.
type feature struct {
	at    []int32
	value []float32
}

func (f *feature) add(at int, value float64) {
	if value != 0 {
		f.at, f.value = append(f.at, int32(at)), append(f.value, float32(value))
	}
}

// featuresOf codes a covariate on some rows of its table: a flag or a category by indicators, and a
// number by a broken line. A blank has an indicator of its own. A constant has no features.
func featuresOf(c *cohort.Column, tableRows []int) []feature {
	code := indicators
	if c.Kind() == cohort.Number || c.Kind() == cohort.Date {
		code = brokenLine
	}
	return slices.DeleteFunc(code(c, tableRows), func(f feature) bool { return len(f.at) == 0 || constant(f, len(tableRows)) })
}

func constant(f feature, rows int) bool {
	return len(f.at) == rows && slices.Min(f.value) == slices.Max(f.value)
}

// mostIndicators is the number of a category's levels that are told apart. The rarest share the last.
const mostIndicators = 24

// indicators has one feature for each value but the commonest.
func indicators(c *cohort.Column, tableRows []int) []feature {
	codes, counts := make([]int32, len(tableRows)), make([]int, 1+max(2, len(c.Levels())))
	ones, missing := []uint64(nil), []uint64(nil)
	if c.Kind() == cohort.Flag {
		ones, missing = c.Bits()
	}
	for at, row := range tableRows {
		if ones == nil {
			codes[at] = int32(1 + c.Code(row))
		} else if len(missing) == 0 || missing[row/64]>>(row%64)&1 == 0 {
			codes[at] = 1 + int32(ones[row/64]>>(row%64)&1)
		}
		counts[codes[at]]++
	}
	order, rank := make([]int, len(counts)), make([]int, len(counts))
	for code := range order {
		order[code] = code
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(counts[b], counts[a]) })
	features := make([]feature, min(len(counts)-1, mostIndicators))
	for place, code := range order {
		rank[code] = min(place, len(features))
	}
	for at, code := range codes {
		if rank[code] > 0 {
			features[rank[code]-1].add(at, 1)
		}
	}
	return features
}

// brokenLine spans the functions that bend at a number's tertiles, and are flat beyond its 1st and 99th
// percentiles. Each feature rises to 1 at one knot. The first marks the blanks, in place of the first knot's.
func brokenLine(c *cohort.Column, tableRows []int) []feature {
	const enough = 500 // values, to place the knots
	known := slices.DeleteFunc(slices.Clone(tableRows), c.Missing)
	if len(known) == 0 {
		return nil
	}
	var values, knots []float64
	for at := 0; at < len(known); at += max(1, len(known)/enough) {
		values = append(values, c.Float(known[at]))
	}
	slices.Sort(values)
	for _, percent := range []int{1, 33, 67, 99} {
		knots = append(knots, values[len(values)*percent/100])
	}
	knots = slices.Compact(knots)
	features := make([]feature, len(knots))
	for at, row := range tableRows {
		if c.Missing(row) {
			features[0].add(at, 1)
			continue
		}
		x := min(c.Float(row), knots[len(knots)-1])
		if above, _ := slices.BinarySearch(knots, x); above > 0 {
			part := (x/2 - knots[above-1]/2) / (knots[above]/2 - knots[above-1]/2) // halves cannot overflow
			features[above].add(at, part)
			if above > 1 {
				features[above-1].add(at, 1-part)
			}
		}
	}
	return features
}
