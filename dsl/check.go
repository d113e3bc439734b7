package dsl

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/opekit/opekit/internal/names"
)

// An action's shares must total 1 within these. An example may round, since what `avoid` leaves,
// such as two thirds, may have no exact decimal form.
const (
	ruleTolerance    = 1e-9
	exampleTolerance = 2e-3 + ruleTolerance
)

// Check returns every error in f, those of Parse included, in order of position. If there are none
// it returns the warnings: names that nothing uses, and arithmetic that looks like a date.
func Check(f *File) Diagnostics {
	c := checker{
		reporter:   &reporter{file: f, found: slices.Clone(f.syntax)},
		values:     scope{symbols: map[string]*symbol{}},
		treatments: scope{symbols: map[string]*symbol{}},
	}
	if len(f.syntax) > 0 && f.syntax[0].Line == 0 {
		return c.found // the file could not be read at all
	}
	for _, s := range f.Statements {
		c.declare(s)
	}
	for _, s := range f.Statements {
		c.statement(s)
	}
	c.order()
	if len(c.found) > 0 {
		return c.sorted()
	}
	c.found = slices.Clone(f.doubts)
	return c.unused()
}

// symbol is a declared name.
type symbol struct {
	name *Name
	kind string // "treatment", "input", "param" or "definition"
	used bool
	value
	decl    *Input
	pending Expr // a definition that has not been checked
	active  bool // a definition that is being checked
}

type scope struct {
	symbols map[string]*symbol // by folded name
	names   []string
}

type checker struct {
	*reporter
	values, treatments scope
	path               []*symbol // the definitions being checked, outermost first, to report a cycle
	alone              bool      // it checks a condition that is in no guideline
}

func (c *checker) add(to *scope, s *symbol) {
	key := names.Fold(s.name.Text)
	if first := to.symbols[key]; first != nil {
		c.errorf(s.name.Pos, "%s is already declared, on line %d: rename or remove one", names.Quote(s.name.Text), first.name.Line)
		return
	}
	to.symbols[key] = s
	to.names = append(to.names, s.name.Text)
}

func (c *checker) declare(s Statement) {
	switch s := s.(type) {
	case *Treatments:
		for _, t := range s.List {
			c.add(&c.treatments, &symbol{name: t.Name, kind: "treatment"})
		}
	case *Input:
		levels := c.inputType(s)
		for _, in := range s.List {
			sym := &symbol{name: in.Name, kind: "input", decl: s, value: value{typ: s.Type}}
			if levels != nil {
				sym.levels = &levelSet{in.Name.Text, s.Levels, levels}
			}
			c.add(&c.values, sym)
		}
	case *Param:
		c.add(&c.values, &symbol{name: s.Name, kind: "param", value: value{typ: s.Value.Type, constant: s.Value}})
	case *Define:
		c.add(&c.values, &symbol{name: s.Name, kind: "definition", pending: s.Value})
	}
}

// inputType checks a range or a list of levels, and returns the folded levels.
func (c *checker) inputType(s *Input) map[string]bool {
	switch {
	case s.Low == nil:
	case s.Type != Number && s.Type != Date:
		c.errorf(s.Low.Pos, "only a number or a date has a range")
	case s.Low.Type != s.Type || s.High.Type != s.Type:
		c.errorf(s.Low.Pos, "the range of a %s runs from one %[1]s to another", s.Type)
	case s.Low.Number > s.High.Number:
		c.errorf(s.Low.Pos, "no %s is from %s to %s: put the lower first", s.Type, s.Low.Text, s.High.Text)
	}
	if s.Levels == nil {
		return nil
	}
	levels := map[string]bool{}
	for _, level := range s.Levels {
		c.expr(level)
		if levels[names.Fold(level.Text)] {
			c.errorf(level.Pos, "the level %q is listed twice (case and outer spaces do not count)", level.Text)
		}
		levels[names.Fold(level.Text)] = true
	}
	return levels
}

func (c *checker) symbol(n *Name) *symbol { return c.values.symbols[names.Fold(n.Text)] }

// lookup resolves a name, or reports it and returns nil.
func (c *checker) lookup(in *scope, n *Name, what, hint string) *symbol {
	key := names.Fold(n.Text)
	s := in.symbols[key]
	switch {
	case s != nil || c.full() || c.file.unparsed[key]:
	case isKeyword(key) && !n.Quoted:
		c.errorf(n.Pos, "something is missing before `%s`", n.Text)
	case in == &c.values && c.treatments.symbols[key] != nil:
		c.errorf(n.Pos, "%s is a treatment, and a condition can read only inputs, params and definitions", names.Quote(n.Text))
	default:
		c.errorf(n.Pos, "unknown %s %s: %s", what, names.Quote(n.Text), suggest(n.Text, in.names, names.Quote, hint))
	}
	return s
}

func (c *checker) statement(s Statement) {
	switch s := s.(type) {
	case *Param:
		c.expr(s.Value)
	case *Define:
		if sym := c.symbol(s.Name); sym.name == s.Name {
			c.define(sym)
		} else {
			c.expr(s.Value)
		}
	case *Eligible:
		c.want(s.When, Flag)
	case *Avoid:
		c.treatmentList(s.Treatments, true)
		c.want(s.When, Flag)
	case *Rule:
		if s.When != nil {
			c.want(s.When, Flag)
		}
		c.action(s.Action, true)
	case *Example:
		c.given(s.Given)
		c.action(s.Action, false)
	}
}

func (c *checker) treatmentList(list []*Name, use bool) {
	seen := map[*symbol]bool{}
	for _, n := range list {
		s := c.lookup(&c.treatments, n, "treatment", "declare it with `treatments`")
		if s == nil {
			continue
		}
		if seen[s] {
			c.errorf(n.Pos, "%s is in this list twice", names.Quote(n.Text))
		}
		seen[s], s.used = true, s.used || use
	}
}

func (c *checker) action(action []*Choice, inRule bool) {
	total, tolerance := 0.0, exampleTolerance
	if inRule {
		tolerance = ruleTolerance
	}
	for _, choice := range action {
		c.treatmentList(choice.Treatments, inRule)
		switch {
		case choice.Share != nil:
			total += choice.Share.Number
		case len(action) == 1:
			total = 1
		case !math.IsNaN(total):
			c.errorf(choice.Pos, "each part of a mixture needs a share, as in 50%% A, 50%% B; to leave the choice open, write any of A, B")
			total = math.NaN()
		}
	}
	if len(action) > 0 && math.Abs(total-1) > tolerance {
		c.errorf(action[0].Pos, "the shares total %s%%, and must total 100%%", strconv.FormatFloat(total*100, 'g', 12, 64))
	}
}

func (c *checker) given(list []*Param) {
	seen := map[*symbol]bool{}
	for _, g := range list {
		s, name, v := c.lookup(&c.values, g.Name, "input", "declare it with `input`"), names.Quote(g.Name.Text), g.Value
		switch {
		case s == nil:
		case s.decl == nil:
			c.errorf(g.Pos, "%s is a %s, and an example gives only inputs", name, s.kind)
		case seen[s]:
			c.errorf(g.Pos, "%s is given twice", name)
		case v.Type != s.typ:
			c.errorf(v.Pos, "%s takes %s", name, map[Type]string{Flag: "true or false", Number: "a number", Text: "text in quotes", Date: "a date, such as 2020-01-31"}[s.typ])
		case s.decl.Low != nil && (v.Number < s.decl.Low.Number || v.Number > s.decl.High.Number):
			c.errorf(v.Pos, "%s is outside the range of %s, from %s to %s", FormatExpr(v), name, s.decl.Low.Text, s.decl.High.Text)
		default:
			c.level(s.value, c.expr(v), v.Pos)
		}
		seen[s] = true
	}
}

// order checks that headings and rule names are unique, and that `otherwise` is the last rule.
func (c *checker) order() {
	var otherwise *Rule
	last := Pos{1, 1}
	seen := map[[2]string]Pos{}
	once := func(pos Pos, kind, name, what string) {
		key := [2]string{kind, names.Fold(name)}
		if first, ok := seen[key]; ok {
			c.errorf(pos, "there is already %s, on line %d", what, first.Line)
		} else {
			seen[key] = pos
		}
	}
	for _, s := range c.file.Statements {
		switch s := s.(type) {
		case *Heading:
			once(s.Pos, s.Keyword, "", "a `"+s.Keyword+"` statement")
		case *Rule:
			switch {
			case otherwise != nil:
				c.errorf(s.Pos, "no rule can follow `otherwise`, on line %d: move this one above it, or remove it", otherwise.Line)
			case s.Otherwise:
				otherwise = s
			case names.Fold(s.Name) == "":
				c.errorf(s.Pos, "a rule's label cannot be empty")
			}
			once(s.Pos, "rule", s.Name, fmt.Sprintf("a rule called %q", s.Name))
			last = s.Pos
		}
	}
	if otherwise == nil && !c.file.unparsed["otherwise"] && !c.full() {
		c.found = append(c.found, c.file.Diagnose(last, Error,
			"the rules must end with `otherwise give ACTION`, such as `otherwise give usual care`"))
	}
}

func (c *checker) unused() Diagnostics {
	for _, in := range []scope{c.treatments, c.values} {
		for _, name := range in.names {
			if s := in.symbols[names.Fold(name)]; !s.used {
				c.found = append(c.found, c.file.Diagnose(s.name.Pos, Warning, "the "+s.kind+" "+names.Quote(name)+" is never used"))
			}
		}
	}
	slices.SortFunc(c.found, func(a, b Diagnostic) int { return a.compare(b.Pos) })
	return c.found
}
