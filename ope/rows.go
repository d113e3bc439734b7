package ope

import (
	"cmp"
	"encoding/csv"
	"errors"
	"io"
	"strconv"

	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/rows"
)

var errDetached = errors.New("this result was not returned by a run, so it has no rows")

// A cursor is a row of the table, with its indexes in the support and the region if it is in them.
type cursor struct {
	row int
	s   rows.Support
	k   rows.Region
}

// A rowsColumn is one column of [Result.WriteRows]. Its cell is empty unless has is true of the row.
type rowsColumn struct {
	name string
	has  func(row int) bool
	cell func(cursor) string
}

// WriteRows writes a CSV line for each row of the table, in order: how far the row came, its
// propensities, and each policy's rule and weight. A cell that does not apply is empty. After [Suggest]
// there are only the held-out rows, with the numbers that they have in the whole table.
func (res *Result) WriteRows(w io.Writer) error {
	r := res.region
	if r == nil {
		return errDetached
	}
	out, columns := csv.NewWriter(w), res.rowsColumns()
	line := make([]string, len(columns))
	for j, c := range columns {
		line[j] = safe.Cell(c.name)
	}
	err := out.Write(line)
	for at := (cursor{}); err == nil && at.row < r.Table.Len(); at.row++ {
		for j, c := range columns {
			line[j] = ""
			if c.has(at.row) {
				line[j] = c.cell(at)
			}
		}
		err = out.Write(line)
		if r.Supported.Has(at.row) {
			at.s++
		}
		if r.Rows.Has(at.row) {
			at.k++
		}
	}
	out.Flush()
	return cmp.Or(err, out.Error())
}

func (res *Result) rowsColumns() []rowsColumn {
	r := res.region
	always := func(int) bool { return true }
	bit := func(is bool) string {
		if is {
			return "1"
		}
		return "0"
	}
	number := r.Table.RowNumber
	if res.rowNumbers != nil {
		number = func(row int) int { return res.rowNumbers[row] }
	}
	columns := []rowsColumn{{"row", always, func(at cursor) string { return strconv.Itoa(number(at.row)) }}}
	if r.ID != nil {
		columns = append(columns, rowsColumn{r.ID.Name(), always, func(at cursor) string { return safe.Cell(r.ID.Text(at.row)) }})
	}
	columns = append(columns, []rowsColumn{
		{"eligible", always, func(at cursor) string { return bit(r.Analysed.Has(at.row)) }},
		{"in_support", always, func(at cursor) string { return bit(r.Supported.Has(at.row)) }},
		{"covered", func(row int) bool { return r.Label != nil && r.Supported.Has(row) }, func(at cursor) string { return bit(r.Label[at.s] == region.Covered) }},
		{"in_region", always, func(at cursor) string { return bit(r.Rows.Has(at.row)) }},
	}...)
	if r.Propensities != nil {
		for arm, name := range r.Arms.Names {
			columns = append(columns, rowsColumn{"propensity_" + name, r.Supported.Has, func(at cursor) string { return formatNumber(r.Propensities.Of(at.s)[arm]) }})
		}
	}
	for _, p := range r.Candidates() {
		columns = append(columns, rowsColumn{"rule_" + p.Name, always, func(at cursor) string { return safe.Cell(p.Decisions[p.Decision(at.row)].Rule) }})
	}
	for _, p := range r.Candidates() {
		columns = append(columns, rowsColumn{"weight_" + p.Name, r.Rows.Has, func(at cursor) string { return formatNumber(res.weights[p].W[at.k]) }})
	}
	return columns
}

// InRegion reports, for each row of the table, whether it is in the region. After [Suggest] it
// does so for each held-out row.
func (res *Result) InRegion() []bool {
	if res.region == nil {
		return nil
	}
	in := make([]bool, res.region.Table.Len())
	for _, row := range res.region.Rows.All() {
		in[row] = true
	}
	return in
}
