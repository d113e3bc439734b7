// Package screen holds the doubts about the data. A check is a small function from [Data], a table
// with its columns' roles, to doubts, and checks.go lists them all. [Doubts] runs them, and words each
// as a warning with a line to paste into the study file. [Arrange] puts all of a run's notices in order.
//
// The package also tells identifiers and constants from covariates, and guesses columns' roles.
package screen

import (
	"math"
	"regexp"
	"strings"

	"github.com/opekit/opekit/cohort"
)

const (
	sampleRows  = 20_000 // enough to tell what a column holds
	minIDs      = 10     // distinct values in any identifier
	minUnique   = 20     // values that must all differ before that is taken for more than chance
	minFreeText = 50     // distinct values past which mostly distinct text is free text
	minRising   = 200    // values past which a rising sequence is a counter, gaps or not
	maxSites    = 100    // distinct values that may still be sites or wards
)

var (
	camelHump  = regexp.MustCompile(`([a-z])([A-Z])`)
	separators = regexp.MustCompile(`[^\pL\pN]+`)
	codeName   = regexp.MustCompile(`\b(id|code|type)$|^(site|centre|center|hospital|race)$`)
)

// nameWords spells a column's name as lower-case words.
func nameWords(c *cohort.Column) string {
	spaced := separators.ReplaceAllString(camelHump.ReplaceAllString(c.Name(), "$1 $2"), " ")
	return strings.ToLower(strings.TrimSpace(spaced))
}

// A summary describes the known values among a column's first rows.
type summary struct {
	known, distinct int
	whole, rising   bool
	low, high       float64
}

func summarize(c *cohort.Column) summary {
	s := summary{whole: true, rising: true, low: math.Inf(1), high: math.Inf(-1)}
	seen := map[float64]struct{}{}
	for i := range min(c.Len(), sampleRows) {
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
	return c.Kind() == cohort.Number && codeName.MatchString(nameWords(c)) && summarize(c).whole
}

// A confounder that is taken for an identifier goes unadjusted for, so the keyword must end
// the name, or start it: patient_nbr is one, and patient_nbr_visits and age_at_index are not.
const (
	persons   = `patient|subj|subject|person|member|participant|enrollee|beneficiary`
	people    = `(` + persons + `|pat|pt|usubj|bene)` // these say nothing alone: pt is also prothrombin time
	idWords   = `(id|ids|idnum|key|uuid|guid|identifier|hash|pseudonym)`
	numbering = `(nbr|number|num|no|nr|code)`
)

var (
	personName = regexp.MustCompile(`^(id|` + persons + `|pseudonym)$|^id ` + people + `$|` +
		`\b(mrn|empi|ssn|seqn|p(id|idnum|num|no)|` + people + ` ?(` + idWords + `|` + numbering + `)|(nhs|medical record) ?` + numbering + `)$`)
	recordName = regexp.MustCompile(`^(index|row index|row|row ?names?|id .*)$|` +
		`\b(` + idWords + `|nbr|csn|(sub|case|study|record|row|encounter|visit|stay|e) ?(id|` + numbering + `))$`)
	personWord = regexp.MustCompile(`\b` + people + `\b`)
	serial     = regexp.MustCompile(`^(\D+)\d{4,}$`)
)

// Identifier reports whether c identifies patients or records, or is free text, and so is no covariate.
func Identifier(c *cohort.Column) bool {
	if c.Kind() == cohort.Flag || c.Kind() == cohort.Date {
		return false
	}
	s := summarize(c)
	switch {
	case !s.whole || s.distinct < minIDs:
		return false
	case s.hasIDName(c) || s.looksSerial(c):
		return true
	case c.Kind() == cohort.Category:
		return s.mostlyDistinct() && s.distinct > minFreeText || s.distinct == s.known && s.known >= minUnique
	}
	dense := s.high-s.low < 2*float64(c.Len())
	return s.distinct == s.known && s.known >= minUnique && (dense || s.rising && s.known > minRising)
}

// NamedAsID reports whether an [Identifier] is one by its name, and not by its values alone.
func NamedAsID(c *cohort.Column) bool { return summarize(c).hasIDName(c) }

// RepeatedID reports whether c is an identifier, not free text, in which some patient recurs.
func RepeatedID(c *cohort.Column) bool {
	if !Identifier(c) {
		return false
	}
	s := summarize(c)
	return s.distinct < s.known && (s.hasIDName(c) || s.looksSerial(c))
}

func (s summary) mostlyDistinct() bool { return 2*s.distinct > s.known }

// fewRowsEach reports whether a value has too few rows to be a site or a ward.
func (s summary) fewRowsEach() bool { return 10*s.distinct > s.known && s.distinct > maxSites }

// hasIDName reports whether c has an identifier's name, and enough values for what the name says.
func (s summary) hasIDName(c *cohort.Column) bool {
	name := nameWords(c)
	if personName.MatchString(name) {
		return s.mostlyDistinct() || s.distinct > minUnique
	}
	return recordName.MatchString(name) && (s.mostlyDistinct() || personWord.MatchString(name) && s.fewRowsEach())
}

// looksSerial reports whether c's values look like serial numbers: all like P00063, or all with the
// same large number of digits.
func (s summary) looksSerial(c *cohort.Column) bool {
	if c.Kind() == cohort.Number {
		digits := func(v float64) int { return int(math.Log10(v)) + 1 }
		return s.known >= 100 && 10*s.distinct > 9*s.known && s.low >= 1e7 && digits(s.low) == digits(s.high)
	}
	if !s.fewRowsEach() {
		return false
	}
	levels := c.Levels()
	first := serial.FindStringSubmatch(levels[0])
	for _, level := range levels[:min(len(levels), sampleRows)] {
		if first == nil || len(level) != len(first[0]) || !strings.HasPrefix(level, first[1]) || !serial.MatchString(level) {
			return false
		}
	}
	return true
}
