package recipe

import (
	"errors"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/internal/yamlkey"
)

// readCriteria compiles `include` and `exclude`. Each condition is parsed alone, so that nothing in one, or
// in its label, can change another.
func (p *parser) readCriteria(top fields, features []*dsl.Input) {
	var conditions []dsl.Expr
	for _, section := range []string{"include", "exclude"} {
		for _, e := range p.section(top, section) {
			label := strings.TrimSpace(e.Key.Value)
			if condition := p.condition(e.Value, section+": "+label, features); condition != nil {
				conditions = append(conditions, condition)
				p.Criteria = append(p.Criteria, Criterion{Label: label, Excludes: section == "exclude"})
			}
		}
	}
	if len(p.mistakes) > 0 || conditions == nil {
		p.Criteria = nil
		return
	}
	p.Conditions = program.OfConditions(features, conditions)
	for i, condition := range conditions {
		p.Criteria[i].Condition = p.Conditions.NodeOf[condition]
	}
}

// condition returns nil after a mistake.
func (p *parser) condition(n yamlkey.Node, step string, features []*dsl.Input) dsl.Expr {
	if n.Kind != yaml.ScalarNode {
		p.errorf(n, "%s needs a condition on the features, such as age >= 18; to test a set, make a feature of it", step)
		return nil
	}
	if strings.HasPrefix(n.Written(), "!") { // YAML would drop it, and so reverse the condition
		p.errorf(n, "%s: write `not` in place of `!`", step)
		return nil
	}
	e, err := dsl.ParseCondition(n.Value, features)
	found, _ := errors.AsType[dsl.Diagnostics](err)
	for _, d := range found {
		line, col := locate(n, d)
		p.errorAt(line, col, step+": "+d.Message)
	}
	return e
}

// locate finds in the recipe the place of a mistake in the condition n. Where YAML has folded lines or undone
// escapes, it gives the condition's start.
func locate(n yamlkey.Node, d dsl.Diagnostic) (line, col int) {
	if n.Style&yaml.LiteralStyle != 0 {
		return n.Line + d.Line, 1
	}
	if start := strings.Index(n.Written(), n.Value); start >= 0 && d.Line == 1 {
		return n.Line, n.Column + start + d.Col - 1
	}
	return n.Line, n.Column
}
