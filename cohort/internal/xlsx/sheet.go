package xlsx

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/opekit/opekit/cohort/internal/raw"
	"github.com/opekit/opekit/cohort/internal/scalar"
)

// longestGap is the most empty rows in a run that are taken for patients. A sheet stores none of
// them, so without a limit a tiny file could stand for a vast table.
const longestGap = 20

// sheetRows puts the rows of a sheet into a grid, holding back the first until they show the header.
type sheetRows struct {
	*raw.Grid
	opt      raw.Options
	prefix   string
	sample   []raw.Record
	builder  *raw.Builder
	lastLine int
	outside  int // the first row with a cell to the right of every heading
}

func (w *workbook) readSheet(ctx context.Context, g *raw.Grid, s sheet, opt raw.Options) error {
	rows := &sheetRows{Grid: g, opt: opt, prefix: g.Name + "[" + s.name + "]:"}
	var r raw.Record
	for c, err := range sheetCells(s.xml) {
		if err != nil {
			return raw.Damaged(g.Name, err)
		}
		if c.row != r.Line {
			if err := errors.Join(ctx.Err(), rows.add(r)); err != nil {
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
	}
	if err := rows.add(r); err != nil {
		return err
	}
	return rows.close()
}

// text returns a cell as a CSV file would hold it, at full precision.
func (w *workbook) text(s sheet, c *sheetCell, mark scalar.Mark) ([]byte, error) {
	if len(c.value) == 0 && c.formula && (c.kind != "str" || !c.saved) {
		if err := w.calculate(s, c); err != nil {
			return nil, err
		}
	}
	switch {
	case len(c.value) == 0:
		return nil, nil
	case c.kind == "s":
		i, err := strconv.Atoi(string(scalar.Trim(c.value)))
		if err != nil || i < 0 || i >= len(w.shared) {
			return nil, errors.New("a cell's text is lost, so the workbook is damaged; export it again")
		}
		c.value = append(c.value[:0], w.shared[i]...)
	case c.kind == "b" && scalar.FlagValue(string(c.value)) == 1:
		return []byte("TRUE"), nil
	case c.kind == "b":
		return []byte("FALSE"), nil
	case c.kind == "" || c.kind == "n":
		if v, err := strconv.ParseFloat(string(c.value), 64); err == nil {
			return w.appendNumber(c.value[:0], v, w.format(c.style), mark), nil
		}
	}
	if len(c.value) > raw.MaxCellBytes {
		return nil, raw.ErrLongCell
	}
	return c.value, nil
}

// calculate supplies the value of a formula that was saved without one, as libraries do.
func (w *workbook) calculate(s sheet, c *sheetCell) error {
	cell, _ := excelize.CoordinatesToCellName(c.column, c.row)
	value, err := w.file.CalcCellValue(s.name, cell, excelize.Options{RawCellValue: true})
	if err != nil {
		return fmt.Errorf("the formula in %s was saved without its value, and working it out gives %q; open the workbook in a spreadsheet, and save it again", cell, err.Error())
	}
	c.kind, c.value = "n", []byte(value)
	return nil
}

func (w *workbook) appendNumber(b []byte, v float64, f cellFormat, mark scalar.Mark) []byte {
	const lastSerial = 2_958_466 // the year 10000
	switch {
	case f.clock && !f.date && 0 <= v && v < 1:
		return time.Unix(int64(math.Round(v*scalar.SecondsPerDay)), 0).UTC().AppendFormat(b, time.TimeOnly)
	case (f.date || f.clock) && 0 <= v && v < lastSerial:
		epoch := 25569.0 // 1970-01-01
		if w.date1904 {
			epoch = 24107
		} else if v < 61 {
			epoch-- // Excel takes 1900 for a leap year
		}
		return scalar.AppendMoment(b, time.Unix(int64(math.Round((v-epoch)*scalar.SecondsPerDay)), 0).UTC())
	case f.padTo > 0 && v >= 0 && v == math.Trunc(v):
		return fmt.Appendf(b, "%0*.0f", f.padTo, v)
	}
	return mark.AppendNumber(b, v, 64)
}

func (s *sheetRows) add(r raw.Record) error {
	switch {
	case r.Filled == 0 || r.Line < s.opt.HeaderLine:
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
	s.Headings, s.lastLine = header.Cells[:header.Extent()], header.Line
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
	return s.Grid.Add(c.Flush())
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
	if err := s.Grid.Add(s.builder.Flush()); err != nil {
		return err
	}
	if s.outside > 0 {
		s.Notef("%s%d: cells to the right of the last named column are left out", s.prefix, s.outside)
	}
	s.DropNonData(s.prefix)
	return nil
}
