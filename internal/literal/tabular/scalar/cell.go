// Package scalar parses and formats single cells: numbers, dates and flags. It is shared by the
// readers, which write typed values as text, and by the inference, which parses that text.
package scalar

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"
)

// SecondsPerDay converts between Unix time and a date's value, which is in days.
const SecondsPerDay = 24 * 60 * 60

// AppendMoment writes t as in ISO 8601, with no time of day at midnight.
func AppendMoment(b []byte, t time.Time) []byte {
	if t.Unix()%SecondsPerDay == 0 {
		return t.AppendFormat(b, time.DateOnly)
	}
	return t.AppendFormat(b, time.DateTime)
}

// AppendNumber writes the shortest text that reads back as v, with no exponent where it can.
func AppendNumber(b []byte, v float64, size int) []byte {
	if a := math.Abs(v); a != 0 && (a < 1e-7 || a >= 1e15) {
		return strconv.AppendFloat(b, v, 'g', -1, size)
	}
	return strconv.AppendFloat(b, v, 'f', -1, size)
}

// Mark is a decimal mark, or says that a column's numbers fit either mark.
type Mark byte

// The marks, and the two kinds of ambiguity.
const (
	NoMark         Mark = 0
	PointMark      Mark = '.'
	CommaMark      Mark = ','
	AmbiguousPoint Mark = 'p' // only numbers like 1.234
	AmbiguousComma Mark = 'c' // only numbers like 1,234
)

// AppendNumber writes a number that the file stores as such, so that it reads back under m.
func (m Mark) AppendNumber(b []byte, v float64, size int) []byte {
	b = AppendNumber(b, v, size)
	if i := bytes.LastIndexByte(b, '.'); i >= 0 && m == CommaMark {
		b[i] = ','
	}
	return b
}

// Quote shows a user's text in a message: escaped, and cut short if it is long.
func Quote(s string) string {
	const longest = 80
	if utf8.RuneCountInString(s) > longest {
		return fmt.Sprintf("%.*q…", longest, s)
	}
	return fmt.Sprintf("%q", s)
}

// FlagValue returns 1 or 0 for a spelling of yes or no, and otherwise -1.
func FlagValue(s string) int {
	if len(s) <= len("false") {
		switch strings.ToLower(s) {
		case "1", "1.0", "true", "yes", "y", "t":
			return 1
		case "0", "0.0", "false", "no", "n", "f":
			return 0
		}
	}
	return -1
}

// Trim removes the padding around a cell.
func Trim(cell []byte) []byte {
	for len(cell) > 0 && cell[0] == ' ' {
		cell = cell[1:]
	}
	if n := len(cell); n == 0 || IsVisibleASCII(cell[0]) && IsVisibleASCII(cell[n-1]) {
		return cell
	}
	return bytes.TrimFunc(cell, isPadding)
}

// IsVisibleASCII reports whether b is ASCII and above the space.
func IsVisibleASCII(b byte) bool { return b > ' ' && b < utf8.RuneSelf }

// isPadding also covers NUL, the end-of-file mark of DOS, and spaces of no width.
func isPadding(r rune) bool {
	return unicode.IsSpace(r) || r == 0 || r == 0x1a || r == '\ufeff' || r == '\u200b'
}

// Canonical gives one spelling to text that tools write in several: accents are composed, line
// breaks are \n, and the ="007" that keeps zeros from a spreadsheet is 007.
func Canonical(cell []byte) []byte {
	if n := len(cell); n >= 3 && cell[0] == '=' && cell[1] == '"' && bytes.IndexByte(cell[2:], '"') == n-3 {
		cell = Trim(cell[2 : n-1])
	}
	for _, b := range cell {
		if b >= utf8.RuneSelf || b == '\r' {
			cell = bytes.ReplaceAll(cell, []byte("\r\n"), []byte("\n"))
			return norm.NFC.Bytes(bytes.ToValidUTF8(cell, []byte("\ufffd")))
		}
	}
	return cell
}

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
	_, _, point := ParseNumber(s, '.')
	_, _, comma := ParseNumber(s, ',')
	return point || comma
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
func IsASCII(s string) bool { return utf8.ValidString(s) && utf8.RuneCountInString(s) == len(s) }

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
