package dsl

import (
	"errors"
	"io"
	"sync"

	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"
)

// The types named g… are participle's grammar. It accepts more than the language does, so that common
// mistakes get a specific message in build.go. It reads one statement at a time, so an error loses only
// that statement. An expression is a flat list of operators and operands (see precedence.go), so only
// brackets recurse, and their depth is checked first. A token's Pos.Offset indexes the scanner's tokens.

type gStatement struct {
	Heading    *gString     `parser:"  ('guideline' | 'source') @@"`
	Treatments []*gLabelled `parser:"| 'treatments' @@ (',' @@)*"`
	Input      *gInput      `parser:"| 'input' @@"`
	Param      *gBinding    `parser:"| 'param' @@"`
	Define     *gBinding    `parser:"| 'define' @@"`
	Eligible   *gExpr       `parser:"| 'eligible' 'when' @@"`
	Avoid      *gAvoid      `parser:"| 'avoid' @@"`
	Example    *gExample    `parser:"| 'example' @@"`
	Rule       *gRule       `parser:"| @@"`
}

type gString struct {
	Token lexer.Token `parser:"@String"`
}

// gName also accepts strings, numbers and reserved words, so that parser.name can explain the mistake.
type gName struct {
	Token lexer.Token `parser:"@(Name | String | Number | Date | 'and' | 'or' | 'not' | 'if' | 'true' | 'false')"`
}

type gLabelled struct {
	Name  gName    `parser:"@@"`
	Label *gString `parser:"@@?"`
}

type gColumn struct {
	Name   gName    `parser:"@@"`
	Column *gString `parser:"('column' @@)?"`
}

type gInput struct {
	List   []*gColumn  `parser:"@@ (',' @@)* ':'"`
	Levels []*gName    `parser:"( 'one' 'of' @@ (',' @@)*"`
	Type   lexer.Token `parser:"| @Name"`
	Low    *gExpr      `parser:"  ('from' @@"`
	High   *gExpr      `parser:"   'to' @@)? )"`
}

type gBinding struct {
	Name  gName  `parser:"@@ '='"`
	Value *gExpr `parser:"@@"`
}

type gAvoid struct {
	Treatments []*gName `parser:"@@ (',' @@)*"`
	When       *gExpr   `parser:"'when' @@"`
}

type gRule struct {
	Label     *gString    `parser:"('rule' @@ ':')?"`
	Otherwise bool        `parser:"( @'otherwise'"`
	When      *gExpr      `parser:"| 'when' @@ )?"`
	Give      lexer.Token `parser:"@'give'"`
	Action    []*gChoice  `parser:"@@ (',' @@)*"`
}

type gExample struct {
	Name   gString     `parser:"@@"`
	Given  []*gBinding `parser:"('given' ((?! 'expect' ~'=') @@ (',' @@)*)?)?"`
	Expect lexer.Token `parser:"@'expect'"`
	Action []*gChoice  `parser:"@@ (',' @@)*"`
}

type gChoice struct {
	Pos       lexer.Position
	Share     lexer.Token `parser:"@'%'?"`
	Bracketed *gSet       `parser:"( '(' @@ ')'"`
	Bare      *gSet       `parser:"| @@ )"`
}

type gSet struct {
	UsualCare bool     `parser:"  (?= 'usual' 'care') @'usual' 'care'"`
	Except    []*gName `parser:"  ('except' @@ ((?! ',' '%') ',' @@)*)?"`
	AnyOf     []*gName `parser:"| (?= 'any' 'of') 'any' 'of' @@ ((?! ',' '%') ',' @@)*"`
	One       *gName   `parser:"| @@"`
}

type gExpr struct {
	First *gTerm   `parser:"@@"`
	Rest  []*gTail `parser:"@@*"`
}

type gTail struct {
	Pos     lexer.Position
	Op      string   `parser:"  ( @('and' | 'or' | '=' | '!=' | '<' | '<=' | '>' | '>=' | '+' | '-' | '*' | '/' | '^' | 'then' | 'else')"`
	Starts  bool     `parser:"  | @'starts' 'with' )"`
	Term    *gTerm   `parser:"  @@"`
	Is      []string `parser:"| 'is' @'not'? @('missing' | 'known')"`
	NotIn   bool     `parser:"| (@'not' 'in' | 'in')"`
	Members []*gExpr `parser:"  '(' @@ (',' @@)* ')'"`
}

type gTerm struct {
	Pos      lexer.Position
	Prefixes []string    `parser:"@('not' | '-' | 'if')*"`
	Paren    *gExpr      `parser:"( '(' @@ ')'"`
	Atom     lexer.Token `parser:"| @(Number | Date | String | 'true' | 'false')"`
	Name     lexer.Token `parser:"| @Name"`
	Args     []*gExpr    `parser:"  ('(' @@ (',' @@)* ')')? )"`
}

// grammar is built once, and never changes.
var grammar = sync.OnceValue(func() *participle.Parser[gStatement] {
	return participle.MustBuild[gStatement](participle.Lexer(&stream{}), participle.UseLookahead(0))
})

// stream hands the scanner's tokens to participle.
type stream struct {
	tokens []token
	next   int
}

func (*stream) Symbols() map[string]lexer.TokenType {
	return map[string]lexer.TokenType{"EOF": lexer.EOF, "Name": nameToken, "String": stringToken, "Number": numberToken, "Date": dateToken}
}

func (*stream) Lex(string, io.Reader) (lexer.Lexer, error) { return nil, errors.ErrUnsupported }

func (s *stream) Next() (lexer.Token, error) {
	t := s.tokens[s.next]
	s.next++
	return lexer.Token{Type: t.kind, Value: t.key, Pos: lexer.Position{Offset: s.next - 1, Line: t.Line, Column: t.Col}}, nil
}
