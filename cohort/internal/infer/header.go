package infer

import (
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
)

// subheader is the first rows of a table where they hold labels or units, as survey tools and
// laboratories write them under the column names. They are reported and never dropped: a patient's
// row can look the same.
type subheader struct {
	rows   [][]string
	labels map[int]int // for each column of numbers, flags or dates, the first of the rows with text in it
}

// findSubheader takes the first rows for header lines if none has a value like those below it, and
// the last has text above numbers, flags or dates. At least two columns must be able to tell.
func findSubheader(g *raw.Grid, opt raw.Options) subheader {
	const mostLines, sampleRows = 5, 40
	var sample [][]string
	for row := range min(g.Rows, sampleRows) {
		sample = append(sample, g.Cells(row))
	}
	// The first row with a number, a flag or a date is a patient's.
	body := slices.IndexFunc(sample, func(cells []string) bool { return slices.ContainsFunc(cells, isTyped) })
	if body <= 0 || body > mostLines {
		return subheader{}
	}
	h, lines, witnesses := subheader{labels: map[int]int{}}, 0, 0
	for j, name := range g.Headings {
		missing := raw.FoldedSet(opt.Missing(name))
		isValue := func(s string) bool { return !literal.Missing(s) && !missing[names.Fold(s)] }
		levels, typed, cells := map[string]bool{}, 0, 0
		for _, row := range sample[body:] {
			if isValue(row[j]) {
				levels[names.Fold(row[j])], cells = true, cells+1
				typed += int(literal.Bool(isTyped(row[j])))
			}
		}
		if 2*typed > cells || len(levels) < cells {
			witnesses++
		}
		for i, row := range slices.Backward(sample[:body]) {
			switch {
			case !isValue(row[j]):
			case levels[names.Fold(row[j])]:
				return subheader{}
			case 2*typed > cells:
				h.labels[j], lines = i, max(lines, i+1)
			}
		}
	}
	if witnesses < 2 {
		return subheader{}
	}
	h.rows = sample[:lines]
	return h
}

func isTyped(cell string) bool {
	_, dayFirst := scalar.ParseDate(cell, true)
	_, monthFirst := scalar.ParseDate(cell, false)
	return scalar.IsNumber(cell) || scalar.FlagValue(cell) >= 0 || dayFirst == scalar.FullDate || monthFirst == scalar.FullDate || literal.IsLimit(cell)
}

// report notes the header lines, and gives an error to each column whose type they spoil.
func (h subheader) report(g *raw.Grid, opt raw.Options, results []result) {
	if len(h.rows) == 0 {
		return
	}
	what := "this row looks like a further header line, of labels or units. To pass over it"
	if len(h.rows) > 1 {
		what = fmt.Sprintf("the first %s look like further header lines, of labels or units. To pass over them", words.Of(len(h.rows), "row"))
	}
	advice := fmt.Sprintf("%s, add `skip_rows: %d` to the study file", what, opt.SkippedRows+len(h.rows))
	g.Notef("%s: %s", g.Place(0), advice)
	categorical := raw.FoldedSet(opt.Categorical)
	for j, row := range h.labels {
		if c := results[j].column; c.Err != nil || c.Kind == Category && c.Codes[row] >= 0 && !categorical[names.Fold(c.Name)] {
			c.Err = fmt.Errorf("%s: column %s holds %s, and %s", g.Place(row), scalar.Quote(c.Name), scalar.Quote(h.rows[row][j]), advice)
			results[j].note = ""
		}
	}
}
