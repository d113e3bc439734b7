package xlsx

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"regexp"
	"strconv"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// Cells are read from a sheet's XML directly. The row iterator of excelize gives either exact
// values or formats, not both, and takes damaged XML for the end of the sheet.

// sheetCell is a <c> element.
type sheetCell struct {
	row, column    int // from 1
	kind           string
	style          int
	formula, saved bool // it has a formula; it has a value, if only an empty one
	aggregate      bool // its formula sums up rows above it
	value          []byte
}

// sheetCells yields each cell in turn; it is valid until the next.
func sheetCells(data []byte) iter.Seq2[*sheetCell, error] {
	return func(yield func(*sheetCell, error) bool) {
		var c sheetCell
		var text textBuffer
		formulas := formulaReader{shared: map[string]bool{}}
		d := xml.NewDecoder(bytes.NewReader(data))
		for {
			token, err := d.RawToken()
			text.see(token)
			formulas.see(token, &c)
			switch t := token.(type) {
			case xml.StartElement:
				err = c.open(t)
			case xml.EndElement:
				if t.Name.Local == "sheetData" {
					return
				}
				if t.Name.Local == "c" && c.column == 0 { // it ends, but never began
					err = errCellOrder
				} else if t.Name.Local == "c" {
					c.value = text.take()
					if !yield(&c, nil) {
						return
					}
				}
			}
			if err != nil {
				yield(nil, err)
				return
			}
		}
	}
}

var errCellOrder = errors.New("its cells are out of order")

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (c *sheetCell) open(e xml.StartElement) (err error) {
	attr := func(name string) string { return attribute(e, name) }
	row, column := c.row, c.column
	switch e.Name.Local {
	case "row":
		c.row, c.column = row+1, 0
		if r := attr("r"); r != "" {
			c.row, err = strconv.Atoi(r)
		}
		if err == nil && c.row <= row {
			err = errCellOrder
		}
	case "c":
		c.column, c.kind, c.formula, c.saved, c.aggregate = column+1, attr("t"), false, false, false
		c.style, _ = strconv.Atoi("0" + attr("s"))
		if r := attr("r"); r != "" {
			c.column, _, err = excelize.CellNameToCoordinates(r)
		}
		if err == nil && (c.column <= column || c.column > excelize.MaxColumns) {
			err = errCellOrder
		}
	case "f":
		c.formula = true
	case "v":
		c.saved = true
	}
	return err
}

// formulaReader finds the cells whose formula sums up the rows above them.
type formulaReader struct {
	inside bool
	group  string          // of the current formula, if cells share it; only the first of them has its text
	shared map[string]bool // by group, whether it is an aggregate
}

// aggregatePattern matches a statistic of a range, whose first and last rows it captures, or of a table's column.
var aggregatePattern = regexp.MustCompile(`(?i)\b(?:SUM|AVERAGE|MEDIAN|COUNT|MIN|MAX|STDEV|VAR|SUBTOTAL)[A-Z.]*\((?:\d+, ?)?(?:\$?[A-Z]+\$?(\d+):\$?[A-Z]+\$?(\d+)|\w*\[[^\[\]@#]+\])`)

func (f *formulaReader) see(token xml.Token, c *sheetCell) {
	switch t := token.(type) {
	case xml.StartElement:
		f.inside = t.Name.Local == "f"
		if f.inside {
			f.group = attribute(t, "si")
			c.aggregate = f.group != "" && f.shared[f.group]
		}
	case xml.EndElement:
		f.inside = false
	case xml.CharData:
		if !f.inside {
			return
		}
		if m := aggregatePattern.FindSubmatch(t); m != nil {
			first, _ := strconv.Atoi(string(m[1]))
			last, _ := strconv.Atoi(string(m[2]))
			c.aggregate = m[1] == nil || first < last && last < c.row
			f.shared[f.group] = c.aggregate
		}
	}
}

// textBuffer joins the text of <v> and <t> elements, less any guide to pronunciation.
type textBuffer struct {
	text             []byte
	inside, phonetic bool
}

func (g *textBuffer) see(token xml.Token) {
	switch t := token.(type) {
	case xml.StartElement:
		g.inside = t.Name.Local == "v" || t.Name.Local == "t"
		g.phonetic = g.phonetic || t.Name.Local == "rPh"
	case xml.EndElement:
		g.inside = false
		g.phonetic = g.phonetic && t.Name.Local != "rPh"
	case xml.CharData:
		if g.inside && !g.phonetic {
			g.text = append(g.text, t...)
		}
	}
}

// escapePattern matches Office's way to write a character that XML cannot hold.
var escapePattern = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func (g *textBuffer) take() []byte {
	text := g.text
	g.text = g.text[:0]
	if !bytes.Contains(text, []byte("_x")) {
		return text
	}
	return escapePattern.ReplaceAllFunc(text, func(escape []byte) []byte {
		r, _ := strconv.ParseUint(string(escape[2:6]), 16, 16)
		return []byte(string(rune(r)))
	})
}

func sharedStrings(data []byte) ([]string, error) {
	var all []string
	var text textBuffer
	d := xml.NewDecoder(bytes.NewReader(data))
	for {
		token, err := d.RawToken()
		if errors.Is(err, io.EOF) {
			return all, nil
		}
		if err != nil {
			return nil, err
		}
		text.see(token)
		if end, ok := token.(xml.EndElement); ok && end.Name.Local == "si" {
			all = append(all, string(text.take()))
		}
	}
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
