package plan

import (
	"fmt"
	"math"
	"slices"
)

// A Set is treatments among which the clinician picks. Equal sets are one pointer, so that they
// cancel in a contrast.
type Set struct {
	Name    string
	Members []bool // by arm
	Arms    []int
	All     bool // the set is usual care
	Number  int  // distinct among the sets of one run, and small
}

// Propensity returns η_S = Σ_{t∈S} η_t from one row's propensities.
func (s *Set) Propensity(eta []float64) float64 {
	if s.All {
		return 1
	}
	total := 0.0
	for _, arm := range s.Arms {
		total += eta[arm]
	}
	return total
}

// knownSets holds the one pointer of each set.
type knownSets map[string]*Set

func (known knownSets) intern(name string, members []bool) *Set {
	s := &Set{Name: name, Members: members, Number: len(known)}
	for arm, in := range members {
		if in {
			s.Arms = append(s.Arms, arm)
		}
	}
	s.All = len(s.Arms) == len(members)
	key := fmt.Sprint(s.Arms)
	if len(s.Arms) == 0 {
		key = name // two treatments that nobody had are still two
	}
	if known[key] == nil {
		known[key] = s
	}
	return known[key]
}

// A Choice gives a set to a share p_S of patients.
type Choice struct {
	Share float64
	*Set
}

// An Action is what a policy does for one patient, or the difference between two that do.
type Action []Choice

// NeedsData is false of an action that is usual care alone.
func (a Action) NeedsData() bool {
	return slices.ContainsFunc(a, func(c Choice) bool { return !c.All })
}

// Weight returns the importance weight w = Σ_S p_S·1[T ∈ S] / η_S.
func (a Action) Weight(eta []float64, given int32) float64 {
	w := 0.0
	for _, c := range a {
		if c.Members[given] {
			w += c.Share / c.Propensity(eta)
		}
	}
	return w
}

// LeastPropensity returns the least η_S among the action's sets.
func (a Action) LeastPropensity(eta []float64) float64 {
	least := 1.0
	for _, c := range a {
		least = min(least, c.Propensity(eta))
	}
	return least
}

// Minus returns a less b, with each set once. A set to which both give one share drops out.
func (a Action) Minus(b Action) Action {
	var net Action
	for at, c := range slices.Concat(a, b) {
		if at >= len(a) {
			c.Share = -c.Share
		}
		if same := slices.IndexFunc(net, func(other Choice) bool { return other.Set == c.Set }); same >= 0 {
			net[same].Share += c.Share
		} else {
			net = append(net, c)
		}
	}
	return slices.DeleteFunc(net, func(c Choice) bool { return math.Abs(c.Share) < 1e-12 })
}
