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
	idName     = regexp.MustCompile(`\b(id|ids|nbr|key|uuid|guid|mrn|seqn|index|identifier|row|rownames?|(pt|pat|sub|subj|usubj|patient|subject|person|case|study|record|p|e)(id|idnum|num|no))\b|^(patient|subject|person|record|case) (number|num|no|code)$`)
	personName = regexp.MustCompile(`\b(patient|pat|pt|subj|usubj|subject|person|member|participant|mrn|pid|seqn)|^id$`)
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

// Identifier reports whether c names patients or records, or is free text, rather than describes.
func Identifier(c *cohort.Column) bool {
	if c.Kind() == cohort.Flag || c.Kind() == cohort.Date {
		return false
	}
	s, name := count(c), wordsOf(c)
	mostlyDistinct := 2*s.distinct > s.known
	switch {
	case !s.whole || s.distinct < 10:
		return false
	case strings.HasSuffix(name, " index") || strings.HasPrefix(name, "index "): // a score
	case idName.MatchString(name) && (mostlyDistinct || personName.MatchString(name) && s.distinct > 20):
		return true
	}
	if c.Kind() == cohort.Category {
		return mostlyDistinct && s.distinct > 50 || s.distinct == s.known && s.known >= 20
	}
	dense := s.high-s.low < 2*float64(c.Len())
	return s.distinct == s.known && s.known >= 20 && (dense || s.rising && s.known > 200)
}

// RepeatedID reports whether c is an identifier by its name as well, and some patient recurs in it.
func RepeatedID(c *cohort.Column) bool {
	s := count(c)
	return idName.MatchString(wordsOf(c)) && s.distinct < s.known && Identifier(c)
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
