package scalar

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// DateForm says how much of a moment a text gives.
type DateForm int

// The forms of a date.
const (
	notDate   DateForm = iota
	FullDate           // a day, with or without a time
	MonthOnly          // 2024-01, Jan-24
	TimeOnly           // 14:30
)

// ParseDate reads s as days since 1970, in UTC if it names an offset. dayFirst settles 01/02/2024;
// 01.02.2024 always has the day first.
func ParseDate(s string, dayFirst bool) (float64, DateForm) {
	if !MayBeDate(s) {
		return 0, notDate
	}
	seconds := 0.0
	if colon := strings.IndexByte(s, ':'); colon >= 0 {
		start := len(strings.TrimRight(s[:colon], "0123456789"))
		afterMonth := start > 1 && IsLetter(s[start-1]) && IsLetter(s[start-2]) // and not after ISO's lone T
		if colon-start > 2 || afterMonth {
			start = colon + 1 // 31JAN2024:14:30:00, 31OCT24:14:30:00
		}
		var ok bool
		seconds, ok = parseClock(s[start:])
		if !ok {
			return 0, notDate
		}
		if start == 0 {
			return seconds / SecondsPerDay, TimeOnly
		}
		s = strings.TrimRight(s[:start], " T:,")
	}
	year, month, day, form := parseDay(s, dayFirst)
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if form == notDate || t.Day() != day || int(t.Month()) != month {
		return 0, notDate
	}
	return (float64(t.Unix()) + seconds) / SecondsPerDay, form
}

// MayBeDate cheaply rejects most numbers and identifiers.
func MayBeDate(s string) bool {
	if len(s) < 4 || len(s) > 48 {
		return false
	}
	n := LeadingDigits(s)
	if n == 0 {
		return IsLetter(s[0]) && IsLetter(s[1]) && IsLetter(s[2])
	}
	return n <= 4 && n < len(s) && (s[n] != '.' || !AllDigits(s[n+1:]))
}

// HasFourDigits reports whether s has four digits in a row, as a date with its century does.
func HasFourDigits(s string) bool {
	for i := range s {
		if LeadingDigits(s[i:]) >= 4 {
			return true
		}
	}
	return false
}

var clockPattern = regexp.MustCompile(`^(\d\d?):([0-5]\d)(?::([0-6]\d(?:\.\d+)?))? ?(?i:([AP])M)? ?(?:Z|UTC|GMT|([+-]\d\d):?(\d\d)?)?$`)

func parseClock(s string) (seconds float64, ok bool) {
	m := clockPattern.FindStringSubmatch(s)
	if m == nil {
		return 0, false
	}
	number := func(i int) float64 { v, _ := ParsePlain(strings.TrimLeft(m[i], "+-"), '.'); return v }
	hour := int(number(1))
	if hour > 24 || m[4] != "" && hour > 12 {
		return 0, false
	}
	if m[4] != "" {
		hour %= 12
		if Lower(m[4][0]) == 'p' {
			hour += 12
		}
	}
	offset := int(number(5))*60 + int(number(6))
	if strings.HasPrefix(m[5], "-") {
		offset = -offset
	}
	return float64((hour*60+int(number(2))-offset)*60) + number(3), true
}

func parseDay(s string, dayFirst bool) (year, month, day int, form DateForm) {
	var buffer [3]string
	numbers, month := dateParts(s, buffer[:0])
	if month < 0 || len(numbers) == 0 {
		return 0, 0, 0, notDate
	}
	long := func(i int) bool { return len(numbers[i]) == 4 }
	var y, m string
	d := "1"
	form = FullDate
	switch n, named := len(numbers), month > 0; {
	case named && n == 1:
		y, form = numbers[0], MonthOnly
	case named && n == 2 && long(0):
		y, d = numbers[0], numbers[1]
	case named && n == 2:
		d, y = numbers[0], numbers[1]
	case named || n == 1 || strings.ContainsAny(s, " ,"):
		return 0, 0, 0, notDate
	case n == 2 && long(0) && len(numbers[1]) == 2 && s[4] != '.':
		y, m, form = numbers[0], numbers[1], MonthOnly
	case n == 2 && long(1) && strings.Contains(s, "/"):
		m, y, form = numbers[0], numbers[1], MonthOnly
	case n == 2:
		return 0, 0, 0, notDate
	case long(0):
		y, m, d = numbers[0], numbers[1], numbers[2]
	case dayFirst || strings.Contains(s, "."):
		d, m, y = numbers[0], numbers[1], numbers[2]
	default:
		m, d, y = numbers[0], numbers[1], numbers[2]
	}
	if len(y) != 2 && len(y) != 4 || len(m) > 2 || len(d) > 2 {
		return 0, 0, 0, notDate
	}
	year, _ = strconv.Atoi(y)
	day, _ = strconv.Atoi(d)
	if m != "" {
		month, _ = strconv.Atoi(m)
	}
	if len(y) == 2 {
		year = 1969 + (year+31)%100 // as POSIX: 69 is 1969, and 68 is 2068
	}
	return year, month, day, form
}

// dateParts appends the runs of digits in s to numbers, and returns the month that s names: 0 if
// none, and -1 if s holds anything that a date does not.
func dateParts(s string, numbers []string) ([]string, int) {
	month := 0
	for s != "" {
		n := LeadingDigits(s)
		switch {
		case n > 0 && len(numbers) < 3:
			numbers = append(numbers, s[:n])
		case IsLetter(s[0]):
			for n < len(s) && IsLetter(s[n]) {
				n++
			}
			if named := nameIndex(monthNames, s[:n]) + 1; named > 0 && month == 0 {
				month = named
			} else if nameIndex(weekdayNames, s[:n]) < 0 {
				return nil, -1
			}
		case strings.IndexByte("-/., ", s[0]) >= 0:
			n = 1
		default:
			return nil, -1
		}
		s = s[n:]
	}
	return numbers, month
}

// ParseCompactDate reads 20240131.
func ParseCompactDate(s string) (float64, bool) {
	if len(s) != 8 || !AllDigits(s) || s < "19" || s >= "21" {
		return 0, false
	}
	days, form := ParseDate(s[:4]+"-"+s[4:6]+"-"+s[6:], false)
	return days, form == FullDate
}

var (
	monthNames   = strings.Fields("January February March April May June July August September October November December")
	weekdayNames = strings.Fields("Monday Tuesday Wednesday Thursday Friday Saturday Sunday")
)

// nameIndex returns the index of the name that s abbreviates to three letters or more, or -1.
func nameIndex(names []string, s string) int {
	return slices.IndexFunc(names, func(name string) bool {
		return 3 <= len(s) && len(s) <= len(name) && strings.EqualFold(s, name[:len(s)])
	})
}
