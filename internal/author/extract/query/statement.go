package query

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/author/sqlgen"
	"github.com/opekit/opekit/internal/names"
)

// A statement is a query that is being written, one common table expression at a time.
type statement struct {
	*sqlgen.Writer
	engine
	plan *Plan
	// untyped is set if the columns' types are not to be relied on, although the plan may know them.
	untyped bool
	// checked is set if the audit has found no date in another form.
	checked bool

	with     []string
	taken    map[string]bool
	flags    map[*recipe.Set]string // the column that says whether an event is in a set
	concepts string                 // the expression that lists descendants, once it is written
}

func (p *Plan) statement() *statement {
	s := &statement{Writer: p.dialect.Writer(), engine: engineOf(p.dialect), plan: p, taken: map[string]bool{}, flags: map[*recipe.Set]string{}}
	for _, n := range needs(p.recipe) { // an expression must not hide a table
		path := p.path(n.table)
		s.taken[strings.ToLower(path[len(path)-1])] = true
	}
	return s
}

// afterAudit returns a statement that need not test the form of dates.
func (p *Plan) afterAudit() *statement {
	s := p.statement()
	s.checked = s.dayOfChecked != ""
	return s
}

// numbered matches the names that sqlgen gives to the columns of conditions.
var numbered = regexp.MustCompile(`_[0-9]+$`)

// name returns a new bare name that resembles its parts. The first part, or the last, is a word of our
// own, so that the whole is no keyword.
func (s *statement) name(parts ...string) string {
	stem := strings.Join(names.Of(parts, sqlgen.Slug), "_")
	name := stem
	for i := 2; s.taken[name] || numbered.MatchString(name); i++ {
		name = stem + "_v" + strconv.Itoa(i)
	}
	s.taken[name] = true
	return name
}

// A selection is one SELECT.
type selection struct {
	items              []string
	from, where, group string
	// once is set if its items are costly, and are read more than once.
	once bool
	// shared is set if several later expressions read its rows, which the engine should then keep.
	shared bool
}

func (s *statement) sql(q selection) string {
	text := "SELECT\n    " + strings.Join(q.items, ",\n    ") + "\n  FROM " + q.from
	if q.where != "" {
		text += "\n  WHERE " + fill(s.guess, q.where)
	}
	if q.group != "" {
		text += "\n  GROUP BY " + q.group
	}
	if q.once || q.shared {
		text += s.Barrier()
	}
	return text
}

// define adds the union of some selections under a name like hint, and returns the name. The comment,
// which may be empty, holds no user's text.
func (s *statement) define(hint, comment string, union ...selection) string {
	if comment != "" {
		comment = "-- " + comment + "\n"
	}
	name, how := s.name(hint), " AS"
	if union[len(union)-1].once {
		how += s.streamed
	}
	s.with = append(s.with, comment+name+how+" (\n  "+s.union(union)+"\n)")
	return name
}

// union joins selections. Only the last can be marked once, which then holds for all.
func (s *statement) union(parts []selection) string {
	return strings.Join(names.Of(parts, s.sql), "\n  UNION ALL\n  ")
}

// finish returns the statement that ends in last.
func (s *statement) finish(last string) (string, error) {
	if s.with == nil {
		return last + "\n", s.Err()
	}
	return "WITH\n" + strings.Join(s.with, ",\n") + "\n" + last + "\n", s.Err()
}

// aggregate applies a template to value, over the rows for which a condition holds.
func (s *statement) aggregate(template, value, condition string) string {
	if s.filters {
		return fill(template, value) + " FILTER (WHERE " + condition + ")"
	}
	return fill(template, when(condition, value))
}

func as(sql, name string) string { return sql + " AS " + name }

func when(condition, value string) string {
	return "CASE WHEN " + condition + " THEN " + value + " END"
}

func either(condition, yes, no string) string { return when(condition, yes+" ELSE "+no) }

func and(terms ...string) string { return chain("AND", "TRUE", terms) }

func or(terms ...string) string { return chain("OR", "FALSE", terms) }

// chain joins terms that bind tighter than the operator, and brackets the result. It leaves out any
// that is the operator's unit. A long chain is nested, since SQLite limits an expression's height.
func chain(operator, unit string, terms []string) string {
	const maxRun = 32
	terms = slices.DeleteFunc(slices.Clone(terms), func(t string) bool { return t == unit })
	switch {
	case len(terms) == 0:
		return unit
	case len(terms) == 1:
		return terms[0]
	case len(terms) <= maxRun:
		return "(" + strings.Join(terms, " "+operator+" ") + ")"
	}
	var runs []string
	for run := range slices.Chunk(terms, maxRun) {
		runs = append(runs, chain(operator, unit, run))
	}
	return chain(operator, unit, runs)
}

// oneOf tests whether text is among some texts.
func (s *statement) oneOf(text string, list []string) string {
	if len(list) == 0 {
		return "FALSE"
	}
	return s.Among(text, slices.Compact(slices.Sorted(slices.Values(list))))
}
