package dsl

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
)

const (
	nameToken lexer.TokenType = iota + 1
	stringToken
	numberToken
	dateToken
	symbolToken  // punctuation, or a reserved word
	invalidToken // already reported
)

type token struct {
	Pos
	kind  lexer.TokenType
	key   string // what the grammar matches: a symbol, a bare word in lower case, or % for a percentage
	text  string // a name, a string's value or a number's spelling
	first bool   // on its line
	end   Pos
}

// String describes the token in a message.
func (t token) String() string {
	switch t.kind {
	case lexer.EOF:
		return "the end of the " + cmp.Or(t.text, "file")
	case stringToken:
		return "the string " + strconv.Quote(t.text)
	}
	return "`" + t.text + "`"
}

// nesting returns how t changes the depth of brackets: +1, -1 or 0.
func (t token) nesting() int { return strings.Count(t.key, "(") - strings.Count(t.key, ")") }

// scanner splits a file into tokens and comments. No token spans lines.
type scanner struct {
	*reporter
	tokens []token
	rest   string // of the line
	pos    Pos
}

func scan(r *reporter) []token {
	s := scanner{reporter: r}
	end := Pos{1, 1}
	for i, line := range r.file.lines {
		s.rest, s.pos = line, Pos{i + 1, 1}
		for first := true; s.skipSpace(); first = false {
			if s.rest[0] == '#' {
				r.file.Comments = append(r.file.Comments, Comment{s.pos, strings.TrimRightFunc(s.rest, isSpace), first})
				break
			}
			start := s.pos
			t := s.next()
			t.Pos, t.first, t.end, end = start, first, s.pos, s.pos
			s.tokens = append(s.tokens, t)
		}
	}
	return append(s.tokens, token{Pos: end, kind: lexer.EOF, first: true})
}

func isSpace(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' }

func (s *scanner) take(n int) string {
	taken := s.rest[:n]
	s.rest = s.rest[n:]
	s.pos.Col += utf8.RuneCountInString(taken)
	return taken
}

func (s *scanner) takeWhile(f func(rune) bool) string {
	return s.take(len(s.rest) - len(strings.TrimLeftFunc(s.rest, f)))
}

func (s *scanner) skipSpace() bool {
	s.takeWhile(isSpace)
	return s.rest != ""
}

func inWord(r rune) bool  { return names.InWord(r, false) }
func isDigit(r rune) bool { return r >= '0' && r <= '9' }

func startsWithDigit(s string) bool { return s != "" && isDigit(rune(s[0])) }

func (s *scanner) next() token {
	r, size := utf8.DecodeRuneInString(s.rest)
	switch {
	case names.InWord(r, true):
		word := s.takeWhile(inWord)
		if names.Reserved(word) {
			return token{kind: symbolToken, key: strings.ToLower(word), text: word}
		}
		return token{kind: nameToken, key: strings.ToLower(word), text: word}
	case startsWithDigit(strings.TrimPrefix(s.rest, ".")):
		if t, ok := s.date(); ok {
			return t
		}
		return s.number()
	case r == '`':
		return s.quoted(nameToken, "`")
	case r == '"':
		return s.quoted(stringToken, `"`)
	case strings.ContainsRune("“”„", r):
		return s.quoted(stringToken, `"“”`)
	case strings.ContainsRune("'‘’", r):
		s.errorf(s.pos, "unexpected %s: put text in double quotes, and a name in backticks", describe(r))
		return s.quoted(stringToken, "'‘’")
	}
	return s.symbol(r, size)
}

func describe(r rune) string { return fmt.Sprintf("character %q (%U)", r, r) }

func (s *scanner) symbol(r rune, size int) token {
	start := s.pos
	for _, op := range [][2]string{
		{"<=", "<="}, {">=", ">="}, {"!=", "!="}, {"≤", "<="}, {"⩽", "<="}, {"≥", ">="}, {"⩾", ">="}, {"≠", "!="},
		{"−", "-"}, {"–", "-"}, {"×", "*"}, {"÷", "/"},
	} {
		if strings.HasPrefix(s.rest, op[0]) {
			return token{kind: symbolToken, key: op[1], text: s.take(len(op[0]))}
		}
	}
	for _, op := range [][2]string{
		{"==", "="}, {"<>", "!="}, {"=<", "<="}, {"=>", ">="}, {"**", "^"},
		{"&&", "and"}, {"&", "and"}, {"||", "or"}, {"|", "or"}, {"!", "not"},
	} {
		if strings.HasPrefix(s.rest, op[0]) {
			s.errorf(start, "write `%s` in place of `%s`", op[1], op[0])
			return token{kind: symbolToken, key: op[1], text: s.take(len(op[0]))}
		}
	}
	if strings.HasPrefix(s.rest, "//") {
		s.errorf(start, "a comment starts with #")
		return token{kind: invalidToken, text: s.take(len(s.rest))}
	}
	text := s.take(size)
	if strings.ContainsRune("=<>+-*/^(),:", r) {
		return token{kind: symbolToken, key: text, text: text}
	}
	s.errorf(start, "unexpected %s: remove it, or if it is part of a name put the name in backticks", describe(r))
	return token{kind: invalidToken, text: text}
}

func (s *scanner) number() token {
	start := s.pos
	text := s.takeWhile(func(r rune) bool { return isDigit(r) || r == '.' })
	for _, e := range []string{"e", "E", "e+", "E+", "e-", "E-"} {
		if after, ok := strings.CutPrefix(s.rest, e); ok && startsWithDigit(after) {
			text += s.take(len(e)) + s.takeWhile(isDigit)
			break
		}
	}
	if letters := s.takeWhile(inWord); letters != "" {
		s.errorf(start, "`%s%s` is not a number: leave out any unit, and put a name that starts with a digit in backticks", text, letters)
		return token{kind: invalidToken, text: text + letters}
	}
	key := ""
	if strings.HasPrefix(strings.TrimLeftFunc(s.rest, isSpace), "%") {
		s.skipSpace()
		key = s.take(1)
		text += key
	}
	if _, ok := literal.Number(text); !ok {
		s.errorf(start, "`%s` is not a number, or is too large", text)
		return token{kind: invalidToken, text: text}
	}
	return token{kind: numberToken, key: key, text: text}
}

// quoted reads a string or a name in backticks, up to any of the closing marks.
func (s *scanner) quoted(kind lexer.TokenType, closing string) token {
	start := s.pos
	opening, size := utf8.DecodeRuneInString(s.rest)
	s.take(size)
	if opening == '"' && !strings.Contains(s.rest, `"`) {
		closing = "“”" // a word processor made only the closing quote curly
	}
	var text []byte
	for s.rest != "" {
		r, size := utf8.DecodeRuneInString(s.rest)
		switch {
		case strings.ContainsRune(closing, r):
			s.take(size)
			if kind == nameToken && names.Fold(string(text)) == "" {
				s.errorf(start, "a name cannot be empty")
			}
			return token{kind: kind, text: string(text)}
		case r == '\\':
			text = append(text, s.escape()...)
		case r == '\u00a0' || r == '\u202f':
			// A non-breaking space looks like a space, so it is read as one.
			s.take(size)
			text = append(text, ' ')
		default:
			text = append(text, s.take(size)...)
		}
	}
	s.errorf(start, "the %s that opens here is not closed on this line", describe(opening))
	return token{kind: invalidToken, text: string(text)}
}

func (s *scanner) escape() string {
	if strings.HasPrefix(s.rest, "\\`") {
		return s.take(2)[1:]
	}
	r, multibyte, tail, err := strconv.UnquoteChar(s.rest, '"')
	if err != nil {
		s.errorf(s.pos, `unknown escape: write \\ for a backslash`)
		return s.take(1)
	}
	s.take(len(s.rest) - len(tail))
	if multibyte {
		return string(r)
	}
	return string([]byte{byte(r)})
}
