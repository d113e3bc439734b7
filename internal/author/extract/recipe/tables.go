package recipe

import (
	"slices"
	"strings"
	"time"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/yamlkey"
)

func (p *parser) readTables(top fields) {
	n, ok := top.get("tables")
	switch {
	case ok && names.Fold(n.Value) == "omop":
		p.presetOMOP(n.Place())
		return
	case ok && !n.IsMap():
		p.errorf(n, "tables cannot be %q: write omop, or list patients, periods and the event tables", n.Value)
	}
	if !ok || !n.IsMap() {
		p.tables.unread = true
		return
	}
	var patients, periods bool
	for _, e := range p.entries(n, "tables") {
		switch name := strings.TrimSpace(e.Key.Value); {
		case names.Fold(name) == "patients":
			patients = true
			p.readPatients(e.Value)
		case names.Fold(name) == "periods":
			periods = true
			p.readPeriods(e.Value)
		default:
			p.readEvents(name, e.Value)
		}
	}
	if !patients {
		p.errorf(n, "tables needs patients%s, as in `patients: {table: people, patient: id, birth: born}`", p.misspelt("patients"))
	}
	if !periods {
		p.errorf(n, "tables needs periods%s, which says when events would have been recorded; with no such table, "+
			"write `periods: {since: 2015-01-01, until: 2023-12-31}`", p.misspelt("periods"))
	}
}

// misspelt names the event table that was probably meant to be a required one.
func (p *parser) misspelt(required string) string {
	if near := names.Nearest(required, p.tables.names); near != "" {
		return " (is that what " + near + " is?)"
	}
	return ""
}

// name reads the name of a table or column.
func (p *parser) name(f fields, key string) Name {
	n, ok := f.get(key)
	if !ok && f.faulty[key] {
		return Name{Place: f.node.Place()}
	}
	if !ok {
		return Name{}
	}
	return Name{Text: p.text(n, key), Place: n.Place()}
}

// absent reports whether the recipe did not even try to give the name.
func (n Name) absent() bool { return n == Name{} }

func (p *parser) readPatients(n yamlkey.Node) {
	f := p.fields(n, "patients", "table", "patient", "birth", "sex", "death")
	p.require(f, "table", "patient")
	p.Patients = Patients{
		Table: p.name(f, "table"), Patient: p.name(f, "patient"),
		Birth: p.name(f, "birth"), Sex: p.name(f, "sex"), Death: p.name(f, "death"),
	}
}

// needPatients reports that what is at n reads a column that `patients` does not give.
func (p *parser) needPatients(n yamlkey.Node, column Name, key string) {
	if column.absent() && !p.Patients.Table.absent() {
		p.errorf(n, "%s needs a column: add `%s: COLUMN` to patients, under tables", n.Value, key)
	}
}

func (p *parser) readPeriods(n yamlkey.Node) {
	f := p.fields(n, "periods", "table", "patient", "start", "end", "since", "until")
	if f.tried("table") || f.tried("patient") || f.tried("start") || f.tried("end") {
		p.require(f, "table", "patient", "start", "end")
	} else {
		f.what = "periods with no table"
		p.require(f, "since", "until")
	}
	p.Periods = Periods{
		Table: p.name(f, "table"), Patient: p.name(f, "patient"), Start: p.name(f, "start"), End: p.name(f, "end"),
		Since: p.date(f, "since"), Until: p.date(f, "until"),
	}
	if since, until := p.Periods.Since, p.Periods.Until; since != nil && until != nil && *until < *since {
		p.errorf(f.values["until"], "until is before since, so nobody is ever observed")
	}
}

// date reads a day, as days since 1970. As in the tables, a time after it is dropped.
func (p *parser) date(f fields, key string) *int {
	n, ok := f.get(key)
	if !ok {
		return nil
	}
	text := p.text(n, key)
	if text == "" {
		return nil
	}
	if end := strings.IndexAny(text, " T"); end > 0 {
		text = text[:end]
	}
	t, err := time.Parse(time.DateOnly, text)
	if err != nil {
		p.errorf(n, "%s cannot be %q: write a day of the calendar as YYYY-MM-DD", key, n.Value)
		return nil
	}
	return new(int(t.Unix() / (24 * 60 * 60)))
}

func (p *parser) readEvents(name string, n yamlkey.Node) {
	f := p.fields(n, "the table "+name, "table", "patient", "date", "code", "value")
	p.require(f, "table", "patient", "date")
	p.tables.add(name, &Events{
		Name: name, Table: p.name(f, "table"), Patient: p.name(f, "patient"), Date: p.name(f, "date"),
		Code: p.name(f, "code"), Value: p.name(f, "value"),
	})
}

// Tables returns the name in the source of each table that the recipe may read.
func (r *Recipe) Tables() []string {
	tables := []Name{r.Patients.Table, r.Patients.DeathTable, r.Periods.Table}
	for _, e := range r.Events {
		tables = append(tables, e.Table)
	}
	if r.OMOP != nil {
		tables = append(tables, r.OMOP.Concept, r.OMOP.Ancestry)
	}
	return names.Of(slices.DeleteFunc(tables, Name.absent), func(n Name) string { return n.Text })
}
