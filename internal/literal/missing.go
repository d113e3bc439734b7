package literal

import (
	"slices"
	"strings"
)

// Two spellings count only in this very case: the first is a value, and the second is pandas' missing time.
const (
	Sodium   = "Na"
	NotATime = "NaT"
)

// MissingSpellings lists, in lower case, the usual ways to write that a cell has no value.
func MissingSpellings() []string {
	return []string{"", "na", "n/a", "nan", "null", ".", "?", "#n/a", "#null!", "<na>", `\n`, "(null)"}
}

// Missing reports whether a cell that holds text, with no outer spaces, has no value.
func Missing(text string) bool {
	if len(text) > len("#null!") || text != "" && '0' <= text[0] && text[0] <= '9' || text == Sodium {
		return false
	}
	return text == NotATime || slices.Contains(MissingSpellings(), strings.ToLower(text))
}
