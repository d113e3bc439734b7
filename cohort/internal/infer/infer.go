// Package infer decides each column's kind from its text, by the same rules for every format
// (docs/cohorts.md). A column in doubt carries an error, and does not fail the table. Missing
// codes are taken out of a column's dictionary in inference.column, before typing.
package infer

import (
	"context"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/parallel"
)

// unnamedPattern matches a blank heading, and those that pandas and readr make up for one.
var unnamedPattern = regexp.MustCompile(`^(?:|Unnamed: \d+(?:\.\d+)?|__index_level_\d+__|\.\.\.\d+)$`)

// Columns types the named columns of g. It adds to g's notes, and frees g's text.
func Columns(ctx context.Context, g *raw.Grid, opt raw.Options) ([]*Column, error) {
	if g.Rows == 0 {
		return nil, fmt.Errorf("%s: there are column names, but no rows below them", g.Name)
	}
	header := findSubheader(g, opt)
	results := make([]result, len(g.Headings))
	for _, todo := range g.MemoryOrder() {
		if err := inferAll(ctx, g, opt, todo, opt.Mark, results); err != nil {
			return nil, err
		}
		if g.Rows > raw.HugeRows {
			runtime.GC() // so that the next round reuses what this one freed, and the heap does not double
		}
	}
	if err := resolveMarks(ctx, g, opt, results); err != nil {
		return nil, err
	}
	header.report(g, opt, results)
	columns := namedColumns(g, results)
	if len(g.Headings) == 0 {
		return nil, fmt.Errorf("%s: no column holds one plain value a row; flatten the table", g.Name)
	}
	if len(columns) == 0 {
		return nil, fmt.Errorf("%s: no column has a name; set `header_line` to the line that names them", g.Name)
	}
	return columns, nil
}

// result is what came of one column's inference.
type result struct {
	column   *Column
	note     string
	evidence scalar.Mark
}

// inferAll types the columns in todo, under the given decimal mark or else the best for each.
func inferAll(ctx context.Context, g *raw.Grid, opt raw.Options, todo []int, mark scalar.Mark, results []result) error {
	categorical, numeric := raw.FoldedSet(opt.Categorical), raw.FoldedSet(opt.Numeric)
	return parallel.For(ctx, len(todo), func(k int) error {
		j := todo[k]
		name := g.Headings[j]
		v, err := raw.NewDictionary(g, j)
		if err != nil {
			return fmt.Errorf("%s: column %s has %w", g.Name, scalar.Quote(name), err)
		}
		in := inference{Dictionary: v, name: name, numeric: numeric[names.Fold(name)], nativeNumbers: g.Delimiter == 0, place: g.Place, mark: mark}
		c := in.column(opt.Missing(name), categorical[names.Fold(name)] && !in.numeric)
		if c.Err != nil && opt.CompareRows {
			c.Words = v.WordsByRow()
		}
		results[j] = result{c, in.note, in.evidence}
		if in.evidence != scalar.AmbiguousPoint && in.evidence != scalar.AmbiguousComma {
			for _, b := range g.Batches {
				b.Chunks[j] = raw.Chunk{} // free the text, which will not be read again
			}
		}
		return nil
	})
}

// namedColumns returns the columns that have a name. Of several with one name, the first stays, and
// carries an error unless the others repeat it exactly.
func namedColumns(g *raw.Grid, results []result) []*Column {
	var columns []*Column
	first := map[string]int{}
	for j, r := range results {
		c := r.column
		k, repeated := first[names.Fold(c.Name)]
		switch unnamed := unnamedPattern.MatchString(c.Name); {
		case unnamed && c.Missing == c.Rows:
		case unnamed:
			g.Notef("column %d has no name, so it is left out; if it is more than a row index, name it", j+1)
		case repeated && sameCells(c, results[k].column):
			g.Notef("column %d repeats column %d, %s, so it is left out", j+1, k+1, scalar.Quote(c.Name))
		case repeated:
			results[k].column.Err = fmt.Errorf("%s: columns %d and %d are both named %s, and differ. Rename one, or list the name under `ignore` in the study file",
				g.Name, k+1, j+1, scalar.Quote(c.Name))
		default:
			first[names.Fold(c.Name)] = j
			columns = append(columns, c)
			if r.note != "" {
				g.Notef("column %s %s", scalar.Quote(c.Name), r.note)
			}
		}
	}
	return columns
}

func sameCells(a, b *Column) bool {
	return a.Kind == b.Kind && b.Err == nil && a.Err == nil &&
		slices.Equal(a.Ones, b.Ones) && slices.Equal(a.Absent, b.Absent) && slices.Compare(a.Floats, b.Floats) == 0 &&
		slices.Equal(a.Codes, b.Codes) && slices.EqualFunc(a.Levels, b.Levels, strings.EqualFold)
}

// resolveMarks reads again the columns whose decimal mark was in doubt, where the other columns or
// the format settle it. The rest keep their error.
func resolveMarks(ctx context.Context, g *raw.Grid, opt raw.Options, results []result) error {
	by := map[scalar.Mark][]int{}
	for j, r := range results {
		by[r.evidence] = append(by[r.evidence], j)
	}
	points, commas := len(by[scalar.PointMark]) > 0, len(by[scalar.CommaMark]) > 0
	if points && commas {
		reportMixedMarks(g, results, by[scalar.CommaMark], scalar.Quote(g.Headings[by[scalar.PointMark][0]]))
	}
	assume := func(doubt, mark scalar.Mark, how string) scalar.Mark {
		if len(by[doubt]) > 0 {
			g.Notef("in column %s, %s; if not, set `decimal`", scalar.Quote(g.Headings[by[doubt][0]]), how)
		}
		return mark
	}
	var withPoints, withCommas scalar.Mark // the mark under which to read 1.234, and 1,234
	switch stored := g.Delimiter == 0; {
	case stored, g.Delimiter == ',' && points && commas:
		withPoints = scalar.PointMark
	case points && commas:
	case points:
		withPoints, withCommas = scalar.PointMark, scalar.PointMark
	case commas && g.Delimiter == ',':
		withCommas = scalar.CommaMark
	case commas:
		withPoints, withCommas = scalar.CommaMark, scalar.CommaMark
	case g.Delimiter == ',':
		withPoints, withCommas = scalar.PointMark, assume(scalar.AmbiguousComma, scalar.PointMark, "commas are taken to separate thousands")
	case g.Delimiter != ';':
		withPoints = assume(scalar.AmbiguousPoint, scalar.PointMark, "points are taken to start decimals")
	}
	if withPoints != scalar.NoMark {
		if err := inferAll(ctx, g, opt, by[scalar.AmbiguousPoint], withPoints, results); err != nil {
			return err
		}
	}
	if withCommas != scalar.NoMark {
		return inferAll(ctx, g, opt, by[scalar.AmbiguousComma], withCommas, results)
	}
	return nil
}

// reportMixedMarks deals with columns of decimal commas in a table that also has decimal points.
func reportMixedMarks(g *raw.Grid, results []result, columns []int, withPoints string) {
	for _, j := range columns {
		if c := results[j].column; g.Delimiter != ',' {
			results[j].note = "is read with decimal commas, though " + withPoints + " has decimal points"
		} else if c.Err == nil { // "1,2" may well be a list
			c.Err = fmt.Errorf("%s: column %s seems to have decimal commas, but %s has decimal points. Write both alike; or, in the study file, "+
				"list it under `categorical` if it holds lists, or under `ignore`", g.Name, scalar.Quote(c.Name), withPoints)
		}
	}
}
