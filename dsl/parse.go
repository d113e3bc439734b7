package dsl

import (
	"errors"
	"maps"
	"slices"

	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"

	"github.com/opekit/opekit/internal/names"
)

const (
	maxDepth = 100
	tooDeep  = "this is nested over 100 deep: name its parts with `define`"
)

// forms shows how the statement that starts with each keyword is written.
var forms = map[string]string{
	"guideline":  `guideline "title"`,
	"source":     `source "citation"`,
	"treatments": `treatments A "label", B`,
	"input":      `input NAME: flag, number [from LOW to HIGH], text or one of "x", "y"`,
	"param":      `param NAME = CONSTANT`,
	"define":     `define NAME = EXPRESSION`,
	"eligible":   `eligible when CONDITION`,
	"avoid":      `avoid TREATMENT when CONDITION`,
	"rule":       `rule "label": when CONDITION give ACTION`,
	"when":       `when CONDITION give ACTION`,
	"give":       `when CONDITION give ACTION`,
	"otherwise":  `otherwise give ACTION`,
	"example":    `example "name" given INPUT = VALUE expect ACTION`,
}

func keywords() []string { return slices.Sorted(maps.Keys(forms)) }

// isKeyword reports whether word, found where a name belongs, more likely shows that one is missing.
func isKeyword(word string) bool {
	return forms[word] != "" || slices.Contains([]string{"then", "else", "given", "expect"}, word)
}

// Parse returns the tree of a guideline. The text may be in UTF-8, UTF-16 or Windows-1252.
//
// The error, of type Diagnostics, lists the syntax errors. The tree is never nil: it holds the
// statements that did parse, so that Check can report the rest of the errors in the same run.
func Parse(filename string, src []byte) (*File, error) {
	f := &File{Name: filename, broken: map[string]bool{}}
	p := parser{reporter: &reporter{file: f}}
	lines, err := decode(src)
	if err == nil {
		f.lines = lines
		p.tokens = scan(p.reporter)
		err = p.statements()
	}
	if err != nil {
		p.errorf(Pos{}, "%v", err)
	}
	f.syntax = slices.Clone(p.found)
	return f, p.sorted().Err()
}

type parser struct {
	*reporter
	tokens []token
	rules  int  // so far
	failed bool // the statement being built has an error
	depth  int
}

func (p *parser) fail(pos Pos, format string, args ...any) {
	p.failed = true
	p.errorf(pos, format, args...)
}

func (p *parser) statements() error {
	if !p.shallow() {
		p.abandon(0, len(p.tokens))
		return nil
	}
	lex, err := lexer.Upgrade(&stream{tokens: p.tokens})
	if err != nil {
		return err
	}
	at := 0
	for p.tokens[at].kind != lexer.EOF && !p.full() {
		for lex.Peek().Pos.Offset < at {
			lex.Next()
		}
		at = p.statement(*lex, at)
	}
	return nil
}

// shallow reports whether brackets nest within the limit.
func (p *parser) shallow() bool {
	depth := 0
	for _, t := range p.tokens {
		depth = max(0, depth+t.nesting())
		if depth > maxDepth {
			p.errorf(t.Pos, tooDeep)
			return false
		}
	}
	return true
}

// statement parses from token start, and returns where the next statement starts.
func (p *parser) statement(lex lexer.PeekingLexer, start int) int {
	if forms[p.tokens[start].key] == "" {
		return p.recover(start, start)
	}
	g, err := grammar().ParseFromLexer(&lex, participle.AllowTrailing(true))
	if err != nil {
		at := start
		if e, ok := errors.AsType[participle.Error](err); ok {
			at = max(at, e.Position().Offset)
		}
		return p.recover(start, at)
	}
	end := lex.Peek().Pos.Offset
	if next := p.tokens[end]; next.kind != lexer.EOF && forms[next.key] == "" {
		if !next.first || p.fault(start, end) != end {
			return p.recover(start, end)
		}
	}
	p.failed = false
	if s := p.build(g, p.tokens[start]); p.failed {
		p.abandon(start, end)
	} else {
		p.file.Statements = append(p.file.Statements, s)
	}
	return end
}

// fault returns where a statement went wrong that could not go on with token at. That may be
// earlier, at a keyword that was taken for a name because something before it is missing.
func (p *parser) fault(start, at int) int {
	for i := start + 1; i < at; i++ {
		t, want := p.tokens[i], wanted(p.tokens[i-1])
		if p.opens(t, start) && (want != "" || p.tokens[i-1].key == "%") ||
			i == at-1 && isKeyword(t.key) && want != "" && want != "a name" {
			return i
		}
	}
	return at
}

// opens reports whether t looks like the first word of a statement after the one at token start.
func (p *parser) opens(t token, start int) bool {
	return t.first && forms[t.key] != "" && t.key != "give" && (t.key != "when" || t.Col <= p.tokens[start].Col)
}

// wanted says what must follow t, where that is plain.
func wanted(t token) string {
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
	at = p.fault(start, at)
	if p.tokens[at].kind != invalidToken {
		p.unexpected(start, at)
	}
	end := max(at, start+1)
	for ; p.tokens[end].kind != lexer.EOF; end++ {
		t := p.tokens[end]
		misspelt := end > at && t.first && t.Col <= p.tokens[start].Col && len(t.key) > 4 &&
			!isKeyword(t.key) && names.Nearest(t.key, keywords()) != ""
		if misspelt || p.opens(t, start) {
			break
		}
	}
	p.abandon(start, end)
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
		pos = before.end // the fault is in what stops short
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
	case before.kind == numberToken && wanted(p.tokens[at-2]) == "a treatment":
		if before.key == "%" {
			p.errorf(before.Pos, "expected a treatment after this share, found %s", t)
		} else {
			p.errorf(before.Pos, "a share is a percentage, such as 50%%")
		}
	case wanted(before) != "":
		p.errorf(pos, "expected %s after %s, found %s", wanted(before), before, t)
	case open > 0:
		p.errorf(pos, "expected `)`, found %s", t)
	default:
		p.errorf(pos, "did not expect %s here; the form is: %s", t, forms[p.tokens[start].key])
	}
}

// abandon notes the words of tokens that make no statement.
func (p *parser) abandon(start, end int) {
	switch p.tokens[start].key {
	case "when", "rule", "avoid", "eligible", "example", "guideline", "source":
		if end < len(p.tokens)-1 {
			return // these declare nothing
		}
	}
	for _, t := range p.tokens[start:end] {
		p.file.broken[names.Fold(t.text)] = true
	}
}
