// Package program holds a guideline in the form that tools work on: checked, with names resolved,
// params applied and constants folded. It also holds the one evaluator of that form, so applying,
// testing and explaining a guideline cannot disagree.
package program

import (
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
)

// Program is a compiled guideline. It never changes.
type Program struct {
	File          *dsl.File       // with the params' values in force
	Warnings      dsl.Diagnostics // from dsl.Check
	Title, Source string
	Treatments    []Treatment
	Inputs        []Input
	Params        []*dsl.Param
	Eligible      *Node  // all the `eligible when` statements
	Rules         []Rule // the last is `otherwise`
	Examples      []Example
	Nodes         []*Node            // by ID; a node comes after its arguments
	NodeOf        map[dsl.Expr]*Node // for every expression outside unused definitions
}

// Treatment is a declared treatment.
type Treatment struct {
	Name, Label string
	Avoided     *Node // all the `avoid` statements that name it; nil if there are none
}

// Rule is a rule, or `otherwise`.
type Rule struct {
	Syntax *dsl.Rule // its Name is the name in output
	When   *Node     // the constant true if it has no condition
	Sets   []Set     // those with a positive share
	// Avoidable lists, in order, the treatments in its sets that some `avoid` names.
	Avoidable []int
}

// Set is a share of an action and the treatments that it goes to, as indices into Program.Treatments.
type Set struct {
	Share      float64
	Treatments []int
	Except     bool // usual care: every recorded treatment but these
}

// Example is a test.
type Example struct {
	Syntax *dsl.Example
	Given  map[int]Value // by index into Program.Inputs
	Sets   []Set         // nil if a status is expected
}

// InputNames returns the names of the inputs with these indices.
func (p *Program) InputNames(indices []int) []string {
	return names.Of(indices, func(i int) string { return p.Inputs[i].Name })
}

// Statements returns the statements of f that have type S, in order.
func Statements[S dsl.Statement](f *dsl.File) []S {
	var list []S
	for _, s := range f.Statements {
		if s, ok := s.(S); ok {
			list = append(list, s)
		}
	}
	return list
}

// Declarations returns the statement that declares each input, param and definition, by folded name.
func (p *Program) Declarations() map[string]dsl.Statement {
	declared := map[string]dsl.Statement{}
	for _, s := range p.File.Statements {
		switch s := s.(type) {
		case *dsl.Input:
			for _, in := range s.List {
				declared[names.Fold(in.Name.Text)] = s
			}
		case *dsl.Param:
			declared[names.Fold(s.Name.Text)] = s
		case *dsl.Define:
			declared[names.Fold(s.Name.Text)] = s
		}
	}
	return declared
}

// ReadFile reads a guideline. It stops one byte past dsl.MaxSize, which is enough for Parse to refuse
// it.
func ReadFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the guideline: %w", err)
	}
	defer f.Close()
	src, err := io.ReadAll(io.LimitReader(f, dsl.MaxSize+1))
	if err != nil {
		return nil, fmt.Errorf("cannot read the guideline: %w", err)
	}
	return src, nil
}

// Compile parses and checks src, and overrides params with values as typed on a command line.
// The error is a dsl.Diagnostics.
func Compile(filename string, src []byte, params map[string]string) (*Program, error) {
	f, _ := dsl.Parse(filename, src) // Check repeats its errors
	found := dsl.Check(f)
	if found.Err() == nil && len(params) > 0 {
		// A new value can be wrong where the old was not: a level that its input lacks.
		found = override(f, params)
		if found == nil {
			found = dsl.Check(f)
		}
	}
	if err := found.Err(); err != nil {
		return nil, err
	}
	p := lower(f)
	p.Warnings = found
	return p, nil
}

// OfConditions compiles conditions that dsl.ParseCondition accepted over the same inputs. The program has no
// rules, and its NodeOf gives each condition's node.
func OfConditions(inputs []*dsl.Input, conditions []dsl.Expr) *Program {
	f := &dsl.File{}
	for _, in := range inputs {
		f.Statements = append(f.Statements, in)
	}
	for _, e := range conditions {
		f.Statements = append(f.Statements, &dsl.Eligible{Pos: e.Start(), When: e})
	}
	return lower(f)
}

func override(f *dsl.File, values map[string]string) dsl.Diagnostics {
	params := map[string]*dsl.Param{}
	var known []string
	for _, p := range Statements[*dsl.Param](f) {
		params[names.Fold(p.Name.Text)] = p
		known = append(known, p.Name.Text)
	}
	var found dsl.Diagnostics
	for _, name := range slices.Sorted(maps.Keys(values)) {
		p := params[names.Fold(name)]
		if p == nil {
			found = append(found, f.Diagnose(dsl.Pos{}, dsl.Error, Unknown("param", name, known)))
			continue
		}
		text := Unquote(values[name])
		v, ok := parse(p.Value.Type, text)
		if !ok {
			found = append(found, f.Diagnose(p.Value.Pos, dsl.Error,
				fmt.Sprintf("the param %s takes %s, not %q", names.Quote(p.Name.Text), describeType(p.Value.Type), text)))
		}
		if p.Value.Type == dsl.Number {
			text = strings.TrimPrefix(strings.Join(strings.Fields(text), ""), "+")
		}
		p.Value.Number, p.Value.Text = v.Number, text
	}
	return found
}

// Unknown returns the message for a param or input that the guideline lacks, with the nearest name.
func Unknown(kind, name string, known []string) string {
	message := "the guideline has no " + kind + " " + names.Quote(name)
	if near := names.Nearest(name, known); near != "" {
		return message + ": did you mean " + names.Quote(near) + "?"
	}
	if len(known) == 0 {
		return message + ": it declares none"
	}
	return message + ": it has " + firstFew(known, names.Quote)
}

// Unquote returns a value typed on a command line without the quotes that it may be in.
func Unquote(text string) string {
	if inner, err := strconv.Unquote(text); err == nil && text[0] == '"' {
		return inner
	}
	return text
}

// firstFew lists the first few items, for a message.
func firstFew(items []string, quote func(string) string) string {
	const limit = 12
	quoted := names.Of(items[:min(len(items), limit)], quote)
	if len(items) > limit {
		quoted = append(quoted, "...")
	}
	return strings.Join(quoted, ", ")
}

// parse reads text as a known value of a type.
func parse(t dsl.Type, text string) (v Value, ok bool) {
	switch t {
	case dsl.Flag:
		v.Number, ok = literal.Flag(text)
	case dsl.Number:
		v.Number, ok = literal.Number(text)
	case dsl.Date:
		v.Number, ok = literal.Date(text)
	default:
		v.Text = names.Fold(text)
		ok = v.Text != ""
	}
	return v, ok
}

func describeType(t dsl.Type) string {
	return map[dsl.Type]string{
		dsl.Flag: "true or false (or 1/0, yes/no)", dsl.Number: "a number", dsl.Text: "text", dsl.Date: "a date such as 2020-01-31",
	}[t]
}
