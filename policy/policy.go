// Package policy compiles a guideline and applies it to a cohort. Each patient gets a distribution over
// sets of treatments and the rule that gave it, or the reason for getting none.
//
// A missing value is never taken for false: if the answer depends on it, the patient is undetermined.
// Names, levels and text match without regard to case and outer spaces.
package policy

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
)

// Options adjusts how a guideline is compiled.
type Options struct {
	// Params overrides params, with values as typed on a command line: "20%", "0.2", "true".
	// A name that the guideline does not declare is an error.
	Params map[string]string
}

// Policy is a compiled guideline. It never changes, so goroutines may share it.
type Policy struct {
	name, text string
	params     map[string]string
	program    *program.Program
	parent     *Policy // the policy that Sweep copied, if any
	swept      Param   // the value that Sweep gave it
}

// Compile parses and checks the text of a guideline. The error is a [dsl.Diagnostics], whose text
// holds every error with its line and a caret.
func Compile(filename string, src []byte, opt Options) (*Policy, error) {
	compiled, err := program.Compile(filename, src, opt.Params)
	if err != nil {
		return nil, err
	}
	base := filepath.Base(filename)
	return &Policy{name: strings.TrimSuffix(base, filepath.Ext(base)), text: string(src), params: maps.Clone(opt.Params), program: compiled}, nil
}

// Load compiles the file at path.
func Load(path string, opt Options) (*Policy, error) {
	src, err := program.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return Compile(path, src, opt)
}

// Sweep returns a copy in which param has another value, named stem[param=value].
func (p *Policy) Sweep(param, value string) (*Policy, error) {
	params := map[string]string{param: value}
	for name, v := range p.params {
		if names.Fold(name) != names.Fold(param) {
			params[name] = v
		}
	}
	swept, err := Compile(p.program.File.Name, []byte(p.text), Options{params})
	if err != nil {
		return nil, err
	}
	swept.name = p.name + "[" + param + "=" + value + "]"
	swept.parent, swept.swept = p, Param{Name: param, Value: value}
	return swept, nil
}

// SweptFrom returns the policy on which [Policy.Sweep] was called to make p, with the name and value
// that it was given. The policy is nil if p came from no sweep.
func (p *Policy) SweptFrom() (*Policy, Param) { return p.parent, p.swept }

// Name returns the stem of the file's name.
func (p *Policy) Name() string { return p.name }

// Title returns what the `guideline` statement says, or "".
func (p *Policy) Title() string { return p.program.Title }

// Source returns what the `source` statement says, or "".
func (p *Policy) Source() string { return p.program.Source }

// Text returns the text that was compiled, in UTF-8 with Unix line ends.
func (p *Policy) Text() string { return p.program.File.Text() }

// Treatment is a treatment that a guideline may name.
type Treatment struct{ Name, Label string }

// Treatments returns the declared treatments, in order.
func (p *Policy) Treatments() []Treatment {
	var list []Treatment
	for _, t := range p.program.Treatments {
		list = append(list, Treatment{t.Name, t.Label})
	}
	return list
}

// Type is the type of an input.
type Type int

// The types of input.
const (
	Flag   Type = iota // flag
	Number             // number, with or without a range
	Level              // one of "x", "y"
	Text               // text
	Date               // date, with or without a range
)

// Input is a value that a guideline reads from the cohort. [Binding.Column] names its column.
type Input struct {
	Name   string
	Type   Type
	Column string   // from `column "…"`, or ""
	Levels []string // of a Level
}

// Inputs returns the declared inputs, in order.
func (p *Policy) Inputs() []Input {
	var list []Input
	for _, in := range p.program.Inputs {
		t := Text
		switch {
		case in.Type == dsl.Flag:
			t = Flag
		case in.Type == dsl.Number:
			t = Number
		case in.Type == dsl.Date:
			t = Date
		case in.Levels != nil:
			t = Level
		}
		list = append(list, Input{in.Name, t, in.Column, slices.Clone(in.Levels)})
	}
	return list
}

// Param is a param and its value in force, as the language writes it.
type Param struct{ Name, Value string }

// Params returns the declared params, in order.
func (p *Policy) Params() []Param {
	var list []Param
	for _, param := range p.program.Params {
		list = append(list, Param{param.Name.Text, dsl.FormatExpr(param.Value)})
	}
	return list
}

// Rules returns the names that the rules have in output, in order. The last is `otherwise`.
func (p *Policy) Rules() []string {
	return names.Of(p.program.Rules, func(rule program.Rule) string { return rule.Syntax.Name })
}

// Condition is a test of a number, date or text input against a constant.
type Condition struct {
	Input   string
	Op      string  // = != < <= > >=, with the input on the left
	Number  float64 // for a date, days since 1970
	Level   string
	IsLevel bool // the constant is Level, and not Number
}

// Conditions returns each such test that the guideline makes, once, with params folded in.
// `in` gives one for each member of its list.
func (p *Policy) Conditions() []Condition {
	ops := map[program.Op][2]string{ // as written, and with the sides swapped
		program.Equal: {"=", "="}, program.In: {"=", "="}, program.NotEqual: {"!=", "!="},
		program.Less: {"<", ">"}, program.AtMost: {"<=", ">="}, program.Greater: {">", "<"}, program.AtLeast: {">=", "<="},
	}
	var list []Condition
	seen := map[Condition]bool{}
	add := func(input *program.Node, op string, constant *program.Node) {
		if input.Op != program.Read || input.Type == dsl.Flag || constant.Op != program.Const || !constant.Value.Known() {
			return
		}
		if c := (Condition{input.Name, op, constant.Value.Number, constant.Name, input.Type == dsl.Text}); !seen[c] {
			seen[c], list = true, append(list, c)
		}
	}
	for _, n := range p.program.Nodes {
		if op, ok := ops[n.Op]; ok {
			for _, right := range n.Args[1:] {
				add(n.Args[0], op[0], right)
				add(right, op[1], n.Args[0])
			}
		}
	}
	return list
}
