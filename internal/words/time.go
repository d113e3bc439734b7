package words

import (
	"regexp"
	"slices"
	"strings"
)

var (
	lowerThenUpper = regexp.MustCompile(`([a-z])([A-Z])`)
	namePiece      = regexp.MustCompile(`[a-z]+|[0-9]+`)
)

// TimeUnit returns the unit that a column's name states, such as "days" for days_to_death, or "" if it
// states none or several. A unit after a number, as in fu_5_years, is a span and not the column's unit.
func TimeUnit(column string) string {
	pieces := namePiece.FindAllString(strings.ToLower(lowerThenUpper.ReplaceAllString(column, "$1 $2")), -1)
	unit := ""
	for at, piece := range pieces {
		if !slices.Contains([]string{"hours", "days", "weeks", "months", "years"}, piece) || at > 0 && pieces[at-1][0] <= '9' {
			continue
		}
		if unit != "" {
			return ""
		}
		unit = piece
	}
	return unit
}
