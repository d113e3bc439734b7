package dsl

import (
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/names"
)

// value is what the checker knows of an expression.
type value struct {
	typ      Type      // 0 after an error, which suppresses errors that follow from it
	levels   *levelSet // if it is a `one of` input
	constant *Literal  // if it is a literal or a param
}

type levelSet struct {
	input  string
	list   []*Literal
	folded map[string]bool
}

func noun(t Type) string {
	return map[Type]string{Flag: "a condition", Number: "a number", Text: "text", Date: "a date"}[t]
}

func (c *checker) want(e Expr, want Type) value { return c.expect(e, c.expr(e), want) }

// expect checks that e, whose value is v, has a type.
func (c *checker) expect(e Expr, v value, want Type) value {
	if v.typ == 0 || v.typ == want {
		return v
	}
	hint := ""
	switch {
	case want == Flag:
		hint = ": compare it with something"
	case want == Number && v.typ == Flag:
		hint = ": to count it, write (if CONDITION then 1 else 0)"
	case want == Number && v.typ == Date:
		hint = ": subtract another date from it, which gives the days between them"
	case want == Date && v.typ != Flag, want == Number && v.constant != nil && isDate(v.constant.Text):
		hint = c.dateHint(e)
	}
	c.errorf(e.Start(), "expected %s, but %s is %s%s", noun(want), brief(e), noun(v.typ), hint)
	return value{}
}

// brief names an expression in a message.
func brief(e Expr) string {
	switch e.(type) {
	case *Name, *Literal:
		return FormatExpr(e)
	}
	return "this"
}

func (c *checker) expr(e Expr) value {
	switch e := e.(type) {
	case *Literal:
		if e.Type == Text && names.Fold(e.Text) == "" {
			c.errorf(e.Pos, "blank text is a missing value: test for it with `is missing`")
			return value{}
		}
		return value{typ: e.Type, constant: e}
	case *Name:
		return c.use(e)
	case *Paren:
		return c.expr(e.X)
	case *Unary:
		typ := Number
		if e.Op == "not" {
			typ = Flag
		}
		c.want(e.X, typ)
		return value{typ: typ}
	case *Chain:
		return value{typ: c.chain(e)}
	case *In:
		x := c.expr(e.X)
		for _, member := range e.List {
			c.canCompare(e.X, x, member)
		}
	case *Is:
		c.expr(e.X)
	case *If:
		c.want(e.Cond, Flag)
		a, b := c.expr(e.Then), c.expr(e.Else)
		if a.typ != b.typ {
			if a.typ != 0 && b.typ != 0 {
				c.errorf(e.Else.Start(), "`then` gives %s and `else` gives %s: they must be alike", noun(a.typ), noun(b.typ))
			}
			return value{}
		}
		return value{typ: a.typ}
	case *Call:
		return value{typ: c.call(e)}
	}
	return value{typ: Flag}
}

func (c *checker) use(n *Name) value {
	hint := "declare it with `input`, `param` or `define`, or put text in quotes"
	if c.alone {
		hint = "a condition reads only the features that are listed, and text goes in quotes"
	}
	s := c.lookup(&c.values, n, "name", hint)
	if s == nil {
		return value{}
	}
	s.used = true
	if s.active && !c.full() {
		cycle := names.Of(c.path[slices.Index(c.path, s):], func(d *symbol) string { return names.Quote(d.name.Text) })
		if len(cycle) > 8 {
			cycle = slices.Replace(cycle, 4, len(cycle)-3, "...")
		}
		c.errorf(n.Pos, "definitions form a cycle: %s -> %s", strings.Join(cycle, " -> "), cycle[0])
	}
	c.define(s)
	return s.value
}

// define checks a definition the first time that it is needed.
func (c *checker) define(s *symbol) {
	e := s.pending
	if e == nil {
		return
	}
	s.pending, s.active, c.path = nil, true, append(c.path, s)
	s.value = c.expr(e)
	s.active, c.path = false, c.path[:len(c.path)-1]
}

func (c *checker) chain(e *Chain) Type {
	operand := Number
	switch link := e.Links[0]; link.Op {
	case "=", "!=":
		c.canCompare(e.X, c.expr(e.X), link.Y)
		return Flag
	case "starts with":
		x, prefix := c.want(e.X, Text), c.want(link.Y, Text)
		switch {
		case prefix.typ == 0:
		case prefix.constant == nil:
			c.errorf(link.Y.Start(), "`starts with` takes text in quotes, or a param")
		case x.levels != nil && !slices.ContainsFunc(x.levels.list, func(level *Literal) bool {
			return strings.HasPrefix(names.Fold(level.Text), names.Fold(prefix.constant.Text))
		}):
			c.errorf(link.Y.Start(), "no level of %s starts with %q", names.Quote(x.levels.input), prefix.constant.Text)
		}
		return Flag
	case "and", "or":
		operand = Flag
	case "<", "<=", ">", ">=":
		c.alike(e.operands())
		return Flag
	case "+", "-":
		return c.sum(e)
	}
	for _, x := range e.operands() {
		c.want(x, operand)
	}
	return operand
}

// alike checks that the expressions are all numbers or all dates, and returns which.
func (c *checker) alike(list []Expr) Type {
	values, typ := make([]value, len(list)), Number
	for i, e := range list {
		values[i] = c.expr(e)
		if values[i].typ == Date {
			typ = Date
		}
	}
	for i, e := range list {
		c.expect(e, values[i], typ)
	}
	return typ
}

// canCompare checks that left, whose value is x, can be compared with right.
func (c *checker) canCompare(left Expr, x value, right Expr) {
	y := c.expr(right)
	if x.typ == 0 || y.typ == 0 {
		return
	}
	if x.typ == y.typ {
		c.level(x, y, right.Start())
		c.level(y, x, left.Start())
		return
	}
	hint := ""
	switch {
	case x.typ == Date && y.typ != Flag:
		hint = c.dateHint(right)
	case y.typ == Date && x.typ != Flag:
		hint = c.dateHint(left)
	case y.constant == nil:
	case x.typ == Flag:
		hint = ": write the condition alone, or with `not` before it"
	case x.typ == Text:
		hint = ": put the value in quotes"
	}
	c.errorf(right.Start(), "cannot compare %s, which is %s, with %s%s", brief(left), noun(x.typ), noun(y.typ), hint)
}

// level checks that a constant is among the levels of x, if x has any.
func (c *checker) level(x, y value, pos Pos) {
	if x.levels == nil || y.constant == nil || x.levels.folded[names.Fold(y.constant.Text)] || c.full() {
		return
	}
	levels := names.Of(x.levels.list, func(level *Literal) string { return level.Text })
	c.errorf(pos, "%q is not a level of %s: %s", y.constant.Text, names.Quote(x.levels.input),
		suggest(y.constant.Text, levels, strconv.Quote, "add it to the input's `one of`"))
}

func (c *checker) call(e *Call) Type {
	functions := []string{"min", "max", "abs", "floor", "sqrt", "log"}
	switch i := slices.Index(functions, e.Func); {
	case i < 0:
		c.errorf(e.Pos, "unknown function: %s", suggest(e.Func, functions, names.Quote, "there are "+strings.Join(functions, ", ")))
		for _, arg := range e.Args {
			c.expr(arg)
		}
		return Number
	case i < 2:
		if len(e.Args) < 2 {
			c.errorf(e.Pos, "%s takes two or more numbers, or dates", e.Func)
		}
		return c.alike(e.Args)
	case len(e.Args) != 1:
		c.errorf(e.Pos, "%s takes one number", e.Func)
	}
	for _, arg := range e.Args {
		c.want(arg, Number)
	}
	return Number
}
