package overlap

// The search counts bits, and so knows only classes of rows of one weight. With sampling weights, the
// uncovered rows are put in such classes, and the rows to be kept are resampled in proportion to their
// weights. Both only guide the search: every measure is taken on the weighted rows themselves, and
// rules that fall short of Keep there are widened.

import (
	"context"
	"slices"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/overlap/internal/rulesearch"
)

// mass returns the sum of some rows' sampling weights, or without weights their number.
func (k *task) mass(rows bitset.Set) float64 {
	if k.sampling == nil {
		return float64(rows.Count())
	}
	total := 0.0
	for row := range rows.Rows() {
		total += k.sampling[row]
	}
	return total
}

// squares is [task.mass] for the squares of the weights.
func (k *task) squares(rows bitset.Set) float64 {
	total := 0.0
	for row := range rows.Rows() {
		total += k.sampling.Of(row) * k.sampling.Of(row)
	}
	return total
}

// share returns the weighted share of rows that is selected, or 0 if there are none.
func (k *task) share(rows, selected bitset.Set) float64 {
	whole := k.mass(rows)
	if whole == 0 {
		return 0
	}
	return k.mass(slices.Clone(rows).And(selected)) / whole
}

// drawsPerRow makes the noise of a resample a small part of the rows' own.
const drawsPerRow = 2

// toKeep returns rows as the search is to count them. With weights, that is a systematic resample of
// at most limit draws (Madow 1949), in which each row comes within one of its expected number of times.
func (k *task) toKeep(rows bitset.Set, limit int) rulesearch.Stratum {
	all := rulesearch.Stratum{Sets: k.sets, Rows: rows}
	if k.sampling == nil || k.Keep == 1 || rows.Count() == 0 { // to keep every row, their weights do not matter
		return all
	}
	n := min(limit, drawsPerRow*rows.Count())
	step, start := k.mass(rows)/float64(n), weightedResample.source(k.Seed, 0).Float64()
	drawn, passed := make([]int, 0, n), 0.0
	for row := range rows.Rows() {
		passed += k.sampling[row]
		for len(drawn) < n && (start+float64(len(drawn)))*step < passed {
			drawn = append(drawn, row)
		}
	}
	return all.Gather(drawn)
}

// maxWidenings bounds the tries of [task.secure]. One is usually enough.
const maxWidenings = 8

// secure returns s, or if it keeps less than Keep of the weight, s widened until it does. Each try asks
// the resample for what is lacking, and the last for every row.
func (k *task) secure(ctx context.Context, p *rulesearch.Problem, s rulesearch.Solution) rulesearch.Solution {
	q := *p
	for try := 0; k.sampling != nil; try++ {
		lacking := k.Keep - k.share(k.keep, k.region(s.Clauses))
		if lacking <= 0 {
			break
		}
		if try > maxWidenings { // the search was cut short
			return p.Everyone()
		}
		kept := float64(q.Keep.Select(k.space, s.Clauses...).Count()) / float64(q.Keep.Rows.Count())
		if q.Exclude {
			kept = 1 - kept
		}
		q.Share = max(q.Share, kept) + lacking*float64(int(1)<<try)
		if q.Share > 1 || try == maxWidenings {
			q.Keep, q.Share = rulesearch.Stratum{Sets: k.sets, Rows: k.keep}, 1
		}
		s = rulesearch.Polish(ctx, &q, s, widening.source(k.Seed, try))
	}
	return s
}
