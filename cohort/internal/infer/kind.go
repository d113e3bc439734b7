package infer

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// inference settles the type of one column.
type inference struct {
	*raw.Dictionary
	name          string
	numeric       bool // the user listed it as numeric
	nativeNumbers bool // the file keeps numbers as such, and they are written with points
	place         func(row int) string
	mark          scalar.Mark // the decimal mark to assume, if any

	missingNumbers []float64 // those that the user says mean "missing"
	digitIsMissing bool      // the user says that a bare 0 or 1 means "missing"

	note     string
	evidence scalar.Mark // what the column says of the file's decimal mark
}

// column drops the missing codes, and returns the first kind that fits the remaining words.
func (in *inference) column(missing []string, categorical bool) *Column {
	in.dropMissing(missing, categorical)
	failed := in.dropFailedFormulas()
	c := in.typed(categorical)
	c.Err = cmp.Or(failed, c.Err)
	return c
}

func (in *inference) typed(categorical bool) *Column {
	if categorical {
		return in.categories()
	}
	if c := in.flags(); c != nil {
		return c
	}
	if !in.numeric {
		if c := in.dates(); c != nil {
			return c
		}
	}
	return in.numbers()
}

func (in *inference) categories() *Column {
	levels, codes := sortLevels(in.Word, in.Counts)
	return (&Column{Name: in.name, Kind: Category, Rows: in.Rows, Levels: levels, Codes: raw.Expand(in.Dictionary, codes)}).CountMissing()
}

// flags returns the column as a Flag, or nil if it is none.
func (in *inference) flags() *Column {
	if !in.Every(func(s string) bool { return scalar.FlagValue(s) >= 0 }) {
		return nil
	}
	c := &Column{Name: in.name, Kind: Flag, Rows: in.Rows, Spelling: [2]string{"0", "1"}}
	values := slices.Repeat([]int{-1}, len(in.Counts))
	var most [2]int32
	var initial [2]bool
	for i, s := range in.Present() {
		x := scalar.FlagValue(s)
		values[i] = x
		initial[x] = initial[x] || strings.EqualFold(s, "t") || strings.EqualFold(s, "f")
		s = strings.TrimSuffix(s, ".0")
		if n := in.Counts[i]; n > most[x] || n == most[x] && s < c.Spelling[x] {
			most[x], c.Spelling[x] = n, strings.Clone(s)
		}
	}
	if initial[0] != initial[1] { // F with no T may be female
		return nil
	}
	c.Ones, c.Absent = in.Ones(), bitset.New(in.Rows)
	if in.digitIsMissing {
		words := in.WordsByRow()
		c.Absent = bitset.Where(in.Rows, func(row int) bool { return values[words[row]] < 0 })
		c.Ones.AndNot(c.Absent)
	}
	for row, i := range in.Others() {
		if values[i] == 1 {
			c.Ones.Add(row)
		} else if values[i] < 0 {
			c.Absent.Add(row)
		}
	}
	return c.CountMissing()
}

// parsed is the result of parsing a column's words in one way, such as with a decimal comma.
type parsed struct {
	values       []float64 // for each word; NaN if missing or unreadable
	cells, words int       // how many it can read
	badCells     int       // how many cells it cannot
}

func (in *inference) read(parse func(string) (float64, bool)) parsed {
	r := parsed{values: slices.Repeat([]float64{math.NaN()}, len(in.Counts))}
	for i, s := range in.Present() {
		if x, ok := parse(s); ok {
			r.values[i] = x
			r.cells += int(in.Counts[i])
			r.words++
		} else {
			r.badCells += int(in.Counts[i])
		}
	}
	return r
}

func (r parsed) fails(word int) bool { return math.IsNaN(r.values[word]) }

func (r parsed) differs(other parsed, word int) bool {
	return math.Float64bits(r.values[word]) != math.Float64bits(other.values[word])
}

// first returns the place and quoted text of the first cell whose word the test picks out.
func (in *inference) first(test func(word int) bool) (place, text string) {
	for row, i := range in.WordsByRow() {
		if in.Counts[i] > 0 && test(int(i)) {
			return in.place(row), scalar.Quote(in.Word(int(i)))
		}
	}
	return in.place(0), `""`
}

// dates returns the column as a Date, or nil if it is none.
func (in *inference) dates() *Column {
	build := func(r parsed, err error) *Column {
		return (&Column{Name: in.name, Kind: Date, Rows: in.Rows, Floats: raw.Expand(in.Dictionary, r.values), Err: err,
			ShortYears: !in.Every(scalar.HasFourDigits)}).CountMissing()
	}
	if in.Every(func(s string) bool { _, ok := scalar.ParseCompactDate(s); return ok }) {
		in.note = "is read as dates, written as in 20240131"
		return build(in.read(scalar.ParseCompactDate), nil)
	}
	if !in.Some(func(i int) bool { return scalar.MayBeDate(in.Word(i)) }) {
		return nil
	}
	as := func(want scalar.DateForm, dayFirst bool) func(string) (float64, bool) {
		return func(s string) (float64, bool) {
			days, form := scalar.ParseDate(s, dayFirst)
			return days, form == want
		}
	}
	// Months and times are easily mistaken for codes, so every cell must fit; 1:16 is a titre.
	for _, form := range []scalar.DateForm{scalar.MonthOnly, scalar.TimeOnly} {
		parse := as(form, true)
		if in.Every(func(s string) bool { _, ok := parse(s); return ok }) &&
			!in.Every(func(s string) bool { return strings.HasPrefix(s, "1:") }) {
			if form == scalar.TimeOnly {
				in.note = "is read as times of day; if it holds durations, write them as numbers"
			}
			return build(in.read(parse), nil)
		}
	}
	best := in.read(as(scalar.FullDate, true))
	other := best
	if in.Some(func(i int) bool { return scalar.LeadingDigits(in.Word(i)) <= 2 }) {
		other = in.read(as(scalar.FullDate, false))
	}
	if other.cells > best.cells {
		best, other = other, best
	}
	differs := func(i int) bool { return best.differs(other, i) }
	switch {
	case best.cells <= best.badCells && best.words <= maxScaleValues:
		return nil
	case best.badCells > 0:
		return build(best, in.badCellError(best, "date"))
	case other.badCells == 0 && in.Some(differs):
		place, text := in.first(differs)
		return build(best, fmt.Errorf("%s: column %s holds %s, and nothing in it shows whether the day or the month comes first. "+
			"Write dates as in 2024-01-31, or list the column under `ignore` in the study file", place, scalar.Quote(in.name), text))
	}
	return build(best, nil)
}

// dateNamePattern matches the usual words in the name of a column of dates.
var dateNamePattern = regexp.MustCompile(`(?:^|[^a-z])(?:dates?|datum|fecha|dt|dob|dod|born|admitted|discharged|enrolled)(?:$|[^a-z])|[a-z]{3}date$|_(?:at|on)$`)

// holdsSerialDays reports whether a column is named like dates, and its numbers are a spreadsheet's day
// counts from 1903 on, with the latest between 1970 and 2050.
func (in *inference) holdsSerialDays(r parsed) bool {
	const year1903, year1970, year2050 = 1097, 25569, 54789
	return dateNamePattern.MatchString(strings.ToLower(in.name)) &&
		in.Some(func(i int) bool { return r.values[i] >= year1970 }) &&
		!in.Some(func(i int) bool { return r.values[i] < year1903 || r.values[i] > year2050 })
}
