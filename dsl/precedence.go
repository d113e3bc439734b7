package dsl

import (
	"strings"

	"github.com/opekit/opekit/internal/literal"
)

// Precedence, from loosest to tightest. `then` and `else` end an expression.
const (
	precNone = iota
	precOr
	precAnd
	precNot
	precCompare
	precSum
	precProduct
	precMinus
	precPower
)

func precedence(op string) int {
	switch op {
	case "then", "else":
		return precNone
	case "or":
		return precOr
	case "and":
		return precAnd
	case "+", "-":
		return precSum
	case "*", "/":
		return precProduct
	case "^":
		return precPower
	}
	return precCompare
}

// exprParser gives a flat run of terms its structure, by precedence climbing.
type exprParser struct {
	*parser
	term *gTerm   // the next operand
	used int      // how many of its prefixes have been read
	rest []*gTail // what follows it
}

func (p *parser) expr(g *gExpr) Expr {
	c := exprParser{parser: p, term: g.First, rest: g.Rest}
	e := c.level(precOr)
	if len(c.rest) > 0 && !p.failed {
		t := c.peek()
		p.fail(t.Pos, "%s has no `if`; a rule is written: %s", t, forms["when"])
	}
	return e
}

func (p *parser) exprs(gs []*gExpr) []Expr {
	list := make([]Expr, len(gs))
	for i, g := range gs {
		list[i] = p.expr(g)
	}
	return list
}

func (c *exprParser) peek() token { return c.tokens[c.rest[0].Pos.Offset] }

// before reports whether the next operator has precedence prec.
func (c *exprParser) before(prec int) bool {
	return len(c.rest) > 0 && !c.failed && precedence(c.peek().key) == prec
}

func (c *exprParser) advance() (token, *gTail) {
	t, tail := c.peek(), c.rest[0]
	c.term, c.used, c.rest = tail.Term, 0, c.rest[1:]
	return t, tail
}

// level reads an expression whose operators bind at least as tightly as prec.
func (c *exprParser) level(prec int) Expr {
	switch prec {
	case precNot:
		return c.prefixed("not", prec)
	case precMinus:
		return c.prefixed("-", prec)
	case precCompare:
		return c.comparison()
	case precPower:
		x := c.operand()
		if !c.before(prec) {
			return x
		}
		t, _ := c.advance()
		return &Chain{x.Start(), x, []Link{{t.Pos, "^", c.nested(t.Pos, precMinus)}}}
	}
	x := c.level(prec + 1)
	var links []Link
	for c.before(prec) {
		t, _ := c.advance()
		links = append(links, Link{t.Pos, t.key, c.level(prec + 1)})
	}
	if links == nil {
		return x
	}
	return &Chain{x.Start(), x, links}
}

// nested is level for an expression that nests without brackets.
func (c *exprParser) nested(pos Pos, prec int) Expr {
	if c.depth == maxDepth && !c.failed {
		c.fail(pos, tooDeep)
	}
	if c.failed {
		return &Literal{Pos: pos}
	}
	c.depth++
	defer func() { c.depth-- }()
	return c.level(prec)
}

func (c *exprParser) prefixed(op string, prec int) Expr {
	t := c.tokens[c.term.Pos.Offset+c.used]
	if t.key != op {
		return c.level(prec + 1)
	}
	c.used++
	return &Unary{t.Pos, op, c.nested(t.Pos, prec)}
}

func (c *exprParser) comparison() Expr {
	x := c.level(precSum)
	if !c.before(precCompare) {
		return x
	}
	switch t, tail := c.advance(); {
	case tail.Members != nil:
		x = &In{x.Start(), x, tail.NotIn, c.exprs(tail.Members)}
	case tail.Is != nil:
		negated, known := len(tail.Is) == 2, tail.Is[len(tail.Is)-1] == "known"
		x = &Is{x.Start(), x, known != negated}
	case tail.Starts:
		x = &Chain{x.Start(), x, []Link{{t.Pos, "starts with", c.level(precSum)}}}
	default:
		x = &Chain{x.Start(), x, []Link{{t.Pos, t.key, c.level(precSum)}}}
	}
	if len(c.rest) > 0 && !c.failed && precedence(c.peek().key) >= precCompare {
		c.fail(c.peek().Pos, "%s cannot follow a comparison: join two with `and`, as in 18 <= age and age < 65", c.peek())
	}
	return x
}

func (c *exprParser) operand() Expr {
	g := c.term
	switch t := c.tokens[g.Pos.Offset+c.used]; {
	case t.key == "if":
		c.used++
		e := &If{Pos: t.Pos, Cond: c.nested(t.Pos, precOr)}
		e.ThenPos, e.Then = c.branch(t, "then")
		e.ElsePos, e.Else = c.branch(t, "else")
		return e
	case t.key == "not":
		c.fail(t.Pos, "put brackets around this `not` and its condition")
		return &Literal{Pos: t.Pos}
	case g.Paren != nil:
		return &Paren{t.Pos, c.expr(g.Paren)}
	case g.Args != nil:
		return &Call{t.Pos, strings.ToLower(t.text), c.exprs(g.Args)}
	case t.kind == nameToken:
		return &Name{t.Pos, t.text, t.key == ""}
	case t.kind == numberToken:
		return numberLiteral(t)
	case t.kind == dateToken:
		return dateLiteral(t)
	case t.kind == stringToken:
		return &Literal{Pos: t.Pos, Type: Text, Text: t.text}
	default:
		return &Literal{Pos: t.Pos, Type: Flag, Number: literal.Bool(t.key == "true")}
	}
}

func (c *exprParser) branch(opening token, keyword string) (Pos, Expr) {
	if !c.before(precNone) || c.peek().key != keyword {
		if !c.failed {
			c.fail(opening.Pos, "this `if` has no `%s`; the form is: if CONDITION then A else B", keyword)
		}
		return opening.Pos, &Literal{Pos: opening.Pos}
	}
	t, _ := c.advance()
	return t.Pos, c.nested(opening.Pos, precOr)
}
