package ope_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/opekit/opekit/policy"
)

// B is given only on one side of a day. The rules must name that day, and the saved region select their rows.
func TestAKeptDateEntersTheRules(t *testing.T) {
	const giveB = "treatments A, B otherwise give B"
	for _, c := range []struct {
		name, layout, change, guideline string
		days                            int
		withdrawn                       bool
	}{
		{"a new drug", time.DateOnly, "2020-01-01", giveB, 1400, false},
		{"a withdrawn drug, with times", time.DateTime, "2019-05-01", giveB, 1400, true},
		{"read as a number", "02Jan2006 15:04", "2019-10-01", "input seen: number eligible when seen is missing or seen > 17600.5 " + giveB, 1400, false},
		{"a guideline's own day", time.DateTime, "2018-02-14", "input seen: date when seen <= 2018-02-13 give B " + giveB, 90, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			text := generate("seen,age,clock,treatment,outcome", 1500, func(i int, rng *rand.Rand) string {
				seen := time.Date(2018, 1, 1, 0, rng.IntN(c.days*24*60), 0, 0, time.UTC)
				available, cell := seen.Format(time.DateOnly) >= c.change != c.withdrawn, seen.Format(c.layout)
				if available && i%20 == 0 {
					cell = ""
				}
				return fmt.Sprintf("%s,%d,%s,%c,%d", cell, 30+rng.IntN(60), seen.Format("15:04"), 'A'+bit(available && rng.IntN(2) == 0), rng.IntN(2))
			})
			study := studyOf(t, "covariates=[age, seen, clock]")
			res := compare(t, text, study, c.guideline)
			if rules := fmt.Sprint(res.Coverage.Clauses); !strings.Contains(rules, "seen < "+c.change) && !strings.Contains(rules, "seen >= "+c.change) {
				t.Errorf("the rules are %s", rules)
			}
			var saved bytes.Buffer
			check(t, res.WriteRegion(&saved))
			region := compile(t, saved.String())[0]
			later := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).Format(c.layout) + ",50,12:00,A,0\n"
			decisions, err := region.Apply(t.Context(), read(t, text+later, study, region), policy.Binding{})
			check(t, err)
			for i, row := range append(rowsOf(t, res), record{"in_region": "0"}) {
				if d := decisions.Distinct[decisions.Index[i]]; (d.Status == policy.Recommended) != (row["in_region"] == "1") {
					t.Fatalf("row %d: %v, but in_region is %s, under\n%s", i+1, d.Status, row["in_region"], &saved)
				}
			}
		})
	}
}
