// Package query compiles a recipe to one SELECT that gives the cohort's rows, and to the few others
// that give only codes and counts. Every engine returns the same bytes.
//
// The SELECT is a chain of common table expressions. It finds the treatment days, thins them to
// episodes, joins those once to the events of every table, and computes all features and outcomes as
// conditional aggregates of that join. So a table is scanned a fixed number of times, however many
// features read it. Inside the query an id or a code is text that compares byte by byte, and a date
// is a count of days since 1970.
package query

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/sqlgen"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
)

// A Plan is a recipe, and what is known of the tables that it reads.
type Plan struct {
	recipe  *recipe.Recipe
	dialect *sqlgen.Dialect
	schema  string
	source  source.Source // nil if the plan is unbound
	// tables is keyed by the recipe's spelling. A table that the source may lack, and does, is nil.
	tables map[string]*source.Table
}

// Unbound returns a plan that can only be printed. Its query reads columns of any type, and spells
// their names as the recipe does. The schema, which may be empty, qualifies bare table names.
func Unbound(r *recipe.Recipe, d *sqlgen.Dialect, schema string) (*Plan, error) {
	var errs []error
	for _, n := range needs(r) {
		if _, err := sqlgen.SplitTable(n.table.Text); err != nil {
			errs = append(errs, fmt.Errorf("%s%w", n.table.Place, err))
		}
	}
	if errs != nil {
		return nil, errors.Join(errs...)
	}
	return &Plan{recipe: r, dialect: d, schema: schema}, nil
}

// Bind finds the recipe's tables and columns in src, and prepares those in use. Its error lists all
// that are unknown.
func Bind(ctx context.Context, r *recipe.Recipe, src source.Source) (*Plan, error) {
	p, uses, err := find(ctx, r, src)
	if err != nil {
		return nil, err
	}
	if err := src.Prepare(ctx, uses); err != nil {
		return nil, err
	}
	return p, nil
}

// Check lists the tables and columns that src lacks, as Bind does, but reads no rows. The recipe may be
// the part of a faulty one that could be read.
func Check(ctx context.Context, r *recipe.Recipe, src source.Source) error {
	_, _, err := find(ctx, r, src)
	return err
}

func find(ctx context.Context, r *recipe.Recipe, src source.Source) (*Plan, []source.Use, error) {
	p := &Plan{recipe: r, dialect: src.Dialect(), source: src, tables: map[string]*source.Table{}}
	var uses []source.Use
	var errs []error
	for _, n := range needs(r) {
		t, err := p.describe(ctx, n.table.Text)
		if missing, ok := errors.AsType[*source.MissingError](err); ok {
			if !n.optional {
				cure := hint(n.table.Text, missing.Known, "the source")
				if cure == "" && p.dialect.Name != "sqlite" {
					cure = "; give its schema with --schema"
				}
				errs = append(errs, fmt.Errorf("%sthere is no table %q%s", n.table.Place, n.table.Text, cure))
			}
			continue
		} else if errors.Is(err, source.ErrBlank) && (n.optional || n.blank) {
			continue
		} else if err != nil {
			return nil, nil, err
		}
		use, unknown := n.findIn(t)
		uses, errs = addUse(uses, use), append(errs, unknown...)
	}
	return p, uses, errors.Join(errs...)
}

func (p *Plan) describe(ctx context.Context, name string) (*source.Table, error) {
	if t := p.tables[name]; t != nil {
		return t, nil
	}
	t, err := p.source.Describe(ctx, name)
	p.tables[name] = t
	return t, err
}

// addUse keeps one Use for each table, although a recipe may give a table several parts.
func addUse(uses []source.Use, use source.Use) []source.Use {
	at := slices.IndexFunc(uses, func(u source.Use) bool { return slices.Equal(u.Table.Path, use.Table.Path) })
	if len(use.Columns) == 0 {
		return uses
	} else if at < 0 {
		at, uses = len(uses), append(uses, source.Use{Table: use.Table})
	}
	merge := func(a, b []string) []string { return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b)))) }
	uses[at].Columns, uses[at].Numbers = merge(uses[at].Columns, use.Columns), merge(uses[at].Numbers, use.Numbers)
	return uses
}

// hint ends a message about an unknown name.
func hint(name string, known []string, owner string) string {
	if nearest := names.Nearest(name, known); nearest != "" {
		return fmt.Sprintf("; did you mean %q?", nearest)
	}
	if len(known) == 0 {
		return ""
	}
	return "; " + owner + " has " + words.Quoted(known, 12)
}

// matching returns the columns of t that name could mean. An exact spelling settles a doubt.
func matching(t *source.Table, name string) []source.Column {
	var found []source.Column
	for _, c := range t.Columns {
		if c.Name == name {
			return []source.Column{c}
		} else if names.Fold(c.Name) == names.Fold(name) {
			found = append(found, c)
		}
	}
	return found
}

// A need is a table that the recipe names.
type need struct {
	table    recipe.Name
	read     []recipe.Name // the columns that queries read
	named    []recipe.Name // those that must only exist, so that a slip is not passed over
	spare    []recipe.Name // those of read that the table may lack
	number   recipe.Name   // the one of read that holds values, if any
	optional bool          // the source may lack the table
	blank    bool          // its file may hold nothing, not even a header
}

// findIn returns the source's names for the columns that are read, and an error for each unknown one.
func (n need) findIn(t *source.Table) (use source.Use, errs []error) {
	use.Table = t
	for i, name := range slices.Concat(n.read, n.named) {
		if name.Text == "" || i >= len(n.read) && slices.Contains(n.read, name) {
			continue
		}
		nameOf := func(c source.Column) string { return c.Name }
		switch found := matching(t, name.Text); {
		case len(found) == 0 && slices.Contains(n.spare, name):
		case len(found) == 0:
			errs = append(errs, fmt.Errorf("%sthe table %q has no column %q%s", name.Place, n.table.Text, name.Text, hint(name.Text, names.Of(t.Columns, nameOf), "it")))
		case len(found) > 1:
			errs = append(errs, fmt.Errorf("%sthe table %q has the columns %s: write one of them exactly", name.Place, n.table.Text, words.Quoted(names.Of(found, nameOf), 4)))
		case i < len(n.read):
			use.Columns = append(use.Columns, found[0].Name)
			if name == n.number {
				use.Numbers = []string{found[0].Name}
			}
		}
	}
	return use, errs
}

// needs lists the tables of a recipe. Under OMOP, only the tables and columns in use need exist.
func needs(r *recipe.Recipe) []need {
	var list []need
	add := func(n need) {
		if r.OMOP != nil {
			n.named = nil
		}
		if n.table.Text != "" && len(n.read)+len(n.named) > 0 {
			list = append(list, n)
		}
	}
	all, used := r.Patients, patientsInUse(r)
	people := need{table: all.Table, named: []recipe.Name{all.Patient, all.Birth, all.Sex, all.Death}}
	if used.Table.Text != "" {
		people.read = []recipe.Name{used.Patient, used.Birth, used.BirthMonth, used.BirthDay, used.Sex}
		people.spare = []recipe.Name{used.BirthMonth, used.BirthDay}
		if used.DeathTable.Text == "" {
			people.read = append(people.read, used.Death)
		}
	}
	add(people)
	add(need{table: all.DeathTable, read: []recipe.Name{all.DeathPatient, all.Death}, optional: len(r.Outcomes) == 0, blank: true})
	add(need{table: r.Periods.Table, read: []recipe.Name{r.Periods.Patient, r.Periods.Start, r.Periods.End}})
	for _, t := range r.Events {
		n := need{table: t.Table, read: []recipe.Name{t.Patient, t.Date}, named: []recipe.Name{t.Code, t.Value}}
		if hasCodes(setsOf(r.Sets, t)) || r.Automatic != nil && slices.Contains(r.Automatic.From, t) {
			n.read = append(n.read, t.Code)
		}
		if setsOf(valued(r), t) != nil {
			n.read, n.number = append(n.read, t.Value), t.Value
		}
		add(n)
	}
	if o := r.OMOP; o != nil {
		if lineages(r.Sets) != nil {
			add(need{table: o.Ancestry, read: []recipe.Name{o.Ancestor, o.Descendant}})
		}
		if r.Automatic != nil {
			add(need{table: o.Concept, read: []recipe.Name{o.ConceptID, o.ConceptName}, optional: true})
		}
	}
	return list
}

// patientsInUse blanks the columns that no feature reads, and the table if none is left.
func patientsInUse(r *recipe.Recipe) recipe.Patients {
	p, none := r.Patients, recipe.Name{}
	has := func(kind recipe.Kind) bool {
		return slices.ContainsFunc(r.Features, func(f recipe.Feature) bool { return f.Kind == kind })
	}
	if !has(recipe.Age) {
		p.Birth, p.BirthMonth, p.BirthDay = none, none, none
	}
	if !has(recipe.Sex) {
		p.Sex = none
	}
	if p.Birth.Text+p.Sex.Text == "" && (p.Death.Text == "" || p.DeathTable.Text != "") {
		p.Table = none
	}
	return p
}

// lacks reports whether the source is known to be without an optional table.
func (p *Plan) lacks(table recipe.Name) bool {
	t, described := p.tables[table.Text]
	return table.Text == "" || described && t == nil
}

// path returns the parts of a table's name.
func (p *Plan) path(table recipe.Name) []string {
	if t := p.tables[table.Text]; t != nil {
		return t.Path
	}
	parts, err := sqlgen.SplitTable(table.Text)
	if err != nil {
		parts = []string{table.Text}
	}
	if len(parts) > 1 || p.schema == "" {
		return parts
	}
	schema, err := sqlgen.SplitTable(p.schema)
	if err != nil {
		schema = []string{strings.TrimSpace(p.schema)}
	}
	return append(schema, parts...)
}
