package overlap

import (
	"cmp"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/overlap/internal/rulesearch"
)

const (
	partLevels   = rulesearch.MaxCells - 2 // in one partition; other levels and blanks are a cell each
	maxParts     = 8                       // of one category, for coverage
	rareLevel    = 0.001                   // a level of a long category needs this share of the rows,
	minLevelRows = 10                      // and this many
)

// splitCategory gives tests to a category's levels. Volume needs a column's cells in one partition;
// coverage only counts rows, so it can spread many levels over several.
func splitCategory(column *cohort.Column, extra []Condition, forSupport bool) (parts []partition) {
	limit := maxParts * partLevels
	if forSupport {
		limit = partLevels
	}
	codes, observed := commonLevels(column, extra, limit)
	known := knownRows(column)
	if observed == 1 || len(codes) == 0 {
		return []partition{{measures: []float64{1}, known: known}}
	}
	rows := make([]bitset.Set, len(column.Levels()))
	for some := range slices.Chunk(codes, partLevels) {
		part := partition{known: known}
		for cell, code := range some {
			rows[code] = bitset.New(column.Len())
			level := column.Levels()[code]
			part.measures = append(part.measures, 1/float64(observed))
			part.tests = append(part.tests, test{
				yes: Condition{Op: Equal, Level: level}, no: Condition{Op: NotEqual, Level: level}, cells: 1 << cell, rows: rows[code],
			})
		}
		if others := observed - len(some); others > 0 {
			part.measures = append(part.measures, float64(others)/float64(observed))
		}
		parts = append(parts, part)
	}
	for i := range column.Len() {
		if code := column.Code(i); code >= 0 && rows[code] != nil {
			rows[code].Add(i)
		}
	}
	return parts
}

// commonLevels returns the levels that get tests, in order, and the number that occur. That is all
// of a short category's; of a long one's, those in extra and then the commonest, up to limit.
func commonLevels(column *cohort.Column, extra []Condition, limit int) (codes []int, observed int) {
	counts := make([]int, len(column.Levels()))
	for i := range column.Len() {
		if code := column.Code(i); code >= 0 {
			counts[code]++
		}
	}
	for code, n := range counts {
		if n > 0 {
			codes = append(codes, code)
		}
	}
	observed = len(codes)
	if observed <= partLevels {
		return codes, observed
	}
	for _, c := range extra {
		if code := levelCode(column, c.Level); code >= 0 {
			counts[code] += minLevelRows + column.Len()
		}
	}
	least := max(minLevelRows, int(rareLevel*float64(column.Len())))
	codes = slices.DeleteFunc(codes, func(code int) bool { return counts[code] < least })
	slices.SortStableFunc(codes, func(a, b int) int { return cmp.Compare(counts[b], counts[a]) })
	return slices.Sorted(slices.Values(codes[:min(len(codes), limit)])), observed
}
