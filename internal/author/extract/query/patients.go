package query

import (
	"strconv"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/author/extract/source"
)

// A sheet is a table of the source whose cells have been converted. It has the column patient, and for
// each of its dates one that holds the date as written.
type sheet struct {
	name  string // in the statement
	table recipe.Name
	dates []dated
}

// A dated is a column of dates in a sheet.
type dated struct {
	column  recipe.Name // in the source
	written cell
}

// people defines the rows of the patients' table, with the columns born and sex, and died unless deaths
// have their own table. Only those in use are there.
func (s *statement) people() sheet {
	p := patientsInUse(s.plan.recipe)
	out := sheet{table: p.Table}
	cells, items := []string{as(s.id(s.cell(p.Table, p.Patient)), "patient")}, []string{"patient"}
	if p.Birth.Text != "" {
		// A bare year, which may have been saved as 1980.0, or a year and a month, is completed. A word, which
		// sorts after the digits and the colon, is left for the error to show.
		born := "CASE WHEN born > ':' THEN born WHEN length(born) = 4 OR (substr(born, 5, 1) = '.' AND replace(substr(born, 6), '0', '') = '') THEN substr(born, 1, 4) || '-01-01' " +
			"WHEN length(born) = 7 AND substr(born, 5, 1) = '-' THEN born || '-01' ELSE born END"
		cells = append(cells, as(s.dateText(s.cell(p.Table, p.Birth)), "born"))
		if p.BirthMonth.Text != "" {
			cells[len(cells)-1] = as(s.text(s.cell(p.Table, p.Birth)), "born")
			part := func(name string, column recipe.Name) string {
				if t := s.plan.tables[p.Table.Text]; t != nil && matching(t, column.Text) == nil {
					return "'01'"
				}
				cells = append(cells, as("replace("+s.text(s.cell(p.Table, column))+", '.0', '')", name))
				return "CASE WHEN " + s.Missing(name) + " OR " + name + " = '0' THEN '01' WHEN length(" + name + ") = 1 THEN '0' || " + name + " ELSE " + name + " END"
			}
			born = "replace(born, '.0', '') || '-' || " + part("born_month", p.BirthMonth) + " || '-' || " + part("born_day", p.BirthDay)
		}
		items = append(items, as(when("NOT "+s.Missing("born"), born), "born"))
		out.dates = append(out.dates, dated{p.Birth, cell{"born", source.Text}})
	}
	if p.Sex.Text != "" {
		sex := when("NOT "+s.Missing("sex"), "sex")
		if s.plan.recipe.OMOP != nil {
			sex = "CASE WHEN sex IN ('8532', '8532.0') THEN 'F' WHEN sex IN ('8507', '8507.0') THEN 'M' END"
		}
		cells, items = append(cells, as(s.text(s.cell(p.Table, p.Sex)), "sex")), append(items, as(sex, "sex"))
	}
	if p.Death.Text != "" && p.DeathTable.Text == "" {
		died := s.date(s.cell(p.Table, p.Death))
		cells, items = append(cells, as(died.sql, "died")), append(items, "died")
		out.dates = append(out.dates, dated{p.Death, died.renamed("died")})
	}
	from := s.define("patient_cells", "", selection{items: cells, from: s.from(p.Table), once: true})
	out.name = s.define("patient_rows", "", selection{items: items, from: from, once: true})
	return out
}

// sheet converts a table's ids, and the dates whose columns are given with their new names.
func (s *statement) sheet(hint string, table, patient recipe.Name, dates ...dated) sheet {
	items := []string{as(s.id(s.cell(table, patient)), "patient")}
	for i, d := range dates {
		written := s.date(s.cell(table, d.column))
		items, dates[i].written.kind = append(items, as(written.sql, d.written.sql)), written.kind
	}
	return sheet{s.define(hint, "", selection{items: items, from: s.from(table), once: true}), table, dates}
}

func (s *statement) deaths() sheet {
	p := s.plan.recipe.Patients
	return s.sheet("death_rows", p.DeathTable, p.DeathPatient, dated{p.Death, cell{sql: "died"}})
}

// persons defines one row for each patient, with birth as YYYY-MM-DD, sex, and the day of death. It
// returns "" if the recipe reads none of them.
func (s *statement) persons() string {
	p := patientsInUse(s.plan.recipe)
	facts := func(from sheet, sex bool) selection {
		items := []string{"patient", as(s.AsText("NULL"), "birth"), as(s.AsText("NULL"), "sex"), as("CAST(NULL AS INTEGER)", "death")}
		if sex {
			items[2] = "sex"
		}
		for _, d := range from.dates {
			if d.written.sql == "born" {
				items[1] = as(when(s.day(d.written)+" IS NOT NULL", "substr(born, 1, 10)"), "birth")
			} else {
				items[3] = as(s.day(d.written), "death")
			}
		}
		return selection{items: items, from: from.name}
	}
	var parts []selection
	if p.Table.Text != "" {
		parts = append(parts, facts(s.people(), p.Sex.Text != ""))
	}
	if !s.plan.lacks(p.DeathTable) {
		parts = append(parts, facts(s.deaths(), false))
	}
	if parts == nil {
		return ""
	}
	from := s.define("patient_facts", "", parts...)
	return s.define("persons", "Where a patient's rows disagree, the earliest birth and death hold, and sex is missing.", selection{
		items: []string{"patient", "min(birth) AS birth", as(when("min(sex) = max(sex)", "min(sex)"), "sex"), "min(death) AS death"},
		from:  from, group: "patient",
	})
}

func (s *statement) periodRows() sheet {
	p := s.plan.recipe.Periods
	return s.sheet("period_rows", p.Table, p.Patient, dated{p.Start, cell{sql: "started"}}, dated{p.End, cell{sql: "ended"}})
}

// spans defines each patient's runs of observed days, from first_day to last_day.
func (s *statement) spans() string {
	p, rows := s.plan.recipe.Periods, s.periodRows()
	clipped := func(d dated, limit *int, inner func(a, b string) string) string {
		if limit == nil {
			return s.day(d.written)
		}
		return inner("coalesce("+s.day(d.written)+", "+strconv.Itoa(*limit)+")", strconv.Itoa(*limit))
	}
	from := s.define("period_days", "", selection{
		items: []string{"patient", as(clipped(rows.dates[0], p.Since, s.Greatest), "first_day"), as(clipped(rows.dates[1], p.Until, s.Least), "last_day")},
		from:  rows.name, once: true,
	})
	const inOrder = "OVER (PARTITION BY patient ORDER BY first_day"
	from = s.define("period_reach", "How far the periods before each one reach.", selection{
		items: []string{"patient", "first_day", "last_day", "max(last_day) " + inOrder + " ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS reach"},
		from:  from, where: "first_day <= last_day",
	})
	// This window takes in the periods that start on the same day, so their order does not matter.
	from = s.define("period_starts", "", selection{
		items: []string{"patient", "last_day", "max(" + when("reach IS NULL OR first_day > reach + 1", "first_day") + ") " + inOrder + ") AS run_start"},
		from:  from,
	})
	return s.define("spans", "Periods that overlap or touch are one.", selection{
		items: []string{"patient", "run_start AS first_day", "max(last_day) AS last_day"}, from: from, group: "patient, run_start",
	})
}
