package query

import (
	"strings"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/names"
)

// This file reads the source's cells, whatever their types, as ids, codes, dates and numbers.

// A cell is an expression, and what the engine promises of its type.
type cell struct {
	sql  string
	kind source.Type
}

// renamed returns the cell as a later expression reads it.
func (c cell) renamed(name string) cell { return cell{name, c.kind} }

// from returns a table of the source under the alias t.
func (s *statement) from(table recipe.Name) string {
	return strings.Join(names.Of(s.plan.path(table), s.Identifier), ".") + " AS t"
}

// cell returns a column of the table t. Unqualified, a name that SQLite did not find would be taken for a string.
func (s *statement) cell(table, column recipe.Name) cell {
	c := source.Column{Name: column.Text}
	if t := s.plan.tables[table.Text]; t != nil {
		c = matching(t, column.Text)[0]
	}
	if s.untyped {
		c.Type = source.Unknown
	}
	return cell{"t." + s.Identifier(c.Name), c.Type}
}

// spelled returns something whose text is the cell's, but for a number's spare zeros. NaN is NULL.
func (s *statement) spelled(c cell) string {
	if c.kind == source.Text || c.kind == source.Integer {
		return c.sql
	}
	isFraction, plain := s.Fraction(c.sql)
	if s.isExact != "" { // each cell has its own type, and none is NaN
		return either(isFraction, plain, c.sql)
	}
	plain = when("lower("+s.AsText(c.sql)+") <> 'nan'", plain)
	if c.kind == source.Decimal || c.kind == source.Float {
		return plain
	}
	return either(isFraction, plain, s.AsText(c.sql))
}

func (s *statement) id(c cell) string { return fill(s.bytewise, s.AsText(s.spelled(c))) }

// text returns a cell less its outer spaces.
func (s *statement) text(c cell) string { return fill(s.bytewise, s.Trimmed(s.spelled(c))) }

// code is never NULL, so that a test of it is true or false.
func (s *statement) code(c cell) string {
	if c.kind == source.Integer {
		return "coalesce(" + s.id(c) + ", '')"
	}
	return "coalesce(" + fill(s.lower, s.text(c)) + ", '')"
}

// dateText returns a date as it is written, or a typed one in ISO 8601.
func (s *statement) dateText(c cell) string {
	if c.kind != source.Text {
		c.sql = fill(s.anyDate, c.sql)
	}
	return fill(s.bytewise, s.Trimmed(c.sql))
}

// date returns a cell as a DATE, if the engine promises one, and otherwise as text.
func (s *statement) date(c cell) cell {
	switch {
	case s.utcDate == "":
	case c.kind == source.Date:
		return c
	case c.kind == source.Timestamp:
		return cell{"CAST(" + c.sql + " AS DATE)", source.Date}
	case c.kind == source.Instant:
		return cell{fill(s.utcDate, c.sql), source.Date}
	}
	return cell{s.dateText(c), source.Text}
}

// day reads a column that date has made. It is NULL if the date is missing or in another form.
func (s *statement) day(date cell) string {
	if date.kind == source.Date {
		return fill(s.dayOfDate, date.sql)
	}
	if s.checked {
		return fill(s.dayOfChecked, date.sql)
	}
	return fill(s.dayOfText, date.sql)
}

// value returns a cell in the form that the template number reads.
func (s *statement) value(c cell) string {
	text := fill(s.bytewise, s.Trimmed(c.sql))
	if s.isExact == "" || c.kind == source.Text {
		return text
	}
	return either(fill(s.isExact, c.sql), c.sql, text)
}
