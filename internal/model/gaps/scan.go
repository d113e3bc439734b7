package gaps

import (
	"github.com/opekit/opekit/internal/model/features"
	"github.com/opekit/opekit/internal/model/training"
)

// A gapScan looks for the second condition, given the counts within the first.
type gapScan struct {
	*gapSearch
	within training.Counts
	whole  int32           // the rows that meet the first condition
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
	j := s.Design.NumberOf(features.Span{Lo: first})
	switch {
	case first == 0:
		copy(s.within, s.totals)
		s.scan(condition{})
	case j < 0:
		s.indicator(first)
	default:
		x := &s.Design.Numbers[j]
		if x.HasBlanks() {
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
	c := condition{Span: features.Span{Lo: bin, Hi: bin + 1}}
	rows := s.rows(c)
	clear(s.within)
	s.Count(s.within, features.AppendRows(nil, rows, rows))
	s.scan(c)
	for k, total := range s.totals {
		s.within[k] = total - s.within[k]
	}
	c.not = true
	s.scan(c)
}

// thresholds scans within each tail of number j. Only other tails need be tried there.
func (s *gapScan) thresholds(j int) {
	d, x := s.Design, &s.Design.Numbers[j]
	byBin := make([][]int32, len(x.Mean))
	for _, i := range s.All {
		b := int(s.Matrix.Row(int(i))[1+j]) - x.First
		byBin[b] = append(byBin[b], i)
	}
	add := func(b int) {
		for _, i := range byBin[b-x.First] {
			column := s.within[s.Arm[i]:]
			column[0]++
			for _, bin := range s.Matrix.Row(int(i))[1+j : 1+len(d.Numbers)] {
				column[int(bin)*s.Arms]++
			}
		}
	}
	clear(s.within)
	for b := x.First + 1; b < x.End()-1; b++ {
		add(b)
		s.tails(condition{Span: features.Span{Lo: x.First + 1, Hi: b + 1}}, j)
	}
	clear(s.within)
	for b := x.End() - 1; b > x.First+1; b-- {
		add(b)
		s.tails(condition{Span: features.Span{Lo: b, Hi: x.End()}}, j+1)
	}
}

// A cell is the size of a group and how many of it got one arm.
type cell struct{ size, got int32 }

func (c cell) plus(o cell) cell  { return cell{c.size + o.size, c.got + o.got} }
func (c cell) minus(o cell) cell { return cell{c.size - o.size, c.got - o.got} }

// scan tries every second condition.
func (s *gapScan) scan(first condition) {
	d := s.Design
	s.tails(first, 0)
	try := func(bin int) {
		size := s.within.Size(bin, s.Arms)
		for a, got := range s.within[bin*s.Arms:][:s.Arms] {
			if size > 0 && got*exceptionRows <= size {
				s.consider(a, first, condition{Span: features.Span{Lo: bin, Hi: bin + 1}}, cell{size, got}, s.total(bin, a))
			}
			if rest := (cell{s.whole - size, s.within[a] - got}); rest.got*exceptionRows <= rest.size {
				outside := s.total(0, a).minus(s.total(bin, a))
				s.consider(a, first, condition{features.Span{Lo: bin, Hi: bin + 1}, true}, rest, outside)
			}
		}
	}
	for j := range d.Numbers {
		if x := &d.Numbers[j]; x.HasBlanks() && x.First > first.Lo {
			try(x.First)
		}
	}
	for bin := max(d.FirstIndicator, first.Lo+1); bin < d.Bins; bin++ {
		try(bin)
	}
}

// tails tries the longest tails without the arm, of each number from that one on.
func (s *gapScan) tails(first condition, from int) {
	s.whole = s.within.Size(0, s.Arms)
	for j := from; j < len(s.Design.Numbers); j++ {
		x := &s.Design.Numbers[j]
		low, high := x.First+1, x.End()-1
		for a := range s.Arms {
			for _, step := range [2]int{1, -1} {
				b, last := low, high
				if step < 0 {
					b, last = high, low
				}
				var group, pool cell
				for ; b != last && s.within[b*s.Arms+a] == 0; b += step {
					group, pool = group.plus(cell{size: s.within.Size(b, s.Arms)}), pool.plus(s.total(b, a))
				}
				tail := features.Span{Lo: low, Hi: b}
				if step < 0 {
					tail = features.Span{Lo: b + 1, Hi: high + 1}
				}
				s.consider(a, first, condition{Span: tail}, group, pool)
			}
		}
	}
}

// consider keeps a group that falls far short of both the rows that meet its first condition and
// the pool that meets its second.
func (s *gapScan) consider(arm int, first, second condition, group, pool cell) {
	// The count expected at the odds of the rest of the pool, which spares most groups the logarithms.
	rough := func(pool cell) float64 {
		if min(group.size, pool.got-group.got) < 3 {
			return 0
		}
		return float64(group.size) * float64(pool.got) / float64(max(pool.size-group.size-pool.got+group.got, 0)+1)
	}
	alone := first == condition{}
	parent := cell{s.whole, s.within[arm]}
	if rough(parent) < s.single || !alone && rough(pool) < s.single {
		return
	}
	evidence := logShortfall(int(group.size), int(group.got), int(parent.size), int(parent.got))
	if !alone {
		other := logShortfall(int(group.size), int(group.got), int(pool.size), int(pool.got))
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
	switch tailSide(s.Design, c) {
	case 1:
		c.Lo = 0
	case -1:
		c.Hi = 0
	}
	return c
}
