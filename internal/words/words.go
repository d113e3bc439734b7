// Package words writes counts and lists as messages and reports show them.
package words

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Count writes n with thousands separators.
func Count(n int) string { return Group(strconv.Itoa(n)) }

// Group puts thousands separators into a number written in plain decimals.
func Group(number string) string {
	end := strings.IndexByte(number+".", '.')
	start := max(0, strings.IndexAny(number, "0123456789"))
	for at := end - 3; at > start; at -= 3 {
		number = number[:at] + "," + number[at:]
	}
	return number
}

// Of writes n with its noun: "1 patient", "2,000 patients".
func Of(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Count(n) + " " + noun
}

// Percent writes a share, and never rounds one strictly between 0 and 1 to 0% or 100%.
func Percent(share float64) string {
	switch {
	case math.IsNaN(share):
		return "n/a"
	case share > 0 && share < 0.0005:
		return "<0.1%"
	case share < 1 && share >= 0.9995:
		return ">99.9%"
	case share > 0 && share < 0.0995, share < 1 && share >= 0.99:
		return fmt.Sprintf("%.1f%%", 100*share)
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

// Share writes part over whole as a percentage.
func Share(part, whole int) string { return Percent(float64(part) / float64(whole)) }

// List writes "a, b and c". Past limit items, it counts the rest.
func List(items []string, limit int) string {
	switch n := len(items); {
	case n < 2:
		return strings.Join(items, "")
	case n > limit+1:
		return fmt.Sprintf("%s and %s more", strings.Join(items[:limit], ", "), Count(n-limit))
	default:
		return strings.Join(items[:n-1], ", ") + " and " + items[n-1]
	}
}

// Quoted is List with each item in quotes.
func Quoted(items []string, limit int) string {
	quoted := make([]string, len(items))
	for i, item := range items {
		quoted[i] = strconv.Quote(item)
	}
	return List(quoted, limit)
}
