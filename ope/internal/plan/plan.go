// Package plan restates policies in terms of one cohort's arms: for each row of the table, a share
// for each set of recorded treatments.
package plan

import (
	"context"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/policy"
)

// UsualCare names the plan that gives what was in fact given.
const UsualCare = "usual care"

// A Plan is a policy in terms of the cohort's arms.
type Plan struct {
	Name      string
	Policy    *policy.Policy    // nil for usual care, and without a guideline
	Decisions []policy.Decision // the distinct ones
	Actions   []Action          // by decision
	index     []int32           // the decision of each row of the table; nil if there is only one
}

// Decision returns the index in Decisions of a row of the table.
func (p *Plan) Decision(row int) int32 {
	if p.index == nil {
		return 0
	}
	return p.index[row]
}

// Action returns what the plan does for a row of the table.
func (p *Plan) Action(row int) Action { return p.Actions[p.Decision(row)] }

// Sets lists the sets that the plan ever needs data on.
func (p *Plan) Sets() []*Set {
	var needed []*Set
	for _, c := range slices.Concat(p.Actions...) {
		if !c.All && !slices.Contains(needed, c.Set) {
			needed = append(needed, c.Set)
		}
	}
	return needed
}

// Only returns a plan that does for everyone what one of p's rules first does for anyone, or nothing if
// the rule decides nobody.
func (p *Plan) Only(rule string) *Plan {
	for d, decision := range p.Decisions {
		if decision.Rule == rule {
			return fixed(p.Name, p.Actions[d]...)
		}
	}
	return fixed(p.Name)
}

func fixed(name string, action ...Choice) *Plan {
	return &Plan{Name: name, Decisions: make([]policy.Decision, 1), Actions: []Action{action}}
}

// EveryTreatment is the plan that is covered where all the treatments overlap.
func EveryTreatment(treatments []string) *Plan {
	var action Action
	for arm, name := range treatments {
		members := make([]bool, len(treatments))
		members[arm] = true
		action = append(action, Choice{1 / float64(len(treatments)), knownSets{}.intern(name, members)})
	}
	return fixed("", action...)
}

// Apply returns a plan of each policy, and then one of usual care. inputs maps the guidelines'
// inputs to columns.
func Apply(ctx context.Context, t *cohort.Table, recorded *arms.Arms, policies []*policy.Policy, inputs map[string]string) ([]*Plan, error) {
	known := knownSets{}
	everything := known.intern(UsualCare, slices.Repeat([]bool{true}, len(recorded.Names)))
	var plans []*Plan
	for _, p := range policies {
		match := recorded.Match(p.Treatments())
		d, err := p.Apply(ctx, t, policy.Binding{Inputs: inputs, Recorded: match.Recorded})
		if err != nil {
			return nil, err
		}
		plan := &Plan{Name: p.Name(), Policy: p, Decisions: d.Distinct, index: d.Index}
		for _, decision := range d.Distinct {
			var action Action
			for _, c := range decision.Action {
				action = append(action, Choice{c.Share, known.intern(setName(c), match.Members(c))})
			}
			plan.Actions = append(plan.Actions, action.Minus(nil))
		}
		plans = append(plans, plan)
	}
	return append(plans, fixed(UsualCare, Choice{1, everything})), nil
}

// setName writes a set as a guideline does.
func setName(c policy.Choice) string {
	name := strings.Join(c.Treatments, ", ")
	switch {
	case c.Except:
		return UsualCare + " except " + name
	case len(c.Treatments) > 1:
		return "any of " + name
	}
	return name
}
