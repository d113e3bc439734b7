package xlsx

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"

	"github.com/xuri/excelize/v2"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
)

// merge is a range of merged cells, counted from 1. Only its top left cell stores the value.
type merge struct {
	name                     string // such as A2:A4
	left, top, right, bottom int
	value                    string
}

// merges gives each row the values of the cells that are merged down into it. A value never spreads
// sideways: it would make a title look like a header, and "not done" like three results.
type merges struct {
	all   []merge  // by top row
	next  int      // the first that no row has reached
	above []*merge // for each column from 0, the latest that starts in it
}

var mergePattern = regexp.MustCompile(`mergeCell\s+ref=["'](([A-Z]+\d+):([A-Z]+\d+))["']`)

// readMerges finds the merged ranges, which a sheet lists after its cells.
func readMerges(sheet []byte) *merges {
	m := &merges{}
	for _, ref := range mergePattern.FindAllSubmatch(sheet[max(0, bytes.LastIndex(sheet, []byte("sheetData>"))):], -1) {
		left, top, badStart := excelize.CellNameToCoordinates(string(ref[2]))
		right, bottom, badEnd := excelize.CellNameToCoordinates(string(ref[3]))
		if badStart == nil && badEnd == nil {
			m.all = append(m.all, merge{name: string(ref[1]), left: left, top: top, right: right, bottom: bottom})
		}
	}
	slices.SortStableFunc(m.all, func(a, b merge) int { return cmp.Compare(a.top, b.top) })
	return m
}

// fill completes a row that has a value of its own. Rows must come in order.
func (m *merges) fill(r *raw.Record) {
	for ; m.next < len(m.all) && m.all[m.next].top <= r.Line; m.next++ {
		if start := &m.all[m.next]; start.top == r.Line && start.left <= len(r.Cells) && start.bottom > start.top {
			start.value = r.Cells[start.left-1]
			m.above = append(m.above, make([]*merge, max(0, start.left-len(m.above)))...)
			m.above[start.left-1] = start
		}
	}
	for j, from := range m.above {
		if from != nil && r.Line <= from.bottom && from.value != "" && (j >= len(r.Cells) || r.Cells[j] == "") {
			r.Cells = padded(r.Cells, max(j+1, len(r.Cells)))
			r.Cells[j] = from.value
			r.Filled++
		}
	}
}

// depth returns the last line of a row whose every value is merged down, so that it stands on
// several lines of the sheet, and otherwise its own line. It must follow fill.
func (m *merges) depth(r raw.Record) int {
	last := excelize.TotalRows
	for j, cell := range r.Cells {
		switch {
		case cell == "":
		case j >= len(m.above) || m.above[j] == nil:
			return r.Line
		default:
			last = min(last, m.above[j].bottom)
		}
	}
	return max(last, r.Line)
}

// note says how the merged cells among the rows after the header are read.
func (m *merges) note(g *raw.Grid, prefix string, header, last int) {
	first := func(test func(merge) bool) int {
		return slices.IndexFunc(m.all, func(c merge) bool { return header < c.top && c.top <= last && c.left <= len(g.Headings) && test(c) })
	}
	if i := first(func(c merge) bool { return c.bottom > c.top }); i >= 0 {
		g.Notef("%s%d: merged cells, such as %s, give their value to each of their rows that has other values", prefix, m.all[i].top, m.all[i].name)
	}
	if i := first(func(c merge) bool { return c.right > c.left }); i >= 0 {
		g.Notef("%s%d: cells merged across columns, such as %s, give their value to the first column alone; unmerge and fill them if it holds for all",
			prefix, m.all[i].top, m.all[i].name)
	}
}
