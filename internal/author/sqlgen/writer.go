package sqlgen

import (
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
)

// Patterns for other packages' queries, in the syntax that every engine with regular expressions shares.
const (
	// DayPattern matches YYYY-MM-DD if the calendar has that day, or would have it in the year 0.
	DayPattern = dayPattern
	// NumberPattern is a string literal that matches all of a decimal number.
	NumberPattern = numberPattern
)

// A Writer spells pieces of one statement that another package puts together. An argument named
// operand is SQL that needs no brackets, such as a column or a call.
type Writer struct{ g *generator }

// Writer returns a new Writer.
func (d *Dialect) Writer() *Writer {
	return &Writer{&generator{builder: &builder{Dialect: d, bySQL: map[string]*column{}}}}
}

// Err returns the first name or text that the dialect could not spell.
func (w *Writer) Err() error { return w.g.err }

// Identifier quotes a name.
func (w *Writer) Identifier(name string) string { return w.g.identifier(name) }

// Literal quotes text.
func (w *Writer) Literal(text string) string { return w.g.text(text).sql }

// Among tests whether an operand is one of some texts, of which there is at least one.
func (w *Writer) Among(operand string, texts []string) string {
	before, after := w.g.among(len(texts))
	return operand + before + strings.Join(names.Of(texts, w.Literal), ", ") + after
}

// AsText casts to text.
func (w *Writer) AsText(sql string) string { return "CAST(" + sql + " AS " + w.g.textType + ")" }

// AsNumber casts to a double.
func (w *Writer) AsNumber(sql string) string { return "CAST(" + sql + " AS " + w.g.numberType + ")" }

// Trimmed casts to text, and removes outer spaces.
func (w *Writer) Trimmed(operand string) string { return w.g.fill(w.g.trim, atom(operand)).sql }

// Fraction returns a test of whether an operand of any type is a float or a decimal, and the text of such
// a number with no exponent and no zeros after its last decimal.
func (w *Writer) Fraction(operand string) (test, text string) {
	return w.g.fill(w.g.typed.isFraction, atom(operand)).sql, w.g.fill(w.g.typed.fraction, atom(operand)).sql
}

// Missing tests whether trimmed text is NULL or one of the usual spellings of "not recorded".
func (w *Writer) Missing(operand string) string {
	return "coalesce(" + w.g.missing(atom(operand), nil).sql + ", TRUE)"
}

// Least is the smaller of two numbers, neither of which is NULL.
func (w *Writer) Least(a, b string) string { return w.g.least + "(" + a + ", " + b + ")" }

// Greatest is the larger of two numbers, neither of which is NULL.
func (w *Writer) Greatest(a, b string) string { return w.g.greatest + "(" + a + ", " + b + ")" }

// Barrier ends a subquery whose columns are to be computed once, however often they are read.
func (w *Writer) Barrier() string { return w.g.barrier }

// Conditions translates nodes of p. It reads each input from the column that columnOf gives, which holds
// 0 or 1 for a flag. The caller adds the SELECT items of each layer in turn to its rows, and can then
// evaluate tests, of which there is one for each node. The items' names end in _ and a number.
func (w *Writer) Conditions(p *program.Program, nodes []*program.Node, columnOf func(input string) string) (layers [][]string, tests []string) {
	g := newGenerator(p, Options{Dialect: w.g.Dialect})
	var read func(n *program.Node)
	seen := make([]bool, len(p.Nodes))
	read = func(n *program.Node) {
		if seen[n.ID] {
			return
		}
		seen[n.ID] = true
		if n.Op == program.Read {
			in := p.Inputs[n.Index]
			g.done[n.ID] = exactly(g.name(in.Name, g.holding(in.Type, atom(columnOf(in.Name)))))
		}
		for _, a := range n.Args {
			read(a)
		}
	}
	for _, n := range nodes {
		read(n)
		tests = append(tests, g.node(n).sql)
	}
	for _, c := range g.columns {
		at := c.layer - 2 // layer 1 is the caller's
		for len(layers) <= at {
			layers = append(layers, nil)
		}
		layers[at] = append(layers[at], c.sql+" AS "+c.name)
	}
	w.g.fail(g.err)
	return layers, tests
}

// holding reads a column that is known to hold a value of type t.
func (g *generator) holding(t dsl.Type, column expr) expr {
	switch t {
	case dsl.Flag:
		return g.fill("@1 = 1", column)
	case dsl.Text:
		return g.fold(column)
	}
	return g.fill("CAST(@1 AS "+g.numberType+")", column)
}

// SplitTable returns the parts of TABLE or SCHEMA.TABLE. A part that holds a dot is in double quotes or backticks.
func SplitTable(text string) ([]string, error) { return splitTable(text) }

// Slug reduces a name to the characters of a bare identifier.
func Slug(name string) string { return slug(name) }
