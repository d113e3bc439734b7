package advice

import (
	"context"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/author/polgen"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/policy"
)

// An option is something that a suggested rule may give, with what that comes to for each row.
type option struct {
	treatment string // "" for usual care, and for the guideline
	plan      *plan.Plan
	rule      string // the rule of the plan that gives it; "" for any
}

// allowed reports whether a row of the table can be given the option.
func (o option) allowed(row int) bool {
	d := &o.plan.Decisions[o.plan.Decision(row)]
	return d.Status == policy.Recommended && (o.rule == "" || d.Rule == o.rule)
}

// candidates returns the treatments that enough of the analysed rows were given. A combination such as
// A+B is left out if the guideline ever avoids a part of it, since `avoid A` would not strike it.
func candidates(p *region.Population, guideline *policy.Policy) ([]string, error) {
	avoided := map[string]bool{}
	if guideline != nil {
		compiled, err := program.Compile(guideline.Name(), []byte(guideline.Text()), nil)
		if err != nil {
			return nil, err
		}
		for _, t := range compiled.Treatments {
			if t.Avoided != nil {
				avoided[names.Fold(t.Name)], avoided[names.Fold(t.Label)] = true, true
			}
		}
	}
	var treatments []string
	for arm, n := range p.CountGiven(p.Analysed.InTable()) {
		parts := strings.Split(p.Arms.Names[arm], "+")
		hidesAvoided := len(parts) > 1 && slices.ContainsFunc(parts, func(part string) bool { return names.Fold(part) != "" && avoided[names.Fold(part)] })
		if n >= region.FewestPatients && !hidesAvoided {
			treatments = append(treatments, p.Arms.Names[arm])
		}
	}
	return treatments, nil
}

// findOptions returns the baseline, and then each thing that a rule may give. It finds what a rule comes to
// by running one, so the guideline's `avoid` statements hold in the search just as they will in the file.
func findOptions(ctx context.Context, p *region.Population, guideline *policy.Policy) ([]option, error) {
	treatments, err := candidates(p, guideline)
	if err != nil {
		return nil, err
	}
	if guideline != nil {
		treatments = slices.Insert(treatments, 0, "")
	}
	label := labels(guideline, 1)[0]
	var probes []*policy.Policy
	for _, treatment := range treatments {
		amended, err := polgen.Amend(guideline, polgen.Amendment{Rules: []polgen.Rule{{Label: label, Treatment: treatment}}, Inputs: p.Settings.Inputs})
		if err != nil {
			return nil, err
		}
		probe, err := policy.Compile(label, []byte(amended.Text), policy.Options{})
		if err != nil {
			return nil, err
		}
		probes = append(probes, probe)
	}
	plans, err := plan.Apply(ctx, p.Table, p.Arms, probes, p.Settings.Inputs)
	if err != nil {
		return nil, err
	}
	options := []option{{plan: p.Plans[0]}}
	for k, treatment := range treatments {
		options = append(options, option{treatment, plans[k], label})
	}
	return options, nil
}
