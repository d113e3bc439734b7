package parquet

import (
	"slices"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/names"
)

// column is a column of one file: a leaf of its schema, a part of its path, or pandas' index.
type column struct {
	name   string
	leaf   int
	format formatter            // for a leaf
	text   func(row int) string // for any other column; rows count from the file's first
}

// plainColumns lists the columns that hold one plain value a row. A struct's fields are named
// parent.field.
func plainColumns(g *raw.Grid, file *parquet.File, part partFile, opt raw.Options) []column {
	note := func(name, what string) {
		if g.Headings == nil {
			g.Notef("column %s %s", scalar.Quote(name), what)
		}
	}
	hints, elements := readHints(file), schemaElements(file)
	var columns []column
	var walk func(parent *parquet.Column)
	walk = func(parent *parquet.Column) {
		for _, c := range parent.Columns() {
			path := strings.Join(c.Path(), ".")
			name := heading(path)
			switch {
			case isCompound(c, elements[c]):
				note(name, compound)
			case !c.Leaf():
				walk(c)
			default:
				format, remark := formatterFor(c, elements[c], hints.types[path], opt.Mark)
				if kind := c.Type().Kind(); opt.Stream != nil && (kind == parquet.Float || kind == parquet.Double) {
					format = appendPlainFloat
				}
				if remark != "" {
					note(name, remark)
				}
				if format != nil {
					columns = append(columns, column{name: name, leaf: c.Index(), format: format})
				}
			}
		}
	}
	walk(file.Root())
	isNew := func(name string) bool {
		return !slices.ContainsFunc(columns, func(c column) bool { return names.Fold(c.name) == names.Fold(name) })
	}
	for i, key := range part.keys {
		if isNew(key) {
			columns = append(columns, column{name: key, text: func(int) string { return part.values[i] }})
		}
	}
	if index := hints.index; index.Name != "" && isNew(heading(index.Name)) {
		columns = append(index.columns(g, file.NumRows()), columns...)
	}
	return columns
}

const compound = "holds lists or other compound values, so it is left out"

func heading(name string) string { return string(scalar.Canonical(scalar.Trim([]byte(name)))) }

// schemaElements pairs each column with its entry in the footer, which lists them depth first. The
// library's own types drop some of the entries' annotations, such as FLOAT16.
func schemaElements(file *parquet.File) map[*parquet.Column]*format.SchemaElement {
	elements := map[*parquet.Column]*format.SchemaElement{}
	var walk func(c *parquet.Column)
	walk = func(c *parquet.Column) {
		elements[c] = &file.Metadata().Schema[len(elements)]
		for _, child := range c.Columns() {
			walk(child)
		}
	}
	walk(file.Root())
	return elements
}

// isCompound reports whether c is a list, a map or a variant, whose leaves are only its storage.
func isCompound(c *parquet.Column, e *format.SchemaElement) bool {
	switch e.LogicalType.Value.(type) {
	case *format.ListType, *format.MapType, *format.VariantType:
		return true
	}
	isBytes := func(name string) bool {
		field := c.Column(name)
		return field != nil && field.Leaf() && field.Type().Kind() == parquet.ByteArray && field.Type().LogicalType() == nil
	}
	return c.Repeated() || isBytes("metadata") && isBytes("value") // a variant from a writer that does not annotate it
}

// columns returns the index as a column of a file with that many rows, or nothing. A tool that
// splits or filters a table may copy the range unchanged, and it then fits the rows no more.
func (r rangeIndex) columns(g *raw.Grid, rows int64) []column {
	name := heading(r.Name)
	fits := r.Step != 0 && (r.Stop-r.Start+r.Step-r.Step/max(r.Step, -r.Step))/r.Step == rows
	wanted := g.Headings == nil && fits || slices.Contains(g.Headings, name)
	if !fits && (wanted || g.Headings == nil) {
		g.Notef("the values of pandas' index %s are not all in the file; to keep them, call reset_index() before writing it", scalar.Quote(name))
	}
	if !wanted {
		return nil
	}
	return []column{{name: name, text: func(row int) string {
		if !fits {
			return ""
		}
		return strconv.FormatInt(r.Start+int64(row)*r.Step, 10)
	}}}
}
