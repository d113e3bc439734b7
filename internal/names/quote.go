package names

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Reserved reports whether the guideline language needs word in backticks to take it for a name.
func Reserved(word string) bool {
	switch strings.ToLower(word) {
	case "and", "or", "not", "if", "true", "false":
		return true
	}
	return false
}

// InWord reports whether r can be part of a bare name, as its first character or a later one.
func InWord(r rune, first bool) bool {
	return r == '_' || unicode.IsLetter(r) || !first && (unicode.IsDigit(r) || unicode.IsMark(r))
}

// Quote returns name as the guideline language writes it: bare where it can be, else in backticks.
// There a backtick, a backslash and whatever does not print are escaped with a backslash.
func Quote(name string) string {
	bare := name != "" && !Reserved(name)
	for i, r := range name {
		bare = bare && InWord(r, i == 0)
	}
	if bare {
		return name
	}
	out := []byte{'`'}
	for name != "" {
		_, size := utf8.DecodeRuneInString(name)
		switch c := name[:size]; c {
		case "`":
			out = append(out, "\\`"...)
		case `"`:
			out = append(out, c...)
		default:
			quoted := strconv.Quote(c)
			out = append(out, quoted[1:len(quoted)-1]...)
		}
		name = name[size:]
	}
	return string(out) + "`"
}
