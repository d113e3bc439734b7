package overlap

import (
	"math"
	"slices"

	"github.com/opekit/opekit/internal/literal"
)

const (
	datePeriods = 48 // a date is cut at most once in each of so many periods with equal numbers of rows
	fewMonths   = 6  // a date with fewer cuts at the first of a month is cut on other days too
)

// firstDay returns the day that a threshold on a date comes down to: the test is x < day, or its opposite.
func firstDay(threshold float64, strict bool) float64 {
	if strict {
		return math.Ceil(threshold)
	}
	return math.Floor(threshold) + 1
}

// dateCuts returns the given cuts, and then the roundest day of each period. Every cut is x < midnight, so
// it treats all of a day alike, as the guideline language does.
func dateCuts(given []cut, sorted []float64) []cut {
	var cuts, days []cut
	for _, c := range given {
		cuts = append(cuts, cut{value: firstDay(c.value, c.strict), strict: true})
	}
	at := func(period int) float64 { return sorted[period*(len(sorted)-1)/datePeriods] }
	for period := range datePeriods {
		switch day, kind := literal.RoundestDate(at(period), at(period+1)); kind {
		case literal.NoDay:
		case literal.OtherDay:
			days = append(days, cut{value: day, strict: true, awkwardness: 1})
		default:
			cuts = append(cuts, cut{value: day, strict: true, awkwardness: roundAwkwardness})
		}
	}
	if len(cuts)-len(given) < fewMonths {
		return slices.Concat(cuts, days)
	}
	return cuts
}
