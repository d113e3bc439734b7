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

func (a Answer) fields() string { return field(a.Status) + field(a.Rule) + field(a.Recommendation) }

// WriteRows writes a line of CSV for each row of t: its number in the file, its answer, the inputs that
// left it undetermined if withMissing is set, and the kept columns.
func WriteRows(ctx context.Context, w io.Writer, t *cohort.Table, d *policy.Decisions, withMissing bool, keep []*cohort.Column) error {
	header := "row,status,rule,recommendation"
	if withMissing {
		header += ",missing"
	}
	answers := make([]string, len(d.Distinct))
	for i, decision := range d.Distinct {
		answers[i] = answer(decision).fields()
		if withMissing {
			answers[i] += field(strings.Join(decision.Missing, ", "))
		}
	}
	return writeCSV(ctx, w, t, header, answers, d.Index, keep)
}

// WriteRows writes a line of CSV for each patient who changes.
func (d *Difference) WriteRows(ctx context.Context, w io.Writer, keep []*cohort.Column) error {
	changes := make([]string, len(d.seen))
	for i, c := range d.seen {
		changes[i] = c.From.fields() + c.To.fields()
	}
	return writeCSV(ctx, w, d.table, "row,from_status,from_rule,from_recommendation,to_status,to_rule,to_recommendation", changes, d.rows, keep)
}

// writeCSV gives each row the fields that index picks. It leaves out a row whose index is negative.
func writeCSV(ctx context.Context, w io.Writer, t *cohort.Table, header string, fields []string, index []int32, keep []*cohort.Column) error {
	for _, c := range keep {
		header += field(c.Name())
	}
	out := bufio.NewWriterSize(w, 1<<16)
	_, err := out.WriteString(header + "\n")
	var line []byte
	for row := 0; row < len(index) && err == nil; row++ {
		if row%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if index[row] < 0 {
			continue
		}
		line = append(strconv.AppendInt(line[:0], int64(t.RowNumber(row)), 10), fields[index[row]]...)
		for _, c := range keep {
			line = append(line, field(c.Text(row))...)
		}
		line = append(line, '\n')
		_, err = out.Write(line)
	}
	return out.Flush() // Flush also returns the error of any earlier write
}

// field returns a cell with the comma before it.
func field(text string) string {
	text = safe.Cell(text)
	if strings.ContainsAny(text, `,"`) {
		return `,"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return "," + text
}
