// Package sqlgen writes a guideline as one SELECT that gives, row for row, the status, rule and
// recommendation that policy.Apply gives. Where Apply refuses a value outside its input's type,
// the row's status is "invalid".
//
// The query is a chain of layers, each of which adds columns to the one before. Whatever is used
// twice becomes a column, and the engine is kept from merging layers, so size and run time are
// linear in the guideline. NULL is the unknown value, and SQL's three-valued logic is the language's.
package sqlgen

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
)

// Options say where a query runs and what it reads.
type Options struct {
	Dialect *Dialect
	// Table is TABLE or SCHEMA.TABLE. A part that holds a dot goes in double quotes or backticks.
	Table     string
	Inputs    map[string]string   // input → column, as in a study file
	Missing   []string            // values that mean "not recorded", besides the usual spellings
	MissingIn map[string][]string // further such values for single columns
	Keep      []string            // columns of the table to give after the results
	// Needs, if set, is told of a statement that the engine may need before it will run so long a query.
	// The query also opens with it, as a comment.
	Needs func(statement string)
}

// Query returns the SELECT, with no semicolon, so that it can be part of another statement.
func Query(p *program.Program, opt Options) (string, error) {
	table, err := splitTable(opt.Table)
	if err != nil {
		return "", err
	}
	g := newGenerator(p, opt)
	invalid := g.readInputs()
	results := g.results(invalid)
	taken := []string{"status", "rule", "recommendation"}
	for _, name := range opt.Keep {
		as := name
		for slices.Contains(taken, names.Fold(as)) {
			as += "_"
		}
		taken = append(taken, names.Fold(as))
		results = append(results, result{g.fromTable("keep", g.source(name)), g.identifier(as)})
	}
	text := g.render(table, results)
	if g.err != nil {
		return "", g.err
	}
	if statement := g.depth.raise(g.layers()); statement != "" {
		text = "-- First run: " + statement + "\n" + text
		if opt.Needs != nil {
			opt.Needs(statement)
		}
	}
	return text, nil
}

// A generator translates one program.
type generator struct {
	*builder
	program   *program.Program
	opt       Options
	uses      []int     // by node
	done      []*value  // by node
	whole     []bool    // by node: it is always a whole number, computed with no rounding
	magnitude []float64 // by node: a bound on its absolute value
	capitals  []rune    // the upper-case forms of the non-ASCII letters that the guideline uses
}

func newGenerator(p *program.Program, opt Options) *generator {
	g := &generator{
		builder: &builder{Dialect: opt.Dialect, bySQL: map[string]*column{}},
		program: p, opt: opt, uses: make([]int, len(p.Nodes)), done: make([]*value, len(p.Nodes)),
	}
	g.uses[p.Eligible.ID]++
	for _, rule := range p.Rules {
		g.uses[rule.When.ID]++
	}
	for _, t := range p.Treatments {
		if t.Avoided != nil {
			g.uses[t.Avoided.ID]++
		}
	}
	for _, n := range p.Nodes {
		for _, a := range n.Args {
			g.uses[a.ID]++
		}
	}
	g.magnitude, g.capitals = magnitudes(p), capitals(p, slices.Concat(append(slices.Collect(maps.Values(opt.MissingIn)), opt.Missing)...))
	g.whole = wholes(p, g.magnitude)
	return g
}

func splitTable(text string) ([]string, error) {
	parts := []string{""}
	var quote rune
	runes := []rune(text)
	for i := 0; i < len(runes); i++ {
		switch r, last := runes[i], &parts[len(parts)-1]; {
		case quote == 0 && *last == "" && (r == '"' || r == '`'):
			quote = r
		case quote == 0 && r == '.':
			parts = append(parts, "")
		case quote == 0 || r != quote:
			*last += string(r)
		case i+1 < len(runes) && runes[i+1] == quote:
			*last += string(r)
			i++
		default:
			quote = 0
		}
	}
	if quote != 0 || slices.Contains(parts, "") {
		return nil, fmt.Errorf("%q is not the name of a table: write TABLE or SCHEMA.TABLE, with double quotes around a part that holds a dot", text)
	}
	return parts, nil
}

var errTooWide = errors.New("the guideline needs more columns at once than a database allows: it can have about 750 inputs, and 1,500 definitions in use together")

// fail keeps the first error.
func (b *builder) fail(err error) { b.err = cmp.Or(b.err, err) }

// slug reduces a name to the characters of a bare identifier, to give a column a recognisable name.
func slug(name string) string {
	kept := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' {
			return r
		}
		return '_'
	}, strings.ToLower(name))
	return cmp.Or(strings.TrimLeft(kept[:min(len(kept), 40)], "_0123456789"), "v")
}
