package program

import (
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
)

// Choice is a Set whose treatments are given by name.
type Choice struct {
	Share      float64
	Treatments []string
	Except     bool
}

// Key is the same for two sets that hold the same treatments.
func (s Set) Key() string {
	return fmt.Sprint(s.Except, slices.Sorted(slices.Values(s.Treatments)))
}

func without(list, others []int) []int {
	out := map[int]bool{}
	for _, t := range others {
		out[t] = true
	}
	return slices.DeleteFunc(slices.Clone(list), func(t int) bool { return out[t] })
}

// Strike returns an action with the struck treatments removed, or nil if nothing is left. Sets that
// become equal merge, and the shares of those that become empty go to the others in proportion.
func (r Recorded) Strike(sets []Set, struck []int) []Set {
	var left []Set
	index := map[string]int{}
	total := 0.0
	for _, set := range sets {
		if set.Except {
			set.Treatments = slices.Concat(set.Treatments, without(struck, set.Treatments))
			if r.closed && len(without(r.treatments, set.Treatments)) == 0 {
				continue
			}
		} else {
			set.Treatments = without(set.Treatments, struck)
			if len(set.Treatments) == 0 {
				continue
			}
		}
		total += set.Share
		if i, ok := index[set.Key()]; ok {
			left[i].Share += set.Share
		} else {
			index[set.Key()] = len(left)
			left = append(left, set)
		}
	}
	// Shares that already total 1 are left alone, since dividing would only add rounding error.
	if len(left) == 1 || total < 1-1e-12 || total > 1+1e-12 {
		for i := range left {
			left[i].Share /= total
		}
	}
	return left
}

// Recorded is the treatments that `usual care` stands for. The zero value means that some are unknown to
// the guideline, so that `avoid` can never remove them all.
type Recorded struct {
	closed     bool // every recorded treatment is a declared one
	treatments []int
}

// Recorded returns the meaning of `usual care` in a cohort with these treatments; nil is unknown.
func (p *Program) Recorded(treatments []string) Recorded {
	r := Recorded{closed: len(treatments) > 0}
	for _, name := range treatments {
		t := slices.IndexFunc(p.Treatments, func(t Treatment) bool { return names.Fold(t.Name) == names.Fold(name) })
		if t < 0 {
			return Recorded{}
		}
		r.treatments = append(r.treatments, t)
	}
	return r
}

// Candidates returns the treatments that a rule can give, and whether `avoid` can remove them all.
func (p *Program) Candidates(rule *Rule, r Recorded) ([]int, bool) {
	if !r.closed && slices.ContainsFunc(rule.Sets, func(s Set) bool { return s.Except }) {
		return nil, false
	}
	all := members(rule.Sets, r.treatments)
	return all, !slices.ContainsFunc(all, func(t int) bool { return p.Treatments[t].Avoided == nil })
}

// members returns, sorted and each once, the treatments in any of the sets, where `usual care` is usual.
func members(sets []Set, usual []int) []int {
	var all []int
	for _, set := range sets {
		if set.Except {
			set.Treatments = without(usual, set.Treatments)
		}
		all = append(all, set.Treatments...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// Choices returns sets with their treatments named.
func (p *Program) Choices(sets []Set) []Choice {
	name := func(t int) string { return p.Treatments[t].Name }
	var choices []Choice
	for _, set := range sets {
		choices = append(choices, Choice{set.Share, names.Of(set.Treatments, name), set.Except})
	}
	return choices
}

// FormatAction returns an action as the language writes it.
func FormatAction(action []Choice) string {
	parts := make([]string, len(action))
	for i, c := range action {
		quoted := names.Of(c.Treatments, names.Quote)
		text, isList := strings.Join(quoted, ", "), true
		switch {
		case c.Except && len(quoted) == 0:
			text, isList = "usual care", false
		case c.Except:
			text = "usual care except " + text
		case len(quoted) > 1:
			text = "any of " + text
		default:
			isList = false
		}
		if len(action) == 1 {
			return text
		}
		if isList {
			text = "(" + text + ")"
		}
		parts[i] = literal.Percent(c.Share) + " " + text
	}
	return strings.Join(parts, ", ")
}
