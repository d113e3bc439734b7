package dsl

import (
	"errors"

	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"
)

// ParseCondition parses and checks text as one condition and nothing else, for files of other kinds that
// hold conditions. Its names are those that the inputs declare. An input whose Type is 0 fits anywhere,
// so that a faulty declaration causes no second error.
//
// The error, of type Diagnostics, has no file name, and its positions count from the start of text.
func ParseCondition(text string, inputs []*Input) (Expr, error) {
	r := &reporter{file: &File{unparsed: map[string]bool{}}}
	p := parser{reporter: r, alone: true}
	e, err := p.condition(text)
	if err != nil {
		r.errorf(Pos{}, "%v", err)
	}
	if e != nil {
		c := checker{reporter: r, values: scope{symbols: map[string]*symbol{}}, alone: true}
		for _, in := range inputs {
			c.declare(in)
		}
		c.want(e, Flag)
	}
	if len(r.found) > 0 {
		return nil, r.sorted()
	}
	return e, nil
}

// condition reads text as the rest of an `eligible when` statement. It returns nil after a syntax error.
func (p *parser) condition(text string) (e Expr, err error) {
	p.file.lines, err = decode([]byte(text))
	if err != nil {
		return nil, err
	}
	p.tokens = append([]token{{kind: nameToken, key: "eligible"}, {kind: nameToken, key: "when"}}, scan(p.reporter)...)
	p.tokens[len(p.tokens)-1].text = "condition"
	if len(p.tokens) == 3 {
		return nil, errors.New("the condition is empty")
	}
	if !p.withinMaxDepth() {
		return nil, nil
	}
	lex, err := lexer.Upgrade(&stream{tokens: p.tokens})
	if err != nil {
		return nil, err
	}
	g, err := grammar().ParseFromLexer(lex)
	if syntax, ok := errors.AsType[participle.Error](err); ok {
		if at := max(2, syntax.Position().Offset); p.tokens[at].kind != invalidToken {
			p.unexpected(0, at)
		}
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	e = p.expr(g.Eligible)
	if p.failed {
		return nil, nil
	}
	return e, nil
}
