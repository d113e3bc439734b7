package rulesearch

import (
	"slices"

	"github.com/opekit/opekit/internal/bitset"
)

// An evaluator measures what one clause adds to a union of others, in rows or in volume.
type evaluator interface {
	// holdFixed sets the union of others, which at first is empty, and returns its measure.
	holdFixed(others []Clause) float64
	// scan returns what base adds, and sets out[l] to what base and l add, for each l in v.
	scan(base Clause, v *view, out []float64) float64
}

// The unit of work is one operation on a 64-bit word of a bit set. Other steps count as follows.
const (
	stepWork    = 300 // the overhead of trying one change to a clause
	setWork     = 24  // the overhead of counting one set
	literalWork = 8   // the arithmetic on one literal
	boxWork     = 30  // one step in cutting a box, for a volume
)

// A prefixCache remembers the clauses last held fixed and the measure of each prefix of them, since
// the next list mostly begins with the same clauses.
type prefixCache struct {
	others []Clause
	unions []float64 // of others[:k+1]
}

// update returns the measure of others, and calls add only for those past the cached prefix.
func (c *prefixCache) update(others []Clause, add func(Clause) float64) float64 {
	same := 0
	for same < min(len(others), len(c.others)) && slices.Equal(others[same], c.others[same]) {
		same++
	}
	c.others, c.unions = c.others[:same], c.unions[:same]
	union := 0.0
	if same > 0 {
		union = c.unions[same-1]
	}
	for _, clause := range others[same:] {
		union += add(clause)
		c.others, c.unions = append(c.others, clause), append(c.unions, union)
	}
	return union
}

// A rowEvaluator measures by weighted counts of rows.
type rowEvaluator struct {
	prefixCache
	space  *Space
	strata []Stratum
	rest   [][]bitset.Set // by stratum and k: the rows outside others[:k]
	base   []bitset.Set   // by stratum: scratch space for the rows of one clause
	sums   []float64      // by set
	work   *int64
}

func newRowEvaluator(space *Space, work *int64, strata ...Stratum) *rowEvaluator {
	m := &rowEvaluator{space: space, strata: strata, sums: make([]float64, len(space.sets)), work: work}
	for _, s := range strata {
		m.rest = append(m.rest, []bitset.Set{s.Rows})
		m.base = append(m.base, make(bitset.Set, len(s.Rows)))
	}
	return m
}

// newKeepEvaluator returns a evaluator that counts the rows to be kept.
func newKeepEvaluator(p *Problem, work *int64) *rowEvaluator {
	return newRowEvaluator(p.Space, work, Stratum{Sets: p.Keep.Sets, Rows: p.Keep.Rows, Weight: 1})
}

func newCostEvaluator(p *Problem, work *int64) evaluator {
	if p.Volume {
		return newVolumeEvaluator(p, work)
	}
	return newRowEvaluator(p.Space, work, p.Cost...)
}

func (m *rowEvaluator) holdFixed(others []Clause) float64 {
	return m.update(others, func(c Clause) (added float64) {
		k := len(m.others)
		for i, s := range m.strata {
			if len(m.rest[i]) == k+1 {
				m.rest[i] = append(m.rest[i], make(bitset.Set, len(s.Rows)))
			}
			met := m.meet(i, c)
			m.rest[i][k+1].Intersect(m.rest[i][k], met, true)
			added += s.Weight * float64(met.Count())
		}
		return added
	})
}

// meet returns the rows of stratum i that meet c and none of the fixed clauses.
func (m *rowEvaluator) meet(i int, c Clause) bitset.Set {
	*m.work += int64((len(c) + 1) * (len(m.base[i]) + setWork))
	return m.strata[i].narrow(m.rest[i][len(m.others)], m.base[i], m.space, c)
}

func (m *rowEvaluator) scan(base Clause, v *view, out []float64) float64 {
	sums := m.sums
	sums[All] = 0
	for _, set := range v.sets {
		sums[set] = 0
	}
	for i, s := range m.strata {
		rows := m.meet(i, base)
		n := rows.Count()
		if n == 0 {
			continue
		}
		sums[All] += s.Weight * float64(n)
		for _, set := range v.sets {
			sums[set] += s.Weight * float64(bitset.CountBoth(rows, s.Sets[set]))
		}
		*m.work += int64(len(v.sets) * (len(rows) + setWork))
	}
	for _, l := range v.literals {
		lit := &m.space.literals[l]
		out[l] = sums[lit.plus] - sums[lit.minus]
	}
	*m.work += int64(len(v.literals) * literalWork)
	return sums[All]
}

// scanWork estimates the work of measuring every coarse literal, for both rows kept and cost.
func (p *Problem) scanWork() int64 {
	words := len(p.Keep.Rows) + setWork
	for _, s := range p.Cost {
		words += len(s.Rows) + setWork
	}
	v := &p.Space.coarse
	return int64((len(v.sets)+8)*words + 2*len(v.literals)*literalWork)
}
