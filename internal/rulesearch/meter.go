package rulesearch

import "github.com/opekit/opekit/internal/bitset"

// A meter measures what one clause adds to a union of others.
type meter interface {
	// focus sets aside the union of others, and returns its measure.
	focus(others []Clause) float64
	// scan returns what base adds, and sets out[l] to what base and l add, for each l in v.
	scan(base Clause, v *view, out []float64) float64
}

// Work is counted in words of a bit set; these are the equivalents of other steps.
const (
	setWork     = 24 // the overhead of counting one set
	literalWork = 8  // the arithmetic on one literal
	narrowWork  = 3  // one word of an intersection that is stored
)

// A rowMeter measures by weighted counts of rows.
type rowMeter struct {
	space      *Space
	strata     []Stratum
	rest, base []bitset.Set // by stratum: the rows outside the others, and those in the base
	sums       []float64    // by set
	work       *int64
}

func newRowMeter(space *Space, work *int64, strata ...Stratum) *rowMeter {
	m := &rowMeter{space: space, strata: strata, sums: make([]float64, len(space.sets)), work: work}
	for _, s := range strata {
		m.rest = append(m.rest, make(bitset.Set, len(s.Rows)))
		m.base = append(m.base, make(bitset.Set, len(s.Rows)))
	}
	return m
}

// newKeepMeter returns a meter that counts the rows to be kept.
func newKeepMeter(p *Problem, work *int64) *rowMeter {
	return newRowMeter(p.Space, work, Stratum{Sets: p.Keep.Sets, Rows: p.Keep.Rows, Weight: 1})
}

func newCostMeter(p *Problem, work *int64) meter {
	if p.Volume {
		return newVolumeMeter(p, work)
	}
	return newRowMeter(p.Space, work, p.Cost...)
}

func (m *rowMeter) focus(others []Clause) float64 {
	total := 0.0
	for i, s := range m.strata {
		copy(m.rest[i], s.Rows)
		for _, c := range others {
			m.rest[i].AndNot(m.meet(i, c))
		}
		total += s.Weight * float64(s.Rows.Count()-m.rest[i].Count())
	}
	return total
}

// meet returns the rows of stratum i that meet c and are not set aside.
func (m *rowMeter) meet(i int, c Clause) bitset.Set {
	*m.work += int64((len(c) + 1) * (narrowWork*len(m.base[i]) + setWork))
	copy(m.base[i], m.rest[i])
	return m.strata[i].narrow(m.base[i], m.space, c)
}

func (m *rowMeter) scan(base Clause, v *view, out []float64) float64 {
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

// scanWork returns about the work of measuring every coarse literal on both sides of p.
func (p *Problem) scanWork() int64 {
	words := len(p.Keep.Rows) + setWork
	for _, s := range p.Cost {
		words += len(s.Rows) + setWork
	}
	v := &p.Space.coarse
	return int64((len(v.sets)+8*narrowWork)*words + 2*len(v.literals)*literalWork)
}
