// Package names holds the one definition of how users' names are matched, quoted and corrected.
package names

import (
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// Fold returns the key under which a column, level or treatment matches: case and outer spaces
// do not count.
func Fold(name string) string { return strings.ToLower(strings.TrimSpace(name)) }

// longest bounds the quadratic edit distance; nobody mistypes a longer name.
const longest = 200

// Nearest returns the candidate that name is most likely a slip for, or "" if none is close.
func Nearest(name string, candidates []string) string {
	key := Fold(name)
	if key == "" || len(key) > longest {
		return ""
	}
	best, limit := "", max(2, utf8.RuneCountInString(key)/3)+1
	for _, c := range candidates {
		other := Fold(c)
		if other == "" || len(other) > longest {
			continue
		}
		d := levenshtein.ComputeDistance(key, other)
		if min(len(key), len(other)) >= 3 && (strings.Contains(other, key) || strings.Contains(key, other)) {
			d = min(d, 2)
		} else if d >= max(utf8.RuneCountInString(key), utf8.RuneCountInString(other)) {
			continue // nothing in common
		}
		if d < limit {
			best, limit = c, d
		}
	}
	return best
}
