package polgen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/policy"
)

// generated is what messages call a text that this package wrote.
const generated = "generated guideline"

// recompile returns a copy of p's program, whose names may then be changed.
func recompile(p *policy.Policy) (*program.Program, error) {
	params := map[string]string{}
	for _, param := range p.Params() {
		params[param.Name] = param.Value
	}
	return program.Compile(generated, []byte(p.Text()), params)
}

// A layout is the lines of a formatted file, which may be edited without moving the others.
type layout struct {
	*dsl.File
	lines []string
}

func layOut(f *dsl.File) (layout, error) {
	text, err := dsl.Format(f)
	if err != nil {
		return layout{}, err
	}
	formatted, err := dsl.Parse(generated, []byte(text))
	return layout{formatted, strings.Split(text, "\n")}, err
}

// span returns a statement's lines, and the comments directly above it.
func (l layout) span(s dsl.Statement) (above, own []string) {
	first, end := s.Start().Line-1, s.Start().Line
	top := first
	for top > 0 && strings.HasPrefix(l.lines[top-1], "#") {
		top--
	}
	for strings.HasPrefix(l.lines[end], " ") {
		end++
	}
	return l.lines[top:first], l.lines[first:end]
}

// before returns the text with more inserted above its first rule.
func (l layout) before(more string) string {
	first := program.Statements[*dsl.Rule](l.File)[0]
	above, _ := l.span(first)
	return strings.Join(slices.Insert(slices.Clone(l.lines), first.Start().Line-1-len(above), more), "\n")
}

// finish formats text, and makes sure that what is saved can be loaded.
func finish(text string) (string, error) {
	f, _ := dsl.Parse(generated, []byte(text)) // Format repeats its errors
	text, err := dsl.Format(f)
	if err == nil {
		_, err = program.Compile(generated, []byte(text), nil)
	}
	if err != nil {
		return "", fmt.Errorf("cannot write the guideline: %w", err)
	}
	return text, nil
}
