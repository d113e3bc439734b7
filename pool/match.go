package pool

import (
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/ope"
)

// A key says which value or contrast an estimate is. A value has no baseline or scale.
type key struct{ policy, baseline, outcome, estimator, scale string }

// String names the estimate, whatever its estimator.
func (k key) String() string {
	if k.baseline == "" {
		return fmt.Sprintf("the value of %s for %q", k.policy, k.outcome)
	}
	return fmt.Sprintf("the %s in %q between %s and %s", k.scale, k.outcome, k.policy, k.baseline)
}

// A group is the sites' estimates of one value or contrast.
type group struct {
	key
	parts    []Part
	unusable []string // the sites whose estimate has no standard error to weigh it by
}

// sites names all that have the estimate, usable or not.
func (g *group) sites() []string {
	list := slices.Clone(g.unusable)
	for _, p := range g.parts {
		list = append(list, p.Site)
	}
	return list
}

// match groups the sites' estimates, in the order in which they first come. A contrast that a site took
// the other way round, having listed its guidelines in another order, is reversed.
func match(sites []Site) ([]*group, error) {
	var groups []*group
	index := map[key]*group{}
	for _, s := range sites {
		var keys []key
		var parts []Part
		for _, v := range s.Result.Values {
			keys = append(keys, key{policy: v.Policy, outcome: v.Outcome, estimator: v.Estimator})
			parts = append(parts, Part{Site: s.Name, Estimate: v.Estimate})
		}
		for _, c := range s.Result.Contrasts {
			k, e := key{c.Policy, c.Baseline, c.Outcome, c.Estimator, c.Scale}, c.Estimate
			if opposite := (key{c.Baseline, c.Policy, c.Outcome, c.Estimator, c.Scale}); index[opposite] != nil {
				k, e = opposite, reverse(e, c.Scale)
			}
			keys, parts = append(keys, k), append(parts, Part{Site: s.Name, Estimate: e, Thin: c.Thin})
		}
		for at, k := range keys {
			if index[k] == nil {
				index[k] = &group{key: k}
				groups = append(groups, index[k])
			}
			switch g, p := index[k], parts[at]; {
			case k.policy == "" || k.outcome == "":
				return nil, fmt.Errorf("%s: is not a result, since an estimate names no policy or outcome: %s", s.place(), makeResult)
			case slices.Contains(g.sites(), s.Name):
				return nil, fmt.Errorf("%s: has %s twice: get the file from its site again, unedited", s.place(), k)
			case p.SE < 0:
				return nil, fmt.Errorf("%s: %s has a negative standard error: get the file from its site again, unedited", s.place(), k)
			case usable(p.Estimate, k.scale):
				g.parts = append(g.parts, p)
			default:
				g.unusable = append(g.unusable, s.Name)
			}
		}
	}
	return groups, nil
}

// usable reports whether an estimate can be weighed. A standard error that is only rounding error, as
// of a constant outcome, counts as 0.
func usable(e ope.Estimate, scale string) bool {
	const rounding = 1e-13
	weighable := e.Value.Known() && e.SE.Known() && float64(e.SE) > rounding*math.Abs(float64(e.Value)) && (1 / (e.SE * e.SE)).Known()
	return weighable && (scale != ope.Ratio || e.Value > 0)
}

// reverse exchanges a contrast's policy and baseline.
func reverse(e ope.Estimate, scale string) ope.Estimate {
	if scale == ope.Ratio {
		return ope.Estimate{Value: 1 / e.Value, SE: e.SE / (e.Value * e.Value), Low: 1 / e.High, High: 1 / e.Low}
	}
	return ope.Estimate{Value: -e.Value, SE: e.SE, Low: -e.High, High: -e.Low}
}

func appendNew(list []string, names ...string) []string {
	for _, name := range names {
		if !slices.Contains(list, name) {
			list = append(list, name)
		}
	}
	return list
}

// estimated names the site's guidelines, which usual care is not among, and its outcomes.
func (s Site) estimated() (guidelines, outcomes []string) {
	for _, v := range s.Result.Values {
		guidelines, outcomes = appendNew(guidelines, v.Policy), appendNew(outcomes, v.Outcome)
	}
	for _, c := range s.Result.Contrasts {
		guidelines, outcomes = appendNew(guidelines, c.Baseline, c.Policy), appendNew(outcomes, c.Outcome)
	}
	return slices.DeleteFunc(guidelines, func(name string) bool { return name == ope.UsualCare }), outcomes
}

// policyNames lists every site's guidelines, and then usual care.
func policyNames(sites []Site) []string {
	var all []string
	for _, s := range sites {
		guidelines, _ := s.estimated()
		all = appendNew(all, guidelines...)
	}
	return append(all, ope.UsualCare)
}

func (s Site) policy(name string) (ope.PolicySummary, bool) {
	for _, p := range s.Result.Policies {
		if p.Name == name {
			return p, true
		}
	}
	return ope.PolicySummary{}, false
}

func (s Site) outcome(name string) (ope.OutcomeSummary, bool) {
	for _, o := range s.Result.Outcomes {
		if o.Name == name {
			return o, true
		}
	}
	return ope.OutcomeSummary{}, false
}
