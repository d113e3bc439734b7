package program

import (
	"cmp"
	"math"
	"slices"
)

// Status is what becomes of a patient.
type Status int

// The statuses.
const (
	Recommended Status = iota
	Ineligible
	Undetermined
)

// String returns the status as output spells it.
func (s Status) String() string {
	return cmp.Or(map[Status]string{Recommended: "recommended", Ineligible: "ineligible"}[s], "undetermined")
}

// Verdict is the decision on one patient. Its slices last until the machine's next decision.
type Verdict struct {
	Status Status
	// Rule is the rule that decided or could not be decided. It is -1 if eligibility stopped the
	// patient, and len(Rules) if every treatment is avoided.
	Rule   int
	Struck []int // the rule's treatments that are avoided, in order
	Blame  []int // the inputs that left the patient undetermined, in order
}

// Machine evaluates a program for one patient at a time. It computes each node at most once a
// patient, and only if it is needed. It is not safe for concurrent use.
type Machine struct {
	program    *Program
	exhausters [][]int // by rule; nil if something is always left
	value      func(*Node) Value

	patient uint64 // counts up, which makes every slot stale at no cost
	slots   []slot // by node ID
	blaming uint64 // likewise, for the two walks that find blame
	blamed  [][2]uint64
	verdict Verdict
}

type slot struct {
	Value
	patient uint64
}

// NewMachine returns a machine whose patient has every input missing.
func NewMachine(p *Program, r Recorded) *Machine {
	m := &Machine{program: p, patient: 1, slots: make([]slot, len(p.Nodes)), blamed: make([][2]uint64, len(p.Nodes))}
	m.value = m.Value
	for _, n := range p.Nodes {
		switch n.Op {
		case Const:
			m.slots[n.ID] = slot{n.Value, math.MaxUint64}
		case Read:
			m.slots[n.ID] = slot{Missing(), math.MaxUint64}
		}
	}
	m.exhausters = make([][]int, len(p.Rules))
	for i := range p.Rules {
		if list, ok := p.Exhausters(&p.Rules[i], r); ok {
			m.exhausters[i] = append([]int{}, list...)
		}
	}
	return m
}

// Set gives an input a new value.
func (m *Machine) Set(input int, v Value) {
	m.slots[m.program.Inputs[input].Node.ID].Value = v
	m.patient++
}

// Value returns the value of n for the current patient.
func (m *Machine) Value(n *Node) Value {
	s := &m.slots[n.ID]
	if s.patient < m.patient {
		s.Value, s.patient = n.Apply(m.value), m.patient
	}
	return s.Value
}

func (m *Machine) avoided(t int) Value { return m.Value(m.program.Treatments[t].Avoided) }

// Exhausted reports whether every treatment of a rule is known to be avoided.
func (m *Machine) Exhausted(rule int) bool {
	for _, t := range m.exhausters[rule] {
		if m.avoided(t).Number != 1 {
			return false
		}
	}
	return m.exhausters[rule] != nil
}

// Decide returns the verdict on the current patient.
func (m *Machine) Decide() *Verdict {
	p, v := m.program, &m.verdict
	*v = Verdict{Rule: -1, Struck: v.Struck[:0], Blame: v.Blame[:0]}
	m.blaming++
	if eligible := m.Value(p.Eligible); eligible.Number == 0 {
		v.Status = Ineligible
		return v
	} else if !eligible.Known() {
		m.blame(p.Eligible, false)
		return v.undetermined()
	}
	for v.Rule = 0; v.Rule < len(p.Rules); v.Rule++ {
		rule := &p.Rules[v.Rule]
		// A rule with nothing left does not match, so its condition need not be known.
		when := m.Value(rule.When)
		if when.Number == 0 || m.Exhausted(v.Rule) {
			continue
		}
		if !when.Known() {
			m.blame(rule.When, false)
			return v.undetermined()
		}
		decided := true
		for _, t := range rule.Avoidable {
			if avoided := m.avoided(t); avoided.Number == 1 {
				v.Struck = append(v.Struck, t)
			} else if !avoided.Known() {
				decided = false
				m.blame(p.Treatments[t].Avoided, false)
			}
		}
		if decided {
			return v
		}
		break
	}
	return v.undetermined()
}

func (v *Verdict) undetermined() *Verdict {
	slices.Sort(v.Blame)
	v.Status, v.Struck, v.Blame = Undetermined, v.Struck[:0], slices.Compact(v.Blame)
	return v
}

// blame notes the missing inputs that leave n unknown. Where arithmetic on known values has no
// finite result, it notes all the inputs that went into it.
func (m *Machine) blame(n *Node, all bool) {
	seen := &m.blamed[n.ID][0]
	if all {
		seen = &m.blamed[n.ID][1]
	}
	if *seen == m.blaming {
		return
	}
	*seen = m.blaming
	args := n.Args
	switch {
	case n.Op == Read:
		m.verdict.Blame = append(m.verdict.Blame, n.Index)
	case n.Op == If && !all:
		switch m.Value(args[0]).Number {
		case 1:
			args = args[1:2]
		case 0:
			args = args[2:]
		default:
			args = args[:1]
		}
	}
	all = all || !slices.ContainsFunc(args, func(a *Node) bool { return !m.Value(a).Known() })
	for _, a := range args {
		if all || !m.Value(a).Known() {
			m.blame(a, all)
		}
	}
}
