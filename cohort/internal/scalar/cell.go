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
