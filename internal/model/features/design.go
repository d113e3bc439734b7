// Package features bins the covariates once, for all folds and models.
package features

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/model/kernel"
	"github.com/opekit/opekit/internal/parallel"
)

const (
	// ReservedBins is the room that a design leaves, within 16 bits, for the bins of interactions.
	ReservedBins = 7588
	fewLevels    = 6 // a category with more levels may get a slope for each

	maxBins      = math.MaxUint16 - ReservedBins // of all columns together
	maxLevels    = 1000                          // of one category; the rest are pooled
	minLevelRows = 2                             // rarer levels are pooled

	// A number gets a bin for every rowsPerBin rows, since what bins hide must shrink with the standard
	// error. The most leaves room within a byte for the cuts; crowdedBins serves where maxBins is near.
	rowsPerBin, minQuantiles, maxQuantiles, crowdedBins = 48, 48, 128, 4
)

// A Design holds a table's covariates, binned once for all folds and models. It never changes,
// so goroutines may share it.
//
// Each row is a rising list of bins. Bin 0 is in every row. Then comes one bin for each number,
// and last the indicators that hold: a flag's rarer value, a level, a blank.
type Design struct {
	Rows           int
	Matrix         kernel.Sparse
	Bins           int
	Numbers        []Number  // the table's, then those derived from its columns
	GivenNumbers   int       // how many of those are the table's
	Categories     []Span    // the indicators of each category with many levels, commonest first
	owner          []int     // for each bin below FirstIndicator, its number
	FirstIndicator int       // the lowest bin that is an indicator
	Share          []float64 // for each indicator, the share of the rows that have it
}

// NewDesign bins every column of t. cuts lists, by column name, values at which treatment may
// change abruptly; each gets a bin edge on either side.
func NewDesign(ctx context.Context, t *cohort.Table, cuts map[string][]float64) (*Design, error) {
	d := &Design{Rows: t.Len(), Bins: 1, owner: []int{-1}}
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
		sources, offsets = append(sources, source), append(offsets, len(d.Share))
		if len(counts) > fewLevels {
			d.Categories = append(d.Categories, Span{len(d.Share), len(d.Share) + len(counts)})
		}
		for _, count := range counts {
			d.Share = append(d.Share, float64(count)/float64(d.Rows))
		}
	}

	codes, err := d.binNumbers(ctx, numeric, cuts, flagCounts(t))
	if err != nil {
		return nil, err
	}
	d.FirstIndicator = d.Bins
	d.Bins += len(d.Share)
	for k, s := range d.Categories {
		d.Categories[k] = Span{d.FirstIndicator + s.Lo, d.FirstIndicator + s.Hi}
	}
	perRow := float64(1 + len(d.Numbers))
	for _, s := range d.Share {
		perRow += s
	}
	if d.Bins > maxBins || perRow*float64(d.Rows) >= math.MaxUint32 {
		return nil, fmt.Errorf("%s: too many covariates to model (%d columns, %d bins and levels; the limits are %d bins "+
			"and 4 billion non-zero cells): list fewer under `covariates`, or `ignore` those with many levels",
			t.Name(), len(t.Columns()), d.Bins, maxBins)
	}
	return d, d.fill(ctx, codes, sources, offsets)
}

// binNumbers adds to d.Numbers the columns that vary, their differences and any count of flags, and
// returns each row's bin within each.
func (d *Design) binNumbers(ctx context.Context, columns []*cohort.Column, cuts map[string][]float64, flagCounts []float64) ([][]uint8, error) {
	room := (maxBins-len(d.Share))/(len(columns)+maxDifferences+1) - 4 // less blanks, the last bin and a cut
	quantiles := max(crowdedBins, min(max(d.Rows/rowsPerBin, minQuantiles), maxQuantiles, room))
	codes, err := d.addNumbers(ctx, len(columns), func(j int) (Number, []uint8) {
		return newNumber(columns[j].Floats(), quantiles, cuts[columns[j].Name()])
	})
	if err != nil {
		return nil, err
	}
	d.GivenNumbers = len(d.Numbers)
	derived, err := differences(ctx, d.Numbers)
	if err != nil {
		return nil, err
	}
	derived = append(derived, flagCounts)
	more, err := d.addNumbers(ctx, len(derived), func(j int) (Number, []uint8) { return newNumber(derived[j], quantiles, nil) })
	return append(codes, more...), err
}

func (d *Design) addNumbers(ctx context.Context, n int, bin func(j int) (Number, []uint8)) ([][]uint8, error) {
	numbers, codes := make([]Number, n), make([][]uint8, n)
	err := parallel.For(ctx, n, func(j int) error {
		numbers[j], codes[j] = bin(j)
		return nil
	})
	var kept [][]uint8
	for j, x := range numbers {
		if codes[j] == nil {
			continue
		}
		x.First = d.Bins
		d.Bins += len(x.Mean)
		d.owner = append(d.owner, slices.Repeat([]int{len(d.Numbers)}, len(x.Mean))...)
		d.Numbers, kept = append(d.Numbers, x), append(kept, codes[j])
	}
	return kept, err
}

// fill lays out the rows' bins.
func (d *Design) fill(ctx context.Context, codes [][]uint8, sources []indicators, offsets []int) error {
	// next[i] counts row i's indicators, then points at its first free place, and ends as its end.
	start := make([]uint32, d.Rows+1)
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
			row[j] = uint16(d.Numbers[j].First) + uint16(codes[j][i])
		}
	}
	for s, source := range sources {
		if err := ctx.Err(); err != nil {
			return err
		}
		first := d.FirstIndicator + offsets[s]
		source(func(row, indicator int) {
			bins[next[row]] = uint16(first + indicator)
			next[row]++
		})
	}
	d.Matrix = kernel.Sparse{Start: start, Bins: bins}
	return nil
}
