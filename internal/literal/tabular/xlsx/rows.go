package xlsx

import (
	"context"
	"errors"
	"slices"

	"github.com/xuri/excelize/v2"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
)

// longestGap is the most empty rows in a run that are taken for patients. A sheet stores none of
// them, so without a limit a tiny file could stand for a vast table.
const longestGap = 20

// sheetRows puts the rows of a sheet into a grid, holding back the first until they show the header.
type sheetRows struct {
	*raw.Grid
	opt              raw.Options
	prefix           string
	sample           []raw.Record
	builder          *raw.Builder
	merges           *merges
	depths           map[int]int // for a row that is merged down as a whole, its last line
	header, lastLine int
	outside          int // the first row with a cell to the right of every heading
}

func (w *workbook) readSheet(ctx context.Context, g *raw.Grid, s sheet, opt raw.Options) error {
	rows := &sheetRows{Grid: g, opt: opt, prefix: g.Name + "[" + s.name + "]:", merges: readMerges(s.xml), depths: map[int]int{}}
	g.Aggregates = map[raw.Cell]bool{}
	timed := false
	var r raw.Record
	for c, err := range sheetCells(s.xml) {
		if err != nil {
			return raw.Damaged(g.Name, err)
		}
		if c.row != r.Line {
			if err := errors.Join(ctx.Err(), rows.accept(r)); err != nil {
				return err
			}
			r = raw.Record{Line: c.row, Cells: make([]string, 0, len(r.Cells))}
		}
		text, err := w.text(s, c, opt.Mark)
		if err != nil {
			return raw.ErrorAt(rows.prefix, c.row, err)
		}
		if len(text) > 0 {
			r.Cells = padded(r.Cells, c.column-1)
			r.Add(text)
		}
		if c.aggregate {
			g.Aggregates[raw.Cell{Line: c.row, Column: c.column - 1}] = true
		}
		if !timed && len(text) > 0 && (c.kind == "" || c.kind == "n") && w.format(c.style).elapsed {
			timed = true
			cell, _ := excelize.CoordinatesToCellName(c.column, c.row)
			g.Notef("%s%d: durations, as in %s, are read as days, so 36:00 is 1.5", rows.prefix, c.row, cell)
		}
	}
	if err := rows.accept(r); err != nil {
		return err
	}
	return rows.close()
}

func (s *sheetRows) accept(r raw.Record) error {
	if r.Filled == 0 {
		return nil
	}
	s.merges.fill(&r)
	if last := s.merges.depth(r); last > r.Line {
		s.depths[r.Line] = last
	}
	switch {
	case r.Line < s.opt.HeaderLine:
		return nil
	case s.builder != nil:
		return s.collect(r)
	}
	s.sample = append(s.sample, r)
	if len(s.sample) < raw.SampleRows {
		return nil
	}
	return s.begin()
}

func (s *sheetRows) begin() error {
	width := 0
	for _, r := range s.sample {
		width = max(width, len(r.Cells))
	}
	for i, r := range s.sample {
		s.sample[i].Cells = padded(r.Cells, width)
	}
	at, err := s.ChooseHeader(s.sample, s.opt, s.prefix)
	if err != nil {
		return err
	}
	header := s.sample[at]
	s.Headings, s.header, s.lastLine = header.Cells[:header.Extent()], header.Line, header.Line
	s.builder = raw.NewBuilder(len(s.Headings))
	for _, r := range s.sample[at+1:] {
		if err := s.collect(r); err != nil {
			return err
		}
	}
	return nil
}

func (s *sheetRows) collect(r raw.Record) error {
	c, width := s.builder, len(s.Headings)
	if r.Extent() > width && s.outside == 0 {
		s.outside = r.Line
	}
	cells := padded(r.Cells, width)
	if !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) {
		return nil
	}
	s.lastLine = max(s.lastLine, s.depths[s.lastLine])
	if r.Line-s.lastLine-1 > longestGap {
		c.Skip(s.lastLine+1, "")
	} else {
		for line := s.lastLine + 1; line < r.Line; line++ {
			c.AddBlankRow(s.prefix, line)
		}
	}
	s.lastLine = r.Line
	if width > 1 && slices.Equal(cells, s.Headings) {
		c.Skip(r.Line, raw.RepeatedHeader)
		return nil
	}
	row := c.AddRow(s.prefix, r.Line)
	for j, cell := range cells {
		c.Set(row, j, []byte(cell))
	}
	if c.Rows < raw.BatchRows {
		return nil
	}
	return s.Add(c.Flush())
}

// padded returns cells, cut or filled with empty ones to the given width.
func padded(cells []string, width int) []string {
	return append(cells, make([]string, max(0, width-len(cells)))...)[:width]
}

func (s *sheetRows) close() error {
	if s.builder == nil {
		if err := s.begin(); err != nil {
			return err
		}
	}
	if err := s.Add(s.builder.Flush()); err != nil {
		return err
	}
	if s.outside > 0 {
		s.Notef("%s%d: cells to the right of the last named column are left out", s.prefix, s.outside)
	}
	s.merges.note(s.Grid, s.prefix, s.header, s.lastLine)
	s.DropNonData(s.prefix)
	return nil
}
