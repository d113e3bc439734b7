package sqlgen

import (
	"slices"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/program"
)

// This file makes decimals compare as on paper. It repeats the formulas of program's decimal.go, which
// explains them. A guideline that computes nothing, or only counts, needs none of it.

// wholes finds the nodes that are always whole numbers small enough for a double to hold.
func wholes(p *program.Program, magnitude []float64) []bool {
	whole := make([]bool, len(p.Nodes))
	all := func(args []*program.Node) bool {
		return !slices.ContainsFunc(args, func(a *program.Node) bool { return !whole[a.ID] })
	}
	for _, n := range p.Nodes {
		is := false
		switch n.Op {
		case program.Const:
			is = program.Whole(n.Value.Number) && n.Value.Slack == 0
		case program.Read:
			is = n.Type == dsl.Date
		case program.Floor:
			is = true
		case program.If:
			is = all(n.Args[1:])
		case program.Define, program.Negate, program.Abs, program.Min, program.Max, program.Add, program.Multiply:
			is = all(n.Args)
		}
		whole[n.ID] = is && magnitude[n.ID] < program.MaxWhole
	}
	return whole
}

func exactly(e expr) *value { return &value{expr: e} }

func (v value) hasSlack() bool { return v.slack.sql != "" }

// plus adds the terms, leaving out those that are the zero expr.
func (g *generator) plus(terms ...expr) expr {
	terms = slices.DeleteFunc(terms, func(e expr) bool { return e.sql == "" })
	if len(terms) == 0 {
		return g.double(0)
	}
	return g.chain("+", terms...)
}

func (g *generator) atMost(e expr, limit float64) expr {
	return g.fill(g.least+"(@1, @2)", e, g.double(limit))
}

func (g *generator) rounded(e, slack expr) value { return value{e, g.atMost(slack, program.MaxSlack)} }

// snap is y if only rounding error separates x from it, and otherwise x.
func (g *generator) snap(x, y value) value {
	if zero := g.double(0).sql; !x.hasSlack() && !y.hasSlack() || x.sql == zero || y.sql == zero {
		return x
	}
	size := g.least + "(abs(@1), abs(@2))"
	return value{expr: g.fill("CASE WHEN "+size+" NOT BETWEEN @4 AND @5 THEN @1 WHEN abs(@1 - @2) <= @3 * @6 * "+size+" THEN @2 ELSE @1 END",
		x.expr, y.expr, g.plus(x.slack, y.slack), g.double(program.MinSize), g.double(program.MaxSize), g.double(program.Roundoff))}
}

func (g *generator) snapToWhole(x value) value {
	if !x.hasSlack() {
		return x
	}
	x.expr = g.name("v", x.expr)
	return g.snap(x, value{expr: g.fill(g.floor, g.fill("@1 + @2", x.expr, g.double(0.5)))})
}

func (g *generator) isWhole(e expr) expr { return g.fill("@1 = @2", e, g.fill(g.floor, e)) }

// onPaper returns the value of n and its slack, given those of its arguments.
func (g *generator) onPaper(n *program.Node, args []value) value {
	rounds := slices.Contains([]program.Op{program.Add, program.Multiply, program.Divide, program.Power, program.Sqrt, program.Log}, n.Op)
	switch {
	case n.Op == program.Const && n.Value.Slack > 0:
		return value{g.constant(n), g.double(n.Value.Slack)}
	case (!rounds || g.whole[n.ID]) && !slices.ContainsFunc(args, value.hasSlack), n.Op == program.IsMissing:
		return value{expr: g.translate(n, args...)}
	case n.Op == program.Define || n.Op == program.Negate || n.Op == program.Abs:
		return value{g.translate(n, args...), args[0].slack}
	case n.Op == program.Floor:
		return value{expr: g.translate(n, g.snapToWhole(args[0]))}
	}
	for i := range args {
		args[i].expr = g.name("v", args[i].expr)
	}
	switch n.Op {
	case program.Add:
		return g.sumOnPaper(n, args)
	case program.Multiply, program.Divide, program.Power:
		return g.productOnPaper(n, args[0], args[1])
	case program.Sqrt:
		return g.rounded(g.translate(n, args...), g.fill("@1 / 2 + @2", g.plus(args[0].slack), g.double(program.StepSlack)))
	case program.Log:
		x := g.stored("v", args[0])
		v := g.name("v", g.translate(n, g.snap(x, value{expr: g.double(1)})))
		return g.rounded(v, g.fill("CASE WHEN @1 = 0 THEN 0 ELSE @2 / abs(@1) + @3 END", v, g.plus(x.slack, g.double(1)), g.double(program.StepSlack)))
	case program.If:
		return value{g.translate(n, args...), g.fill("CASE WHEN @1 THEN @2 ELSE @3 END", args[0].expr, g.plus(args[1].slack), g.plus(args[2].slack))}
	case program.Min, program.Max:
		v := g.name("v", g.translate(n, args...))
		var chosen []branch
		for _, a := range args {
			chosen = append(chosen, branch{g.fill("@1 = @2", v, a.expr), g.plus(a.slack)})
		}
		return value{v, g.choose(chosen, g.double(0))}
	case program.In:
		x := g.stored("v", args[0])
		var tests []expr
		for _, member := range args[1:] {
			tests = append(tests, g.fill("@1 = @2", g.snap(x, member).expr, member.expr))
		}
		return value{expr: g.chain("OR", tests...)}
	}
	return value{expr: g.translate(n, g.snap(args[0], args[1]), args[1])} // a comparison
}

func (g *generator) sumOnPaper(n *program.Node, terms []value) value {
	count := float64(len(terms))
	size := func(e expr) expr { return g.atMost(g.fill("abs(@1)", e), program.MaxSize) }
	var weights []expr
	for i, term := range terms {
		if count == 2 {
			term = g.stored("v", term)
			terms[i] = term
		}
		weights = append(weights, g.fill("@1 * @2", size(term.expr), g.plus(term.slack, g.double(count))))
	}
	if count == 2 {
		terms[0] = g.snap(terms[0], value{g.fill("- @1", terms[1].expr), terms[1].slack})
	}
	total, bound := g.name("v", g.translate(n, terms...)), g.name("bound", g.plus(weights...))
	exact := g.fill("@1 = 0 OR (@2 AND @3 < @4)", total, g.isWhole(total), bound, g.double(count*count*program.MaxWhole))
	v := total
	if count > 2 {
		vanishes := g.fill("@1 * @2 <= @3", size(total), g.double(program.MaxWhole), bound)
		v = g.fill("CASE WHEN NOT @1 AND @2 THEN 0 * @3 ELSE @3 END", exact, vanishes, total)
		exact = g.chain("OR", exact, vanishes)
	}
	return g.rounded(v, g.fill("CASE WHEN @1 THEN 0 ELSE @2 / abs(@3) + 1 END", exact, bound, total))
}

func (g *generator) productOnPaper(n *program.Node, x, y value) value {
	if n.Op == program.Power {
		y = g.stored("v", y)
		y.expr = g.name("v", g.snapToWhole(y).expr)
	}
	v := g.name("v", g.translate(n, x, y))
	carried, added := []expr{x.slack, y.slack}, g.double(program.StepSlack)
	if n.Op == program.Power {
		byBase := g.atMost(g.fill("abs(@1)", y.expr), program.MaxSlack)
		byExponent := g.fill("abs(ln("+g.greatest+"(abs(@1), @2)))", v, g.double(program.MinSize))
		carried = []expr{g.fill("@1 * @2", byBase, g.plus(x.slack)), g.fill("@1 * @2", byExponent, g.plus(y.slack))}
		added = g.fill("2 * @1 + @2 + @3", byBase, byExponent, added)
	}
	whole := []expr{g.isWhole(v), g.fill("abs(@1) < @2", v, g.double(program.MaxWhole))}
	for i, operand := range []value{x, y} {
		if !g.whole[n.Args[i].ID] {
			whole = append(whole, g.isWhole(operand.expr))
		}
	}
	return g.rounded(v, g.plus(append(carried, g.fill("CASE WHEN @1 THEN 0 ELSE @2 END", g.chain("AND", whole...), added))...))
}
