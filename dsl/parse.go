package dsl

import (
	"errors"
	"maps"
	"slices"

	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"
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
	"input":      `input NAME: flag, number [from LOW to HIGH], date, text or one of "x", "y"`,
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

// isKeyword reports whether word is a keyword that, in a name's place, suggests that the name was left
// out.
func isKeyword(word string) bool {
	return forms[word] != "" || slices.Contains([]string{"then", "else", "given", "expect"}, word)
}

// Parse returns the tree of a guideline. The text may be in UTF-8, UTF-16 or Windows-1252.
//
// The error, of type Diagnostics, lists the syntax errors. The tree is never nil: it holds the
// statements that did parse, so that Check can report the rest of the errors in the same run.
func Parse(filename string, src []byte) (*File, error) {
	f := &File{Name: filename, unparsed: map[string]bool{}}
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
	alone  bool // it reads a condition that is in no guideline
}

func (p *parser) fail(pos Pos, format string, args ...any) {
	p.failed = true
	p.errorf(pos, format, args...)
}

func (p *parser) statements() error {
	if !p.withinMaxDepth() {
		p.markUnparsed(0, len(p.tokens))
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

// withinMaxDepth reports whether brackets nest within the limit.
func (p *parser) withinMaxDepth() bool {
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
		if !next.first || p.errorAt(start, end) != end {
			return p.recover(start, end)
		}
	}
	p.failed = false
	if s := p.build(g, p.tokens[start]); p.failed {
		p.markUnparsed(start, end)
	} else {
		p.file.Statements = append(p.file.Statements, s)
	}
	return end
}
