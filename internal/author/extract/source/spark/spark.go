// Package spark reads event tables from a Spark Connect server.
//
// It sends only SHOW, DESCRIBE and the queries that it is given, and changes no setting. Spark has no
// transactions, so each query sees the tables as they are when it runs.
package spark

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/extract/source/internal/catalog"
	"github.com/opekit/opekit/internal/author/extract/source/spark/connect"
	"github.com/opekit/opekit/internal/author/sqlgen"
)

type server struct {
	*connect.Client
	schema   []string // of bare names, perhaps after its catalog; or nil for the session's own
	listings map[string]*listing
}

// A listing is the tables and views of a schema.
type listing struct {
	names []string
	paths [][]string
}

// Open connects to the server at an sc:// URL. The schema may be CATALOG.SCHEMA.
func Open(ctx context.Context, url string, options source.Options) (source.Source, error) {
	client, err := connect.Dial(ctx, url)
	if err != nil {
		return nil, err
	}
	s := &server{Client: client, listings: map[string]*listing{}}
	if options.Schema == "" {
		return s, nil
	}
	s.schema = strings.Split(options.Schema, ".")
	found, others, err := s.list(ctx, s.schema)
	if err == nil && found == nil {
		err = catalog.NoSchema(options.Schema, others)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (*server) Dialect() *sqlgen.Dialect { return sqlgen.Find("spark") }

func (*server) Prepare(context.Context, []source.Use) error { return nil }

// Describe also takes CATALOG.SCHEMA.TABLE.
func (s *server) Describe(ctx context.Context, name string) (*source.Table, error) {
	schema, prefix := s.schema, name[:strings.LastIndexByte(name, '.')+1]
	bare := name[len(prefix):]
	if prefix != "" {
		schema = strings.Split(strings.TrimSuffix(prefix, "."), ".")
	}
	missing := &source.MissingError{Name: name}
	found, others, err := s.list(ctx, schema)
	if err != nil {
		return nil, err
	} else if found == nil {
		for _, other := range others { // perhaps the schema is misspelt
			missing.Known = append(missing.Known, other+"."+bare)
		}
		return nil, missing
	}
	i, err := catalog.Pick("table", bare, found.names)
	if err != nil {
		return nil, err
	} else if i < 0 {
		for _, other := range found.names {
			missing.Known = append(missing.Known, prefix+other)
		}
		return nil, missing
	}
	table := &source.Table{Path: found.paths[i]}
	// DESCRIBE TABLE would list a partition's columns twice, among rows that are headings.
	err = s.rows(ctx, "DESCRIBE QUERY SELECT * FROM "+quote(table.Path), 2, func(row []source.Cell) {
		table.Columns = append(table.Columns, source.Column{Name: row[0].Text, Type: typeOf(row[1].Text)})
	})
	if err != nil {
		return nil, err
	}
	return table, nil
}

// list returns a schema's listing. If there is no such schema, it returns the names of the others.
func (s *server) list(ctx context.Context, schema []string) (found *listing, others []string, err error) {
	if found := s.listings[quote(schema)]; found != nil {
		return found, nil, nil
	}
	found = &listing{}
	err = s.rows(ctx, show("TABLES", schema), 2, func(row []source.Cell) {
		path := schema
		if home := row[0].Text; home == "" { // a temporary view, which is listed in every schema
			path = nil
		} else if schema == nil {
			path = strings.Split(strings.ReplaceAll(home, "`", ""), ".")
		}
		if path != nil || schema == nil {
			found.names, found.paths = append(found.names, row[1].Text), append(found.paths, append(slices.Clone(path), row[1].Text))
		}
	})
	if err == nil {
		s.listings[quote(schema)] = found
		return found, nil, nil
	} else if schema == nil || !strings.Contains(err.Error(), "[SCHEMA_NOT_FOUND]") {
		return nil, nil, err
	}
	// Spark itself ignores case, unless it is set not to or the catalog is another database.
	parent, name := schema[:len(schema)-1], schema[len(schema)-1]
	var siblings []string
	err = s.rows(ctx, show("SCHEMAS", parent), 1, func(row []source.Cell) {
		sibling := strings.Trim(row[0].Text, "`")
		siblings, others = append(siblings, sibling), append(others, strings.Join(append(slices.Clone(parent), sibling), "."))
	})
	if err != nil {
		return nil, nil, err
	}
	i, err := catalog.Pick("schema", name, siblings)
	if i < 0 || siblings[i] == name {
		return nil, others, err
	}
	return s.list(ctx, append(slices.Clone(parent), siblings[i]))
}

// rows runs a statement about the catalog, whose rows have at least so many cells.
func (s *server) rows(ctx context.Context, statement string, width int, visit func([]source.Cell)) error {
	return s.Query(ctx, statement, func(row []source.Cell) error {
		if len(row) < width {
			return fmt.Errorf("%s does not describe its tables as Spark does", s.Client)
		}
		visit(row)
		return nil
	})
}

func show(what string, within []string) string {
	if len(within) == 0 {
		return "SHOW " + what
	}
	return "SHOW " + what + " IN " + quote(within)
}

func quote(path []string) string {
	parts := make([]string, len(path))
	for i, part := range path {
		parts[i] = "`" + strings.ReplaceAll(part, "`", "``") + "`"
	}
	return strings.Join(parts, ".")
}

// typeOf reads a type as DESCRIBE writes it, such as "decimal(10,2)" or "string collate UTF8_LCASE".
func typeOf(described string) source.Type {
	name, _, _ := strings.Cut(strings.ReplaceAll(described, "(", " "), " ")
	switch name {
	case "string", "varchar", "char":
		return source.Text
	case "tinyint", "smallint", "int", "bigint":
		return source.Integer
	case "decimal":
		return source.Decimal
	case "float", "double":
		return source.Float
	case "boolean":
		return source.Boolean
	case "date":
		return source.Date
	case "timestamp_ntz":
		return source.Timestamp
	case "timestamp":
		return source.Instant
	}
	return source.Unknown
}
