package dsl

import (
	"cmp"
	"strconv"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
)

func (p *parser) token(t lexer.Token) token { return p.tokens[t.Pos.Offset] }

func (p *parser) text(g *gString) string {
	if g == nil {
		return ""
	}
	return p.token(g.Token).text
}

// build turns what the grammar matched into a statement of the tree.
func (p *parser) build(g *gStatement, keyword token) Statement {
	pos := keyword.Pos
	switch {
	case g.Heading != nil:
		return &Heading{pos, keyword.key, p.text(g.Heading)}
	case g.Treatments != nil:
		s := &Treatments{Pos: pos}
		for _, t := range g.Treatments {
			s.List = append(s.List, Labelled{p.name(&t.Name), p.text(t.Label)})
		}
		return s
	case g.Input != nil:
		return p.input(g.Input, pos)
	case g.Param != nil:
		return &Param{pos, p.name(&g.Param.Name), p.constant(g.Param.Value, "use `define` for what is computed")}
	case g.Define != nil:
		return &Define{pos, p.name(&g.Define.Name), p.expr(g.Define.Value)}
	case g.Eligible != nil:
		return &Eligible{pos, p.expr(g.Eligible)}
	case g.Avoid != nil:
		return &Avoid{pos, p.names(g.Avoid.Treatments), p.expr(g.Avoid.When)}
	case g.Example != nil:
		return p.example(g.Example, pos)
	}
	return p.rule(g.Rule, pos)
}

func (p *parser) name(g *gName) *Name {
	t := p.token(g.Token)
	switch t.kind {
	case symbolToken:
		p.errorf(t.Pos, "%s is a reserved word: to use it as a name, put it in backticks", t.key)
	case stringToken, numberToken, dateToken:
		p.errorf(t.Pos, "expected a name: write it as %s", names.Quote(t.text))
	}
	return &Name{t.Pos, t.text, t.key == ""}
}

func (p *parser) names(gs []*gName) []*Name {
	var list []*Name
	for _, g := range gs {
		list = append(list, p.name(g))
	}
	return list
}

// constant returns the literal, perhaps a negative number, that g must be.
func (p *parser) constant(g *gExpr, hint string) *Literal {
	switch e := p.expr(g).(type) {
	case *Literal:
		return e
	case *Unary:
		if x, ok := e.X.(*Literal); ok && e.Op == "-" && x.Type == Number {
			return &Literal{e.Pos, Number, -x.Number, "-" + x.Text}
		}
	}
	p.fail(p.tokens[g.First.Pos.Offset].Pos, "expected a number, a date, true, false or text in quotes: %s", hint)
	return &Literal{}
}

func (p *parser) input(g *gInput, pos Pos) *Input {
	s := &Input{Pos: pos, Type: Text}
	for _, c := range g.List {
		s.List = append(s.List, Labelled{p.name(&c.Name), p.text(c.Column)})
	}
	for _, level := range g.Levels {
		t := p.token(level.Token)
		if t.kind != stringToken {
			p.errorf(t.Pos, "a level is written in double quotes: %q", t.text)
		}
		s.Levels = append(s.Levels, &Literal{Pos: t.Pos, Type: Text, Text: t.text})
	}
	if g.Levels != nil {
		return s
	}
	t := p.token(g.Type)
	switch t.key {
	case "flag":
		s.Type = Flag
	case "number":
		s.Type = Number
	case "date":
		s.Type = Date
	case "text":
	default:
		p.fail(t.Pos, "unknown type %s: %s", t, suggest(t.text, []string{"flag", "number", "date", "text"},
			names.Quote, `the types are flag, number, date, text and one of "x", "y"`))
	}
	if g.Low != nil {
		const hint = "a range is `from 0 to 120`"
		s.Low, s.High = p.constant(g.Low, hint), p.constant(g.High, hint)
	}
	return s
}

func (p *parser) rule(g *gRule, pos Pos) *Rule {
	p.rules++
	s := &Rule{Pos: pos, Name: "rule " + strconv.Itoa(p.rules), Otherwise: g.Otherwise, GivePos: p.token(g.Give).Pos}
	switch {
	case g.Label != nil:
		s.Name, s.Labelled = p.text(g.Label), true
	case g.Otherwise:
		s.Name = "otherwise"
	case g.When == nil:
		p.errorf(pos, "`give` cannot stand alone: put `when CONDITION`, `rule \"label\":` or `otherwise` before it")
		p.file.unparsed["otherwise"] = true
	}
	if g.When != nil {
		s.When = p.expr(g.When)
	}
	s.Action = p.action(g.Action)
	return s
}

func (p *parser) example(g *gExample, pos Pos) *Example {
	s := &Example{Pos: pos, Name: p.text(&g.Name), ExpectPos: p.token(g.Expect).Pos}
	s.GivenPos = p.tokens[g.Name.Token.Pos.Offset+1].Pos
	for _, given := range g.Given {
		name := p.name(&given.Name)
		s.Given = append(s.Given, &Param{name.Pos, name, p.constant(given.Value, "to make an input missing, leave it out")})
	}
	if key := p.tokens[g.Action[0].Pos.Offset].key; isStatus(key) && len(g.Action) == 1 {
		s.Status = key
	} else {
		s.Action = p.action(g.Action)
	}
	return s
}

func isStatus(word string) bool { return word == "ineligible" || word == "undetermined" }

func (p *parser) action(gs []*gChoice) []*Choice {
	var action []*Choice
	for _, g := range gs {
		first, set := p.tokens[g.Pos.Offset], cmp.Or(g.Bracketed, g.Bare)
		c := &Choice{Pos: first.Pos}
		if first.key == "%" {
			c.Share = numberLiteral(first)
		}
		switch {
		case set.One != nil:
			c.Treatments = []*Name{p.name(set.One)}
		case set.UsualCare:
			c.UsualCare, c.Treatments = true, p.names(set.Except)
		default:
			c.Treatments = p.names(set.AnyOf)
		}
		if len(gs) > 1 && g.Bare != nil && len(c.Treatments) > 1 {
			p.errorf(c.Pos, "in a mixture, put each list in brackets: 50%% (any of A, B), 50%% C")
		}
		action = append(action, c)
	}
	return action
}

func numberLiteral(t token) *Literal {
	v, _ := literal.Number(t.text) // the scanner has checked it
	return &Literal{t.Pos, Number, v, t.text}
}
