package ope

import (
	"cmp"
	"slices"

	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/rows"
	"github.com/opekit/opekit/ope/internal/score"
)

// ruleParts gives each of p's rules its part of the difference from a baseline: the mean over the
// whole region of the dr terms of the rule's patients, with zero for the others.
func ruleParts(z *score.Scores, p, baseline *plan.Plan) []RulePart {
	var parts []RulePart
	terms, total := make([]float64, z.Rows.Len()), z.Sampling.Total(z.Rows.InTable())
	for _, rule := range p.Policy.Rules() {
		decides := make([]bool, len(p.Decisions))
		for d, decision := range p.Decisions {
			decides[d] = decision.Rule == rule
		}
		var members []rows.Region
		var weight float64
		for k, row := range z.Rows.All() {
			if decides[p.Decision(row)] {
				members, weight = append(members, k), weight+z.Sampling.Of(row)
			}
		}
		clear(terms)
		for _, o := range z.Outcomes {
			t := z.Target(p, baseline, o)
			for _, k := range members {
				terms[k] = t.Term(k)
			}
			part := mean(z.Sample, terms, z.SplitError(t, slices.Values(members), z.Rows.InTable()))
			parts = append(parts, RulePart{p.Name, rule, o.Name, len(members), Float(weight / total), part})
		}
	}
	return parts
}

// agreement counts the region's patients by p's recommendation and the treatment given.
func agreement(r *region.Region, p *plan.Plan) []Agreement {
	arms := len(r.Arms.Names)
	counts := make([]int, len(p.Decisions)*arms)
	for _, row := range r.Rows.All() {
		counts[int(p.Decision(row))*arms+int(r.Given(row))]++
	}
	merged := map[Agreement]int{}
	for at, n := range counts {
		if d, arm := at/arms, at%arms; n > 0 {
			agrees := slices.ContainsFunc(p.Actions[d], func(c plan.Choice) bool { return c.Members[arm] })
			merged[Agreement{p.Name, p.Decisions[d].Action.String(), r.Arms.Names[arm], agrees, 0}] += n
		}
	}
	var all []Agreement
	for a, n := range merged {
		a.Patients = n
		all = append(all, a)
	}
	slices.SortFunc(all, func(a, b Agreement) int {
		return cmp.Or(cmp.Compare(a.Recommendation, b.Recommendation), cmp.Compare(a.Given, b.Given))
	})
	return all
}
