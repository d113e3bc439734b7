// Package safe keeps users' text as text, and users' files whole.
package safe

import (
	"strconv"
	"strings"
	"unicode"
)

// Line returns s with every control character, line breaks included, spelled as an escape, so
// that it cannot drive a terminal or reorder what is shown.
func Line(s string) string { return escape(s, "") }

// Text is Line for a whole message: it keeps line breaks and tabs.
func Text(s string) string { return escape(s, "\n\t") }

func escape(s, keep string) string {
	var b strings.Builder
	for _, r := range s {
		hidden := unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)
		if hidden && !strings.ContainsRune(keep, r) {
			quoted := strconv.QuoteRuneToASCII(r)
			b.WriteString(quoted[1 : len(quoted)-1])
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Cell returns s as a CSV cell that a spreadsheet shows and does not run: what could start a
// formula gets a leading apostrophe. A plain number stays as it is.
func Cell(s string) string {
	s = Line(s)
	start := strings.TrimSpace(s)
	if start == "" || !strings.ContainsRune("=+-@", rune(start[0])) {
		return s
	}
	if _, err := strconv.ParseFloat(start, 64); err == nil && strings.Trim(start, "+-.0123456789eE") == "" {
		return s
	}
	return "'" + s
}
