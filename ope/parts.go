package ope

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/words"
)

// A target is a quantity to estimate: a plan's value, or its difference from a baseline's.
type target struct {
	plan, baseline *plan // baseline is nil for a value
	outcome        int
}

// targets lists every value, then every difference.
func (r *run) targets() []target {
	var targets []target
	for _, p := range r.plans {
		for j := range r.outcomes {
			targets = append(targets, target{p, nil, j})
		}
	}
	for _, pair := range r.pairings() {
		for j := range r.outcomes {
			targets = append(targets, target{r.plans[pair.policy], r.plans[pair.baseline], j})
		}
	}
	return targets
}

// term returns the doubly robust term of the region's row k.
func (t target) term(k int) float64 {
	if t.baseline == nil {
		return t.plan.dr[t.outcome][k]
	}
	return t.plan.dr[t.outcome][k] - t.baseline.dr[t.outcome][k]
}

// actions returns a function that gives the net shares of a row of the table. Rows are many and
// pairs of decisions few, so it remembers them.
func (t target) actions() func(row int) []choice {
	if t.baseline == nil {
		return t.plan.action
	}
	known := map[[2]int32][]choice{}
	return func(row int) []choice {
		pair := [2]int32{t.plan.decision(row), t.baseline.decision(row)}
		action, ok := known[pair]
		if !ok {
			action = net(t.plan.action(row), t.baseline.action(row))
			known[pair] = action
		}
		return action
	}
}

func (t target) baselineName() *string {
	if t.baseline == nil {
		return nil
	}
	return new(t.baseline.name)
}

// splitByRule gives each rule its part of the difference from usual care: the mean over the whole
// region of the terms of the rule's patients.
func (r *run) splitByRule() {
	terms := make([]float64, len(r.region))
	for _, p := range r.candidates() {
		for _, rule := range p.policy.Rules() {
			decides := make([]bool, len(p.decisions))
			for d, decision := range p.decisions {
				decides[d] = decision.Rule == rule
			}
			for j, o := range r.outcomes {
				t, patients := target{p, r.usualCare(), j}, 0
				for k, i := range r.region {
					if terms[k] = 0; decides[p.decision(i)] {
						terms[k] = t.term(k)
						patients++
					}
				}
				r.result.ByRule = append(r.result.ByRule, RulePart{
					p.name, rule, o.Name, patients, Float(patients) / Float(len(r.region)), r.interval(r.sample.Ratio(infer.Terms{Num: terms})),
				})
			}
		}
		r.countAgreement(p)
	}
}

func (r *run) countAgreement(p *plan) {
	counts := make([]int, len(p.decisions)*r.task.Arms)
	for _, i := range r.region {
		counts[int(p.decision(i))*r.task.Arms+int(r.arms.Rows[i])]++
	}
	merged := map[Agreement]int{}
	for at, n := range counts {
		if d, arm := at/r.task.Arms, at%r.task.Arms; n > 0 {
			agrees := slices.ContainsFunc(p.actions[d], func(c choice) bool { return c.set.members[arm] })
			merged[Agreement{p.name, p.decisions[d].Action.String(), r.arms.Names[arm], agrees, 0}] += n
		}
	}
	var rows []Agreement
	for a, n := range merged {
		a.Patients = n
		rows = append(rows, a)
	}
	slices.SortFunc(rows, func(a, b Agreement) int {
		return cmp.Or(cmp.Compare(a.Recommendation, b.Recommendation), cmp.Compare(a.Given, b.Given))
	})
	r.result.Agreement = append(r.result.Agreement, rows...)
}

func (r *run) subgroups(ctx context.Context) error {
	for _, name := range r.study.By {
		c := r.table.Column(name)
		levels, group, err := partition(c, r.region)
		if err != nil {
			return err
		}
		if !slices.Contains(r.covariates, c) && len(levels) > 1 {
			r.warn("subgroup_not_adjusted", "Column %q makes subgroups but is not adjusted for, so their estimates may be biased. "+
				"Name it under `covariates` if it was known before treatment.", c.Name())
		}
		for g, level := range levels {
			if err := ctx.Err(); err != nil {
				return err
			}
			var members []int
			for k, in := range group {
				if int(in) == g {
					members = append(members, k)
				}
			}
			r.estimateSubgroup(c.Name(), level, members)
		}
	}
	return nil
}

// estimateSubgroup adds every target's estimate on members, which are rows of the region.
func (r *run) estimateSubgroup(column, level string, members []int) {
	rows, terms := make([]int, len(members)), make([]float64, len(members))
	for at, k := range members {
		rows[at] = r.region[k]
	}
	cluster := r.clusters(rows)
	sample := infer.NewSample(len(rows), cluster)
	for _, t := range r.targets() {
		o := r.outcomes[t.outcome]
		for at, k := range members {
			terms[at] = t.term(k)
		}
		value, se := sample.Ratio(infer.Terms{Num: terms})
		if sample.Clusters() < fewestClusters || tooThin(r.shortages(t, members, cluster), se) {
			value, se = math.NaN(), math.NaN()
		}
		r.result.Subgroups = append(r.result.Subgroups, Subgroup{
			column, level, len(members), t.plan.name, t.baselineName(), o.Name, DR, interval(sample, value, se),
		})
	}
}

const (
	mostSubgroups = 50
	// A number with more distinct values than this is cut at its quartiles.
	mostDistinct = 12
)

// partition names the subgroups that c makes of rows, and gives each row's.
func partition(c *cohort.Column, rows []int) (levels []string, group []int32, err error) {
	order := func(i int) float64 {
		if c.Kind() == cohort.Category && !c.Missing(i) {
			return float64(c.Code(i))
		}
		return c.Float(i)
	}
	known := slices.DeleteFunc(slices.Clone(rows), c.Missing)
	slices.SortFunc(known, func(a, b int) int { return cmp.Compare(order(a), order(b)) })
	same := func(a, b int) bool { return order(a) == order(b) }
	tops := slices.CompactFunc(slices.Clone(known), same) // the row with each group's highest value
	ranges := c.Kind() != cohort.Category && len(tops) > mostDistinct
	if ranges {
		last := len(known) - 1
		tops = slices.CompactFunc([]int{known[last/4], known[last/2], known[3*last/4], known[last]}, same)
	} else if len(tops) > mostSubgroups {
		return nil, nil, fmt.Errorf("column %q would make %s, and the limit is %d: group its levels first",
			c.Name(), words.Of(len(tops), "subgroup"), mostSubgroups)
	}
	for g, top := range tops {
		switch {
		case !ranges:
			levels = append(levels, c.Text(top))
		case g == 0:
			levels = append(levels, "up to "+c.Text(top))
		case g == len(tops)-1:
			levels = append(levels, "over "+c.Text(tops[g-1]))
		default:
			levels = append(levels, "over "+c.Text(tops[g-1])+", up to "+c.Text(top))
		}
	}
	if len(known) < len(rows) {
		levels = append(levels, "(missing)")
	}
	group = make([]int32, len(rows))
	for k, i := range rows {
		g, _ := slices.BinarySearchFunc(tops, order(i), func(top int, v float64) int { return cmp.Compare(order(top), v) })
		if group[k] = int32(g); c.Missing(i) {
			group[k] = int32(len(tops))
		}
	}
	return levels, group, nil
}
