package census

import (
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/policy"
)

// rowsShown is how many row numbers are listed for each change.
const rowsShown = 3

// A Difference says whose recommendation or status differs between two guidelines.
type Difference struct {
	From    string   `json:"from"`
	To      string   `json:"to"`
	Total   int      `json:"total"`
	Changed int      `json:"changed"`
	Changes []Change `json:"changes"` // the commonest first
	// OtherRule counts those who get the same recommendation from a rule of another name.
	OtherRule int `json:"same_by_other_rule"`

	seen  []Change // in order of first appearance
	rows  []int32  // into seen; negative for no change
	table *cohort.Table
}

// A Change is a group of patients who go from one answer to another.
type Change struct {
	From     Answer `json:"from"`
	To       Answer `json:"to"`
	Patients int    `json:"patients"`
	Rows     []int  `json:"first_rows"` // counted from 1
}

// Diff compares two guidelines' decisions on one cohort.
func Diff(t *cohort.Table, fromName, toName string, from, to *policy.Decisions) *Difference {
	const same, sameByOtherRule = -1, -2
	d := &Difference{From: fromName, To: toName, Total: len(from.Index), table: t, rows: make([]int32, len(from.Index))}
	byAnswers := map[[2]Answer]int32{} // decisions that differ only in their Missing are one answer
	classify := func(a, b policy.Decision) int32 {
		key := [2]Answer{answer(a), answer(b)}
		switch _, known := byAnswers[key]; {
		case meaning(a) == meaning(b) && a.Rule == b.Rule:
			return same
		case meaning(a) == meaning(b):
			return sameByOtherRule
		case !known:
			byAnswers[key], d.seen = int32(len(d.seen)), append(d.seen, Change{From: key[0], To: key[1]})
		}
		return byAnswers[key]
	}
	byPair := map[[2]int32]int32{}
	for row := range d.rows {
		pair := [2]int32{from.Index[row], to.Index[row]}
		class, ok := byPair[pair]
		if !ok {
			class = classify(from.Distinct[pair[0]], to.Distinct[pair[1]])
			byPair[pair] = class
		}
		d.rows[row] = class
		if class == sameByOtherRule {
			d.OtherRule++
		} else if class != same {
			change := &d.seen[class]
			d.Changed++
			change.Patients++
			if change.Patients <= rowsShown {
				change.Rows = append(change.Rows, t.RowNumber(row))
			}
		}
	}
	d.Changes = append([]Change{}, d.seen...)
	slices.SortStableFunc(d.Changes, func(a, b Change) int { return b.Patients - a.Patients })
	return d
}

// meaning returns a key shared by decisions that differ only in rule, order or the case of a name.
func meaning(d policy.Decision) string {
	parts := []string{d.Status.String()}
	for _, c := range d.Action {
		keys := names.Of(c.Treatments, arms.Key)
		slices.Sort(keys)
		parts = append(parts, fmt.Sprintf("%s %t %q", literal.Percent(c.Share), c.Except, keys))
	}
	slices.Sort(parts)
	return strings.Join(parts, "\n")
}
