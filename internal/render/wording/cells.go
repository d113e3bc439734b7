package wording

import (
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/overlap"
)

// Covariate is a column and the values that were observed in it.
type Covariate struct {
	Column   string
	Kind     cohort.Kind
	Min, Max float64  // of a Number, a Date or a Flag; NaN if it has only blanks
	Levels   []string // of a Category
	Blanks   bool     // it has missing values, which are then within the region
	counts   map[string]int
}

// Format writes a value of a Number or a Date as the guideline language does.
func (c *Covariate) Format(v float64) string {
	if c.Kind == cohort.Date {
		return literal.FormatDate(v)
	}
	return literal.Format(v)
}

// Observe returns a Covariate for each column of t, with the range or levels that its rows hold.
func Observe(t *cohort.Table) []Covariate {
	var list []Covariate
	for _, c := range t.Columns() {
		cov := Covariate{Column: c.Name(), Kind: c.Kind(), Min: math.NaN(), Max: math.NaN(), Blanks: c.MissingCount() > 0, counts: map[string]int{}}
		counts := make([]int, len(c.Levels()))
		for i := range c.Len() {
			switch v := c.Float(i); {
			case c.Missing(i):
			case cov.Kind == cohort.Category:
				counts[c.Code(i)]++
			case math.IsNaN(cov.Min):
				cov.Min, cov.Max = v, v
			default:
				cov.Min, cov.Max = min(cov.Min, v), max(cov.Max, v)
			}
		}
		for i, level := range c.Levels() {
			if counts[i] > 0 {
				cov.Levels, cov.counts[level] = append(cov.Levels, level), counts[i]
			}
		}
		list = append(list, cov)
	}
	return list
}

// A scale cuts a column into cells. A category has one for each level, and a flag has false and true.
// For a number, cell 2i+1 is the value cuts[i], and the even cells are the open intervals around
// those. If the column has blanks, they are a last cell.
type scale struct {
	*Covariate
	cuts     []float64 // the rules' thresholds, in order
	named    []string  // the levels that the rules name
	minCount int
}

func applies(op overlap.Op, kind cohort.Kind) bool {
	switch op {
	case overlap.IsMissing, overlap.IsKnown:
		return true
	case overlap.IsTrue, overlap.IsFalse:
		return kind == cohort.Flag
	case overlap.Equal, overlap.NotEqual:
		return kind == cohort.Category
	case overlap.Less, overlap.AtMost, overlap.Greater, overlap.AtLeast:
		return kind == cohort.Number || kind == cohort.Date
	}
	return false
}

// note records the threshold or level of c. Every condition must be noted before any becomes a test.
func (s *scale) note(c overlap.Condition) {
	switch c.Op {
	case overlap.Equal, overlap.NotEqual:
		s.named = append(s.named, c.Level)
	case overlap.Less, overlap.AtMost, overlap.Greater, overlap.AtLeast:
		if at, found := slices.BinarySearch(s.cuts, c.Number); !found {
			s.cuts = slices.Insert(s.cuts, at, c.Number+0) // adding 0 turns −0 into 0
		}
	}
}

// known returns the number of cells that hold a value.
func (s *scale) known() int {
	switch s.Kind {
	case cohort.Flag:
		return 2
	case cohort.Category:
		return len(s.Levels)
	}
	return 2*len(s.cuts) + 1
}

func (s *scale) cellOfNumber(v float64) int {
	at, found := slices.BinarySearch(s.cuts, v)
	if found {
		return 2*at + 1
	}
	return 2 * at
}

func (s *scale) test(c overlap.Condition) Test {
	t := Test{s, make([]bool, s.known())}
	cut, level := s.cellOfNumber(c.Number), slices.Index(s.Levels, c.Level)
	for i := range t.cells {
		t.cells[i] = [...]bool{
			overlap.IsTrue: i == 1, overlap.IsFalse: i == 0, overlap.Equal: i == level, overlap.NotEqual: i != level,
			overlap.Less: i < cut, overlap.AtMost: i <= cut, overlap.Greater: i > cut, overlap.AtLeast: i >= cut,
			overlap.IsMissing: false, overlap.IsKnown: true,
		}[c.Op]
	}
	if s.Blanks {
		t.cells = append(t.cells, c.Op == overlap.IsMissing)
	}
	return t
}

// A Test is met by some of one column's values, and perhaps by its blanks.
type Test struct {
	*scale
	cells []bool
}

// NewTest returns the test that is met by whoever meets all the conditions of any alternative. They must
// all be of c, and it allows for blanks whether c has any or not.
func NewTest(c Covariate, alternatives [][]overlap.Condition) Test {
	c.Blanks = true
	s := &scale{Covariate: &c}
	for _, condition := range slices.Concat(alternatives...) {
		s.note(condition)
	}
	t := Test{s, make([]bool, s.known()+1)}
	for _, conditions := range alternatives {
		all := s.test(conditions[0])
		for _, condition := range conditions[1:] {
			all = all.and(s.test(condition))
		}
		t = t.or(all)
	}
	return t
}

// UnknownIfBlank reports whether t, written with no "is known", is unknown for a blank.
func (t Test) UnknownIfBlank() bool {
	return !t.takesBlanks() && slices.Contains(t.cells[:t.known()], false)
}

// Not returns the test that is met wherever t is not, blanks included.
func (t Test) Not() Test {
	opposite := Test{t.scale, make([]bool, len(t.cells))}
	for i, met := range t.cells {
		opposite.cells[i] = !met
	}
	return opposite
}

func (t Test) and(u Test) Test {
	both := Test{t.scale, make([]bool, len(t.cells))}
	for i, met := range t.cells {
		both.cells[i] = met && u.cells[i]
	}
	return both
}

func (t Test) or(u Test) Test         { return t.Not().and(u.Not()).Not() }
func (t Test) never() bool            { return !slices.Contains(t.cells, true) }
func (t Test) always() bool           { return !slices.Contains(t.cells, false) }
func (t Test) sameColumn(u Test) bool { return t.scale == u.scale }
func (t Test) equal(u Test) bool      { return t.sameColumn(u) && slices.Equal(t.cells, u.cells) }
func (t Test) contains(u Test) bool   { return t.sameColumn(u) && t.and(u).equal(u) }
func (t Test) takesBlanks() bool      { return t.Blanks && t.cells[t.known()] }

// On returns a function that reports whether a row of c meets t.
func (t Test) On(c *cohort.Column) func(row int) bool {
	met := map[string]bool{}
	for i, level := range t.Levels {
		met[level] = t.cells[i]
	}
	return func(row int) bool {
		switch {
		case c.Missing(row):
			return t.takesBlanks()
		case t.Kind == cohort.Category:
			return met[c.Text(row)]
		case t.Kind == cohort.Flag:
			return t.cells[int(c.Float(row))]
		}
		return t.cells[t.cellOfNumber(c.Float(row))]
	}
}
