package sqlgen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/names"
)

const (
	// maxWidth is a little under PostgreSQL's limit on columns. SQLite's is 2,000.
	maxWidth = 1600
	// maxStreamed is the most layers that PostgreSQL plans as one, which takes it quadratic time.
	maxStreamed = 16
)

// A column is an expression that a layer computes once for later ones. Layer 1 reads the table.
type column struct {
	name, sql   string
	layer, last int // where it is made, and the last layer that reads it
}

func (c *column) expr() expr { return expr{sql: c.name, reads: []*column{c}} }

// name makes a column of e, unless e is one already or a literal.
func (b *builder) name(hint string, e expr) expr {
	if e.nesting == 0 {
		return e
	}
	layer := 2
	for _, c := range e.reads {
		layer = max(layer, c.layer+1)
	}
	return b.add(hint, e, layer)
}

// source returns a column of the table, for use in fromTable. Unqualified, a name that SQLite
// did not find would be taken for a string.
func (b *builder) source(name string) expr { return atom("t." + b.identifier(name)) }

func (b *builder) fromTable(hint string, e expr) expr { return b.add(hint, e, 1) }

func (b *builder) add(hint string, e expr, layer int) expr {
	c := b.bySQL[e.sql]
	if c == nil {
		c = &column{name: fmt.Sprintf("%s_%d", slug(hint), len(b.columns)+1), sql: e.sql, layer: layer}
		b.columns, b.bySQL[e.sql] = append(b.columns, c), c
		e.readIn(layer)
	}
	return c.expr()
}

func (e expr) readIn(layer int) {
	for _, c := range e.reads {
		c.last = max(c.last, layer)
	}
}

// A depthLimit is a setting of an engine that a long chain of layers can exceed.
type depthLimit struct {
	setting  string
	usual    int // its default
	perLayer int // the most of it that one layer uses
}

// raise returns the statement that lets the engine run so many layers, or "" if it needs none. It leaves
// room for a statement around the query, and for views under it.
func (l depthLimit) raise(layers int) string {
	const room = 10
	need := l.perLayer*layers + room
	if need <= l.usual || l.setting == "" {
		return ""
	}
	return fmt.Sprintf("SET %s = %d", l.setting, (need/100+2)*100)
}

// layers returns how many layers the columns so far take.
func (b *builder) layers() int {
	count := 1
	for _, c := range b.columns {
		count = max(count, c.layer)
	}
	return count
}

// A result is a column of the query.
type result struct {
	expr
	as string
}

func (b *builder) render(table []string, results []result) string {
	layers := make([][]*column, b.layers())
	for _, c := range b.columns {
		layers[c.layer-1] = append(layers[c.layer-1], c)
	}
	var items []string
	for _, r := range results {
		r.readIn(len(layers) + 1)
		items = append(items, r.sql+" AS "+r.as)
	}
	prefix := "ope_" // a layer must not hide the table
	for strings.HasPrefix(strings.ToLower(table[len(table)-1]), prefix) {
		prefix += "_"
	}
	for i, part := range table {
		table[i] = b.identifier(part)
	}

	var sql strings.Builder
	var held []*column
	from, opening := strings.Join(table, ".")+" AS t", "WITH "
	for i, made := range layers {
		var list []string
		list, held = carry(held, i+1, len(made))
		for _, c := range made {
			list = append(list, c.sql+" AS "+c.name)
		}
		held = append(held, made...)
		if len(held) > maxWidth {
			b.fail(errTooWide)
			return ""
		}
		if list == nil {
			list = []string{"1 AS patient"}
		}
		layer := fmt.Sprint(prefix, i+1)
		as := "AS"
		if (i+1)%maxStreamed == 0 {
			as += b.materialize
		}
		fmt.Fprintf(&sql, "%s%s %s (\n  SELECT\n    %s\n  FROM %s%s\n)", opening, layer, as, strings.Join(list, ",\n    "), from, b.barrier)
		from, opening = layer, ", "
	}
	return sql.String() + "\nSELECT" + b.seal[0] + "\n    " + strings.Join(items, ",\n    ") + b.seal[1] + "\nFROM " + from + "\n"
}

// carry returns the SELECT items by which a layer passes on the held columns, and the columns passed.
// Naming them in every layer would make the text quadratic, and * would make the work quadratic. So it
// uses * until most of the columns are read by no later layer, and then names the rest.
func carry(held []*column, layer, adding int) ([]string, []*column) {
	const maxUnused = 16
	if len(held) == 0 {
		return nil, nil
	}
	live := slices.DeleteFunc(slices.Clone(held), func(c *column) bool { return c.last <= layer })
	if len(held)-len(live) <= max(len(live), maxUnused) && len(held)+adding <= maxWidth {
		return []string{"*"}, held
	}
	var list []string
	for line := range slices.Chunk(live, 4) {
		list = append(list, strings.Join(names.Of(line, func(c *column) string { return c.name }), ", "))
	}
	return list, live
}
