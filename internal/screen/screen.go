// Package screen looks at columns for the classic mistakes: an identifier or a constant taken for
// a covariate, and a covariate that was recorded after the fact. It also guesses columns' roles.
package screen

import (
	"math"
	"regexp"
	"strings"

	"github.com/opekit/opekit/cohort"
)

// glance is the number of rows that suffices to tell what kind of thing a column is.
const glance = 20_000

var (
	camelHump  = regexp.MustCompile(`([a-z])([A-Z])`)
	separators = regexp.MustCompile(`[^\pL\pN]+`)
	codeName   = regexp.MustCompile(`\b(id|code|type)$|^(site|centre|center|hospital|race)$`)
)

// wordsOf spells a column's name as lower-case words.
func wordsOf(c *cohort.Column) string {
	spaced := separators.ReplaceAllString(camelHump.ReplaceAllString(c.Name(), "$1 $2"), " ")
	return strings.ToLower(strings.TrimSpace(spaced))
}

// A census describes the known values among a column's first rows.
type census struct {
	known, distinct int
	whole, rising   bool
	low, high       float64
}

func count(c *cohort.Column) census {
	s := census{whole: true, rising: true, low: math.Inf(1), high: math.Inf(-1)}
	seen := map[float64]struct{}{}
	for i := range min(c.Len(), glance) {
		if c.Missing(i) {
			continue
		}
		v := value(c, i)
		s.known++
		s.whole = s.whole && v == math.Trunc(v)
		if !s.whole && s.known > 1000 {
			break // a measurement
		}
		s.rising = s.rising && v > s.high
		s.low, s.high = min(s.low, v), max(s.high, v)
		seen[v] = struct{}{}
	}
	s.distinct = len(seen)
	return s
}

// value gives any kind of column as a number, with NaN for missing.
func value(c *cohort.Column, i int) float64 {
	if code := c.Code(i); code >= 0 {
		return float64(code)
	}
	return c.Float(i)
}

// Constant reports whether every row of c is alike, missing values included.
func Constant(c *cohort.Column) bool {
	if missing := c.MissingCount(); missing > 0 {
		return missing == c.Len()
	}
	for i := 1; i < c.Len(); i++ {
		if value(c, i) != value(c, 0) {
			return false
		}
	}
	return true
}

// Code reports whether c holds numbers that, by its name, stand for categories.
func Code(c *cohort.Column) bool {
	return c.Kind() == cohort.Number && codeName.MatchString(wordsOf(c)) && count(c).whole
}
