package screen_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/ope"
)

// followUpTable has a status and a time under the given names. codes are for the censored, the event and,
// if there is a third, a competing one. The study closes from first to last days after treatment.
func followUpTable(t *testing.T, seed uint64, status, time string, first, last float64, codes ...string) *cohort.Table {
	t.Helper()
	rng := rand.New(rand.NewPCG(seed, 1))
	var statuses, drugs []string
	var times, ages []float64
	for range 800 {
		ends := []float64{first + (last-first)*rng.Float64(), last * rng.ExpFloat64(), 4 * last * rng.ExpFloat64()}[:len(codes)]
		statuses, times = append(statuses, codes[slices.Index(ends, slices.Min(ends))]), append(times, math.Ceil(slices.Min(ends)))
		drugs, ages = append(drugs, []string{"a", "b"}[rng.IntN(2)]), append(ages, 30+60*rng.Float64())
	}
	table, err := cohort.New("c.csv", cohort.Categories("treatment", drugs), cohort.Numbers("age", ages), cohort.Categories(status, statuses), cohort.Numbers(time, times))
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func TestFollowUps(t *testing.T) {
	for _, c := range []struct {
		status, time, codes string
		first, last         float64
		want                string
	}{
		{"status", "days", "0 1 2", 400, 1000, "[1] [2] 365"},
		{"status", "time", "1 2", 400, 800, "[2] [] 500"},
		{"CNSR", "os_months", "1 0", 30, 50, "[0] [] 36"},
		{"vital_status", "futime", "alive dead", 400, 800, "[dead] [] 500"},
		{"dth28", "t2d", "No Yes", 28, 28, "[Yes] [] 28"},
		{"smoking_status", "days", "0 1", 400, 1000, ""},
		{"status", "days_since_diagnosis", "0 1", 400, 1000, ""},
	} {
		got := ""
		table := followUpTable(t, 1, c.status, c.time, c.first, c.last, strings.Fields(c.codes)...)
		for _, f := range screen.FollowUps(table, func(*cohort.Column) bool { return true }) {
			got += fmt.Sprint(f.Event, " ", f.Competing, " ", f.Horizon)
		}
		if got != c.want {
			t.Errorf("%s and %s: guessed %q, want %q", c.status, c.time, got, c.want)
		}
	}
}

func TestAnHonestStatusAndTimeDrawNoDoubt(t *testing.T) {
	for codes, o := range map[string]ope.Outcome{
		"0 1":                {},
		"1 2":                {Event: []string{"2"}},
		"0 1 2":              {Measure: ope.TimeFree},
		"0 1 9":              {Event: []string{"1"}, Competing: []string{"9"}},
		"LTFU relapsed dead": {Event: []string{"relapsed"}, Competing: []string{"dead"}},
	} {
		o.Column, o.Time, o.Horizon = "status", "days", 365
		for seed := range uint64(20) {
			table := followUpTable(t, seed, "status", "days", 0, 1000, strings.Fields(codes)...)
			if doubts := ope.Doubts(table, ope.Study{Outcomes: []ope.Outcome{o}}); len(doubts) > 0 {
				t.Errorf("codes %s, seed %d: %v", codes, seed, names.Of(doubts, func(w ope.Warning) string { return w.Message }))
			}
		}
	}
}
