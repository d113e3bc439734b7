package scalar

import (
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/property"
)

// The independent answer is strconv.ParseFloat.
func TestNumbersAreCorrectlyRounded(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		s := rapid.StringMatching(`-?[1-9][0-9]{0,12}(\.[0-9]{1,12})?`).Draw(t, "number")
		for text, exact := range map[string]string{s: s, s + "%": s + "e-2", s + "E3": s + "e3"} {
			want, _ := strconv.ParseFloat(exact, 64)
			point, _, _ := ParseNumber(text, '.')
			comma, _, _ := ParseNumber(strings.ReplaceAll(text, ".", ","), ',')
			if point != want || comma != want {
				t.Fatalf("%s: got %v and %v, want %v", text, point, comma, want)
			}
		}
	})
}

// The independent answer is package time.
func TestDatesRoundTrip(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		moment := time.Unix(rapid.Int64Range(-2e9, 4e9).Draw(t, "seconds"), 0).In(time.FixedZone("", -5*3600))
		for _, layout := range []string{time.RFC3339, time.RFC1123Z, "2/1/2006 3:04:05 PM -07", "02Jan2006:15:04:05-0700"} {
			days, form := ParseDate(moment.Format(layout), true)
			if form != FullDate || int64(math.Round(days*SecondsPerDay)) != moment.Unix() {
				t.Fatalf("%s: got %v", moment.Format(layout), days)
			}
		}
	})
}
