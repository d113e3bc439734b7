package screen

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/opekit/opekit/cohort"
)

// A simulatedDates is a column of days from one year to another, of which about a twentieth are odd.
type simulatedDates struct {
	name, layout string
	from, to     int
	odd, code    string
}

func (s simulatedDates) column(t *testing.T, r *rand.Rand, rows int) *cohort.Column {
	t.Helper()
	lines := []string{s.name}
	for i := range rows {
		day := time.Date(s.from, 1, 1+r.IntN((s.to-s.from+1)*365), 0, 0, 0, 0, time.UTC).Format(s.layout)
		if len(day) == len("2006") {
			day += "-01-01"
		}
		if s.odd != "" && i%20 == 0 {
			day = s.odd
		}
		lines = append(lines, day)
	}
	table, err := cohort.Read(t.Context(), "c.csv", strings.NewReader(strings.Join(lines, "\n")), cohort.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return table.Columns()[0]
}

func TestDates(t *testing.T) {
	for kind, s := range []simulatedDates{
		{"dob", time.DateOnly, 1920, 2005, "", ""},
		{"dob", "2006", 1935, 1995, "", ""}, // only the year is known
		{"dob", "02-Jan-06", 1975, 2015, "", ""},
		{"admitted", "02-Jan-06", 1995, 2024, "", ""},
		{"expires", time.DateOnly, 2024, 2045, "", ""},
		{"shifted", time.DateOnly, 2090, 2210, "", ""},
		{"dob", "02-Jan-06", 1930, 1960, "", "two_digit_years"},
		{"vaccinated", "02.01.06", 1955, 1968, "", "two_digit_years"},
		{"dob", time.DateOnly, 1925, 2000, "1900-01-01", "placeholder_date"},
		{"seen", time.DateOnly, 2018, 2023, "1970-01-01", "placeholder_date"},
		{"seen", time.DateOnly, 2018, 2023, "1753-01-01", "placeholder_date"},
		{"stopped", "02 Jan 2006", 2018, 2023, "31 Dec 2099", "placeholder_date"},
	} {
		for _, rows := range []int{6, 40, 400} {
			r, wrong := rand.New(rand.NewPCG(uint64(kind), uint64(rows))), 0
			for range *columnsEach {
				got := codesOf(asInput(t, s.column(t, r, rows)))
				if !slices.Equal(got, strings.Fields(s.code)) {
					wrong++
				}
			}
			if wrong > 0 {
				t.Logf("%d rows of %v: %d wrong", rows, s, wrong)
			}
			if 10*wrong > *columnsEach {
				t.Fail()
			}
		}
	}
}

func TestFirstOfHundred(t *testing.T) {
	// The oldest patients, born from 1921 on, are read as born from 2021 on.
	if got := firstOfHundred(map[int]int{2003: 9, 2021: 1, 2024: 2, 2030: 5}, 2026); got != 1921 {
		t.Errorf("adults: %d", got)
	}
	if got := firstOfHundred(map[int]int{2003: 9, 2007: 1, 2011: 3, 2015: 2, 2019: 4, 2023: 2, 2040: 5}, 2026); got != 1927 {
		t.Errorf("all ages: %d", got)
	}
}
