package scaffold

import (
	"fmt"
	"math"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/words"
)

func (d *draft) columns() {
	d.line("")
	width := len("column")
	for _, c := range d.table.Columns() {
		width = max(width, min(40, len(c.Name())))
	}
	d.line("# %-*s  %-8s  %7s  %s", width, "column", "type", "missing", "values")
	for _, c := range d.table.Columns() {
		about := describe(c)
		if role := d.roles[c]; role != "" {
			about += " [" + role + "]"
		}
		d.line("# %-*s  %-8s  %7s  %s", width, c.Name(), c.Kind(), words.Share(c.MissingCount(), c.Len()), about)
	}
}

// maxShown is the number of levels past which a column may be free text.
const maxShown = 100

// describe shows no value of an identifier or of free text, since a study file gets shared.
func describe(c *cohort.Column) string {
	switch {
	case screen.Constant(c):
		return "constant: never a covariate"
	case screen.Identifier(c):
		return "identifier or free text: no covariate unless listed"
	case c.Kind() == cohort.Date:
		return "no covariate unless listed"
	case len(c.Levels()) > maxShown:
		return words.Of(len(c.Levels()), "level") + "; the rare ones are pooled"
	case c.Kind() == cohort.Category:
		return words.Of(len(c.Levels()), "level") + ": " + words.Quoted(c.Levels(), 4)
	}
	low, high, total, known := math.Inf(1), math.Inf(-1), 0.0, 0.0
	for i := range c.Len() {
		if v := c.Float(i); !math.IsNaN(v) {
			low, high, total, known = min(low, v), max(high, v), total+v, known+1
		}
	}
	if c.Kind() == cohort.Flag {
		return words.Percent(total/known) + " yes"
	}
	if screen.Code(c) {
		return fmt.Sprintf("%.6g to %.6g; if these are codes, list it under `categorical`", low, high)
	}
	return fmt.Sprintf("%.6g to %.6g", low, high)
}
