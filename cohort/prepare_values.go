package cohort

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/opekit/opekit/cohort/internal/infer"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
)

const (
	// exactDigits is the number of significant decimal digits that a float64 always keeps.
	exactDigits = 15
	// tiny is far below any measurement, and above 5.4e-79, as which a SAS zero is often misread.
	tiny = 1e-70
	// lastShortYear is the latest that programs make of a year of two digits.
	lastShortYear = 2068
)

// mendValues carries out the keys that change typed values.
func (p *preparer) mendValues(t *Table) (*Table, error) {
	for _, c := range t.columns {
		if c.Kind() == Date {
			t = p.blankDates(t, c)
		}
	}
	var errs []error
	// change gives mend a copy of a column's values, if they are of the kind that the key needs.
	change := func(key, name string, kind Kind, mend func(c *Column, values []float64)) {
		switch c := t.Column(name); {
		case c == nil:
			p.warnAbsent(key, name, names.Of(t.columns, (*Column).Name))
		case c.Err() != nil, c.MissingCount() == c.Len(): // the error stops whoever uses the column
		case c.Kind() != kind && (c.Kind() != Flag || kind != Number):
			errs = append(errs, fmt.Errorf("%s: `%s` needs a column of %ss, but %s is read as a %s", t.name, key, kind, scalar.Quote(c.Name()), c.Kind()))
		default:
			values := floats(c)
			mend(c, values)
			if row := slices.IndexFunc(values, func(x float64) bool { return math.IsInf(x, 0) }); row >= 0 {
				errs = append(errs, fmt.Errorf("%s: `%s` makes column %s too large for a number", t.Place(row), key, scalar.Quote(c.Name())))
			}
			t = t.replace(c, withValues(c, values))
		}
	}
	for name, first := range inOrder(p.TwoDigitYears) {
		change("two_digit_years", name, Date, func(_ *Column, days []float64) { setCentury(days, p.shortYears[names.Fold(name)], first) })
	}
	for name, all := range inOrder(p.Rescale) {
		change("rescale", name, Number, func(c *Column, values []float64) {
			p.log.Note("rescaled", "`rescale` converts column %q in %s.", notice.Column(c.Name()), rowCount(rescale(values, all)))
		})
	}
	for name, digits := range inOrder(p.Round) {
		change("round", name, Number, func(_ *Column, values []float64) {
			for i, x := range values {
				values[i] = significant(x, digits)
				if math.Abs(x) < tiny {
					values[i] = 0
				}
			}
		})
	}
	return t, errors.Join(errs...)
}

// floats returns a copy of a column's values, as [Column.Float] gives them.
func floats(c *Column) []float64 {
	values := make([]float64, c.Len())
	for i := range values {
		values[i] = c.Float(i)
	}
	return values
}

// withValues returns a column like c, which is no Category, of other values. Numbers that are all
// 0 or 1 are a Flag, as they would be in a file.
func withValues(c *Column, values []float64) *infer.Column {
	data := &infer.Column{Name: c.Name(), Kind: infer.Date, Rows: len(values), Floats: values, Err: c.Err(), Words: c.data.Words}
	if c.Kind() != Date {
		data = infer.Numbers(c.Name(), values)
	}
	if c.Kind() == Flag {
		data.Spelling = c.data.Spelling
	}
	return data.CountMissing()
}

// blankDates blanks the days that are codes for "missing", whatever their spelling and time of day.
func (p *preparer) blankDates(t *Table, c *Column) *Table {
	var codes []float64
	for _, code := range p.opt.Missing(c.Name()) {
		if day, ok := isoDate(code); ok {
			codes = append(codes, day)
		}
	}
	if codes == nil {
		return t
	}
	days := floats(c)
	for i, moment := range days {
		if slices.Contains(codes, moment) || slices.Contains(codes, math.Floor(moment)) {
			days[i] = math.NaN()
		}
	}
	data := withValues(c, days)
	data.ShortYears = c.TwoDigitYears()
	return t.replace(c, data)
}

// setCentury moves each date with a short year into the hundred years from first on, and likewise
// one beyond them that another program may have made of a short year.
func setCentury(days []float64, short []bool, first int) {
	for i, moment := range days {
		if math.IsNaN(moment) {
			continue
		}
		t := time.Unix(int64(math.Round(moment*scalar.SecondsPerDay)), 0).UTC()
		if !short[i] && (t.Year() < first+100 || t.Year() > lastShortYear) {
			continue
		}
		year := first + ((t.Year()-first)%100+100)%100
		days[i] = float64(t.AddDate(year-t.Year(), 0, 0).Unix()) / scalar.SecondsPerDay
	}
}

// rescale converts the values that some entry fits, and counts them.
//
// A creatinine of 106 µmol/L stands for 1.2 mg/dL, and as 1.199 would fall under a threshold of 1.2.
// So a converted value is rounded to the decimals of those that needed no converting, if there are
// enough of them to show the column's precision.
func rescale(values []float64, entries []Rescale) int {
	const enough = 10
	var converted []int
	decimals, others := 0, 0
	for i, x := range values {
		if math.IsNaN(x) {
			continue
		}
		if y, ok := convert(x, entries); ok {
			values[i], converted = y, append(converted, i)
		} else {
			_, fraction, _ := strings.Cut(strconv.FormatFloat(x, 'f', -1, 64), ".")
			decimals, others = max(decimals, len(fraction)), others+1
		}
	}
	for _, i := range converted {
		values[i] = significant(values[i], exactDigits)
		if rounded, _ := strconv.ParseFloat(strconv.FormatFloat(values[i], 'f', decimals, 64), 64); others >= enough && rounded != 0 {
			values[i] = rounded
		}
	}
	return len(converted)
}

// convert applies the last entry that fits x.
func convert(x float64, entries []Rescale) (float64, bool) {
	for _, r := range slices.Backward(entries) {
		switch {
		case r.Above != nil && x <= *r.Above, r.Below != nil && x >= *r.Below:
		case r.Divide != 0:
			return (x-r.Subtract)/r.Divide + r.Add, true
		default:
			return (x-r.Subtract)*r.Multiply + r.Add, true
		}
	}
	return x, false
}

// significant returns the float nearest to x written with so many significant digits.
func significant(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64) // an overflow is infinite, and is caught as such
	return rounded
}
