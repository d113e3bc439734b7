package rulelist

import (
	"cmp"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/overlap"
)

// A number is cut at the roundest value in each of so many quantile ranges, at three grains. A finer
// cut has more digits, and costs that much more than a condition does. Pairs are searched at the first.
const coarseCuts = 14

type grain struct {
	cuts      int
	surcharge float64
}

func grains() []grain { return []grain{{coarseCuts, 0}, {50, 0.1}, {180, 0.2}} }

// mostLevels is how many of a category's commonest levels a rule may name.
const mostLevels = 30

// A column is a covariate in bins.
type column struct {
	name         string
	kind         cohort.Kind
	fine, coarse axis
	// Of a number, date or flag: bin b+1 starts at cuts[b]; and coarse cut k is cuts[toFine[k]].
	cuts   []float64
	toFine []int
	mixed  []bool // by bin: whether it holds different values
	// Of a category: the level of each bin but the last, which holds all other levels.
	levels []string
}

// An axis puts each row in one of size bins of known values, or in bin size if it is blank.
type axis struct {
	bins      []uint8
	size      int
	ordered   bool
	surcharge []float64 // by cut
	shares    []float64 // of the rows, by bin
	// Sums visit only the rows outside the commonest bin, which makes a rare flag cheap.
	common    uint8
	others    []int32
	twoValued bool // those rows are all in one bin
}

func (a axis) with(bins []uint8) axis {
	var counts [256]int
	for _, b := range bins {
		counts[b]++
	}
	a.bins, a.common = bins, uint8(slices.Index(counts[:], slices.Max(counts[:])))
	a.shares = make([]float64, a.size+1)
	for b := range a.shares {
		a.shares[b] = float64(counts[b]) / float64(len(bins))
	}
	a.others = make([]int32, 0, len(bins)-counts[a.common])
	for row, b := range bins {
		if b != a.common {
			a.others = append(a.others, int32(row))
		}
	}
	a.twoValued = len(a.others) > 0 && counts[bins[a.others[0]]] == len(a.others)
	return a
}

func newColumn(c *cohort.Column) *column {
	if c.Kind() == cohort.Category {
		return binLevels(c)
	}
	return binNumbers(c)
}

func binLevels(c *cohort.Column) *column {
	levels := c.Levels()
	counts, order := make([]int, len(levels)), []int{}
	for row := range c.Len() {
		if code := c.Code(row); code >= 0 {
			if counts[code] == 0 {
				order = append(order, code)
			}
			counts[code]++
		}
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(levels[a], levels[b])) })
	order = order[:min(len(order), mostLevels)]
	binned, binOf := &column{name: c.Name(), kind: c.Kind()}, slices.Repeat([]uint8{uint8(len(order))}, len(levels))
	for b, code := range order {
		binOf[code], binned.levels = uint8(b), append(binned.levels, levels[code])
	}
	bins := slices.Repeat([]uint8{uint8(len(order) + 1)}, c.Len())
	for row := range bins {
		if code := c.Code(row); code >= 0 {
			bins[row] = binOf[code]
		}
	}
	binned.fine = axis{size: len(order) + 1}.with(bins)
	binned.coarse = binned.fine
	return binned
}

func binNumbers(c *cohort.Column) *column {
	values := make([]float64, c.Len())
	for row := range values {
		values[row] = c.Float(row)
		if c.Kind() == cohort.Date {
			values[row] = math.Floor(values[row])
		}
	}
	sorted := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	slices.Sort(sorted)
	distinct := slices.Compact(slices.Clone(sorted))

	type cut struct{ at, surcharge float64 }
	cuts := make([]*cut, len(distinct)+1) // by the number of distinct values below
	for _, g := range grains() {
		edges := distinct
		if len(distinct) > g.cuts {
			edges = nil
			for q := range g.cuts + 1 {
				edges = append(edges, sorted[q*(len(sorted)-1)/g.cuts])
			}
			edges = slices.Compact(edges)
		}
		for k := 1; k < len(edges); k++ {
			at := 0 - literal.Roundest(-edges[k], -edges[k-1]) // in (low, high]
			if c.Kind() == cohort.Date {
				at, _ = literal.RoundestDate(edges[k-1], edges[k])
			}
			below, _ := slices.BinarySearch(distinct, at)
			cuts[below] = cmp.Or(cuts[below], &cut{at, g.surcharge})
		}
	}
	binned, last := &column{name: c.Name(), kind: c.Kind()}, 0
	var surcharges, coarse []float64
	for below, cut := range cuts {
		if cut == nil {
			continue
		}
		if cut.surcharge == 0 {
			binned.toFine, coarse = append(binned.toFine, len(binned.cuts)), append(coarse, cut.at)
		}
		binned.cuts, surcharges = append(binned.cuts, cut.at), append(surcharges, cut.surcharge)
		binned.mixed, last = append(binned.mixed, below-last > 1), below
	}
	binned.mixed = append(binned.mixed, len(distinct)-last > 1)
	binned.fine, binned.coarse = cutAt(values, binned.cuts, surcharges), cutAt(values, coarse, make([]float64, len(coarse)))
	return binned
}

func cutAt(values, cuts, surcharges []float64) axis {
	bins := make([]uint8, len(values))
	for row, v := range values {
		b, onCut := slices.BinarySearch(cuts, v)
		switch {
		case math.IsNaN(v):
			b = len(cuts) + 1
		case onCut:
			b++
		}
		bins[row] = uint8(b)
	}
	return axis{size: len(cuts) + 1, ordered: true, surcharge: surcharges}.with(bins)
}

// subset returns the column of some rows.
func (c *column) subset(rows []int) *column {
	part := *c
	part.fine, part.coarse = c.fine.with(gather(c.fine.bins, rows)), c.coarse.with(gather(c.coarse.bins, rows))
	return &part
}

func gather[T any](all []T, rows []int) []T {
	part := make([]T, len(rows))
	for i, row := range rows {
		part[i] = all[row]
	}
	return part
}

// A test is a condition on one column's bins.
type test struct {
	column int
	// Of an ordered axis, the known bins from low up to but not including high. Otherwise the bins whose
	// bits are set; if the last is, the test names the levels that fail it.
	low, high int
	levels    uint64
	blanks    bool
	price     float64 // in conditions
}

// isCut reports whether t is one side of a threshold on c.
func (t test) isCut(c *column) bool { return t.low > 0 || t.high > 0 && t.high < c.fine.size }

// cut returns the index of that threshold.
func (t test) cut() int { return cmp.Or(t.low, t.high) - 1 }

// passes marks with 1 the bins of an axis that meet t.
func (t test) passes(a *axis) (pass [256]uint8) {
	for b := range a.size {
		pass[b] = mark(t.low <= b && b < t.high || t.levels>>b&1 == 1)
	}
	pass[a.size] = mark(t.blanks)
	return pass
}

func mark(b bool) uint8 {
	if b {
		return 1
	}
	return 0
}

// refined restates a test of the coarse axis for the fine one.
func (c *column) refined(t test) test {
	if c.fine.ordered {
		edges := []int{0}
		for _, cut := range c.toFine {
			edges = append(edges, cut+1)
		}
		edges = append(edges, c.fine.size)
		t.low, t.high = edges[t.low], edges[t.high]
	}
	return t
}

// condition restates a test in terms of the column's values.
func (c *column) condition(t test) (alternatives Condition) {
	pass := t.passes(&c.fine)
	all := func(op overlap.Op) []overlap.Condition { return []overlap.Condition{{Column: c.name, Op: op}} }
	switch known := pass[:c.fine.size]; {
	case !slices.Contains(known, 1):
	case !slices.Contains(known, 0):
		alternatives = Condition{all(overlap.IsKnown)}
	case c.kind == cohort.Flag && known[1] == 1:
		alternatives = Condition{all(overlap.IsTrue)}
	case c.kind == cohort.Flag:
		alternatives = Condition{all(overlap.IsFalse)}
	case c.fine.ordered && t.low > 0:
		alternatives = Condition{{{Column: c.name, Op: overlap.AtLeast, Number: c.cuts[t.low-1]}}}
	case c.fine.ordered:
		alternatives = Condition{{{Column: c.name, Op: overlap.Less, Number: c.cuts[t.high-1]}}}
	case known[len(c.levels)] == 1:
		alternatives = Condition{nil}
		for b, level := range c.levels {
			if known[b] == 0 {
				alternatives[0] = append(alternatives[0], overlap.Condition{Column: c.name, Op: overlap.NotEqual, Level: level})
			}
		}
	default:
		for b, level := range c.levels {
			if known[b] == 1 {
				alternatives = append(alternatives, []overlap.Condition{{Column: c.name, Op: overlap.Equal, Level: level}})
			}
		}
	}
	if t.blanks {
		alternatives = append(alternatives, all(overlap.IsMissing))
	}
	return alternatives
}
