package features

import (
	"context"
	"slices"
)

const (
	minCellRows  = 4       // rows
	maxCells     = 1 << 14 // a larger cohort gets larger cells
	splitRows    = 1024    // that choose one split
	minSideShare = 0.25    // share of the rows on each side of a split, which bounds the depth
)

// Cells parts the design's rows into small groups that are alike in the covariates that most move
// fitted, which has a value for each row. Cells with near numbers lie near each other. If fitted is
// nil, they are alike in the ranks of all the numeric covariates, as in a k-d tree.
func (d *Design) Cells(ctx context.Context, fitted []float64) (cell []int32, cells int, err error) {
	c := &cellTree{Design: d, fitted: fitted, least: max(minCellRows, d.Rows/maxCells), sums: make([]binSum, d.Bins), cell: make([]int32, d.Rows)}
	rows := make([]int32, d.Rows)
	for i := range rows {
		rows[i] = int32(i)
	}
	c.divide(ctx, rows)
	return c.cell, c.cells, ctx.Err()
}

// A cellTree grows a regression tree until its leaves are cells.
type cellTree struct {
	*Design
	fitted []float64
	least  int
	sums   []binSum
	cell   []int32
	cells  int
}

type binSum struct{ rows, total float64 }

func (c *cellTree) divide(ctx context.Context, rows []int32) {
	if len(rows) >= 2*c.least && ctx.Err() == nil {
		if s, ok := c.bestSplit(rows); ok {
			yes, no := Partition(rows, func(row int32) bool { return c.Holds(c.Matrix.Row(int(row)), s) })
			c.divide(ctx, yes)
			c.divide(ctx, no)
			return
		}
	}
	for _, row := range rows {
		c.cell[row] = int32(c.cells)
	}
	c.cells++
}

func (c *cellTree) bestSplit(rows []int32) (best Span, ok bool) {
	clear(c.sums)
	for run := range slices.Chunk(rows, 1+len(rows)/splitRows) {
		for _, b := range c.Matrix.Row(int(run[0])) {
			c.sums[b].rows++
			if c.fitted != nil {
				c.sums[b].total += c.fitted[run[0]] - c.fitted[rows[0]]
			}
		}
	}
	all, most := c.sums[0], 0.0
	least := max(minCellRows, minSideShare*all.rows)
	try := func(left binSum, s Span) {
		if right := all.rows - left.rows; left.rows >= least && right >= least {
			excess := left.total - left.rows*all.total/all.rows
			if gain := excess * excess / (left.rows * right); gain > most {
				best, most = s, gain
			}
		}
	}
	for j := range c.Numbers {
		x, left := &c.Numbers[j], binSum{}
		if c.fitted == nil { // each number stands in for it in turn
			all.total = 0
			for b := x.First; b < x.End(); b++ {
				c.sums[b].total = c.sums[b].rows * float64(b-x.First) / float64(x.End()-x.First)
				all.total += c.sums[b].total
			}
		}
		for b := x.First; b < x.End(); b++ {
			if s := c.sums[b]; s.rows > 0 {
				left = binSum{left.rows + s.rows, left.total + s.total}
				try(left, Span{x.First, b + 1})
			}
		}
	}
	for b := c.FirstIndicator; b < c.Bins && c.fitted != nil; b++ {
		try(c.sums[b], Span{b, b + 1})
	}
	return best, most > 0
}
