package dsl

import (
	"github.com/alecthomas/participle/v2/lexer"

	"github.com/opekit/opekit/internal/names"
)

// errorAt returns the token to report for the statement from start, which failed to parse at token at.
// It may be an earlier one: a keyword that was read as a name because something before it is missing.
func (p *parser) errorAt(start, at int) int {
	for i := start + 1; i < at; i++ {
		t, want := p.tokens[i], expectedAfter(p.tokens[i-1])
		if p.startsStatement(t, start) && (want != "" || p.tokens[i-1].key == "%") ||
			i == at-1 && isKeyword(t.key) && want != "" && want != "a name" {
			return i
		}
	}
	return at
}

// startsStatement reports whether t looks like the first word of a statement after the one at start.
func (p *parser) startsStatement(t token, start int) bool {
	return t.first && forms[t.key] != "" && t.key != "give" && (t.key != "when" || t.Col <= p.tokens[start].Col)
}

// expectedAfter describes what must follow t, or returns "" if that depends on the context.
func expectedAfter(t token) string {
	switch t.key {
	case "and", "or", "not", "if", "when":
		return "a condition"
	case "=", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/", "^", "(", "then", "else", "from", "to":
		return "a value"
	case "give", "expect", "avoid", "except", "treatments":
		return "a treatment"
	case "input", "param", "define":
		return "a name"
	case ",":
		return "another item"
	}
	return ""
}

// recover reports that the statement from token start cannot go on with token at, and returns where
// to resume: the next keyword that begins a line.
func (p *parser) recover(start, at int) int {
	at = p.errorAt(start, at)
	if p.tokens[at].kind != invalidToken {
		p.unexpected(start, at)
	}
	end := max(at, start+1)
	for ; p.tokens[end].kind != lexer.EOF; end++ {
		t := p.tokens[end]
		misspelt := end > at && t.first && t.Col <= p.tokens[start].Col && len(t.key) > 4 &&
			!isKeyword(t.key) && names.Nearest(t.key, keywords()) != ""
		if misspelt || p.startsStatement(t, start) {
			break
		}
	}
	p.markUnparsed(start, end)
	return end
}

func (p *parser) unexpected(start, at int) {
	t := p.tokens[at]
	if at == start {
		p.errorf(t.Pos, "a statement cannot start with %s: %s", t, suggest(t.text, keywords(),
			names.Quote, "start with a keyword such as `input`, `define` or `when`, or with # for a comment"))
		return
	}
	before, pos := p.tokens[at-1], t.Pos
	if t.first && (t.kind == lexer.EOF || forms[t.key] != "") {
		pos = before.end // point at the end of the unfinished statement, not at the next one
	}
	open := 0
	for _, inner := range p.tokens[start:at] {
		open += inner.nesting()
	}
	switch {
	case before.key == "is":
		p.errorf(pos, "expected `missing` or `known` after `is`, found %s: compare values with =", t)
	case before.key == "in":
		p.errorf(pos, "expected a list in brackets after `in`, found %s", t)
	case before.kind == numberToken && expectedAfter(p.tokens[at-2]) == "a treatment":
		if before.key == "%" {
			p.errorf(before.Pos, "expected a treatment after this share, found %s", t)
		} else {
			p.errorf(before.Pos, "a share is a percentage, such as 50%%")
		}
	case p.alone && at == start+2:
		p.errorf(t.Pos, "a condition cannot start with %s", t)
	case expectedAfter(before) != "":
		p.errorf(pos, "expected %s after %s, found %s", expectedAfter(before), before, t)
	case open > 0:
		p.errorf(pos, "expected `)`, found %s", t)
	case p.alone:
		p.errorf(pos, "did not expect %s here: join conditions with `and` or `or`", t)
	default:
		p.errorf(pos, "did not expect %s here; the form is: %s", t, forms[p.tokens[start].key])
	}
}

// markUnparsed records the words of a statement that failed to parse: see File.unparsed.
func (p *parser) markUnparsed(start, end int) {
	switch p.tokens[start].key {
	case "when", "rule", "avoid", "eligible", "example", "guideline", "source":
		if end < len(p.tokens)-1 {
			return // these declare nothing
		}
	}
	for _, t := range p.tokens[start:end] {
		p.file.unparsed[names.Fold(t.text)] = true
	}
}
