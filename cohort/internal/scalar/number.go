package scalar

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// ParseNumber reads s as a finite number whose decimal mark is '.' or ','. It allows separators
// between thousands, an accountant's brackets, and a percent or currency sign, which it returns as
// unit. The result is always the float nearest to the decimal value, so 12,5% is exactly 0.125.
func ParseNumber(s string, mark byte) (value float64, unit rune, ok bool) {
	value, ok = ParsePlain(s, mark)
	if ok {
		return value, 0, true
	}
	const longest = 400 // bytes; a float64 has at most 309 digits before the mark
	if len(s) > longest || s == "" || IsLetter(s[0]) {
		return 0, 0, false
	}
	s, negative, unit := stripSigns(s)
	exponent := 0
	if i := strings.IndexAny(s, "eE"); i >= 0 {
		e, err := strconv.ParseInt(s[i+1:], 10, 16)
		if err != nil {
			return 0, 0, false
		}
		s, exponent = s[:i], int(e)
	}
	if unit == '%' {
		exponent -= 2
	}
	whole, fraction, _ := strings.Cut(s, string(rune(mark)))
	whole, ok = ungroup(whole)
	if !ok || !AllDigits(fraction) || whole == "" && fraction == "" {
		return 0, 0, false
	}
	value, err := strconv.ParseFloat(whole+"."+fraction+"e"+strconv.Itoa(exponent), 64)
	if negative && value != 0 {
		value = -value
	}
	return value, unit, err == nil
}

// ParsePlain is the fast path of ParseNumber: an optional minus, digits and at most one mark.
func ParsePlain(s string, mark byte) (float64, bool) {
	body, negative := strings.CutPrefix(s, "-")
	mantissa, digits, point := int64(0), 0, -1
	for i := range len(body) {
		switch b := body[i]; {
		case IsDigit(b):
			mantissa, digits = mantissa*10+int64(b-'0'), digits+1
		case b == mark && point < 0:
			point = digits
		default:
			return 0, false
		}
	}
	if digits > 15 { // more than a float64 holds exactly
		value, err := strconv.ParseFloat(s, 64)
		return value, err == nil && value != 0
	}
	if negative {
		mantissa = -mantissa
	}
	if point < 0 {
		point = digits
	}
	// Both operands are exact, so the quotient is correctly rounded.
	return float64(mantissa) / math.Pow10(digits-point), digits > 0
}

func stripSigns(s string) (rest string, negative bool, unit rune) {
	if !IsASCII(s) {
		s = strings.ReplaceAll(width.Fold.String(s), "\u2212", "-")
	}
	signed := false
	if len(s) > 2 && s[0] == '(' && s[len(s)-1] == ')' {
		s, negative, signed = s[1:len(s)-1], true, true
	}
	for range 2 { // the sign may stand on either side of a currency
		if !signed && s != "" && (s[0] == '-' || s[0] == '+') {
			s, negative, signed = s[1:], s[0] == '-', true
		}
		if r, size := utf8.DecodeRuneInString(s); unit == 0 && strings.ContainsRune("$€£¥", r) {
			s, unit = strings.TrimSpace(s[size:]), r
		}
	}
	if r, size := utf8.DecodeLastRuneInString(s); unit == 0 && strings.ContainsRune("%$€£¥", r) {
		s, unit = strings.TrimSpace(s[:len(s)-size]), r
	}
	return s, negative, unit
}

// ungroup removes the separators from 1,234,567 and the like, if they stand where they should.
func ungroup(s string) (string, bool) {
	i := LeadingDigits(s)
	if i == len(s) {
		return s, true
	}
	separator, _ := utf8.DecodeRuneInString(s[i:])
	if i == 0 || i > 3 || s[0] == '0' || !strings.ContainsRune(",.' \u00a0\u202f\u2009\u2019", separator) {
		return "", false
	}
	groups := strings.Split(s, string(separator))
	for k, group := range groups[1:] {
		lakh := len(group) == 2 && separator == ',' && k < len(groups)-2
		if !AllDigits(group) || len(group) != 3 && !lakh {
			return "", false
		}
	}
	return strings.Join(groups, ""), true
}

// IsNumber reports whether s is a number under either decimal mark.
func IsNumber(s string) bool {
	_, _, ok := ParseNumber(s, '.')
	if !ok {
		_, _, ok = ParseNumber(s, ',')
	}
	return ok
}

// LeadingDigits counts the digits at the start of s.
func LeadingDigits(s string) int {
	i := 0
	for i < len(s) && IsDigit(s[i]) {
		i++
	}
	return i
}

// IsASCII reports whether s is all ASCII.
func IsASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// AllDigits reports whether s has nothing but digits.
func AllDigits(s string) bool { return LeadingDigits(s) == len(s) }

// IsDigit reports whether b is an ASCII digit.
func IsDigit(b byte) bool { return '0' <= b && b <= '9' }

// IsLetter reports whether b is an ASCII letter.
func IsLetter(b byte) bool { return 'a' <= Lower(b) && Lower(b) <= 'z' }

// Lower returns an ASCII letter in lower case, and any other byte as it is.
func Lower(b byte) byte {
	if 'A' <= b && b <= 'Z' {
		return b + 'a' - 'A'
	}
	return b
}
