package gaps

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/training"
	"github.com/opekit/opekit/internal/parallel"
)

// gapMargin is −log of the chance, roughly, of finding a gap where treatment is random.
const gapMargin = 3

// poolFactor sizes the pool that a tail is tested in: the tail, and the nearest rows twice as many.
const poolFactor = 3

// A gapSearch tries every condition and every pair of conditions for every arm.
type gapSearch struct {
	*training.Sample
	everyone bitset.Set
	got      []bitset.Set // the rows of each arm
	totals   training.Counts
	sizes    []int32                       // of each bin
	repeats  func(rows bitset.Set) float64 // rows per cluster

	// Bonferroni's thresholds on −log p, for trying every single condition and every pair.
	single, pair float64
}

// total returns a bin's cell in the whole sample.
func (g *gapSearch) total(bin, arm int) cell { return cell{g.sizes[bin], g.totals[bin*g.Arms+arm]} }

// search returns the sample's gaps, less those that stronger ones cover.
func search(ctx context.Context, p *training.Problem, s *training.Sample) ([]gap, error) {
	d := s.Design
	g := &gapSearch{Sample: s, everyone: bitset.Full(s.Len()), totals: make(training.Counts, d.Bins*s.Arms)}
	s.Count(g.totals, s.All)
	for b := range d.Bins {
		g.sizes = append(g.sizes, g.totals.Size(b, s.Arms))
	}
	for range s.Arms {
		g.got = append(g.got, bitset.New(s.Len()))
	}
	for i, a := range s.Arm {
		g.got[a].Add(i)
	}
	g.single = math.Log(float64(d.Bins*s.Arms)) + gapMargin
	g.pair = g.single + math.Log(float64(d.Bins))
	g.repeats = func(rows bitset.Set) float64 {
		if len(p.Cluster) == 0 {
			return 1
		}
		ids := features.AppendRows(nil, rows, rows)
		for k, i := range ids {
			ids[k] = p.Cluster[s.Source[i]]
		}
		slices.Sort(ids)
		return float64(len(ids)) / float64(max(len(slices.Compact(ids)), 1))
	}

	// Each job takes one column for the first condition; bin 0, which all rows have, stands for none.
	firsts := append([]int{0}, d.FirstBins()...)
	const jobs = 8
	found := make([][]gap, len(firsts))
	err := parallel.For(ctx, jobs, func(job int) error {
		scan := &gapScan{gapSearch: g, within: make(training.Counts, len(g.totals)), best: map[gapKind]gap{}}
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
	open := make([]bitset.Set, s.Arms)
	for a := range open {
		open[a] = slices.Clone(g.everyone)
	}
	return slices.DeleteFunc(gaps, func(x gap) bool {
		rows := g.rows(x.conditions...)
		covered := bitset.CountBoth(rows, open[x.arm]) == 0
		open[x.arm].AndNot(rows)
		return covered
	}), nil
}

// rows returns the bit set of the rows that meet the conditions.
func (g *gapSearch) rows(conditions ...condition) bitset.Set {
	rows, met := slices.Clone(g.everyone), make(bitset.Set, g.Words)
	for _, c := range conditions {
		g.Meet(met, rows, c.Span)
		if c.not {
			rows.AndNot(met)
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
	size, got, repeats := rows.Count(), bitset.CountBoth(rows, g.got[x.arm]), g.repeats(rows)
	weakest, strongest := math.Inf(1), 0.0
	for k, c := range x.conditions {
		others := g.rows(slices.Delete(slices.Clone(x.conditions), k, k+1)...)
		near := slices.Clone(others)
		if side := tailSide(g.Design, c); side != 0 {
			number := &g.Design.Numbers[g.Design.NumberOf(c.Span)]
			for wider := c.Span; wider.Lo > number.First+1 || wider.Hi < number.End(); {
				if side > 0 {
					wider.Lo--
				} else {
					wider.Hi++
				}
				g.Meet(near, others, wider)
				if near.Count() >= poolFactor*size {
					break
				}
			}
		}
		evidence := logShortfall(size, got, near.Count(), bitset.CountBoth(near, g.got[x.arm])) / repeats
		weakest, strongest = min(weakest, evidence), max(strongest, evidence)
	}
	x.evidence = weakest
	if len(x.conditions) == 1 {
		return weakest >= g.single
	}
	return weakest >= (g.single+g.pair)/2 && strongest >= g.pair
}

// logShortfall returns −log of the hypergeometric probability C(poolGot, got)·C(pool−poolGot, size−got) /
// C(pool, size) that got rows of a group had the arm; or 0 if that is no fewer than expected.
func logShortfall(size, got, pool, poolGot int) float64 {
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
