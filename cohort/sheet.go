package cohort

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/xuri/excelize/v2"
)

// batchRows is the length of a batch in formats that are not cut by size.
const batchRows = 8192

// longestGap is the most empty rows in a run that are taken for patients. A sheet stores none of
// them, so without a limit a tiny file could stand for a vast table.
const longestGap = 20

var (
	errNotWorkbook = errors.New("it is a zip archive, but not an .xlsx workbook. Unpack it, or save the table as .xlsx or CSV")
	errEmpty       = errors.New("it is empty")
)

// sheetRows puts the rows of a sheet into a grid, holding back the first until they show the header.
type sheetRows struct {
	*grid
	opt       Options
	prefix    string
	sample    []record
	collector *collector
	lastLine  int
	outside   int // the first row with a cell to the right of every heading
}

func (w *workbook) readSheet(ctx context.Context, g *grid, s sheet, opt Options) error {
	rows := &sheetRows{grid: g, opt: opt, prefix: g.name + "[" + s.name + "]:"}
	mark, _ := opt.decimalMark()
	var r record
	for c, err := range sheetCells(s.xml) {
		if err != nil {
			return damaged(g.name, err)
		}
		if c.row != r.line {
			if err := errors.Join(ctx.Err(), rows.add(r)); err != nil {
				return err
			}
			r = record{line: c.row, cells: make([]string, 0, len(r.cells))}
		}
		text, err := w.text(s, c, mark)
		if err != nil {
			return placed(rows.prefix, c.row, err)
		}
		if len(text) > 0 {
			r.cells = padded(r.cells, c.column-1)
			r.add(text)
		}
	}
	if err := rows.add(r); err != nil {
		return err
	}
	return rows.close()
}

// text returns a cell as a CSV file would hold it, at full precision.
func (w *workbook) text(s sheet, c *sheetCell, mark decimalMark) ([]byte, error) {
	if len(c.value) == 0 && c.formula && (c.kind != "str" || !c.saved) {
		if err := w.calculate(s, c); err != nil {
			return nil, err
		}
	}
	switch {
	case len(c.value) == 0:
		return nil, nil
	case c.kind == "s":
		i, err := strconv.Atoi(string(trim(c.value)))
		if err != nil || i < 0 || i >= len(w.shared) {
			return nil, errors.New("a cell's text is lost, so the workbook is damaged; export it again")
		}
		c.value = append(c.value[:0], w.shared[i]...)
	case c.kind == "b" && flagValue(string(c.value)) == 1:
		return []byte("TRUE"), nil
	case c.kind == "b":
		return []byte("FALSE"), nil
	case c.kind == "" || c.kind == "n":
		if v, err := strconv.ParseFloat(string(c.value), 64); err == nil {
			return w.appendNumber(c.value[:0], v, w.format(c.style), mark), nil
		}
	}
	if len(c.value) > maxCellBytes {
		return nil, errLongCell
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

func (w *workbook) appendNumber(b []byte, v float64, f cellFormat, mark decimalMark) []byte {
	const lastSerial = 2_958_466 // the year 10000
	switch {
	case f.clock && !f.date && 0 <= v && v < 1:
		return time.Unix(int64(math.Round(v*secondsPerDay)), 0).UTC().AppendFormat(b, time.TimeOnly)
	case (f.date || f.clock) && 0 <= v && v < lastSerial:
		epoch := 25569.0 // 1970-01-01
		if w.date1904 {
			epoch = 24107
		} else if v < 61 {
			epoch-- // Excel takes 1900 for a leap year
		}
		return appendMoment(b, time.Unix(int64(math.Round((v-epoch)*secondsPerDay)), 0).UTC())
	case f.padTo > 0 && v >= 0 && v == math.Trunc(v):
		return fmt.Appendf(b, "%0*.0f", f.padTo, v)
	}
	return mark.appendNumber(b, v, 64)
}

func (s *sheetRows) add(r record) error {
	switch {
	case r.filled == 0 || r.line < s.opt.HeaderLine:
		return nil
	case s.collector != nil:
		return s.collect(r)
	}
	if s.sample = append(s.sample, r); len(s.sample) < sampleRows {
		return nil
	}
	return s.begin()
}

func (s *sheetRows) begin() error {
	width := 0
	for _, r := range s.sample {
		width = max(width, len(r.cells))
	}
	for i, r := range s.sample {
		s.sample[i].cells = padded(r.cells, width)
	}
	at, err := s.chooseHeader(s.sample, s.opt, s.prefix)
	if err != nil {
		return err
	}
	header := s.sample[at]
	s.headings, s.lastLine = header.cells[:header.extent()], header.line
	s.collector = newCollector(len(s.headings))
	for _, r := range s.sample[at+1:] {
		if err := s.collect(r); err != nil {
			return err
		}
	}
	return nil
}

func (s *sheetRows) collect(r record) error {
	c, width := s.collector, len(s.headings)
	if r.extent() > width && s.outside == 0 {
		s.outside = r.line
	}
	cells := padded(r.cells, width)
	if !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) {
		return nil
	}
	if r.line-s.lastLine-1 > longestGap {
		c.skip(s.lastLine+1, "")
	} else {
		for line := s.lastLine + 1; line < r.line; line++ {
			c.addBlankRow(s.prefix, line)
		}
	}
	if s.lastLine = r.line; width > 1 && slices.Equal(cells, s.headings) {
		c.skip(r.line, repeatedHeader)
		return nil
	}
	row := c.addRow(s.prefix, r.line)
	for j, cell := range cells {
		c.set(row, j, []byte(cell))
	}
	if c.rows < batchRows {
		return nil
	}
	return s.grid.add(c.seal())
}

// padded returns cells, cut or filled with empty ones to the given width.
func padded(cells []string, width int) []string {
	return append(cells, make([]string, max(0, width-len(cells)))...)[:width]
}

func (s *sheetRows) close() error {
	if s.collector == nil {
		if err := s.begin(); err != nil {
			return err
		}
	}
	if err := s.grid.add(s.collector.seal()); err != nil {
		return err
	}
	if s.outside > 0 {
		s.notef("%s%d: cells to the right of the last named column are left out", s.prefix, s.outside)
	}
	s.finish(s.prefix)
	return nil
}
