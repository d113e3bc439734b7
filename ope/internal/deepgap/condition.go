package deepgap

import (
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/overlap"
)

const (
	coarseSteps = 6    // a number is first cut at its sixths
	cutSample   = 2048 // rows from which those are taken
	mostLevels  = 12   // the commonest levels of a category are tried, since a rarer one names too few
)

// A condition is an [overlap.Condition] tied to its column. A number's is Greater or Less.
type condition struct {
	overlap.Condition
	column *cohort.Column
	code   int // of the level
}

func (c *condition) numeric() bool { return c.Op == overlap.Greater || c.Op == overlap.Less }

// side returns +1 for the upper tail of a number, and −1 for the lower.
func (c *condition) side() float64 {
	if c.Op == overlap.Greater {
		return 1
	}
	return -1
}

// holds is false of a missing value, except for IsMissing.
func (c *condition) holds(row int) bool {
	switch c.Op {
	case overlap.Greater:
		return c.column.Floats()[row] > c.Number
	case overlap.Less:
		return c.column.Floats()[row] < c.Number
	case overlap.IsTrue, overlap.IsFalse:
		ones, missing := c.column.Bits()
		return bitset.Set(ones).Has(row) == (c.Op == overlap.IsTrue) && (missing == nil || !bitset.Set(missing).Has(row))
	case overlap.Equal, overlap.NotEqual:
		code := c.column.Code(row)
		return code >= 0 && (code == c.code) == (c.Op == overlap.Equal)
	}
	return c.column.Missing(row) == (c.Op == overlap.IsMissing)
}

// coarseConditions lists the conditions that the beam search combines. Those on one side of one
// number form a group, and every other is a group of its own.
func coarseConditions(t *cohort.Table) [][]condition {
	var groups [][]condition
	for _, column := range t.Columns() {
		on := func(op overlap.Op) condition {
			return condition{Condition: overlap.Condition{Column: column.Name(), Op: op, Date: column.Kind() == cohort.Date}, column: column}
		}
		if column.MissingCount() > 0 {
			groups = append(groups, []condition{on(overlap.IsMissing)}, []condition{on(overlap.IsKnown)})
		}
		switch column.Kind() {
		case cohort.Flag:
			groups = append(groups, []condition{on(overlap.IsTrue)}, []condition{on(overlap.IsFalse)})
		case cohort.Category:
			for _, code := range commonLevels(column) {
				for _, op := range []overlap.Op{overlap.Equal, overlap.NotEqual} {
					c := on(op)
					c.Level, c.code = column.Levels()[code], code
					if op == overlap.Equal || len(column.Levels()) > 2 {
						groups = append(groups, []condition{c})
					}
				}
			}
		default:
			cuts := coarseCuts(column.Floats())
			for _, op := range []overlap.Op{overlap.Greater, overlap.Less} {
				group := slices.Repeat([]condition{on(op)}, len(cuts))
				for at := range group {
					group[at].Number = cuts[at]
				}
				groups = append(groups, group)
			}
		}
	}
	return slices.DeleteFunc(groups, func(group []condition) bool { return len(group) == 0 })
}

func commonLevels(c *cohort.Column) []int {
	counts, codes := make([]int, len(c.Levels())), []int(nil)
	for row := range c.Len() {
		if code := c.Code(row); code >= 0 {
			counts[code]++
		}
	}
	for code, n := range counts {
		if n > 0 {
			codes = append(codes, code)
		}
	}
	slices.SortStableFunc(codes, func(a, b int) int { return counts[b] - counts[a] })
	return codes[:min(len(codes), mostLevels)]
}

// coarseCuts returns a cut between two values near each quantile. Where a value is common, both of
// its edges are cuts.
func coarseCuts(x []float64) []float64 {
	var sorted []float64
	for row := 0; row < len(x); row += 1 + len(x)/cutSample {
		if !math.IsNaN(x[row]) {
			sorted = append(sorted, x[row])
		}
	}
	slices.Sort(sorted)
	var cuts []float64
	for step := 1; step < coarseSteps && len(sorted) > 0; step++ {
		at := step * len(sorted) / coarseSteps
		first, _ := slices.BinarySearch(sorted, sorted[at])
		end, _ := slices.BinarySearch(sorted, math.Nextafter(sorted[at], math.Inf(1)))
		edges := []int{end}
		if (end-first)*2*coarseSteps > len(sorted) {
			edges = []int{first, end}
		}
		for _, edge := range edges {
			if edge > 0 && edge < len(sorted) {
				cuts = append(cuts, sorted[edge-1]/2+sorted[edge]/2)
			}
		}
	}
	slices.Sort(cuts)
	return slices.Compact(cuts)
}
