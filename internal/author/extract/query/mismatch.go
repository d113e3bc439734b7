package query

import (
	"context"
	"fmt"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/author/extract/source"
)

// This file warns of codes and ids that match nothing, since they would silently give zeros.

// samples lists how much of a table is read in turn. Its first rows nearly always show a match, and
// only what they leave in doubt costs a pass over the rest.
func samples() []string { return []string{" LIMIT 20000", ""} }

// An idColumn is where a table keeps its patients.
type idColumn struct{ table, patient recipe.Name }

func (a *auditor) mismatches(ctx context.Context) error {
	r := a.plan.recipe
	people := patientsInUse(r)
	var tables []idColumn
	for _, c := range []idColumn{{r.Periods.Table, r.Periods.Patient}, {people.Table, people.Patient}, {people.DeathTable, people.DeathPatient}} {
		if !a.plan.lacks(c.table) {
			tables = append(tables, c)
		}
	}
	everyone := r.Periods.Table.Text+people.Table.Text != "" // the first table then lists all patients
	for _, t := range r.Events {
		if err := a.sets(ctx, t); err != nil {
			return err
		}
		tables = append(tables, idColumn{t.Table, t.Patient})
	}
	for i := 1; everyone && i < len(tables); i++ {
		if err := a.strangers(ctx, tables[i], tables[0]); err != nil {
			return err
		}
	}
	return nil
}

// spellings defines the different texts in a column of a table's first rows, as the column spelling.
func (s *statement) spellings(table recipe.Name, c cell, limit string) string {
	from := s.define("sampled", "", selection{items: []string{as(c.sql, "raw")}, from: s.from(table) + limit})
	return s.define("spellings", "", selection{items: []string{"DISTINCT " + as(s.id(c.renamed("raw")), "spelling")}, from: from, once: true})
}

// sets warns of each code set of a table that matches no row.
func (a *auditor) sets(ctx context.Context, t *recipe.Events) error {
	left := setsOf(a.plan.recipe.Sets, t)
	for _, limit := range samples() {
		if left == nil {
			return nil
		}
		s, code := a.plan.statement(), cell{"''", source.Text}
		if hasCodes(left) {
			code = s.cell(t.Table, t.Code)
		}
		from := s.spellings(t.Table, code, limit)
		from = s.define("codes", "", selection{items: []string{as(s.code(cell{"spelling", source.Text}), "code")}, from: from, once: true})
		var checks []check
		tried := left
		left = nil
		for _, set := range tried {
			checks = append(checks, check{condition: s.member(set), report: func(n int, _ string) {
				if n == 0 {
					left = append(left, set)
				}
			}})
		}
		if err := a.run(ctx, s, s.withConcepts(from, tried), checks); err != nil {
			return err
		}
	}
	for _, set := range left {
		a.survey.Warnings = append(a.survey.Warnings, fmt.Sprintf("%sthe code set %q matches no row of %q: check its codes against the table's", set.Place, set.Name, t.Table.Text))
	}
	return nil
}

// strangers warns if a table has patients, but none that the table of everyone has. Ids that were saved
// as 12.0, or that lost a leading zero, do that.
func (a *auditor) strangers(ctx context.Context, c, everyone idColumn) error {
	for _, limit := range samples() {
		s := a.plan.statement()
		from := s.define("ids", "",
			selection{items: []string{"spelling", "1 AS side"}, from: s.spellings(c.table, s.cell(c.table, c.patient), limit)},
			selection{items: []string{"spelling", "2 AS side"}, from: s.spellings(everyone.table, s.cell(everyone.table, everyone.patient), limit)})
		from = s.define("sides", "", selection{items: []string{"sum(side) AS sides"}, from: from, where: "spelling <> ''", group: "spelling"})
		var own, shared int
		err := a.run(ctx, s, from, []check{
			{condition: "sides = 1", report: func(n int, _ string) { own = n }},
			{condition: "sides = 3", report: func(n int, _ string) { shared = n }},
		})
		if err != nil || shared > 0 || own == 0 && limit == "" {
			return err
		}
	}
	a.survey.Warnings = append(a.survey.Warnings, fmt.Sprintf("%sno patient of %q is in %q: ids must be the same text, so 12 is not 12.0 or 012", c.patient.Place, c.table.Text, everyone.table.Text))
	return nil
}
