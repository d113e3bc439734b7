package sqlgen

import (
	"github.com/opekit/opekit/internal/program"
)

// The decision column holds the number of the rule that decided, from 1, or one of these.
const (
	undetermined = 0
	ineligible   = -1
	refused      = -2
)

// results returns the status, rule and recommendation.
func (g *generator) results(invalid expr) []result {
	decision := g.decide(invalid)
	is := func(code int) expr { return g.fill("@1 = @2", decision, integer(code)) }
	status := g.choose([]branch{
		{is(refused), g.text("invalid")},
		{is(ineligible), g.text(program.Ineligible.String())},
		{is(undetermined), g.text(program.Undetermined.String())},
	}, g.text(program.Recommended.String()))
	rules := []branch{{is(refused), g.fill("'input ' || @1", invalid)}}
	var actions []branch
	var computed []decided
	for i := range g.program.Rules {
		rule := decided{&g.program.Rules[i], is(i + 1)}
		rules = append(rules, branch{rule.is, g.text(rule.Syntax.Name)})
		if action, ok := g.enumerate(rule.Rule); ok {
			actions = append(actions, branch{rule.is, action})
		} else {
			computed = append(computed, rule)
		}
	}
	if computed != nil {
		actions = append(actions, branch{g.fill("@1 > 0", decision), g.assemble(computed)})
	}
	return []result{
		{status, g.identifier("status")},
		{g.choose(rules, atom("NULL")), g.identifier("rule")},
		{g.choose(actions, atom("NULL")), g.identifier("recommendation")},
	}
}

// decide follows program.Machine.Decide. A condition is written twice, to test for true and for
// unknown, since a column for each would limit the number of rules.
func (g *generator) decide(invalid expr) expr {
	var branches []branch
	if invalid.reads != nil {
		branches = append(branches, branch{g.fill("@1 IS NOT NULL", invalid), integer(refused)})
	}
	if eligible := g.node(g.program.Eligible); eligible.sql != "TRUE" {
		eligible = g.name("eligible", eligible)
		branches = append(branches, branch{g.fill("NOT @1", eligible), integer(ineligible)}, branch{g.fill("@1 IS NULL", eligible), integer(undetermined)})
	}
	for i := range g.program.Rules {
		rule := &g.program.Rules[i]
		matches, then := g.node(rule.When), integer(i+1)
		certain := matches.sql == "TRUE"
		if all, ok := g.program.Candidates(rule, program.Recorded{}); ok {
			left := g.chain("OR", g.each("@1 IS NOT TRUE", g.avoids(all))...)
			if certain {
				matches = left
			} else {
				matches = g.chain("AND", matches, left)
			}
		}
		if len(rule.Avoidable) > 0 {
			open := g.chain("OR", g.each("@1 IS NULL", g.avoids(rule.Avoidable))...)
			if len(rule.Avoidable) > maxEnumerated { // each `usual care` would repeat every `avoid`
				open = g.name("undecided", open)
			}
			then = g.fill("CASE WHEN @1 THEN @2 ELSE @3 END", open, integer(undetermined), then)
		}
		branches = append(branches, branch{matches, then})
		if !certain {
			branches = append(branches, branch{g.fill("@1 IS NULL", matches), integer(undetermined)})
		}
	}
	return g.name("decision", g.choose(branches, integer(undetermined)))
}

// avoided returns whether a treatment that some `avoid` names is avoided.
func (g *generator) avoided(t int) expr {
	treatment := g.program.Treatments[t]
	e := g.name("avoid_"+treatment.Name, g.node(treatment.Avoided))
	g.done[treatment.Avoided.ID] = exactly(e)
	return e
}

// avoids returns each different condition on which one of the treatments is avoided.
func (g *generator) avoids(treatments []int) []expr {
	var list []expr
	seen := map[string]bool{}
	for _, t := range treatments {
		if e := g.avoided(t); !seen[e.sql] {
			seen[e.sql], list = true, append(list, e)
		}
	}
	return list
}
