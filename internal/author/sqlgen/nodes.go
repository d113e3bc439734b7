package sqlgen

import (
	"cmp"
	"unicode/utf8"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/program"
)

// A value is the SQL for a program.Value.
type value struct {
	expr
	slack expr // the zero expr if the slack is always 0
}

// node returns the value of n, without its slack.
func (g *generator) node(n *program.Node) expr { return g.value(n).expr }

// value returns the value of n. A node that is used twice becomes a column.
func (g *generator) value(n *program.Node) value {
	if g.done[n.ID] == nil {
		args := make([]value, len(n.Args))
		for i, a := range n.Args {
			args[i] = g.value(a)
		}
		v := g.onPaper(n, args)
		if g.uses[n.ID] > 1 {
			v = g.stored(cmp.Or(n.Name, "v"), v)
		}
		g.done[n.ID] = &v
	}
	return *g.done[n.ID]
}

// stored makes columns of v, so that it can be used twice.
func (g *generator) stored(hint string, v value) value {
	return value{g.name(hint, v.expr), g.name("slack", v.slack)}
}

func (g *generator) null(t dsl.Type) expr {
	return atom("CAST(NULL AS " + cmp.Or(map[dsl.Type]string{dsl.Flag: "BOOLEAN", dsl.Text: g.textType}[t], g.numberType) + ")")
}

func (g *generator) constant(n *program.Node) expr {
	switch {
	case !n.Value.Known():
		return g.null(n.Type)
	case n.Type == dsl.Text:
		return g.text(n.Value.Text)
	case n.Type != dsl.Flag:
		return g.double(n.Value.Number)
	case n.Value.Number == 1:
		return atom("TRUE")
	}
	return atom("FALSE")
}

// translate returns n in the engine's own arithmetic, with no allowance for rounding error.
func (g *generator) translate(n *program.Node, values ...value) expr {
	args := make([]expr, len(values))
	for i, v := range values {
		args[i] = v.expr
	}
	switch n.Op {
	case program.Const:
		return g.constant(n)
	case program.Define:
		return args[0]
	case program.And:
		return g.chain("AND", args...)
	case program.Or:
		return g.chain("OR", args...)
	case program.In:
		return g.in(args[0], args[1:]...)
	case program.StartsWith: // LIKE would take % and _ for wildcards
		return g.fill("substr(@1, 1, @2) = @3", args[0], integer(utf8.RuneCountInString(n.Value.Text)), g.text(n.Value.Text))
	case program.Min:
		return g.extreme(g.least, args)
	case program.Max:
		return g.extreme(g.greatest, args)
	case program.Add:
		return g.sum(n, args)
	case program.Multiply, program.Divide, program.Power:
		return g.product(n, args)
	}
	return g.fill(map[program.Op]string{
		program.Not: "NOT @1", program.IsMissing: "@1 IS NULL",
		program.Equal: "@1 = @2", program.NotEqual: "@1 <> @2",
		program.Less: "@1 < @2", program.AtMost: "@1 <= @2", program.Greater: "@1 > @2", program.AtLeast: "@1 >= @2",
		program.If:     "CASE @1 WHEN TRUE THEN @2 WHEN FALSE THEN @3 END",
		program.Negate: "- @1", program.Abs: "abs(@1)", program.Floor: g.floor,
		program.Sqrt: "CASE WHEN @1 >= 0 THEN sqrt(@1) END", program.Log: "CASE WHEN @1 > 0 THEN ln(@1) END",
	}[n.Op], args...)
}

// extreme is min or max, which must not pass over a NULL as least and greatest do.
func (g *generator) extreme(function string, args []expr) expr {
	for i := range args {
		args[i] = g.name("v", args[i])
	}
	value := reduce(args, func(run []expr) expr { return g.list(function+"(", ", ", ")", run, 1, false) })
	return g.fill("CASE WHEN @1 THEN @2 END", g.chain("AND", g.each("@1 IS NOT NULL", args)...), value)
}
