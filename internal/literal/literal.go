// Package literal reads and writes the constants of the guideline language, so that a value means
// the same in a file, on the command line and in a cohort.
package literal

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/names"
)

// Number reads a finite decimal number, which may end in a percent sign.
func Number(text string) (float64, bool) {
	text, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	text = strings.TrimSpace(text)
	if strings.Trim(text, "+-.0123456789eE") != "" || strings.ContainsAny(text, "xX_") {
		return 0, false
	}
	if percent {
		// Moving the exponent rounds once, so 0.7% is exactly 0.007. Dividing rounds twice.
		digits, exponent, found := strings.Cut(strings.ToLower(text), "e")
		power, err := strconv.ParseInt(exponent, 10, 32)
		if found && err != nil {
			return 0, false
		}
		text = digits + "e" + strconv.FormatInt(power-2, 10)
	}
	v, err := strconv.ParseFloat(text, 64)
	return v, err == nil
}

// YesWords lists, in lower case, the words for yes, with those that REDCap and other forms export for a checkbox.
func YesWords() []string { return []string{"true", "yes", "y", "t", "checked", "ticked", "selected"} }

// NoWords is YesWords for no.
func NoWords() []string {
	return []string{"false", "no", "n", "f", "unchecked", "unticked", "unselected", "not checked", "not selected"}
}

// Flag reads the usual spellings of yes and no as 1 and 0.
func Flag(text string) (float64, bool) {
	if word := names.Fold(text); slices.Contains(YesWords(), word) {
		return 1, true
	} else if slices.Contains(NoWords(), word) {
		return 0, true
	}
	v, ok := Number(text)
	return v, ok && (v == 0 || v == 1) && !strings.Contains(text, "%")
}

// Whole drops the empty decimals with which some tools save a code: 4.0 and 4,0 become 4. Other
// text is returned as it is, and so is 4,000.
func Whole(text string) string {
	at := strings.IndexAny(text, ".,")
	if at < 0 || strings.Trim(text[at+1:], "0") != "" || text[at] == ',' && len(text)-at > len(",00") {
		return text
	}
	if _, err := strconv.Atoi(text[:at]); err != nil {
		return text
	}
	return text[:at]
}

// Bool returns the number that stands for b.
func Bool(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// Format returns the shortest text that reads back as exactly v.
func Format(v float64) string {
	if size := math.Abs(v); size != 0 && (size < 1e-6 || size >= 1e15) {
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

// Percent returns a share as a percentage of six significant digits.
func Percent(share float64) string {
	return strconv.FormatFloat(share*100, 'g', 6, 64) + "%"
}

// Two spellings are case-sensitive: Na is a value although NA is missing, and NaT is pandas' missing time.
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
