// Package safe escapes users' text for terminals and spreadsheets, and replaces files atomically.
package safe

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Line returns s with every control character, line breaks included, spelled as an escape, so
// that it cannot drive a terminal or reorder what is shown.
func Line(s string) string { return escape(s, "", goEscape) }

// Text is Line for a whole message: it keeps line breaks and tabs.
func Text(s string) string { return escape(s, "\n\t", goEscape) }

// JSON is Text for encoded JSON, whose meaning it keeps.
func JSON(s string) string {
	return escape(s, "\n", func(r rune) string { return fmt.Sprintf(`\u%04x`, r) })
}

func goEscape(r rune) string { return strings.Trim(strconv.QuoteRuneToASCII(r), "'") }

func escape(s, keep string, spell func(rune) string) string {
	hidden := func(r rune) bool {
		return (unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.Is(unicode.Bidi_Control, r)) && !strings.ContainsRune(keep, r)
	}
	if !strings.ContainsFunc(s, hidden) && utf8.ValidString(s) {
		return s
	}
	var b strings.Builder
	for _, r := range s {
		if hidden(r) {
			b.WriteString(spell(r))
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
