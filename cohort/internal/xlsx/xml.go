package xlsx

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"iter"
	"regexp"
	"strconv"

	"github.com/xuri/excelize/v2"
)

// Cells are read from a sheet's XML directly. The row iterator of excelize gives either exact
// values or formats, not both, and takes damaged XML for the end of the sheet.

// sheetCell is a <c> element.
type sheetCell struct {
	row, column    int // from 1
	kind           string
	style          int
	formula, saved bool // it has a formula; it has a value, if only an empty one
	value          []byte
}

// sheetCells yields each cell in turn; it is valid until the next.
func sheetCells(data []byte) iter.Seq2[*sheetCell, error] {
	return func(yield func(*sheetCell, error) bool) {
		var c sheetCell
		var text textBuffer
		d := xml.NewDecoder(bytes.NewReader(data))
		for {
			token, err := d.RawToken()
			text.see(token)
			switch t := token.(type) {
			case xml.StartElement:
				err = c.open(t)
			case xml.EndElement:
				if t.Name.Local == "sheetData" {
					return
				}
				if t.Name.Local == "c" {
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

func (c *sheetCell) open(e xml.StartElement) (err error) {
	attr := func(name string) string {
		for _, a := range e.Attr {
			if a.Name.Local == name {
				return a.Value
			}
		}
		return ""
	}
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
		c.column, c.kind, c.formula, c.saved = column+1, attr("t"), false, false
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
