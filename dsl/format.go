package dsl

import (
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
)

// Format returns the canonical text of f: one statement a line, wrapped at 100 columns, in UTF-8.
// It keeps every comment, the order of statements, single blank lines between them, brackets and
// backticks. Formatting the result changes nothing. A file with syntax errors is refused.
func Format(f *File) (string, error) {
	if r := (reporter{f, append(Diagnostics(nil), f.syntax...)}); len(r.found) > 0 {
		return "", r.sorted()
	}
	w := writer{file: f, comments: f.Comments}
	for _, s := range f.Statements {
		var p printer
		p.statement(s)
		w.statement(p.pieces)
	}
	return w.finish(), nil
}

// FormatExpr returns the canonical text of e, on one line.
func FormatExpr(e Expr) string {
	var p printer
	p.expr(e)
	return join(p.pieces)
}

// Ranks of the places where a line may break: the lowest is tried first. Each bracket adds rankBracket.
const (
	rankAlways = iota + 1
	rankClause
	rankBranch
	rankList
	rankOperator // plus the operator's precedence
	rankBracket  = rankOperator + precPower
)

// piece is text that is never split. Comments are placed before the first piece that came after them.
type piece struct {
	text  string
	pos   Pos  // zero if comments may not come before it
	tight bool // no space before it
	rank  int  // 0: a line is not broken here for its length
}

// printer turns a statement into pieces.
type printer struct {
	pieces []piece
	next   piece // the spacing and rank of the piece to come
	depth  int
}

func (p *printer) put(pos Pos, text string) {
	p.next.pos, p.next.text = pos, text
	p.pieces, p.next = append(p.pieces, p.next), piece{}
}

func (p *printer) word(text string) { p.put(Pos{}, text) }

func (p *printer) attach(text string) {
	p.next.tight = true
	p.word(text)
}

func (p *printer) mayBreak(rank int) { p.next.rank = rank + p.depth*rankBracket }

func (p *printer) open(pos Pos, text string) {
	p.put(pos, text)
	p.next.tight = true
	p.depth++
}

func (p *printer) close() {
	p.attach(")")
	p.depth--
}

func list[T any](p *printer, items []T, put func(T)) {
	for i, item := range items {
		if i > 0 {
			p.attach(",")
			p.mayBreak(rankList)
		}
		put(item)
	}
}

func (p *printer) name(n *Name) {
	text := names.Quote(n.Text)
	if n.Quoted && text == n.Text {
		text = "`" + text + "`"
	}
	p.put(n.Pos, text)
}

func (p *printer) labelled(items []Labelled, keyword string) {
	list(p, items, func(item Labelled) {
		p.name(item.Name)
		if item.Label != "" {
			p.word(keyword + strconv.Quote(item.Label))
		}
	})
}

func (p *printer) binding(n *Name, value Expr) {
	p.name(n)
	p.word("=")
	p.expr(value)
}

func (p *printer) statement(s Statement) {
	switch s := s.(type) {
	case *Heading:
		p.put(s.Pos, s.Keyword+" "+strconv.Quote(s.Text))
	case *Treatments:
		p.put(s.Pos, "treatments")
		p.labelled(s.List, "")
	case *Input:
		p.input(s)
	case *Param:
		p.put(s.Pos, "param")
		p.binding(s.Name, s.Value)
	case *Define:
		p.put(s.Pos, "define")
		p.binding(s.Name, s.Value)
	case *Eligible:
		p.put(s.Pos, "eligible when")
		p.expr(s.When)
	case *Avoid:
		p.put(s.Pos, "avoid")
		list(p, s.Treatments, p.name)
		p.word("when")
		p.expr(s.When)
	case *Rule:
		p.rule(s)
	case *Example:
		p.example(s)
	}
}

func (p *printer) input(s *Input) {
	p.put(s.Pos, "input")
	p.labelled(s.List, "column ")
	p.attach(":")
	if s.Levels != nil {
		p.word("one of")
		list(p, s.Levels, p.literal)
		return
	}
	p.word(s.Type.String())
	if s.Low != nil {
		p.word("from")
		p.literal(s.Low)
		p.word("to")
		p.literal(s.High)
	}
}

func (p *printer) rule(s *Rule) {
	var opening []string
	if s.Labelled {
		opening = append(opening, "rule "+strconv.Quote(s.Name)+":")
	}
	if s.Otherwise {
		opening = append(opening, "otherwise")
	}
	if s.When != nil {
		opening = append(opening, "when")
	}
	p.put(s.Pos, strings.Join(opening, " "))
	if s.When != nil {
		p.expr(s.When)
		p.mayBreak(rankClause)
	}
	p.put(s.GivePos, "give")
	p.action(s.Action)
}

func (p *printer) example(s *Example) {
	p.put(s.Pos, "example "+strconv.Quote(s.Name))
	if s.Given != nil {
		p.mayBreak(rankAlways)
		p.put(s.GivenPos, "given")
		list(p, s.Given, func(g *Param) { p.binding(g.Name, g.Value) })
	}
	p.mayBreak(rankAlways)
	p.put(s.ExpectPos, "expect")
	if s.Status != "" {
		p.word(s.Status)
		return
	}
	at := len(p.pieces)
	p.action(s.Action)
	if first := &p.pieces[at]; isStatus(strings.ToLower(first.text)) {
		first.text = "`" + first.text + "`" // a treatment of that name
	}
}

func (p *printer) action(action []*Choice) {
	list(p, action, func(c *Choice) {
		pos := c.Pos
		if c.Share != nil {
			p.literal(c.Share)
			pos = Pos{}
		}
		isList := len(c.Treatments) > 1 || c.UsualCare && len(c.Treatments) > 0
		if isList && (c.Share != nil || len(action) > 1) {
			p.open(pos, "(")
			pos = Pos{}
			defer p.close()
		}
		switch {
		case c.UsualCare && isList:
			p.put(pos, "usual care except")
		case c.UsualCare:
			p.put(pos, "usual care")
		case isList:
			p.put(pos, "any of")
		}
		list(p, c.Treatments, p.name)
	})
}

func (p *printer) literal(e *Literal) {
	switch {
	case e.Type == Flag:
		p.put(e.Pos, strconv.FormatBool(e.Number == 1))
	case e.Type == Text:
		p.put(e.Pos, strconv.Quote(e.Text))
	case e.Type == Date:
		p.put(e.Pos, literal.FormatDate(e.Number))
	case e.Text == "":
		p.put(e.Pos, literal.Format(e.Number))
	default:
		p.put(e.Pos, e.Text)
	}
}

func (p *printer) expr(e Expr) {
	switch e := e.(type) {
	case *Name:
		p.name(e)
	case *Literal:
		p.literal(e)
	case *Paren:
		p.open(e.Pos, "(")
		p.expr(e.X)
		p.close()
	case *Unary:
		p.put(e.Pos, e.Op)
		p.next.tight = e.Op == "-"
		p.expr(e.X)
	case *Chain:
		p.expr(e.X)
		for _, link := range e.Links {
			if prec := precedence(link.Op); prec != precCompare && prec != precPower {
				p.mayBreak(rankOperator + prec)
			}
			p.put(link.Pos, link.Op)
			p.expr(link.Y)
		}
	case *In:
		p.expr(e.X)
		if e.Not {
			p.word("not")
		}
		p.open(Pos{}, "in (")
		list(p, e.List, p.expr)
		p.close()
	case *Is:
		p.expr(e.X)
		p.word(map[bool]string{false: "is missing", true: "is known"}[e.Known])
	case *If:
		p.put(e.Pos, "if")
		p.expr(e.Cond)
		p.mayBreak(rankList)
		p.put(e.ThenPos, "then")
		p.expr(e.Then)
		p.mayBreak(rankBranch)
		p.put(e.ElsePos, "else")
		p.expr(e.Else)
	case *Call:
		p.open(e.Pos, names.Quote(e.Func)+"(")
		list(p, e.Args, p.expr)
		p.close()
	}
}
