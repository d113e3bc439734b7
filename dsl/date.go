package dsl

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/literal"
)

// dateShape matches two or three runs of digits between dashes, slashes or points, and any time after them.
var dateShape = regexp.MustCompile(`^(\d{1,4})( ?[-−–/.] ?)(\d{1,2})(?:( ?[-−–/.] ?)(\d{1,4}))?([T ]\d\d?:\d\d(?::\d\d)?Z?)?`)

// writtenDate is text that has the shape of a date. It may yet be arithmetic, such as 100/10/2.
type writtenDate struct {
	text           string
	parts          [3]string // the last is "" in 2020-01
	mark           string    // "-", "/" or "."
	spaced, timed  bool
	padded, factor bool // a part has a leading zero; the text is next to *, / or ^
}

func (s *scanner) writtenDate() (writtenDate, bool) {
	m := dateShape.FindStringSubmatch(s.rest)
	if m == nil {
		return writtenDate{}, false
	}
	plain := strings.NewReplacer("−", "-", "–", "-", " ", "").Replace
	d := writtenDate{text: m[0], parts: [3]string{m[1], m[3], m[5]}, mark: plain(m[2]), spaced: strings.Contains(m[2]+m[4], " "), timed: m[6] != ""}
	for _, part := range d.parts {
		d.padded = d.padded || len(part) > 1 && part[0] == '0'
	}
	after := s.rest[len(d.text):]
	d.factor = strings.IndexAny(strings.TrimLeftFunc(after, isSpace), "*/^×÷") == 0 ||
		len(s.tokens) > 0 && precedence(s.tokens[len(s.tokens)-1].key) >= precProduct
	goesOn := strings.IndexFunc(after, func(r rune) bool { return inWord(r) || r == '%' }) == 0 || startsWithDigit(strings.TrimPrefix(after, "."))
	return d, !goesOn && (plain(m[4]) == d.mark || m[4] == "" && d.mark != ".")
}

// day returns the date whose year, month and day are the parts at these indices, as 2020-01-31, or "".
func (d writtenDate) day(year, month, day int) string {
	y := d.parts[year]
	if len(y) == 2 {
		y = "20" + y
	}
	if v, ok := literal.Date(y + "-" + d.parts[month] + "-" + d.parts[day]); ok {
		return literal.FormatDate(v)
	}
	return ""
}

// hasYear reports whether part i is a year in which a patient may have lived.
func (d writtenDate) hasYear(i int) bool {
	year, _ := strconv.Atoi(d.parts[i])
	return year >= 1800 && year < 2200
}

// date reads a date, or reports one that is wrongly written. It returns false for a number, and for
// arithmetic, with a warning if that may have been meant as a date.
func (s *scanner) date() (token, bool) {
	const orArithmetic = "; for arithmetic, put spaces around the signs"
	d, ok := s.writtenDate()
	if !ok || d.factor && !d.padded {
		return token{}, false
	}
	iso, dayFirst, monthFirst := d.day(0, 1, 2), d.day(2, 1, 0), d.day(2, 0, 1)
	yearFirst, yearLast := len(d.parts[0]) == 4 && len(d.parts[2]) <= 2, dayFirst != "" || monthFirst != ""
	full := yearFirst && len(d.text) == len("2020-01-31") || d.hasYear(0) || d.padded
	var problem string
	switch {
	case d.spaced && (!d.padded || iso == "" && !yearLast):
		return token{}, false
	case d.spaced, yearLast && len(d.parts[2]) == 2 && !d.padded && d.mark != ".":
		s.file.doubts = append(s.file.doubts, s.file.Diagnose(s.pos, Warning, "`"+d.text+"` "+literal.MayBeDate))
		return token{}, false
	case d.timed && yearFirst && iso != "":
		problem = "has a time, and a date is a whole day: write " + iso
	case yearFirst && iso != "" && d.mark == "-" && full:
		s.take(len(d.text))
		return token{kind: dateToken, text: iso}, true
	case yearFirst && iso != "" && (d.hasYear(0) || d.padded):
		problem = "looks like a date: write it as " + iso + orArithmetic
	case yearLast && (d.hasYear(2) || d.padded || d.mark == "."):
		problem = "looks like a date: " + literal.HowToWriteDate + orArithmetic
	case yearFirst && d.hasYear(0) && (d.padded || len(d.parts[1]+d.parts[2]) == 4):
		problem = "is no day of the calendar: " + literal.HowToWriteDate + orArithmetic
	default:
		return token{}, false
	}
	s.errorf(s.pos, "`%s` %s", d.text, problem)
	return token{kind: invalidToken, text: s.take(len(d.text))}, true
}

func dateLiteral(t token) *Literal {
	v, _ := literal.Date(t.text) // the scanner has checked it
	return &Literal{t.Pos, Date, v, t.text}
}

func isDate(text string) bool {
	_, ok := literal.Date(text)
	return ok
}

// sum checks a chain of + and -. A date plus or minus a number is a date, and a date minus a date is a
// number. Both numbers count days.
func (c *checker) sum(e *Chain) Type {
	typ := c.ordered(e.X).typ
	for _, link := range e.Links {
		switch y := c.ordered(link.Y).typ; {
		case typ == 0 || y == 0:
			typ = 0
		case y == Number:
		case typ == Date && link.Op == "-":
			typ = Number
		case typ == Number && link.Op == "+":
			typ = Date
		case typ == Date:
			c.errorf(link.Pos, "two dates cannot be added: subtract one from the other, or add a number of days")
			typ = 0
		default:
			c.errorf(link.Pos, "a date can be subtracted only from a date%s", c.dateHint(e.X))
			typ = 0
		}
	}
	return typ
}

// ordered checks that e is a number or a date.
func (c *checker) ordered(e Expr) value {
	v := c.expr(e)
	if v.typ == Date {
		return v
	}
	return c.expect(e, v, Number)
}

// dateHint says how to make a date of e, which stands where one is needed.
func (c *checker) dateHint(e Expr) string {
	if n, ok := e.(*Name); ok {
		if s := c.symbol(n); s != nil && s.decl != nil {
			return ": if its column holds dates, declare it as `input " + FormatExpr(n) + ": date`"
		}
	}
	return ": write a date as 2020-01-31, with no quotes or spaces"
}
