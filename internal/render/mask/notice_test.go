package mask

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/lab/property"
	"github.com/opekit/opekit/internal/notice"
)

func share(part, whole int) notice.Share { return notice.Share{Part: part, Whole: whole} }

func TestNotice(t *testing.T) {
	text, patients := notice.Format, notice.Patients
	for want, n := range map[string]notice.Text{
		"for fewer than 11 patients (<2%)":                  text("for %s (%s)", patients(1), share(1, 1000)),
		"for 990–999 patients (>98%)":                       text("for %s (%s)", patients(997), share(997, 1000)),
		"for 120 patients (12%)":                            text("for %s (%s)", patients(120), share(120, 1000)),
		"for fewer than 11 patients (an undisclosed share)": text("for %s (%s)", patients(5), share(5, 12)),
		"Fewer than 11 ids hold an undisclosed share":       text("%s hold %s", notice.Count{N: 3, Noun: "id"}, share(30, 100)),
		"on fewer than 11 of only 11 rows, or only 0":       text("on %s of %s, or %s", notice.Count{N: 10, Only: true}, notice.Count{N: 11, Noun: "row", Only: true}, notice.Count{Only: true}),
		`option 2, "only 3 patients" and 5`:                 text("%s, %q and %s", notice.Name("option 2"), notice.Column("only 3 patients"), notice.Plain("5")),
		"One line of the cohort holds [withheld]":           text("%s holds %s", notice.Place("/home/c.csv:7"), notice.Cell("0042")),
		`such as "[withheld]" and "[withheld]"`:             text("such as %s", notice.Quoted[notice.Cell]([]string{"a", "b"}, 3)),
		"One row is odd":                                    text("One row%s is odd", notice.Private{Part: text(" (%q)", notice.Place("c.csv:7"))}),
		"in fewer than 11 patients":                         text("in %s", text("%s", patients(2))),
	} {
		if got := Default.Notice(n); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if got := Limit(1).Notice(text("%s (%s) at %s", patients(1), share(1, 10), notice.Place("c.csv:7"))); got != "1 patient (10%) at one line of the cohort" {
		t.Errorf("with no masking, got %q", got)
	}
}

// If two small counts gave different words, the words would tell which it was.
func TestNoticeIsTheSameForEverySmallCount(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		l, whole := Limit(rapid.IntRange(2, 30).Draw(t, "limit")), rapid.IntRange(60, 5000).Draw(t, "whole")
		worded := func() string {
			n := rapid.IntRange(1, int(l)-1).Draw(t, "small")
			return l.Notice(notice.Format("%s, %s; %s, %s; %s", notice.Patients(n), share(n, whole), notice.Patients(whole-n), share(whole-n, whole), share(30+n, 200)))
		}
		if a, b := worded(), worded(); a != b {
			t.Fatalf("%q differs from %q", a, b)
		}
	})
}
