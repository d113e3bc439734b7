package model

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// gapMargin is −log of the chance, roughly, of finding a gap where treatment is random.
const gapMargin = 3

// A gapSearch tries every condition and every pair of conditions for every arm.
type gapSearch struct {
	*sample
	everyone []uint64
	got      [][]uint64 // the rows of each arm
	totals   counts
	sizes    []int32                     // of each bin
	repeats  func(rows []uint64) float64 // rows per cluster

	// The evidence that allows for trying every single condition, and every pair.
	single, pair float64
}

// total returns a bin's cell in the whole sample.
func (g *gapSearch) total(bin, arm int) cell { return cell{g.sizes[bin], g.totals[bin*g.arms+arm]} }

// findGaps returns the sample's gaps, less those that stronger ones cover.
func (p *problem) findGaps(ctx context.Context, s *sample) ([]gap, error) {
	d := s.design
	g := &gapSearch{sample: s, everyone: s.between(0, s.len()), totals: make(counts, d.bins*s.arms)}
	s.count(g.totals, s.all)
	for b := range d.bins {
		g.sizes = append(g.sizes, g.totals.size(b, s.arms))
	}
	for range s.arms {
		g.got = append(g.got, make([]uint64, s.words))
	}
	for i, a := range s.arm {
		g.got[a][i/64] |= 1 << (i % 64)
	}
	g.single = math.Log(float64(d.bins*s.arms)) + gapMargin
	g.pair = g.single + math.Log(float64(d.bins))
	g.repeats = func(rows []uint64) float64 {
		if len(p.Cluster) == 0 {
			return 1
		}
		ids := appendRows(nil, rows, rows)
		for k, i := range ids {
			ids[k] = p.Cluster[s.source[i]]
		}
		slices.Sort(ids)
		return float64(len(ids)) / float64(max(len(slices.Compact(ids)), 1))
	}

	// Each job takes one column for the first condition; bin 0, which all rows have, stands for none.
	firsts := []int{0}
	for j := range d.numbers {
		firsts = append(firsts, d.numbers[j].first)
	}
	for b := d.firstIndicator; b < d.bins; b++ {
		firsts = append(firsts, b)
	}
	const jobs = 8
	found := make([][]gap, len(firsts))
	err := inParallel(ctx, jobs, func(job int) error {
		scan := &gapScan{gapSearch: g, within: make(counts, len(g.totals)), best: map[gapKind]gap{}}
		for k := job; k < len(firsts) && ctx.Err() == nil; k += jobs {
			found[k] = scan.column(firsts[k])
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}

	gaps := slices.Concat(found...)
	slices.SortStableFunc(gaps, func(a, b gap) int { return cmp.Compare(b.evidence, a.evidence) })
	open := make([][]uint64, s.arms)
	for a := range open {
		open[a] = slices.Clone(g.everyone)
	}
	return slices.DeleteFunc(gaps, func(x gap) bool {
		rows := g.rows(x.conditions...)
		covered := countBoth(rows, open[x.arm]) == 0
		remove(open[x.arm], rows)
		return covered
	}), nil
}

// rows returns the bit set of the rows that meet the conditions.
func (g *gapSearch) rows(conditions ...condition) []uint64 {
	rows, met := slices.Clone(g.everyone), make([]uint64, g.words)
	for _, c := range conditions {
		if g.meet(met, rows, c.span); c.not {
			remove(rows, met)
		} else {
			copy(rows, met)
		}
	}
	return rows
}

// confirm tests a gap against its neighbours across each condition: the rows that meet only the
// other, and for a threshold only the nearest of them, so that a smooth decline is no gap.
func (g *gapSearch) confirm(x *gap) bool {
	rows := g.rows(x.conditions...)
	size, got, repeats := countBits(rows), countBoth(rows, g.got[x.arm]), g.repeats(rows)
	weakest, strongest := math.Inf(1), 0.0
	for k, c := range x.conditions {
		others := g.rows(slices.Delete(slices.Clone(x.conditions), k, k+1)...)
		near := slices.Clone(others)
		if side := g.design.side(c); side != 0 {
			number := &g.design.numbers[g.design.number(c.span)]
			for wider := c.span; wider.lo > number.first+1 || wider.hi < number.end(); {
				if side > 0 {
					wider.lo--
				} else {
					wider.hi++
				}
				if g.meet(near, others, wider); countBits(near) >= 3*size {
					break
				}
			}
		}
		evidence := surprise(size, got, countBits(near), countBoth(near, g.got[x.arm])) / repeats
		weakest, strongest = min(weakest, evidence), max(strongest, evidence)
	}
	x.evidence = weakest
	if len(x.conditions) == 1 {
		return weakest >= g.single
	}
	return weakest >= (g.single+g.pair)/2 && strongest >= g.pair
}

// surprise returns −log of the hypergeometric chance that a group of that size, drawn from a pool,
// has exactly got of the pool's poolGot; or 0 if that is no shortfall.
func surprise(size, got, pool, poolGot int) float64 {
	if float64(got)*float64(pool) >= float64(size)*float64(poolGot) {
		return 0
	}
	logFactorial := func(n int) float64 {
		v, _ := math.Lgamma(float64(n + 1))
		return v
	}
	logChoose := func(n, k int) float64 { return logFactorial(n) - logFactorial(k) - logFactorial(n-k) }
	return logChoose(pool, size) - logChoose(poolGot, got) - logChoose(pool-poolGot, size-got)
}
