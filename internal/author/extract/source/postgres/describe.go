package postgres

import (
	"context"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/extract/source/internal/catalog"
	"github.com/opekit/opekit/internal/names"
)

// A relation is a table or a view of any kind. A schema with none has one relation with no name.
type relation struct {
	schema, name string
	quoted       string // its qualified name in SQL
	visible      bool   // whether the search path finds it
}

// relations reads pg_catalog, since information_schema omits materialized views, and whatever the role
// may not read: that should be called forbidden, and not missing.
const relations = `SELECT n.nspname, c.relname,
  pg_catalog.quote_ident(n.nspname) || '.' || pg_catalog.quote_ident(c.relname), pg_catalog.pg_table_is_visible(c.oid)
FROM pg_catalog.pg_namespace n
LEFT JOIN pg_catalog.pg_class c ON c.relnamespace = n.oid AND c.relkind IN ('r', 'p', 'v', 'm', 'f')
WHERE n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
ORDER BY 1, 2`

// listTables learns what the database has, and which schema, if one is given, holds bare names.
func (s *server) listTables(ctx context.Context, schema string) error {
	err := s.Query(ctx, relations, func(row []source.Cell) error {
		s.tables = append(s.tables, relation{row[0].Text, row[1].Text, row[2].Text, row[3].Text == "t"})
		return nil
	})
	if err != nil || schema == "" {
		return err
	}
	s.schema, err = s.findSchema(schema)
	if err == nil && s.schema == "" {
		return catalog.NoSchema(schema, s.schemas())
	}
	return err
}

func (s *server) schemas() []string {
	return slices.Compact(names.Of(s.tables, func(r relation) string { return r.schema }))
}

// findSchema returns a schema's name as the server spells it, or "".
func (s *server) findSchema(name string) (string, error) {
	known := s.schemas()
	i, err := catalog.Pick("schema", name, known)
	if i < 0 {
		return "", err
	}
	return known[i], nil
}

// find returns the relation that a name stands for. A dot is part of a bare name unless a schema precedes it.
func (s *server) find(name string) (relation, error) {
	schema, bare, prefix := s.schema, name, ""
	first, rest, dotted := strings.Cut(name, ".")
	if dotted {
		found, err := s.findSchema(first)
		if err != nil {
			return relation{}, err
		} else if found != "" {
			schema, bare, prefix = found, rest, found+"."
		}
	}
	all := slices.DeleteFunc(slices.Clone(s.tables), func(r relation) bool { return r.name == "" })
	inReach := slices.DeleteFunc(slices.Clone(all), func(r relation) bool {
		return r.schema != schema && (schema != "" || !r.visible)
	})
	i, err := catalog.Pick("table", bare, names.Of(inReach, func(r relation) string { return r.name }))
	switch {
	case err != nil:
		return relation{}, err
	case i >= 0:
		return inReach[i], nil
	case dotted && prefix == "": // perhaps the schema is misspelt
		return relation{}, &source.MissingError{Name: name, Known: names.Of(all, func(r relation) string { return r.schema + "." + r.name })}
	}
	return relation{}, &source.MissingError{Name: name, Known: names.Of(inReach, func(r relation) string { return prefix + r.name })}
}

// Describe has the server parse a query, and not run it. That gives a domain's base type, and needs no
// right to the columns that are not in use.
func (s *server) Describe(ctx context.Context, name string) (*source.Table, error) {
	found, err := s.find(name)
	if err != nil {
		return nil, err
	}
	table := &source.Table{Path: []string{found.schema, found.name}}
	err = s.run(ctx, func(ctx context.Context) error {
		statement, err := s.conn.Prepare(ctx, "", "SELECT * FROM "+found.quoted, nil)
		if err != nil {
			return err
		}
		for _, field := range statement.Fields {
			table.Columns = append(table.Columns, source.Column{Name: field.Name, Type: typeOf(field.DataTypeOID)})
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return table, nil
}

// typeOf reads the number of a built-in type. Any other, such as a UUID or an enumeration, is known only by
// its cast to text.
func typeOf(oid uint32) source.Type {
	switch oid {
	case 18, 19, 25, 1042, 1043: // "char", name, text, char, varchar
		return source.Text
	case 20, 21, 23: // bigint, smallint, integer
		return source.Integer
	case 1700:
		return source.Decimal
	case 700, 701: // real, double precision
		return source.Float
	case 16:
		return source.Boolean
	case 1082:
		return source.Date
	case 1114:
		return source.Timestamp
	case 1184:
		return source.Instant
	}
	return source.Unknown
}
