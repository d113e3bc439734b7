package screen

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
)

const daysPerYear = 365.25

// calendarDay returns the day on which a Date's value falls.
func calendarDay(v float64) time.Time { return time.Unix(int64(math.Floor(v))*24*60*60, 0).UTC() }

// daysHeld counts the rows of each day in a column of dates, in order.
func daysHeld(c *cohort.Column) []tally {
	rows := map[float64]int{}
	for _, v := range c.Floats() {
		if !math.IsNaN(v) {
			rows[math.Floor(v)]++
		}
	}
	var held []tally
	for _, v := range slices.Sorted(maps.Keys(rows)) {
		held = append(held, tally{v, rows[v]})
	}
	return held
}

// impossible reports whether no record can hold that day. De-identified ones are moved as far as 2210.
func impossible(day time.Time) bool { return day.Year() < 1880 || day.Year() > 2250 }

// stockDay matches the days that databases count from or end at, and those that clerks type for "unknown".
var stockDay = regexp.MustCompile(`^(1899-12-3[01]|190[014]-01-01|19[67]0-01-01|1969-12-31|1911-11-11|1999-09-09|2079-06-06|2\d99-\d\d-\d\d|2[0-2][05]0-(01-01|12-31)|2222-02-22)$`)

// placeholders returns the days that seem to stand for "unknown" or "never". Times of day, which all
// fall on 1970-01-01, have none.
func placeholders(held []tally) []tally {
	var suspects, rest []tally
	for _, t := range held {
		if day := calendarDay(t.value); impossible(day) || stockDay.MatchString(day.Format(time.DateOnly)) {
			suspects = append(suspects, t)
		} else {
			rest = append(rest, t)
		}
	}
	return slices.DeleteFunc(suspects, func(t tally) bool {
		day := calendarDay(t.value)
		if impossible(day) || len(rest) == 0 {
			return !impossible(day) && day.Year() > 1904
		}
		first, last := rest[0].value, rest[len(rest)-1].value
		gap := max(first-t.value, t.value-last)
		if day.Year() <= 1904 || day.Year() >= 2079 {
			return gap < 5*daysPerYear
		}
		// An ordinary day too, above all for a birth: it must lie far out, or hold far too many rows.
		piled := t.rows >= 5 && t.rows*len(rest) > 10*rowsOf(rest) && !slices.ContainsFunc(rest, func(other tally) bool { return 3*other.rows > t.rows })
		return !piled && gap < max(15*daysPerYear, 2*(last-first))
	})
}

// placeholderDates finds days such as 1900-01-01 and 9999-12-31.
func placeholderDates(d *Data) []doubt {
	var found []doubt
	for _, c := range d.used(cohort.Date) {
		suspects := placeholders(daysHeld(c))
		if len(suspects) == 0 {
			continue
		}
		var days, items []notice.Part
		for _, t := range suspects[:min(len(suspects), tailValues)] {
			text := calendarDay(t.value).Format(time.DateOnly)
			days, items = append(days, notice.Cell(text)), append(items, yamlCell(text))
		}
		found = append(found, doubt{
			column: c.Name(),
			finding: notice.Format("Column %q holds %s in %s. That may mean \"unknown\", but is read as a real day.",
				notice.Column(c.Name()), notice.List{Items: days, Limit: 4}, inRows(rowsOf(suspects))),
			cure:  notice.Format("If it is a placeholder, add to the study file"),
			paste: entry("missing", c.Name(), sequence(items...)),
			cause: fmt.Sprint(days),
		})
	}
	return found
}

// lastShortYear is the latest that a year of two digits is read as.
const lastShortYear = 2068

var birthName = regexp.MustCompile(`\b(born|birth\w*|dob|bdate|brth\w*)\b`)

// twoDigitYears finds dates that lie in the future because their century was guessed: by the reader,
// or, for births, by whatever wrote the file.
func twoDigitYears(d *Data) []doubt {
	var found []doubt
	for _, c := range d.used(cohort.Date) {
		isBirth := birthName.MatchString(nameWords(c))
		if !c.TwoDigitYears() && !isBirth {
			continue
		}
		years, latest := yearsHeld(c), time.Now().Year()+maxYearsAhead
		if isBirth {
			latest = d.latestYear(c)
		}
		late := 0
		for year, rows := range years {
			if year > latest {
				late += rows
			}
		}
		if late == 0 || slices.Max(slices.Collect(maps.Keys(years))) > lastShortYear {
			continue
		}
		first := firstOfHundred(years, min(latest, time.Now().Year()))
		found = append(found, doubt{
			column: c.Name(),
			finding: notice.Format("Column %q is read as later than %s in %s. It seems to have two-digit years, which may be a century out.",
				notice.Column(c.Name()), notice.Plain(strconv.Itoa(latest)), inRows(late)),
			cure:  notice.Format("If its years run from %s to %s, add to the study file", notice.Plain(strconv.Itoa(first)), notice.Plain(strconv.Itoa(first+99))),
			paste: entry("two_digit_years", c.Name(), notice.Plain(strconv.Itoa(first))),
			cause: strconv.Itoa(first),
		})
	}
	return found
}

// maxYearsAhead allows for appointments and dates of expiry.
const maxYearsAhead = 5

// yearsHeld counts the rows of each year, without placeholders.
func yearsHeld(c *cohort.Column) map[int]int {
	held, years := daysHeld(c), map[int]int{}
	skip := placeholders(held)
	for _, t := range held {
		if !holds(skip, t.value) {
			years[calendarDay(t.value).Year()] += t.rows
		}
	}
	return years
}

// latestYear is the last in which a patient can have been born: this year, or a later one if the table's
// other dates were moved into the future.
func (d *Data) latestYear(births *cohort.Column) int {
	latest := time.Now().Year()
	for _, c := range d.Table.Columns() {
		if c.Kind() == cohort.Date && c != births && !c.TwoDigitYears() && !birthName.MatchString(nameWords(c)) {
			if years := slices.Collect(maps.Keys(yearsHeld(c))); len(years) > 0 && slices.Min(years) > latest {
				latest = slices.Max(years)
			}
		}
	}
	return latest
}

// firstOfHundred guesses the first of the hundred years that end by latest. Among adults, the oldest
// births are read as the last few years, with an empty stretch before them: the hundred ends in that
// stretch. Without one, the cohort has children.
func firstOfHundred(years map[int]int, latest int) int {
	const oldest, stretch = 115, 5
	empty := 0
	for year := latest; year >= latest-(oldest-100)-stretch; year-- {
		empty++
		if years[year] > 0 {
			empty = 0
		}
		if empty == stretch {
			return year + stretch - 100
		}
	}
	return latest - 99
}
