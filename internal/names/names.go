// Package names holds the one definition of how users' names are matched, quoted and corrected.
package names

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"
)

// Fold returns the key under which a column, level or treatment matches: case, outer spaces
// and how an accent is encoded do not count.
func Fold(name string) string { return strings.ToLower(norm.NFC.String(strings.TrimSpace(name))) }

// longest bounds the quadratic edit distance; nobody mistypes a longer name.
const longest = 200

// Nearest returns the candidate that name is most likely a slip for, or "" if none is close.
func Nearest(name string, candidates []string) string {
	key := Fold(name)
	if key == "" || len(key) > longest {
		return ""
	}
	best, least, closest := "", max(2, utf8.RuneCountInString(key)/3)+1, 0
	for _, c := range candidates {
		other := Fold(c)
		if other == "" || len(other) > longest {
			continue
		}
		edits := levenshtein.ComputeDistance(key, other)
		d := edits
		if min(len(key), len(other)) >= 3 && (strings.Contains(other, key) || strings.Contains(key, other)) {
			d = min(d, 2)
		} else if 2*d > max(utf8.RuneCountInString(key), utf8.RuneCountInString(other)) && !sameLetters(key, other) {
			continue // too little in common
		}
		if d < least || d == least && edits < closest {
			best, least, closest = c, d, edits
		}
	}
	return best
}

func sameLetters(a, b string) bool {
	x, y := []rune(a), []rune(b)
	slices.Sort(x)
	slices.Sort(y)
	return slices.Equal(x, y)
}

// Of returns the name of each item, in order, or nil if there are no items.
func Of[T any](items []T, name func(T) string) []string {
	var list []string
	for _, item := range items {
		list = append(list, name(item))
	}
	return list
}
