package sqlgen

import (
	"math"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/program"
)

// maxFinite is just under the largest double, whose digits not every engine reads exactly.
const maxFinite = 1.797e308

// magnitudes bounds the size of each node's result before any overflow is made unknown. Where the
// bound is under maxFinite, no guard is needed.
func magnitudes(p *program.Program) []float64 {
	most := make([]float64, len(p.Nodes))
	for _, n := range p.Nodes {
		of := func(i int) float64 { return min(most[n.Args[i].ID], math.MaxFloat64) }
		size := 0.0
		switch {
		case n.Type != dsl.Number && n.Type != dsl.Date || n.Op == program.Const && !n.Value.Known():
		case n.Op == program.Const:
			size = math.Abs(n.Value.Number)
		case n.Op == program.Read:
			size = max(-p.Inputs[n.Index].Low, p.Inputs[n.Index].High)
		case n.Op == program.Multiply:
			size = of(0) * of(1)
		case n.Op == program.Divide && n.Args[1].Op == program.Const && of(1) > 0:
			size = of(0) / of(1)
		case n.Op == program.Divide || n.Op == program.Power:
			size = math.Inf(1)
		case n.Op == program.Log:
			size = 745
		default: // a sum, or an operation that gives about one of its arguments or less
			for i := range n.Args {
				size += of(i)
			}
			size++
		}
		most[n.ID] = size
	}
	return most
}

// finite makes infinity and NaN unknown, on an engine that does not trap.
func (g *generator) finite(n *program.Node, e expr) expr {
	if g.magnitude[n.ID] < maxFinite {
		return e
	}
	return g.fill("CASE WHEN abs(@1) <= @2 THEN @1 END", e, g.double(maxFinite))
}

func (g *generator) sum(n *program.Node, terms []expr) expr {
	if !g.traps || g.magnitude[n.ID] < maxFinite {
		return g.finite(n, g.chain("+", terms...))
	}
	// If each of n terms is at most maxFinite / n, their sum cannot overflow.
	part := maxFinite / float64(len(terms))
	for i, a := range n.Args {
		if g.magnitude[a.ID] > part {
			terms[i] = g.fill("CASE WHEN abs(@1) <= @2 THEN @1 END", terms[i], g.double(part))
		}
	}
	return g.chain("+", terms...)
}

// product multiplies, divides or raises to a power.
func (g *generator) product(n *program.Node, args []expr) expr {
	const logX, logY = "ln(abs(nullif(@1, 0)))", "ln(abs(nullif(@2, 0)))"
	value, log, undefined := "@1 * @2", logX+" + "+logY, ""
	switch n.Op {
	case program.Divide:
		value, log = "@1 / nullif(@2, 0)", logX+" - "+logY
	case program.Power:
		value, log = "power(@1, @2)", "sign(@2) * least(greatest(abs(@2), 1e-200), 1e200) * "+logX
		undefined = "WHEN (@1 = 0 AND @2 < 0) OR (@1 < 0 AND @2 <> floor(@2)) THEN NULL "
	}
	if !g.traps {
		return g.finite(n, g.fill(value, args...))
	}
	// PostgreSQL stops at underflow as well as at overflow. Testing the result's logarithm avoids both.
	return g.fill("CASE "+undefined+"WHEN "+log+" > 709.78 THEN NULL WHEN "+log+" < -744 THEN 0 ELSE "+value+" END", args...)
}
