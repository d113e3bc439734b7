package features

import (
	"cmp"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
)

// An indicators value adds a column's indicators to the rows: it calls add for each one that
// holds, numbering them from 0.
type indicators func(add func(row, indicator int))

// flagIndicators marks a flag's rarer value and its blanks, and counts each.
func flagIndicators(c *cohort.Column) (indicators, []int) {
	rarer, blank := c.Bits()
	if 2*bitset.Set(rarer).Count() > c.Len()-c.MissingCount() {
		rarer = bitset.Full(c.Len()).AndNot(rarer)
		if c.MissingCount() > 0 {
			bitset.Set(rarer).AndNot(blank)
		}
	}
	var sets []bitset.Set
	var counts []int
	for _, set := range []bitset.Set{rarer, blank} {
		if count := set.Count(); count > 0 && count < c.Len() {
			sets, counts = append(sets, set), append(counts, count)
		}
	}
	return func(add func(row, indicator int)) {
		for s, set := range sets {
			for row := range set.Rows() {
				add(row, s)
			}
		}
	}, counts
}

// levelIndicators marks a category's levels, of which blank is one, and counts each. Rare levels
// share one indicator.
func levelIndicators(c *cohort.Column) (indicators, []int) {
	sizes := make([]int, len(c.Levels())+1)
	var levels []int // by first appearance, so that their spelling plays no part
	for i := range c.Len() {
		level := c.Code(i) + 1
		sizes[level]++
		if sizes[level] == 1 {
			levels = append(levels, level)
		}
	}
	slices.SortStableFunc(levels, func(a, b int) int { return cmp.Compare(sizes[b], sizes[a]) })
	indicator := make([]int, len(sizes))
	var counts []int
	pooling := false
	for rank, level := range levels {
		if !pooling {
			counts = append(counts, 0)
			pooling = rank == maxLevels || sizes[level] < minLevelRows
		}
		indicator[level] = len(counts) - 1
		counts[len(counts)-1] += sizes[level]
	}
	skip := 0
	if len(counts) <= 2 {
		skip = min(1, len(counts)) // the first says nothing that the second does not
	}
	return func(add func(row, indicator int)) {
		for i := range c.Len() {
			if k := indicator[c.Code(i)+1] - skip; k >= 0 {
				add(i, k)
			}
		}
	}, counts[skip:]
}

// IndicatorScale returns 1/√(p(1−p)) for an indicator of share p, but at most 4, lest rare ones dominate.
func IndicatorScale(share float64) float32 { return float32(1 / max(math.Sqrt(share*(1-share)), 0.25)) }
