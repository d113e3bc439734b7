package literal

import (
	"math"
	"strings"
	"time"
)

const secondsPerDay = 24 * 60 * 60

// FirstDay and LastDay are 0001-01-01 and 9999-12-31, in days since 1970.
const (
	FirstDay = -719162
	LastDay  = 2932896
)

// The ends of messages about a date that is wrongly written. The warning that ends in MayBeDate becomes an
// error when the guideline meets a column of dates.
const (
	HowToWriteDate = "write a date as year-month-day, such as 2020-01-31"
	MayBeDate      = "is read as arithmetic; " + HowToWriteDate
)

// Date reads a date whose year comes first, such as 2024-01-31, 2024/1/31 or 20240131, as days since 1970.
// A time may follow, and is dropped once any offset has been converted to UTC.
func Date(text string) (float64, bool) {
	text = strings.NewReplacer("/", "-", "T", " ").Replace(strings.TrimSpace(text))
	for _, layout := range []string{"2006-1-2", "20060102", "2006-1-2 15:04", "2006-1-2 15:04:05", "2006-1-2 15:04:05Z07:00"} {
		if t, err := time.Parse(layout, text); err == nil && t.Year() > 0 {
			return math.Floor(float64(t.Unix()) / secondsPerDay), true
		}
	}
	return 0, false
}

// FormatDate writes the day that holds a moment, given in days since 1970, as 2024-01-31.
func FormatDate(days float64) string {
	return time.Unix(int64(math.Floor(days))*secondsPerDay, 0).UTC().Format(time.DateOnly)
}

// A Roundness says how round a date is. The roundest is the least.
type Roundness int

// The kinds of day.
const (
	FirstOfYear Roundness = iota
	FirstOfQuarter
	FirstOfMonth
	OtherDay
	NoDay // none starts in the period
)

// RoundestDate returns the roundest day that starts after low and no later than high, and of those the
// last. All three are in days since 1970.
func RoundestDate(low, high float64) (float64, Roundness) {
	year, month, day := time.Unix(int64(math.Floor(high))*secondsPerDay, 0).UTC().Date()
	for kind, t := range [...]time.Time{
		FirstOfYear:    time.Date(year, time.January, 1, 0, 0, 0, 0, time.UTC),
		FirstOfQuarter: time.Date(year, month-(month-1)%3, 1, 0, 0, 0, 0, time.UTC),
		FirstOfMonth:   time.Date(year, month, 1, 0, 0, 0, 0, time.UTC),
		OtherDay:       time.Date(year, month, day, 0, 0, 0, 0, time.UTC),
	} {
		if days := float64(t.Unix() / secondsPerDay); days > low {
			return days, Roundness(kind)
		}
	}
	return high, NoDay
}
