// Package names holds the one definition of how users' names are matched, quoted and corrected.
package names

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"
)

// Fold returns the key under which a column, level or treatment matches: case, outer spaces
// and how an accent is encoded do not count.
func Fold(name string) string { return strings.ToLower(norm.NFC.String(strings.TrimSpace(name))) }

// Nearest returns the candidate that name is most likely a misspelling of, or "" if none is close.
func Nearest(name string, candidates []string) string {
	const longest = 200 // bytes; it bounds the quadratic cost of the edit distance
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
	return slices.Equal(slices.Sorted(slices.Values([]rune(a))), slices.Sorted(slices.Values([]rune(b))))
}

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

// Of returns the name of each item, in order, or nil if there are no items.
func Of[T any](items []T, name func(T) string) []string {
	var list []string
	for _, item := range items {
		list = append(list, name(item))
	}
	return list
}
