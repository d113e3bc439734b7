package sqlite

import (
	"bytes"
	"fmt"
	"strconv"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/words"
)

// A numberColumn is a column of a text file that queries read as numbers. They know only the decimal point,
// and would pass over 1,5 but not 2. So a column with decimal commas is rewritten as it is loaded.
type numberColumn struct {
	name      string
	index     int // among the loaded columns
	delimiter byte
	mark      scalar.Mark // under which it is being read
	// The cells that are numbers only with a decimal point (1.5), only with a comma (1,5), and with
	// either (1.234 and 1,234), where the other mark separates thousands.
	point, comma, eitherPoint, eitherComma sighting
	whole                                  int // cells of digits alone
}

// A sighting counts the cells of one form, and keeps the first.
type sighting struct {
	cells       int
	place, text string
}

// start guesses the mark, unless it is settled. Spreadsheets that write decimal commas use semicolons.
func (c *numberColumn) start(delimiter byte) {
	c.delimiter = delimiter
	if c.mark == scalar.NoMark {
		c.mark = scalar.PointMark
		if delimiter == ';' {
			c.mark = scalar.CommaMark
		}
	}
}

// read counts the column's forms of number, and returns the rows with its numbers as queries read them.
func (c *numberColumn) read(rows *raw.Rows) *raw.Rows {
	for row := range rows.Len() {
		cell := rows.Cell(row, c.index)
		if len(cell) > 0 && scalar.AllDigits(string(cell)) {
			c.whole++
		} else if s := c.formOf(cell); s != nil {
			if s.cells == 0 {
				s.place, s.text = rows.Places.Describe("", row), scalar.Quote(string(cell))
			}
			s.cells++
		}
	}
	if c.mark != scalar.CommaMark {
		return rows
	}
	out := &raw.Rows{Width: rows.Width, Text: make([]byte, 0, len(rows.Text)), Ends: make([]uint32, 0, len(rows.Ends)), Places: rows.Places}
	var digits []byte
	for row := range rows.Len() {
		for column := range rows.Width {
			cell := rows.Cell(row, column)
			if column == c.index && hasMark(cell) {
				if x, ok := number(cell, scalar.CommaMark); ok {
					digits = strconv.AppendFloat(digits[:0], x, 'f', -1, 64)
					cell = digits
				}
			}
			out.Append(cell)
		}
	}
	return out
}

func hasMark(cell []byte) bool { return bytes.ContainsAny(cell, ".,") }

// number reads a cell that is a number with no unit, and not in an accountant's brackets.
func number(cell []byte, mark scalar.Mark) (float64, bool) {
	x, unit, ok := scalar.ParseNumber(string(cell), byte(mark))
	return x, ok && unit == 0 && cell[0] != '('
}

// formOf returns nil for a cell that says nothing of the mark.
func (c *numberColumn) formOf(cell []byte) *sighting {
	if !hasMark(cell) {
		return nil
	}
	_, point := number(cell, scalar.PointMark)
	_, comma := number(cell, scalar.CommaMark)
	switch {
	case point && comma && bytes.ContainsRune(cell, ','):
		return &c.eitherComma
	case point && comma:
		return &c.eitherPoint
	case point:
		return &c.point
	case comma:
		return &c.comma
	}
	return nil
}

// settle decides the mark, once every row has been read. It returns a note for the user, if there is a doubt,
// and whether the guess gave any cell a wrong value.
func (c *numberColumn) settle() (note string, misread bool, err error) {
	guess, name := c.mark, scalar.Quote(c.name)
	c.mark = scalar.PointMark
	points := c.point.cells + c.eitherPoint.cells
	// Commas are the column's mark, and not slips, if they outnumber what speaks against them.
	against := points
	switch c.delimiter {
	case ';':
		against = c.point.cells
	case ',': // whoever writes such a file seldom writes decimal commas
		against += c.whole
	}
	switch prevail := c.comma.cells > 0 && c.comma.cells+c.eitherComma.cells > against; {
	case prevail && c.point.cells == 0:
		c.mark = scalar.CommaMark
		note = fmt.Sprintf("%s: column %s is read with decimal commas, as in %s", c.comma.place, name, c.comma.text)
	case prevail:
		return "", false, fmt.Errorf("%s: column %s holds %s, with a decimal point, but %s has %s, with a comma. Write all its numbers with a point",
			c.point.place, name, c.point.text, c.comma.place, c.comma.text)
	case c.comma.cells > 0:
		note = fmt.Sprintf("%s: column %s is read with decimal points, so %s is not read as a number. To keep the %s with a comma, write a point instead",
			c.comma.place, name, c.comma.text, words.Of(c.comma.cells, "value"))
	case c.eitherComma.cells > 0 && points == 0 && c.delimiter != ',':
		return "", false, fmt.Errorf("%s: column %s holds %s, in which the comma may start decimals or separate thousands. "+
			"Write its numbers with a decimal point, and nothing between thousands", c.eitherComma.place, name, c.eitherComma.text)
	case c.eitherComma.cells > 0:
		note = fmt.Sprintf("%s: column %s holds %s, which is not read as a number. To keep the %s with a comma, write decimals with a point, and nothing between thousands",
			c.eitherComma.place, name, c.eitherComma.text, words.Of(c.eitherComma.cells, "value"))
	case c.eitherPoint.cells > 0 && c.point.cells == 0 && c.delimiter == ';':
		note = fmt.Sprintf("%s: column %s holds %s, whose point is read as a decimal point; if it separates thousands, take it out",
			c.eitherPoint.place, name, c.eitherPoint.text)
	}
	return note, c.mark != guess && c.comma.cells+c.eitherComma.cells+c.eitherPoint.cells > 0, nil
}
