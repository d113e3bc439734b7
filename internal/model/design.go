package model

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/model/kernel"
)

const (
	maxBins      = math.MaxUint16 - extraBins // of all columns together
	maxLevels    = 1000                       // of one category; the rest are pooled
	minLevelRows = 2                          // rarer levels are pooled
)

// A Design holds a table's covariates, binned once for all folds and models. It never changes,
// so goroutines may share it.
//
// Each row is a rising list of bins. Bin 0 is in every row. Then comes one bin for each number,
// and last the indicators that hold: a flag's rarer value, a level, a blank.
type Design struct {
	rows           int
	matrix         kernel.Sparse
	bins           int
	numbers        []number  // the table's, then those derived from its columns
	given          int       // how many of those are the table's
	categories     []span    // the indicators of each category with many levels, commonest first
	owner          []int     // for each bin below firstIndicator, its number
	firstIndicator int       // the lowest bin that is an indicator
	share          []float64 // for each indicator, the share of the rows that have it
}

// An indicators value adds a column's indicators to the rows: it calls add for each one that
// holds, numbering them from 0.
type indicators func(add func(row, indicator int))

// NewDesign bins every column of t. cuts lists, by column name, values at which treatment may
// change abruptly; each gets a bin edge on either side.
func NewDesign(ctx context.Context, t *cohort.Table, cuts map[string][]float64) (*Design, error) {
	d := &Design{rows: t.Len(), bins: 1, owner: []int{-1}}
	var numeric []*cohort.Column
	var sources []indicators
	var offsets []int
	for _, c := range t.Columns() {
		if err := cmp.Or(c.Err(), ctx.Err()); err != nil {
			return nil, err
		}
		encode := levelIndicators
		switch c.Kind() {
		case cohort.Number, cohort.Date:
			numeric = append(numeric, c)
			continue
		case cohort.Flag:
			encode = flagIndicators
		}
		source, counts := encode(c)
		sources, offsets = append(sources, source), append(offsets, len(d.share))
		if len(counts) > fewLevels {
			d.categories = append(d.categories, span{len(d.share), len(d.share) + len(counts)})
		}
		for _, count := range counts {
			d.share = append(d.share, float64(count)/float64(d.rows))
		}
	}

	codes, err := d.binNumbers(ctx, numeric, cuts, burden(t))
	if err != nil {
		return nil, err
	}
	d.firstIndicator = d.bins
	d.bins += len(d.share)
	for k, s := range d.categories {
		d.categories[k] = span{d.firstIndicator + s.lo, d.firstIndicator + s.hi}
	}
	perRow := float64(1 + len(d.numbers))
	for _, s := range d.share {
		perRow += s
	}
	if d.bins > maxBins || perRow*float64(d.rows) >= math.MaxUint32 {
		return nil, fmt.Errorf("%s: too many covariates to model (%d columns, %d bins and levels; the limits are %d bins "+
			"and 4 billion non-zero cells): list fewer under `covariates`, or `ignore` those with many levels",
			t.Name(), len(t.Columns()), d.bins, maxBins)
	}
	return d, d.fill(ctx, codes, sources, offsets)
}

// binNumbers adds to d.numbers the columns that vary, their differences and any count of flags, and
// returns each row's bin within each.
func (d *Design) binNumbers(ctx context.Context, columns []*cohort.Column, cuts map[string][]float64, flagCounts []float64) ([][]uint8, error) {
	room := (maxBins-len(d.share))/(len(columns)+maxDifferences+1) - 2*len(tailShares) - 4
	quantiles := max(4, min(max(d.rows/48, 48), 128, room))
	codes, err := d.addNumbers(ctx, len(columns), func(j int) (number, []uint8) {
		return newNumber(columns[j].Floats(), quantiles, cuts[columns[j].Name()])
	})
	if err != nil {
		return nil, err
	}
	d.given = len(d.numbers)
	derived, err := differences(ctx, d.numbers)
	if err != nil {
		return nil, err
	}
	derived = append(derived, flagCounts)
	more, err := d.addNumbers(ctx, len(derived), func(j int) (number, []uint8) { return newNumber(derived[j], quantiles, nil) })
	return append(codes, more...), err
}

func (d *Design) addNumbers(ctx context.Context, n int, bin func(j int) (number, []uint8)) ([][]uint8, error) {
	numbers, codes := make([]number, n), make([][]uint8, n)
	err := inParallel(ctx, n, func(j int) error {
		numbers[j], codes[j] = bin(j)
		return nil
	})
	var kept [][]uint8
	for j, x := range numbers {
		if codes[j] == nil {
			continue
		}
		x.first = d.bins
		d.bins += len(x.mean)
		d.owner = append(d.owner, slices.Repeat([]int{len(d.numbers)}, len(x.mean))...)
		d.numbers, kept = append(d.numbers, x), append(kept, codes[j])
	}
	return kept, err
}

// fill lays out the rows' bins.
func (d *Design) fill(ctx context.Context, codes [][]uint8, sources []indicators, offsets []int) error {
	// next[i] counts row i's indicators, then points at its first free place, and ends as its end.
	start := make([]uint32, d.rows+1)
	next := start[1:]
	for _, source := range sources {
		if err := ctx.Err(); err != nil {
			return err
		}
		source(func(row, _ int) { next[row]++ })
	}
	dense, total := uint32(1+len(codes)), uint32(0)
	for i, count := range next {
		next[i] = total + dense
		total += dense + count
	}
	bins := make([]uint16, total)
	for i, at := range next {
		row := bins[at-dense+1 : at]
		for j := range row {
			row[j] = uint16(d.numbers[j].first) + uint16(codes[j][i])
		}
	}
	for s, source := range sources {
		if err := ctx.Err(); err != nil {
			return err
		}
		first := d.firstIndicator + offsets[s]
		source(func(row, indicator int) {
			bins[next[row]] = uint16(first + indicator)
			next[row]++
		})
	}
	d.matrix = kernel.Sparse{Start: start, Bins: bins}
	return nil
}

// flagIndicators marks a flag's rarer value and its blanks, and counts each.
func flagIndicators(c *cohort.Column) (indicators, []int) {
	rarer, blank := c.Bits()
	if 2*countBits(rarer) > c.Len()-c.MissingCount() {
		rarer = slices.Clone(rarer)
		for w := range blank {
			rarer[w] |= blank[w]
		}
		invert(rarer, c.Len())
	}
	var sets [][]uint64
	var counts []int
	for _, set := range [][]uint64{rarer, blank} {
		if count := countBits(set); count > 0 && count < c.Len() {
			sets, counts = append(sets, set), append(counts, count)
		}
	}
	return func(add func(row, indicator int)) {
		for s, set := range sets {
			for w, word := range set {
				for ; word != 0; word &= word - 1 {
					add(64*w+bits.TrailingZeros64(word), s)
				}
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
		if sizes[level]++; sizes[level] == 1 {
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

// A span is the condition that a row has a bin in [lo, hi), which is one indicator or part of
// one number.
type span struct{ lo, hi int }

// number returns the index of the number that s is part of, or -1.
func (d *Design) number(s span) int {
	if s.lo < d.firstIndicator {
		return d.owner[s.lo]
	}
	return -1
}

// holds reports whether a row's bins meet s.
func (d *Design) holds(row []uint16, s span) bool {
	if j := d.number(s); j >= 0 {
		return uint(int(row[1+j])-s.lo) < uint(s.hi-s.lo)
	}
	return slices.Contains(row[1+len(d.numbers):], uint16(s.lo))
}
