package polgen

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/internal/safe"
)

// A writer writes statements to add to a guideline, and gives each declaration a unique name.
type writer struct {
	Region
	taken    map[string]bool // folded names
	inputs   map[source]*program.Input
	declared [dsl.Date + 1][]string // the inputs to add, by type
	body     []string
}

// source is a folded column name, and the type that it is read as.
type source struct {
	column string
	typ    dsl.Type
}

func newWriter(r Region) *writer {
	return &writer{Region: r, taken: map[string]bool{}, inputs: map[source]*program.Input{}}
}

// adopt notes the names and inputs of the guideline that the statements will join.
func (w *writer) adopt(p *program.Program) {
	for i := range p.Inputs {
		in := &p.Inputs[i]
		w.inputs[source{names.Fold(program.ColumnOf(in.Name, in.Column, w.Binding.Inputs)), in.Type}] = in
	}
	for name := range p.Declarations() {
		w.taken[name] = true
	}
}

// fresh reserves the first of want, want_2, want_3… that is unused and, unless that is nil, acceptable.
func (w *writer) fresh(want string, acceptable func(string) bool) string {
	name := want
	for i := 2; w.taken[names.Fold(name)] || acceptable != nil && !acceptable(name); i++ {
		name = want + "_" + strconv.Itoa(i)
	}
	w.taken[names.Fold(name)] = true
	return name
}

// input returns an input that reads column as typ, and declares one, called want if possible, if
// there is none.
func (w *writer) input(want, column string, typ dsl.Type) *program.Input {
	key := source{names.Fold(column), typ}
	if in := w.inputs[key]; in != nil {
		return in
	}
	reads := func(name, declared string) bool {
		return names.Fold(program.ColumnOf(name, declared, w.Binding.Inputs)) == key.column
	}
	name := w.fresh(want, func(name string) bool { return reads(name, column) })
	declaration := names.Quote(name)
	if !reads(name, "") {
		declaration += " column " + strconv.Quote(column)
	}
	w.declared[typ] = append(w.declared[typ], declaration)
	w.inputs[key] = &program.Input{Name: name, Type: typ}
	return w.inputs[key]
}

func (w *writer) comment(text string) { w.body = append(w.body, commentLines(text)...) }

// commentLines returns a blank line, then text as comments. Unicode's line separators become spaces,
// so that they cannot end a comment.
func commentLines(text string) []string {
	lines := []string{""}
	for line := range strings.Lines(text) {
		lines = append(lines, "# "+safe.Line(strings.Join(strings.Fields(line), " ")))
	}
	return lines
}

func (w *writer) eligible(condition string) {
	w.body = append(w.body, "eligible when "+condition)
}

// text returns all that has been written, between blank lines.
func (w *writer) text() string {
	lines := slices.Concat([]string{""}, commentLines(w.Comment), []string{""})
	for typ, list := range w.declared {
		if list != nil {
			lines = append(lines, "input "+strings.Join(list, ", ")+": "+dsl.Type(typ).String())
		}
	}
	return strings.Join(slices.Concat(lines, w.body, []string{"", ""}), "\n")
}

func (w *writer) region() error {
	var observed []string
	for i := range w.Covariates {
		if condition := w.observed(&w.Covariates[i]); condition != "" {
			observed = append(observed, condition)
		}
	}
	w.section("The ranges and levels that were observed.", observed)
	for _, stage := range w.Stages {
		s, err := wording.Restate(stage.Rules, w.Covariates, 0)
		if err != nil {
			return fmt.Errorf("cannot save the region: %w", err)
		}
		w.section(stage.Comment, w.conditions(s))
	}
	return nil
}

func (w *writer) section(comment string, conditions []string) {
	if len(conditions) > 0 {
		w.comment(comment)
	}
	for _, condition := range conditions {
		w.eligible(condition)
	}
}

// join puts op between the parts, or returns none if there are no parts.
func join(parts []string, op, none string) string { return cmp.Or(strings.Join(parts, op), none) }

// flagReadAsNumber reports whether c is a flag that the guideline already reads as a number.
func (w *writer) flagReadAsNumber(c *wording.Covariate) bool {
	column := names.Fold(c.Column)
	return c.Kind == cohort.Flag && w.inputs[source{column, dsl.Flag}] == nil && w.inputs[source{column, dsl.Number}] != nil
}

func (w *writer) reader(c *wording.Covariate) *program.Input {
	typ := dsl.Number
	switch {
	case c.Kind == cohort.Category:
		typ = dsl.Text
	case c.Kind == cohort.Date:
		typ = dsl.Date
	case c.Kind == cohort.Flag && !w.flagReadAsNumber(c):
		typ = dsl.Flag
	}
	return w.input(c.Column, c.Column, typ)
}

// observed returns the condition that keeps c to its observed values, or "" if it can take no other.
func (w *writer) observed(c *wording.Covariate) string {
	if c.Kind == cohort.Flag && c.Min < c.Max && !w.flagReadAsNumber(c) {
		return ""
	}
	empty := math.IsNaN(c.Min)
	if c.Kind == cohort.Category {
		empty = len(c.Levels) == 0
	}
	if empty {
		// Text takes a value of any kind without an error.
		return names.Quote(w.input(c.Column, c.Column, dsl.Text).Name) + " is missing"
	}
	in := w.reader(c)
	x := names.Quote(in.Name)
	condition := x + " >= " + c.Format(c.Min) + " and " + x + " <= " + c.Format(c.Max)
	switch {
	case in.Type == dsl.Text:
		var levels []string
		for _, level := range c.Levels {
			if text, ok := quoteLevel(in, level); ok {
				levels = append(levels, text)
			}
		}
		condition = "false"
		if levels != nil {
			condition = x + " in (" + strings.Join(levels, ", ") + ")"
		}
	case in.Type == dsl.Flag:
		condition = flagTest(in, c.Min == 1)
	case c.Min == c.Max:
		condition = x + " = " + c.Format(c.Min)
	case c.Blanks:
		condition = "(" + condition + ")"
	}
	if c.Blanks {
		return x + " is missing or " + condition
	}
	return condition
}

// quoteLevel quotes a cohort's level in the input's spelling, and reports whether the input admits it.
func quoteLevel(in *program.Input, level string) (string, bool) {
	v, ok := in.Parse(level)
	if v.Text != names.Fold(level) {
		level = v.Text
	}
	return strconv.Quote(level), ok
}

func flagTest(in *program.Input, want bool) string {
	switch x := names.Quote(in.Name); {
	case in.Type == dsl.Number:
		return x + " = " + literal.Format(literal.Bool(want))
	case want:
		return x
	default:
		return "not " + x
	}
}
