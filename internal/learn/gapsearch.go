package learn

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
	repeats  func(rows []uint64) float64 // rows per cluster

	// The evidence that allows for trying every single condition, and every pair.
	single, pair float64
}

// findGaps returns the sample's gaps, less those that stronger ones cover.
func (p *problem) findGaps(ctx context.Context, s *sample) ([]gap, error) {
	d := s.design
	g := &gapSearch{sample: s, everyone: s.between(0, s.len()), totals: make(counts, d.bins*s.arms)}
	s.count(g.totals, s.all)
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

// A gapScan looks for the second condition, given the counts within the first.
type gapScan struct {
	*gapSearch
	within counts
	best   map[gapKind]gap // for each kind, the gap that looks strongest
	kinds  []gapKind       // in the order met
}

// A gapKind is a gap less its thresholds.
type gapKind struct {
	arm           int
	first, second condition
}

// column returns the gaps whose first condition is on the column that starts at that bin.
func (s *gapScan) column(first int) []gap {
	clear(s.best)
	s.kinds = s.kinds[:0]
	j := s.design.number(span{lo: first})
	switch {
	case first == 0:
		copy(s.within, s.totals)
		s.scan(condition{})
	case j < 0:
		s.indicator(first)
	default:
		x := &s.design.numbers[j]
		if x.hasBlanks() {
			s.indicator(first)
		}
		s.thresholds(j)
	}
	var gaps []gap
	for _, kind := range s.kinds {
		if x := s.best[kind]; s.confirm(&x) {
			gaps = append(gaps, x)
		}
	}
	return gaps
}

func (s *gapScan) indicator(bin int) {
	c := condition{span: span{bin, bin + 1}}
	rows := s.rows(c)
	clear(s.within)
	s.count(s.within, appendRows(nil, rows, rows))
	s.scan(c)
	for k, total := range s.totals {
		s.within[k] = total - s.within[k]
	}
	c.not = true
	s.scan(c)
}

// thresholds scans within each tail of number j. Only other tails need be tried there.
func (s *gapScan) thresholds(j int) {
	d, x := s.design, &s.design.numbers[j]
	byBin := make([][]int32, len(x.mean))
	for _, i := range s.all {
		b := int(s.matrix.Row(int(i))[1+j]) - x.first
		byBin[b] = append(byBin[b], i)
	}
	add := func(b int) {
		for _, i := range byBin[b-x.first] {
			column := s.within[s.arm[i]:]
			column[0]++
			for _, bin := range s.matrix.Row(int(i))[1+j : 1+len(d.numbers)] {
				column[int(bin)*s.arms]++
			}
		}
	}
	clear(s.within)
	for b := x.first + 1; b < x.end()-1; b++ {
		add(b)
		s.tails(condition{span: span{x.first + 1, b + 1}}, j)
	}
	clear(s.within)
	for b := x.end() - 1; b > x.first+1; b-- {
		add(b)
		s.tails(condition{span: span{b, x.end()}}, j+1)
	}
}

// A cell is the size of a group and how many of it got one arm.
type cell struct{ size, got int32 }

func (c counts) cell(bin, arm, arms int) cell {
	x := cell{got: c[bin*arms+arm]}
	for _, count := range c[bin*arms:][:arms] {
		x.size += count
	}
	return x
}

func (c cell) plus(o cell) cell  { return cell{c.size + o.size, c.got + o.got} }
func (c cell) minus(o cell) cell { return cell{c.size - o.size, c.got - o.got} }

// scan tries every second condition.
func (s *gapScan) scan(first condition) {
	d := s.design
	s.tails(first, 0)
	whole := s.within.cell(0, 0, s.arms).size
	try := func(bin int) {
		size := s.within.cell(bin, 0, s.arms).size
		for a, got := range s.within[bin*s.arms:][:s.arms] {
			if size > 0 && got*exceptionRows <= size {
				s.consider(a, first, condition{span: span{bin, bin + 1}}, cell{size, got}, s.totals.cell(bin, a, s.arms))
			}
			if rest := (cell{whole - size, s.within[a] - got}); rest.got*exceptionRows <= rest.size {
				outside := cell{int32(s.len()), s.totals[a]}.minus(s.totals.cell(bin, a, s.arms))
				s.consider(a, first, condition{span{bin, bin + 1}, true}, rest, outside)
			}
		}
	}
	for j := range d.numbers {
		if x := &d.numbers[j]; x.hasBlanks() && x.first > first.lo {
			try(x.first)
		}
	}
	for bin := max(d.firstIndicator, first.lo+1); bin < d.bins; bin++ {
		try(bin)
	}
}

// tails tries the longest tails without the arm, of each number from that one on.
func (s *gapScan) tails(first condition, from int) {
	for j := from; j < len(s.design.numbers); j++ {
		x := &s.design.numbers[j]
		low, high := x.first+1, x.end()-1
		for a := range s.arms {
			for _, step := range [2]int{1, -1} {
				b, last := low, high
				if step < 0 {
					b, last = high, low
				}
				var group, pool cell
				for ; b != last && s.within[b*s.arms+a] == 0; b += step {
					group, pool = group.plus(s.within.cell(b, a, s.arms)), pool.plus(s.totals.cell(b, a, s.arms))
				}
				tail := span{low, b}
				if step < 0 {
					tail = span{b + 1, high + 1}
				}
				s.consider(a, first, condition{span: tail}, group, pool)
			}
		}
	}
}

// consider keeps a group that falls far short of both the rows that meet its first condition and
// the pool that meets its second.
func (s *gapScan) consider(arm int, first, second condition, group, pool cell) {
	if group.size < 3 {
		return
	}
	// A bound on the surprise that spares most groups the logarithms.
	rough := func(pool cell) float64 {
		return float64(group.size) * float64(pool.got) / float64(max(pool.size-group.size-pool.got+group.got, 0)+1)
	}
	alone := first == condition{}
	parent := s.within.cell(0, arm, s.arms)
	if rough(parent) < s.single || !alone && rough(pool) < s.single {
		return
	}
	evidence := surprise(int(group.size), int(group.got), int(parent.size), int(parent.got))
	if !alone {
		other := surprise(int(group.size), int(group.got), int(pool.size), int(pool.got))
		if max(evidence, other) < s.pair {
			return
		}
		evidence = min(evidence, other)
	}
	kind := gapKind{arm, s.unbounded(first), s.unbounded(second)}
	best, seen := s.best[kind]
	if evidence < s.single || seen && evidence <= best.evidence {
		return
	}
	if !seen {
		s.kinds = append(s.kinds, kind)
	}
	conditions := []condition{second, first}
	if alone {
		conditions = conditions[:1]
	}
	s.best[kind] = gap{arm, conditions, evidence}
}

// unbounded drops a condition's threshold.
func (s *gapScan) unbounded(c condition) condition {
	switch s.design.side(c) {
	case 1:
		c.lo = 0
	case -1:
		c.hi = 0
	}
	return c
}
