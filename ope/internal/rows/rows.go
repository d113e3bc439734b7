// Package rows numbers the nested subsets of a cohort: the table holds the analysed rows, which
// hold the support, which holds the region. A row of the table is a plain int, as in package
// cohort. Each subset has an index type of its own, so that passing one where another is expected
// does not compile.
package rows

import (
	"iter"
	"slices"
)

// Each subset's index runs from 0, in the table's order.
type (
	// Analysed indexes the rows that have a treatment and a recommendation.
	Analysed int32
	// Support indexes those of them that the support rules select.
	Support int32
	// Region indexes those of them that the coverage rules select.
	Region int32
)

// Index is any of the four kinds of row.
type Index interface {
	int | Analysed | Support | Region
}

// A Subset is some rows of a parent. I indexes the subset, and P the parent.
type Subset[I, P Index] struct {
	table  []int
	parent []P
	has    []bool // by row of the table
}

// Where returns the rows of the table that keep marks.
func Where(keep []bool) Subset[Analysed, int] {
	table := make([]int, 0, len(keep))
	for row, kept := range keep {
		if kept {
			table = append(table, row)
		}
	}
	return Subset[Analysed, int]{table, table, keep}
}

// Narrow returns the rows of parent that keep marks.
func Narrow[I, P, G Index](parent Subset[P, G], keep []bool) Subset[I, P] {
	s := Subset[I, P]{make([]int, 0, len(keep)), make([]P, 0, len(keep)), make([]bool, len(parent.has))}
	for p, row := range parent.All() {
		if keep[p] {
			s.table, s.parent, s.has[row] = append(s.table, row), append(s.parent, p), true
		}
	}
	return s
}

// Len returns the number of rows.
func (s Subset[I, P]) Len() int { return len(s.table) }

// Row returns i's row of the table.
func (s Subset[I, P]) Row(i I) int { return s.table[i] }

// Parent returns i's index in the parent.
func (s Subset[I, P]) Parent(i I) P { return s.parent[i] }

// Has reports whether a row of the table is in the subset.
func (s Subset[I, P]) Has(row int) bool { return s.has[row] }

// InTable lists the subset's rows of the table. The caller must not change the list.
func (s Subset[I, P]) InTable() []int { return s.table }

// All yields each index with its row of the table.
func (s Subset[I, P]) All() iter.Seq2[I, int] {
	return func(yield func(I, int) bool) {
		for i, row := range s.table {
			if !yield(I(i), row) {
				return
			}
		}
	}
}

// Indexes yields each index.
func (s Subset[I, P]) Indexes() iter.Seq[I] {
	return func(yield func(I) bool) {
		for i := range s.table {
			if !yield(I(i)) {
				return
			}
		}
	}
}

// ByArm holds a number for each row of the support and each treatment.
type ByArm struct {
	Values []float64 // row-major
	Arms   int
}

// Of returns the numbers of one row.
func (m ByArm) Of(s Support) []float64 { return m.Values[int(s)*m.Arms:][:m.Arms] }

// Mean returns the element-wise mean of one series from each split. Where the splits agree it is
// exactly their value, and a lone split's series is not copied.
func Mean[S any](splits []S, series func(S) []float64) []float64 {
	first := series(splits[0])
	if len(splits) == 1 {
		return first
	}
	mean := slices.Clone(first)
	for _, split := range splits[1:] {
		for i, v := range series(split) {
			mean[i] += (v - first[i]) / float64(len(splits))
		}
	}
	return mean
}
