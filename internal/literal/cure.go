package literal

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/yamlkey"
)

// MissingLine returns the line of a study file, in backticks, that makes some values of one column
// missing. It lists the first few; the next run names any others.
func MissingLine(column string, values ...string) string {
	const most, longest = 10, 200
	var list []string
	for _, v := range values {
		if len(list) < most && len(v) <= longest {
			list = append(list, v)
		}
	}
	if list == nil {
		list = []string{"VALUE"}
	}
	return "`" + yamlkey.Line("missing", yamlkey.List(list...), column) + "`"
}

// limitPattern matches a number with words or signs on one side of it, and perhaps a unit.
var limitPattern = regexp.MustCompile(`^([^\d.,-]*?) ?(-?(?:\d[\d.,]*\d|[.,]?\d+))( ?%)? ?(?:years? |yrs? |y )?([^\d]*?)(?: ?(?:years?(?: old)?|yrs?|y))?$`)

// The ways to write a limit, before the number and after it, with the side on which the true value
// lies. It is 0 where that may be the limit itself.
var (
	limitPrefixes = map[string]int{
		">": 1, "over": 1, "above": 1, "more than": 1, "greater than": 1, "older than": 1, "gt": 1,
		"<": -1, "under": -1, "below": -1, "less than": -1, "younger than": -1, "lt": -1,
		">=": 0, "=>": 0, "≥": 0, "> or =": 0, "at least": 0, "<=": 0, "=<": 0, "≤": 0, "< or =": 0, "at most": 0, "up to": 0,
		"über": 1, "ueber": 1, "mehr als": 1, "plus de": 1, "más de": 1, "mas de": 1, "mayor de": 1, "mais de": 1, "oltre": 1, "boven": 1,
		"unter": -1, "weniger als": -1, "moins de": -1, "menos de": -1, "menor de": -1, "meno di": -1, "onder": -1, "ab": 0,
	}
	limitSuffixPattern = regexp.MustCompile(`^(?:\+|plus|(?:or|and|&) (?:more|over|above|older|up|higher|greater|less|under|below|younger|lower|fewer)|` +
		`(?:jahre |ans |años |anos |anni |jaar )?(?:und|oder|et|ou|y|o|e|en|of) (?:älter|mehr|plus|más|mas|mais|più|oltre|ouder|meer))$`)
	// unitPattern matches the unit that may follow a limit such as >60.
	unitPattern = regexp.MustCompile(`^[\pL/]*$`)
)

// limit is a value such as "90+" or "<0.01": a cap, or the end of what an assay reports.
type limit struct {
	digits, percent string
	side            int
}

func parseLimit(text string) (limit, bool) {
	const longest = 40
	if len(text) > longest {
		return limit{}, false
	}
	m := limitPattern.FindStringSubmatch(strings.ToLower(text))
	if m == nil {
		return limit{}, false
	}
	side, prefixed := limitPrefixes[strings.TrimSpace(m[1])]
	return limit{m[2], m[3], side}, prefixed && unitPattern.MatchString(m[4]) || m[1] == "" && limitSuffixPattern.MatchString(m[4])
}

// IsLimit reports whether text is a cap or a reporting limit, such as "90+", ">89" or "<0.01".
func IsLimit(text string) bool {
	_, ok := parseLimit(text)
	return ok
}

var thousandsPattern = regexp.MustCompile(`^-?[1-9]\d{0,2}(?:[.,]\d{3})+(?:[.,]\d+)?$`)

// standIn returns the nearest round number that the limit allows: 90 for "90+" and ">89", and 0.009 for
// "<0.01". A rule then decides as it would for the true value, unless its threshold lies beyond the limit.
func (l limit) standIn(mark byte, whole bool) string {
	digits := l.digits
	if thousandsPattern.MatchString(digits) {
		digits = strings.ReplaceAll(digits, map[byte]string{'.': ",", ',': "."}[mark], "")
	}
	digits = strings.ReplaceAll(digits, ",", ".")
	x, _ := strconv.ParseFloat(digits, 64)
	_, fraction, _ := strings.Cut(digits, ".")
	decimals := len(fraction)
	if oneDigit := math.Abs(x)*math.Pow10(decimals) < 9.5; l.side != 0 && oneDigit && (decimals > 0 || !whole) {
		decimals++
	}
	return strconv.FormatFloat(x+float64(l.side)*math.Pow10(-decimals), 'f', decimals, 64) + l.percent
}

// amountPattern matches a number, a limit or a pair, and a unit after it. A single letter must stand
// apart, since 3a is a grade and 1O a slip.
var amountPattern = regexp.MustCompile(`^([<>≤≥=\s]*-?[\d.,][\d.,/ -]*?)( \pL| ?[\pL°][\pL°/][\pL\pN°/.^]{0,18}(?: m2| m²| Hg)?)$`)

// CutUnit parts an amount such as "70 kg", "<5mg/L" or "120/80 mmHg" from its unit.
func CutUnit(text string) (amount, unit string, ok bool) {
	m := amountPattern.FindStringSubmatch(strings.TrimSpace(text))
	if m == nil || !strings.ContainsAny(m[1], "0123456789") {
		return "", "", false
	}
	return m[1], strings.TrimSpace(m[2]), true
}

// unitCure says how to read amounts that are written with these units.
func unitCure(column string, units []string) string {
	if len(units) > 1 {
		return fmt.Sprintf("Its amounts are in several units, such as %q and %q. Take off the unit to keep, as in `%s` "+
			"in the study file, and convert the amounts in any other with `recode`", units[0], units[1], yamlkey.Line("strip", yamlkey.List(units[0]), column))
	}
	return fmt.Sprintf("If %q is the unit of the whole column, add `%s` to the study file", units[0], yamlkey.Line("strip", yamlkey.List(units[0]), column))
}

// HasUnit reports whether text is an amount with its unit.
func HasUnit(text string) bool {
	_, _, ok := CutUnit(text)
	return ok
}

// Cure says, in sentences, how a study file can mend the values of a column of numbers that are not
// numbers. mark is the column's decimal mark, and whole says that its numbers have no decimals.
func Cure(column string, values []string, mark byte, whole bool) string {
	const mostLimits = 100
	var limits []yamlkey.Entry
	var others, units, sentences []string
	for _, v := range values {
		l, isLimit := parseLimit(v)
		_, unit, hasUnit := CutUnit(v)
		switch {
		case isLimit && len(limits) < mostLimits:
			limits = append(limits, yamlkey.Entry{Name: v, Value: yamlkey.Scalar(l.standIn(mark, whole))})
		case isLimit:
		case !hasUnit:
			others = append(others, v)
		case len(units) < 2 && (units == nil || !strings.EqualFold(units[0], unit)):
			units = append(units, unit)
		}
	}
	if limits != nil {
		sentences = append(sentences, fmt.Sprintf("%q is a cap or a reporting limit, not a missing value. To replace it by a number on that side of the limit, "+
			"add `%s` to the study file, and keep the guideline's thresholds within the limit", limits[0].Name, yamlkey.Line("recode", yamlkey.Map(limits...), column)))
	}
	if units != nil {
		sentences = append(sentences, unitCure(column, units))
	}
	if others != nil {
		subject := "it"
		if sentences != nil {
			subject = fmt.Sprintf("%.80q", others[0])
		}
		sentences = append(sentences, fmt.Sprintf("Correct %s; or, if it means \"not recorded\", add %s to the study file", subject, MissingLine(column, others...)))
	}
	return strings.Join(sentences, ". ")
}
