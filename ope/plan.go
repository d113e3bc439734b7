package ope

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/policy"
)

// A set is treatments among which the clinician picks. Equal sets are one pointer, so that they
// cancel in a contrast.
type set struct {
	name    string
	members []bool // by arm
	arms    []int
	all     bool
}

// propensity returns η_S from one row's propensities.
func (s *set) propensity(eta []float64) float64 {
	if s.all {
		return 1
	}
	total := 0.0
	for _, arm := range s.arms {
		total += eta[arm]
	}
	return total
}

// mean returns m_S from one row's propensities and outcome means.
func (s *set) mean(eta, mu []float64) float64 {
	if len(s.arms) == 1 {
		return mu[s.arms[0]]
	}
	var total, weight float64
	for _, arm := range s.arms {
		total += eta[arm] * mu[arm]
		weight += eta[arm]
	}
	return total / weight
}

type sets map[string]*set

func (known sets) intern(name string, members []bool) *set {
	s := &set{name: name, members: members}
	for arm, in := range members {
		if in {
			s.arms = append(s.arms, arm)
		}
	}
	s.all = len(s.arms) == len(members)
	key := fmt.Sprint(s.arms)
	if len(s.arms) == 0 {
		key = name // treatments that nobody had are not thereby the same
	}
	if known[key] == nil {
		known[key] = s
	}
	return known[key]
}

type choice struct {
	share float64
	set   *set
}

// needsData is false of an action that is usual care alone.
func needsData(action []choice) bool {
	return slices.ContainsFunc(action, func(c choice) bool { return !c.set.all })
}

// A plan is a policy in terms of the cohort's arms.
type plan struct {
	name      string
	policy    *policy.Policy // nil for usual care, and without a guideline
	decisions []policy.Decision
	actions   [][]choice // by decision
	index     []int32    // the decision of each row of the table; nil if there is only one

	// By row of the region.
	weight []float64
	dr     [][]float64 // doubly robust terms, by outcome
}

func (p *plan) decision(row int) int32 {
	if p.index == nil {
		return 0
	}
	return p.index[row]
}

func (p *plan) action(row int) []choice { return p.actions[p.decision(row)] }

func fixedPlan(name string, action ...choice) *plan {
	return &plan{name: name, decisions: make([]policy.Decision, 1), actions: [][]choice{action}}
}

// everyTreatment is the plan that is covered where all the treatments overlap.
func everyTreatment(treatments []string) *plan {
	var action []choice
	for arm, name := range treatments {
		members := make([]bool, len(treatments))
		members[arm] = true
		action = append(action, choice{1 / float64(len(treatments)), sets{}.intern(name, members)})
	}
	return fixedPlan("", action...)
}

// net returns a less b. A set to which both give one share is not in it.
func net(a, b []choice) []choice {
	var shares []choice
	add := func(share float64, s *set) {
		if at := slices.IndexFunc(shares, func(c choice) bool { return c.set == s }); at >= 0 {
			shares[at].share += share
		} else {
			shares = append(shares, choice{share, s})
		}
	}
	for _, c := range a {
		add(c.share, c.set)
	}
	for _, c := range b {
		add(-c.share, c.set)
	}
	return slices.DeleteFunc(shares, func(c choice) bool { return math.Abs(c.share) < 1e-12 })
}

// applyPolicies makes a plan of each policy, then one of usual care, and finds the analysed rows.
func (r *run) applyPolicies(ctx context.Context) error {
	known := sets{}
	everything := known.intern(UsualCare, slices.Repeat([]bool{true}, len(r.arms.Names)))
	lacking := map[string]bool{}
	treatments := slices.Clone(r.arms.Names)
	for _, p := range slices.Backward(r.policies) {
		for arm, name := range r.arms.Match(p.Treatments()).Recorded {
			if name != r.arms.Names[arm] {
				treatments[arm] = name // results speak as the first guideline does
			}
		}
	}
	for _, p := range r.policies {
		match := r.arms.Match(p.Treatments())
		for _, name := range match.Lacking {
			if !lacking[name] {
				lacking[name] = true
				r.warn(codeTreatmentAbsent, "Guideline %s names treatment %q, which nobody was given: %s. "+
					"If it is recorded under another name, say so in the study file: treatments: {%[2]q: [NAME]}.",
					p.Name(), name, r.arms.Nearest(name))
			}
		}
		d, err := p.Apply(ctx, r.table, policy.Binding{Inputs: r.study.Inputs, Recorded: match.Recorded})
		if err != nil {
			return err
		}
		r.plans = append(r.plans, newPlan(p, d, match, known))
	}
	r.arms.Names = treatments
	r.plans = append(r.plans, fixedPlan(UsualCare, choice{1, everything}))
	return r.analyseWithPolicies()
}

func newPlan(p *policy.Policy, d *policy.Decisions, match arms.Match, known sets) *plan {
	plan := &plan{name: p.Name(), policy: p, decisions: d.Distinct, index: d.Index}
	for _, decision := range d.Distinct {
		var action []choice
		for _, c := range decision.Action {
			name := strings.Join(c.Treatments, ", ")
			if c.Except {
				name = UsualCare + " except " + name
			} else if len(c.Treatments) > 1 {
				name = "any of " + name
			}
			action = append(action, choice{c.Share, known.intern(name, match.Members(c))})
		}
		plan.actions = append(plan.actions, net(action, nil))
	}
	return plan
}

// candidates are the plans that came from guidelines.
func (r *run) candidates() []*plan { return r.plans[:len(r.policies)] }

func (r *run) usualCare() *plan { return r.plans[len(r.policies)] }
