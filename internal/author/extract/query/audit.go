package query

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/words"
)

// This file makes one pass over each table, to count the rows that are passed over and to find dates
// in another form. Without it both would be lost in silence.

const noPatient = "coalesce(patient, '') = ''"

// A check counts the rows of a table for which a condition holds, and is told the count. If it has an
// example, it is also told the least value of that text among them.
type check struct {
	condition, example string
	report             func(n int, example string)
}

// An auditor gathers the findings.
type auditor struct {
	plan   *Plan
	survey *Survey
	errs   []error
}

func (p *Plan) audit(ctx context.Context, survey *Survey) error {
	a := &auditor{plan: p, survey: survey}
	r := p.recipe
	if patientsInUse(r).Table.Text != "" {
		if err := a.patients(ctx, (*statement).people); err != nil {
			return err
		}
	}
	if !p.lacks(r.Patients.DeathTable) {
		if err := a.patients(ctx, (*statement).deaths); err != nil {
			return err
		}
	}
	if r.Periods.Table.Text != "" {
		if err := a.periods(ctx); err != nil {
			return err
		}
	}
	for _, t := range r.Events {
		if err := a.events(ctx, t); err != nil {
			return err
		}
	}
	if a.errs != nil {
		return errors.Join(a.errs...)
	}
	return a.mismatches(ctx)
}

// run makes the checks on the rows of from.
func (a *auditor) run(ctx context.Context, s *statement, from string, checks []check) error {
	var tallies, examples []string
	for _, c := range checks {
		tallies = append(tallies, s.aggregate("count(@1)", "1", c.condition))
		if c.example != "" {
			examples = append(examples, s.aggregate("min(@1)", "substr("+c.example+", 1, 40)", c.condition))
		}
	}
	sql, err := s.finish(s.sql(selection{items: slices.Concat(tallies, examples), from: from}))
	if err != nil {
		return err
	}
	return a.plan.source.Query(ctx, sql, func(row []source.Cell) error {
		n, err := counts(row[:len(checks)])
		if err != nil {
			return err
		}
		shown := row[len(checks):]
		for i, c := range checks {
			example := ""
			if c.example != "" {
				example, shown = shown[0].Text, shown[1:]
			}
			c.report(n[i], example)
		}
		return nil
	})
}

// passedOver notes the rows for which a condition holds. The reason follows "3 rows".
func (a *auditor) passedOver(table recipe.Name, condition, reason string) check {
	return check{condition: condition, report: func(n int, _ string) {
		if n > 0 {
			a.survey.Notes = append(a.survey.Notes, fmt.Sprintf("%s: passed over %s %s", table.Text, words.Of(n, "row"), reason))
		}
	}}
}

// malformed refuses the dates that are neither missing nor readable as the given day.
func (a *auditor) malformed(s *statement, table recipe.Name, d dated, day string) check {
	written := s.AsText(d.written.sql)
	return check{day + " IS NULL AND NOT " + s.Missing(written), written, func(n int, example string) {
		if n > 0 {
			a.errs = append(a.errs, fmt.Errorf("%sthe column %q of %q has %s whose date cannot be read, such as %q: write a day of the calendar as YYYY-MM-DD, with any time after it",
				d.column.Place, d.column.Text, table.Text, words.Of(n, "row"), example))
		}
	}}
}

// days adds to a sheet the columns day0, day1 and so on, and returns the checks that every table has.
func (a *auditor) days(s *statement, rows sheet) (from string, checks []check) {
	items := []string{"*"}
	checks = []check{a.passedOver(rows.table, noPatient, "with no patient")}
	for i, d := range rows.dates {
		day := "day" + strconv.Itoa(i)
		items, checks = append(items, as(s.day(d.written), day)), append(checks, a.malformed(s, rows.table, d, day))
	}
	return s.define("parsed", "", selection{items: items, from: rows.name, once: true}), checks
}

func (a *auditor) patients(ctx context.Context, read func(*statement) sheet) error {
	s := a.plan.statement()
	from, checks := a.days(s, read(s))
	return a.run(ctx, s, from, checks)
}

// periods counts each unusable row under the first of its faults.
func (a *auditor) periods(ctx context.Context) error {
	s, p := a.plan.statement(), a.plan.recipe.Periods
	from, checks := a.days(s, s.periodRows())
	usable := "patient <> ''"
	if p.Since == nil {
		checks = append(checks, a.passedOver(p.Table, usable+" AND day0 IS NULL", "with no start; `since` would fill it"))
		usable += " AND day0 IS NOT NULL"
	}
	if p.Until == nil {
		checks = append(checks, a.passedOver(p.Table, usable+" AND day1 IS NULL", "with no end; `until` would fill it"))
	}
	checks = append(checks, a.passedOver(p.Table, usable+" AND day1 < day0", "with an end before its start"))
	return a.run(ctx, s, from, checks)
}

func (a *auditor) events(ctx context.Context, t *recipe.Events) error {
	s := a.plan.statement()
	read := setsOf(valued(a.plan.recipe), t)
	patient, date := s.cell(t.Table, t.Patient), s.cell(t.Table, t.Date)
	written := s.date(date)
	items := []string{as(s.id(patient), "patient"), as(written.sql, "dated")}
	plain := []string{"length(" + patient.sql + ") > 0", fill(s.plainlyDate, date.sql)}
	if hasCodes(read) {
		items = append(items, as(s.code(s.cell(t.Table, t.Code)), "code"))
	}
	if read != nil {
		value := s.cell(t.Table, t.Value)
		items, plain = append(items, as(s.value(value), "value")), append(plain, or(value.sql+" IS NULL", fill(s.plainlyNumber, value.sql)))
	}
	cells := selection{items: items, from: s.from(t.Table), once: true}
	if s.plainlyDate != "" {
		cells.where = and(plain...) + " IS NOT TRUE"
	}
	from, checks := a.days(s, sheet{s.define("event_cells", "", cells), t.Table, []dated{{t.Date, written.renamed("dated")}}})
	checks = append(checks, a.passedOver(t.Table, "patient <> '' AND day0 IS NULL", "with no date"))
	if read != nil {
		other := and(s.member(read...), "patient <> '' AND day0 IS NOT NULL", fill(s.number, "value")+" IS NULL", "NOT "+s.Missing(s.AsText("value")))
		checks = append(checks, check{condition: other, report: func(n int, _ string) {
			if n > 0 {
				a.survey.Notes = append(a.survey.Notes, fmt.Sprintf("%s: `last` passed over %s whose %q is not a number", t.Table.Text, words.Of(n, "row"), t.Value.Text))
			}
		}})
	}
	return a.run(ctx, s, s.withConcepts(from, read), checks)
}
