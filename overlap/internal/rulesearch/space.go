package rulesearch

import (
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Space holds the literals that clauses are made of. Each column is cut into at most 64 cells,
// and a literal is a choice of one column's cells. Rows are stored once for each set; a literal's
// rows are one set less another, so that a test and its opposite are counted together.
type Space struct {
	measures [][]float64 // by column and cell: the share of the reference distribution
	below    [][]float64 // the same, summed over the cells before; and last, the total
	sets     []cellSet
	literals []literal
	coarse   view   // the literals that may be added to any clause
	columns  []view // all of each column's literals
}

// MaxCells is the most cells that a column may have.
const MaxCells = 64

// The two sets that every Space begins with, and that need no rows stored.
const (
	All  = 0
	None = 1
)

type cellSet struct {
	column int
	cells  uint64
}

type literal struct {
	cellSet
	plus, minus int // its rows are the set plus less the set minus
	measure     float64
	awkwardness float64 // how much harder it is to remember than a yes/no condition
}

// A view lists some literals, and the stored sets that they are made from.
type view struct{ literals, sets []int }

// NewSpace returns a Space with no columns.
func NewSpace() *Space {
	return &Space{sets: []cellSet{All: {cells: ^uint64(0)}, None: {}}}
}

// AddColumn begins a column whose cells have the given measures, which total 1.
func (s *Space) AddColumn(measures []float64) {
	below := make([]float64, len(measures)+1)
	floats.CumSum(below[1:], measures)
	s.measures, s.below = append(s.measures, measures), append(s.below, below)
	s.columns = append(s.columns, view{})
}

// AddSet returns the number of a new set: the rows in the given cells of the last column.
func (s *Space) AddSet(cells uint64) int {
	s.sets = append(s.sets, cellSet{len(s.columns) - 1, cells})
	return len(s.sets) - 1
}

// AddLiteral gives the next number to the set plus less its subset minus, in the last column. A
// fine literal is tried only in place of another on its column. It reports false, and adds
// nothing, if the literal is constant or a repeat.
func (s *Space) AddLiteral(plus, minus int, fine bool) bool {
	column := len(s.columns) - 1
	cells := s.sets[plus].cells &^ s.sets[minus].cells & s.whole(column)
	if cells == 0 || cells == s.whole(column) || s.find(column, cells) >= 0 {
		return false
	}
	s.literals = append(s.literals, literal{cellSet{column, cells}, plus, minus, s.measure(column, cells), 0})
	s.columns[column].add(len(s.literals)-1, plus, minus)
	if !fine {
		s.coarse.add(len(s.literals)-1, plus, minus)
	}
	return true
}

// SetAwkwardness sets the units of [Problem.Surcharge] that the last literal added costs.
func (s *Space) SetAwkwardness(units float64) { s.literals[len(s.literals)-1].awkwardness = units }

func (v *view) add(l int, sets ...int) {
	v.literals = append(v.literals, l)
	recent := v.sets[max(0, len(v.sets)-2*MaxCells):]
	for _, set := range sets {
		if set > None && !slices.Contains(recent, set) {
			v.sets = append(v.sets, set)
		}
	}
}

// near sets v to the literals of l's column that were added just before or after it.
func (s *Space) near(l int, v *view) *view {
	const neighbours = 3 // how many places a threshold may move in one cheap step
	v.literals, v.sets = v.literals[:0], v.sets[:0]
	for m := max(0, l-neighbours); m <= l+neighbours && m < len(s.literals); m++ {
		if lit := &s.literals[m]; m != l && lit.column == s.literals[l].column {
			v.add(m, lit.plus, lit.minus)
		}
	}
	return v
}

// whole returns all the cells of a column.
func (s *Space) whole(column int) uint64 { return 1<<len(s.measures[column]) - 1 }

func (s *Space) measure(column int, cells uint64) float64 { return sumCells(s.below[column], cells) }

// sumCells adds up a quantity over some cells, given its total below each. It goes by runs of
// cells, of which there is mostly one.
func sumCells(below []float64, cells uint64) (total float64) {
	for cells != 0 {
		from := bits.TrailingZeros64(cells)
		carried := cells + 1<<from // clears the run, and sets the bit after it
		total += below[bits.TrailingZeros64(carried)] - below[from]
		cells &= carried
	}
	return total
}

// find returns the literal that chooses just these cells, or -1.
func (s *Space) find(column int, cells uint64) int {
	for _, l := range s.columns[column].literals {
		if s.literals[l].cells == cells {
			return l
		}
	}
	return -1
}

// A Clause is a conjunction of literals. Clauses are shared, so never changed in place.
type Clause []int

// with returns c and the literal l, in order.
func (c Clause) with(l int) Clause {
	at, _ := slices.BinarySearch(c, l)
	return slices.Concat(c[:at], Clause{l}, c[at:])
}

// without returns a copy of list that lacks element i.
func without[S ~[]E, E any](list S, i int) S { return slices.Concat(list[:i], list[i+1:]) }

// allowed returns the cells of a column that c admits.
func (s *Space) allowed(c Clause, column int) uint64 {
	cells := s.whole(column)
	for _, l := range c {
		if s.literals[l].column == column {
			cells &= s.literals[l].cells
		}
	}
	return cells
}

// simplify returns c less the literals that its others imply, and with one literal in place of
// several that say the same.
func (s *Space) simplify(c Clause) Clause {
	for i := 0; i < len(c); i++ {
		column := s.literals[c[i]].column
		alone := (i == 0 || s.literals[c[i-1]].column != column) && (i+1 == len(c) || s.literals[c[i+1]].column != column)
		if alone {
			continue
		}
		cells := s.allowed(c, column)
		if l := s.find(column, cells); l >= 0 {
			c = slices.DeleteFunc(slices.Clone(c), func(m int) bool { return s.literals[m].column == column }).with(l)
		} else if rest := without(c, i); s.allowed(rest, column) == cells {
			c = rest
			i--
		}
	}
	return c
}
