package policy_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/policy"
)

func TestDates(t *testing.T) {
	table := poltest.Read(t, "admitted,date\n2018-06-15,2018-06-01\n2019-12-31 23:59,2019-10-02\n2020-01-01 14:30,\n2021-03-20,2020-02-29\n")
	for _, c := range [][3]string{
		{"date", "admitted >= 2020-01-01", "A; A; B; B"},
		{"date", "admitted <= 2019-12-31", "B; B; A; A"},
		{"date", "admitted in (2020-1-1, 2018-06-15)", "B; A; B; A"},
		{"date", "admitted - date <= 90", "B; B; undetermined date; A"},
		{"date", "date + 90 = admitted", "A; B; undetermined date; A"},
		{"date", "max(admitted - 400, date) = 2020-03-01 - 1", "A; A; undetermined date; B"},
		{"date", "(if date is known then date else admitted) > start", "A; A; B; B"},
		// Read as a number, a date is days since 1970, with its time.
		{"number", "admitted > 18262", "A; A; B; B"},
		{"number", "admitted - date <= 90", "B; A; undetermined date; A"},
		{"number", "admitted >= 2020 - 1 - 1", "B; B; B; B"},
	} {
		p := poltest.Compile(t, "treatments A, B param start = 2019-12-31 input admitted, date: "+c[0]+" when "+c[1]+" give B otherwise give A")
		if got := poltest.Outcomes(t, p, table, policy.Binding{}); got != c[2] {
			t.Errorf("%s: got %s, want %s", c[1], got, c[2])
		}
	}
}

// The answers are those of package time.
func TestDatesInAnySpelling(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, layout := range []string{time.DateOnly, time.DateTime, time.RFC3339, "2006/01/02", "02.01.2006", "02Jan2006", "20060102"} {
		cut := time.Date(1950+r.IntN(80), time.Month(1+r.IntN(12)), 1+r.IntN(28), 0, 0, 0, 0, time.UTC)
		file, want := "visit_date\n", []string{}
		for range 50 {
			day := cut.AddDate(0, 0, r.IntN(21)-10)
			file += day.Add(time.Duration(r.IntN(86400))*time.Second).Format(layout) + "\n"
			want = append(want, map[bool]string{true: "B", false: "A"}[day.After(cut.AddDate(0, 0, 3))])
		}
		p, err := policy.Compile("g.pol", []byte("treatments A, B param cut = 2000-01-01 input visit_date: date when visit_date - cut > 3 give B otherwise give A"),
			policy.Options{Params: map[string]string{"cut": cut.Format("2006/1/2")}})
		if err != nil {
			t.Fatal(err)
		}
		if got := poltest.Outcomes(t, p, poltest.Read(t, file), policy.Binding{}); got != strings.Join(want, "; ") || p.Params()[0].Value != cut.Format(time.DateOnly) {
			t.Errorf("%s, with %v: got %s for\n%s", layout, p.Params(), got, file)
		}
	}
}

func TestWhatIsNoDate(t *testing.T) {
	for _, c := range [][3]string{
		{"date when x is known", "43831\n43832", `takes a date such as 2020-01-31, not "43831"`},
		{"date when x is known", "10:30\n11:45", "holds times such as 1:30"},
		{"date from 2000-01-01 to 2030-01-01 when x is known", "2020-01-01\n1999-12-31", `takes a date from 2000-01-01 to 2030-01-01, not "1999-12-31"`},
		{"number when x > 12/31/19", "2020-01-01\n2020-01-02", "`12/31/19` is read as arithmetic"},
		{"number when x > 2020 - 01 - 01", "2020-01-01\n2020-01-02", "`input x: date`"},
		{"number when x > 1/24/60", "3\n4", "<nil>"},
	} {
		p := poltest.Compile(t, "treatments A input x: "+c[0]+" give A otherwise give A")
		if _, err := p.Apply(t.Context(), poltest.Read(t, "x\n"+c[1]+"\n"), policy.Binding{}); !strings.Contains(fmt.Sprint(err), c[2]) {
			t.Errorf("%s: got %v", c[0], err)
		}
	}
}
