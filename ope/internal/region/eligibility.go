package region

import (
	"context"
	"slices"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/policy"
)

// A Criterion is one condition of eligibility, with the rows for which it is the first to fail.
type Criterion struct {
	Policy, Condition string
	Patients          int
}

// criteria lists the policies' conditions of eligibility, in order. Their counts add up to Ineligible. A
// condition that an earlier policy also has is listed again only if it excludes more.
func (p *Population) criteria(ctx context.Context) ([]Criterion, error) {
	var all []Criterion
	counted := make([]bool, p.Table.Len())
	for _, plan := range p.Candidates() {
		params := map[string]string{}
		for _, param := range plan.Policy.Params() {
			params[param.Name] = param.Value
		}
		compiled, err := program.Compile(plan.Name, []byte(plan.Policy.Text()), params) // a Policy keeps its own to itself
		if err != nil {
			return nil, err
		}
		var conditions []dsl.Expr
		for _, s := range program.Statements[*dsl.Eligible](compiled.File) {
			conditions = append(conditions, conjuncts(s.When)...)
		}
		if conditions == nil {
			continue
		}
		readers, err := compiled.Bind(ctx, p.Table, p.Settings.Inputs)
		if err != nil {
			return nil, err
		}
		machine, counts := program.NewMachine(compiled, compiled.Recorded(nil)), make([]int, len(conditions))
		for row := range counted {
			if counted[row] || p.Sampling.Of(row) == 0 || p.Given(row) < 0 || plan.Decisions[plan.Decision(row)].Status != policy.Ineligible {
				continue
			}
			for i, read := range readers {
				machine.Set(i, read(row))
			}
			counted[row] = true
			counts[slices.IndexFunc(conditions, func(e dsl.Expr) bool { return machine.Value(compiled.NodeOf[e]).Number == 0 })]++
		}
		for at, e := range conditions {
			text := dsl.FormatExpr(e)
			if counts[at] > 0 || !slices.ContainsFunc(all, func(c Criterion) bool { return c.Condition == text }) {
				all = append(all, Criterion{plan.Name, text, counts[at]})
			}
		}
	}
	return all, nil
}

// conjuncts splits a condition at each outermost `and`. It is false only if one of them is.
func conjuncts(e dsl.Expr) []dsl.Expr {
	switch e := e.(type) {
	case *dsl.Paren:
		return conjuncts(e.X)
	case *dsl.Chain:
		if e.Links[0].Op == "and" {
			all := conjuncts(e.X)
			for _, link := range e.Links {
				all = append(all, conjuncts(link.Y)...)
			}
			return all
		}
	}
	return []dsl.Expr{e}
}
