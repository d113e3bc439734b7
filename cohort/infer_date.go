package cohort

import (
	"fmt"
	"strings"
)

// dates returns the column as a Date, or nil if it is none.
func (in *inference) dates() *Column {
	build := func(r reading, err error) *Column {
		return (&Column{name: in.name, kind: Date, rows: in.rows, floats: spread(in.vocabulary, r.values), err: err}).counted()
	}
	if in.every(func(s string) bool { _, ok := parseCompactDate(s); return ok }) {
		in.note = "is read as dates, written as in 20240131"
		return build(in.read(parseCompactDate), nil)
	}
	if !in.some(func(i int) bool { return mayBeDate(in.word(i)) }) {
		return nil
	}
	as := func(want dateForm, dayFirst bool) func(string) (float64, bool) {
		return func(s string) (float64, bool) {
			days, form := parseDate(s, dayFirst)
			return days, form == want
		}
	}
	// Months and times are easily mistaken for codes, so every cell must fit; 1:16 is a titre.
	for _, form := range []dateForm{monthOnly, timeOnly} {
		parse := as(form, true)
		if in.every(func(s string) bool { _, ok := parse(s); return ok }) &&
			!in.every(func(s string) bool { return strings.HasPrefix(s, "1:") }) {
			if form == timeOnly {
				in.note = "is read as times of day; if it holds durations, write them as numbers"
			}
			return build(in.read(parse), nil)
		}
	}
	best := in.read(as(fullDate, true))
	other := best
	if in.some(func(i int) bool { return leadingDigits(in.word(i)) <= 2 }) {
		other = in.read(as(fullDate, false))
	}
	if other.cells > best.cells {
		best, other = other, best
	}
	differs := func(i int) bool { return best.differs(other, i) }
	switch {
	case best.cells <= best.strays && best.words <= manyWords:
		return nil
	case best.strays > 0:
		return build(best, in.strayError(best, "date"))
	case other.strays == 0 && in.some(differs):
		place, text := in.first(differs)
		return build(best, fmt.Errorf("%s: column %s holds %s, and nothing in it shows whether the day or the month comes first. "+
			"Write dates as in 2024-01-31, or list the column under `ignore` in the study file", place, quote(in.name), text))
	}
	return build(best, nil)
}
