package rulesearch

import (
	"math/bits"
	"math/rand/v2"
	"slices"
)

// A volumeEvaluator measures by the reference distribution, under which columns are independent. It
// cuts a clause into disjoint boxes that lie outside the others, and a box's volume is a product.
type volumeEvaluator struct {
	prefixCache
	space      *Space
	cells      []uint64    // by column: the current box
	share      []float64   // by column: the measure of those cells
	trail      []narrowing // how the box was reached
	negligible float64     // overlaps smaller than this are not subtracted
	work       *int64

	// What the boxes of one scan add up to. A literal's part is its measure times the volume of the
	// boxes that leave its column free, plus its cells' measure times their density in the others.
	from, to int // the columns in view
	total    float64
	bound    []float64             // by column: the volume of the boxes that narrow it
	density  [][]float64           // by column and cell
	below    [MaxCells + 1]float64 // scratch space for one column's running total
	touched  []int                 // the columns whose bound is not 0
}

// A narrowing records a column's side of the box as it was before a cut.
type narrowing struct {
	column int
	cells  uint64
	share  float64
}

func newVolumeEvaluator(p *Problem, work *int64) *volumeEvaluator {
	s := p.Space
	m := &volumeEvaluator{space: s, work: work, bound: make([]float64, len(s.columns))}
	m.negligible = max(1e-8, 1e-4*(p.Lambda0+p.Lambda1))
	for column, measures := range s.measures {
		m.cells, m.share = append(m.cells, s.whole(column)), append(m.share, 1)
		m.density = append(m.density, make([]float64, len(measures)))
	}
	return m
}

func (m *volumeEvaluator) holdFixed(others []Clause) float64 {
	return m.update(others, func(c Clause) float64 { return m.scan(c, &view{}, nil) })
}

func (m *volumeEvaluator) scan(base Clause, v *view, out []float64) float64 {
	m.total = 0
	m.from, m.to = 0, -1
	if n := len(v.literals); n > 0 {
		m.from, m.to = m.space.literals[v.literals[0]].column, m.space.literals[v.literals[n-1]].column
	}
	m.subtract(m.enter(base, 1), m.others)
	m.undo(0)
	column := -1
	for _, l := range v.literals { // in order of column
		lit := &m.space.literals[l]
		out[l] = lit.measure * (m.total - m.bound[lit.column])
		if m.bound[lit.column] == 0 {
			continue
		}
		if lit.column != column {
			column = lit.column
			for cell, measure := range m.space.measures[column] {
				m.below[cell+1] = m.below[cell] + m.density[column][cell]*measure
			}
		}
		out[l] += sumCells(m.below[:], lit.cells)
		*m.work += boxWork
	}
	for _, column := range m.touched {
		m.bound[column] = 0
		clear(m.density[column])
	}
	m.touched = m.touched[:0]
	*m.work += int64(len(v.literals) * literalWork)
	return m.total
}

// cut narrows the box, of the given volume, to some cells of a column, and returns its new volume.
func (m *volumeEvaluator) cut(column int, cells uint64, volume float64) float64 {
	*m.work += boxWork
	was := narrowing{column, m.cells[column], m.share[column]}
	if volume == 0 || was.cells&cells == was.cells {
		return volume
	}
	m.trail = append(m.trail, was)
	m.cells[column] &= cells
	m.share[column] = m.space.measure(column, m.cells[column])
	return volume * m.share[column] / was.share
}

func (m *volumeEvaluator) enter(c Clause, volume float64) float64 {
	for _, l := range c {
		volume = m.cut(m.space.literals[l].column, m.space.literals[l].cells, volume)
	}
	return volume
}

func (m *volumeEvaluator) undo(mark int) {
	for _, was := range slices.Backward(m.trail[mark:]) {
		m.cells[was.column], m.share[was.column] = was.cells, was.share
	}
	m.trail = m.trail[:mark]
}

// subtract adds up the part of the current box that lies outside the clauses.
func (m *volumeEvaluator) subtract(volume float64, clauses []Clause) {
	if volume == 0 {
		return
	}
	mark := len(m.trail)
	for k, c := range clauses {
		shared := m.enter(c, volume)
		m.undo(mark)
		if shared <= m.negligible {
			continue
		}
		for _, l := range c { // the part that meets c as far as l, and fails l
			lit, inner := &m.space.literals[l], len(m.trail)
			m.subtract(m.cut(lit.column, ^lit.cells, volume), clauses[k+1:])
			m.undo(inner)
			volume = m.cut(lit.column, lit.cells, volume)
		}
		m.undo(mark)
		return
	}
	m.record(volume)
}

func (m *volumeEvaluator) record(volume float64) {
	m.total += volume
	for _, was := range m.trail {
		column := was.column
		if column < m.from || column > m.to || was.cells != m.space.whole(column) {
			continue // not wanted, or not the column's first cut
		}
		*m.work += boxWork
		if m.bound[column] == 0 {
			m.touched = append(m.touched, column)
		}
		m.bound[column] += volume
		density := volume / m.share[column]
		for cells := m.cells[column]; cells != 0; cells &= cells - 1 {
			m.density[column][bits.TrailingZeros64(cells)] += density
		}
	}
}

// VolumeSample is the number of draws behind a volume that is not exact.
const VolumeSample = 1 << 20

// Outside returns the volume that meets none of the clauses. It is exact unless they share
// columns in so many ways that it had to be estimated from VolumeSample draws.
func (s *Space) Outside(clauses []Clause, rng *rand.Rand) (volume float64, exact bool) {
	const maxExpansions = 50_000 // bounds the exact computation, which is exponential at worst
	boxes, used := make([][]cellSet, len(clauses)), make([]bool, len(s.columns))
	for k, c := range clauses {
		for i, l := range c {
			if column := s.literals[l].column; i == 0 || column != s.literals[c[i-1]].column {
				boxes[k], used[column] = append(boxes[k], cellSet{column, s.allowed(c, column)}), true
			}
		}
	}
	budget := maxExpansions
	volume = s.outside(boxes, &budget)
	if budget >= 0 {
		return volume, true
	}
	const batch = 1 << 16
	inside := 0
	for range VolumeSample / batch {
		inside += s.Reference(batch, used, rng).Select(s, clauses...).Count()
	}
	return 1 - float64(inside)/VolumeSample, false
}

// outside returns P(no box holds). That is a product over groups of boxes that share no column, and
// within a group Σ P(cells)·P(no box holds | cells) over the cells of its commonest column.
func (s *Space) outside(boxes [][]cellSet, budget *int) float64 {
	if len(boxes) == 0 {
		return 1
	}
	*budget--
	if *budget < 0 || slices.ContainsFunc(boxes, func(b []cellSet) bool { return len(b) == 0 }) {
		return 0
	}
	group, rest, column := connected(boxes)
	sides := make([]uint64, len(group))
	classes := []uint64{s.whole(column)} // cells that no box tells apart
	for k, b := range group {
		sides[k] = s.whole(column)
		if at := slices.IndexFunc(b, func(c cellSet) bool { return c.column == column }); at >= 0 {
			sides[k], group[k] = b[at].cells, without(b, at)
		}
		for i, class := range classes {
			if in := class & sides[k]; in != 0 && in != class {
				classes[i] = in
				classes = append(classes, class&^in)
			}
		}
	}
	total := 0.0
	for _, class := range classes {
		var met [][]cellSet
		for k, b := range group {
			if sides[k]&class != 0 {
				met = append(met, b)
			}
		}
		total += s.measure(column, class) * s.outside(met, budget)
	}
	return total * s.outside(rest, budget)
}

// connected splits off the boxes that are linked to the first by shared columns, and names the
// column that they use most.
func connected(boxes [][]cellSet) (group, rest [][]cellSet, commonest int) {
	commonest = boxes[0][0].column
	uses := map[int]int{commonest: 1}
	rest = slices.Clone(boxes)
	for grew := true; grew; {
		before := len(group)
		rest = slices.DeleteFunc(rest, func(b []cellSet) bool {
			if !slices.ContainsFunc(b, func(c cellSet) bool { return uses[c.column] > 0 }) {
				return false
			}
			for _, c := range b {
				uses[c.column]++
				if uses[c.column] > uses[commonest] {
					commonest = c.column
				}
			}
			group = append(group, b)
			return true
		})
		grew = len(group) > before
	}
	return group, rest, commonest
}
