package program

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
)

// Input is a declared input.
type Input struct {
	Name      string
	Column    string // from `column "…"`, or ""
	Type      dsl.Type
	Low, High float64  // of a flag, a number or a date; infinite for a number with no range
	Levels    []string // of `one of`, as written
	Node      *Node

	folded map[string]bool
}

func newInput(s *dsl.Input) Input {
	in := Input{Type: s.Type, Low: math.Inf(-1), High: math.Inf(1), folded: map[string]bool{}}
	switch {
	case s.Type == dsl.Flag:
		in.Low, in.High = 0, 1
	case s.Low != nil:
		in.Low, in.High = s.Low.Number, s.High.Number
	case s.Type == dsl.Date:
		in.Low, in.High = literal.FirstDay, literal.LastDay
	}
	for _, level := range s.Levels {
		in.Levels = append(in.Levels, level.Text)
		in.folded[names.Fold(level.Text)] = true
	}
	return in
}

// ColumnOf returns the name of the column that an input reads: the one that the study's `inputs`
// gives it, else the one that it declares, else its own name.
func ColumnOf(name, declared string, inputs map[string]string) string {
	if column, ok := inputs[name]; ok {
		return column
	}
	for _, key := range slices.Sorted(maps.Keys(inputs)) {
		if names.Fold(key) == names.Fold(name) {
			return inputs[key]
		}
	}
	return cmp.Or(declared, name)
}

// Admits reports whether the known value v is within the input's type.
func (in *Input) Admits(v Value) bool {
	switch in.Type {
	case dsl.Flag:
		return v.Number == 0 || v.Number == 1
	case dsl.Number, dsl.Date:
		return v.Number >= in.Low && v.Number <= in.High
	}
	return in.Levels == nil || in.folded[v.Text]
}

// Parse reads text as a value of the input. Blank text is missing, and 4.0 is the level "4" unless
// it is a level itself.
func (in *Input) Parse(text string) (Value, bool) {
	if names.Fold(text) == "" {
		return Missing(), true
	}
	v, ok := parse(in.Type, text)
	if in.Levels != nil && !in.folded[v.Text] {
		v.Text = literal.Whole(v.Text)
	}
	return v, ok && in.Admits(v)
}

// WhyInvalid says why Parse refuses text, and what may have been meant.
func (in *Input) WhyInvalid(text string) string {
	wanted, hint := describeType(in.Type), ""
	switch {
	case in.Levels != nil:
		wanted = "one of " + firstFew(in.Levels, strconv.Quote)
		if near := names.Nearest(text, in.Levels); near != "" {
			hint = fmt.Sprintf(" (is it %q?)", near)
		}
	case in.Type == dsl.Date && (in.Low > literal.FirstDay || in.High < literal.LastDay):
		wanted = "a date from " + literal.FormatDate(in.Low) + " to " + literal.FormatDate(in.High)
	case in.Type == dsl.Number && !math.IsInf(in.Low, 0):
		wanted += " from " + literal.Format(in.Low) + " to " + literal.Format(in.High)
		if v, ok := in.Parse(text + "%"); ok && in.High <= 1 {
			hint = fmt.Sprintf(" (if it is a percentage, it should be %s)", literal.Format(v.Number))
		}
	}
	return fmt.Sprintf("the input %s takes %s, not %q%s", names.Quote(in.Name), wanted, text, hint)
}
