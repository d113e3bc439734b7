// Package census reports what guidelines decide for a cohort: row by row, in totals, and where
// two of them differ. It estimates nothing, and reads no outcome.
package census

import (
	"bufio"
	"context"
	"io"
	"strconv"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/policy"
)

// An Answer is a decision as output spells it. Rule and Recommendation are empty unless the status
// is "recommended".
type Answer struct {
	Status         string `json:"status"`
	Rule           string `json:"rule"`
	Recommendation string `json:"recommendation"`
}

func answer(d policy.Decision) Answer { return Answer{d.Status.String(), d.Rule, d.Action.String()} }

// WriteRows writes a line of CSV for each row: its number from 1, its answer, the inputs to blame
// if those are wanted, and the kept columns.
func WriteRows(ctx context.Context, w io.Writer, d *policy.Decisions, blame bool, keep []*cohort.Column) error {
	header := "row,status,rule,recommendation"
	if blame {
		header += ",missing"
	}
	for _, c := range keep {
		header += field(c.Name())
	}
	answers := make([]string, len(d.Distinct))
	for i, decision := range d.Distinct {
		a := answer(decision)
		answers[i] = field(a.Status) + field(a.Rule) + field(a.Recommendation)
		if blame {
			answers[i] += field(strings.Join(decision.Missing, ", "))
		}
	}
	out := bufio.NewWriterSize(w, 1<<16)
	line := []byte(header + "\n")
	for row, i := range d.Index {
		if row%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		line = append(strconv.AppendInt(line, int64(row+1), 10), answers[i]...)
		for _, c := range keep {
			line = append(line, field(c.Text(row))...)
		}
		if _, err := out.Write(append(line, '\n')); err != nil {
			return err
		}
		line = line[:0]
	}
	if _, err := out.Write(line); err != nil { // the header, if there were no rows
		return err
	}
	return out.Flush()
}

// field returns a cell with the comma before it.
func field(text string) string {
	if text = safe.Cell(text); strings.ContainsAny(text, `,"`) {
		return `,"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return "," + text
}
