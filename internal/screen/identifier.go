package screen

import (
	"math"
	"regexp"
	"strings"

	"github.com/opekit/opekit/cohort"
)

// A confounder that is taken for an identifier goes unadjusted for, so the telling word must end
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

// Identifier reports whether c names patients or records, or is free text, rather than describes.
func Identifier(c *cohort.Column) bool {
	if c.Kind() == cohort.Flag || c.Kind() == cohort.Date {
		return false
	}
	s := count(c)
	switch {
	case !s.whole || s.distinct < 10:
		return false
	case s.named(c) || s.serials(c):
		return true
	case c.Kind() == cohort.Category:
		return s.mostlyDistinct() && s.distinct > 50 || s.distinct == s.known && s.known >= 20
	}
	dense := s.high-s.low < 2*float64(c.Len())
	return s.distinct == s.known && s.known >= 20 && (dense || s.rising && s.known > 200)
}

// NamedAsID reports whether an [Identifier] is one by its name, and not by its values alone.
func NamedAsID(c *cohort.Column) bool { return count(c).named(c) }

// RepeatedID reports whether c is an identifier, not free text, in which some patient recurs.
func RepeatedID(c *cohort.Column) bool {
	if !Identifier(c) {
		return false
	}
	s := count(c)
	return s.distinct < s.known && (s.named(c) || s.serials(c))
}

func (s census) mostlyDistinct() bool { return 2*s.distinct > s.known }

// fewRowsEach reports whether a value has too few rows to be a site or a ward.
func (s census) fewRowsEach() bool { return 10*s.distinct > s.known && s.distinct > 100 }

// named reports whether c has an identifier's name, and enough values for what the name says.
func (s census) named(c *cohort.Column) bool {
	name := wordsOf(c)
	if personName.MatchString(name) {
		return s.mostlyDistinct() || s.distinct > 20
	}
	return recordName.MatchString(name) && (s.mostlyDistinct() || personWord.MatchString(name) && s.fewRowsEach())
}

// serials reports whether c's values look issued from a register: all like P00063, or all with the
// same great count of digits.
func (s census) serials(c *cohort.Column) bool {
	if c.Kind() == cohort.Number {
		digits := func(v float64) int { return int(math.Log10(v)) + 1 }
		return s.known >= 100 && 10*s.distinct > 9*s.known && s.low >= 1e7 && digits(s.low) == digits(s.high)
	}
	if !s.fewRowsEach() {
		return false
	}
	levels := c.Levels()
	first := serial.FindStringSubmatch(levels[0])
	for _, level := range levels[:min(len(levels), glance)] {
		if first == nil || len(level) != len(first[0]) || !strings.HasPrefix(level, first[1]) || !serial.MatchString(level) {
			return false
		}
	}
	return true
}
