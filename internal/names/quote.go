package names

import (
	"strings"
	"unicode"
)

// Reserved reports whether the guideline language needs word in backticks to take it for a name.
func Reserved(word string) bool {
	switch strings.ToLower(word) {
	case "and", "or", "not", "if", "then", "else", "true", "false", "in", "is":
		return true
	}
	return false
}

// Quote returns name as the guideline language writes it: bare where it can be, else in backticks.
func Quote(name string) string {
	bare := name != "" && !Reserved(name)
	for i, r := range name {
		bare = bare && (r == '_' || unicode.IsLetter(r) || i > 0 && unicode.IsDigit(r))
	}
	if bare {
		return name
	}
	return "`" + name + "`"
}
