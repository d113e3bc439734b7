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

// Strike returns what is left of an action without some treatments: nil if nothing is. Sets that
// become equal merge, and the shares of those that empty go to the others in proportion.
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
		} else if set.Treatments = without(set.Treatments, struck); len(set.Treatments) == 0 {
			continue
		}
		total += set.Share
		if i, ok := index[set.Key()]; ok {
			left[i].Share += set.Share
		} else {
			index[set.Key()] = len(left)
			left = append(left, set)
		}
	}
	// Shares as written total 1 but for rounding, and dividing would only disturb them.
	if len(left) == 1 || total < 1-1e-12 || total > 1+1e-12 {
		for i := range left {
			left[i].Share /= total
		}
	}
	return left
}

// Recorded is what `usual care` stands for. The zero value is an open list, which never empties.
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

// Exhausters returns the treatments that must all be avoided for a rule to have nothing left. It
// returns false if something is always left.
func (p *Program) Exhausters(rule *Rule, r Recorded) ([]int, bool) {
	var all []int
	for _, set := range rule.Sets {
		switch {
		case !set.Except:
			all = append(all, set.Treatments...)
		case !r.closed:
			return nil, false
		default:
			all = append(all, without(r.treatments, set.Treatments)...)
		}
	}
	slices.Sort(all)
	all = slices.Compact(all)
	return all, !slices.ContainsFunc(all, func(t int) bool { return p.Treatments[t].Avoided == nil })
}

// Choices returns sets with their treatments named.
func (p *Program) Choices(sets []Set) []Choice {
	var choices []Choice
	for _, set := range sets {
		c := Choice{Share: set.Share, Except: set.Except}
		for _, t := range set.Treatments {
			c.Treatments = append(c.Treatments, p.Treatments[t].Name)
		}
		choices = append(choices, c)
	}
	return choices
}

// FormatAction returns an action as the language writes it.
func FormatAction(action []Choice) string {
	parts := make([]string, len(action))
	for i, c := range action {
		quoted := make([]string, len(c.Treatments))
		for j, name := range c.Treatments {
			quoted[j] = names.Quote(name)
		}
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
