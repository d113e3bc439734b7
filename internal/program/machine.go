package program

import (
	"cmp"
	"math"
	"slices"
)

// Status says whether a patient gets a recommendation and, if not, why.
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

// Verdict is the decision on one patient. The machine's next decision overwrites it.
type Verdict struct {
	Status Status
	// Rule is the rule that decided or could not be decided. It is -1 if eligibility stopped the
	// patient, and len(Rules) if every treatment is avoided.
	Rule   int
	Struck []int // the rule's treatments that are avoided, in order
	Causes []int // the inputs that left the patient undetermined, in order
}

// Machine evaluates a program for one patient at a time. It computes each node at most once a
// patient, and only if it is needed. It is not safe for concurrent use.
type Machine struct {
	program    *Program
	candidates [][]int // by rule; nil if `avoid` cannot remove them all
	value      func(*Node) Value

	patient  uint64      // raised by Set; a slot with a lower number is out of date
	slots    []slot      // by node ID
	decision uint64      // raised by Decide
	traced   [][2]uint64 // by node ID: the last decision that traced it, without and with `all`
	verdict  Verdict
}

type slot struct {
	Value
	patient uint64
}

// NewMachine returns a machine whose patient has every input missing.
func NewMachine(p *Program, r Recorded) *Machine {
	m := &Machine{program: p, patient: 1, slots: make([]slot, len(p.Nodes)), traced: make([][2]uint64, len(p.Nodes))}
	m.value = m.Value
	for _, n := range p.Nodes {
		switch n.Op {
		case Const:
			m.slots[n.ID] = slot{n.Value, math.MaxUint64}
		case Read:
			m.slots[n.ID] = slot{Missing(), math.MaxUint64}
		}
	}
	m.candidates = make([][]int, len(p.Rules))
	for i := range p.Rules {
		if list, ok := p.Candidates(&p.Rules[i], r); ok {
			m.candidates[i] = append([]int{}, list...)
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

// AllAvoided reports whether every treatment of a rule is known to be avoided.
func (m *Machine) AllAvoided(rule int) bool {
	for _, t := range m.candidates[rule] {
		if m.avoided(t).Number != 1 {
			return false
		}
	}
	return m.candidates[rule] != nil
}

// Decide returns the verdict on the current patient.
func (m *Machine) Decide() *Verdict {
	p, v := m.program, &m.verdict
	*v = Verdict{Rule: -1, Struck: v.Struck[:0], Causes: v.Causes[:0]}
	m.decision++
	if eligible := m.Value(p.Eligible); eligible.Number == 0 {
		v.Status = Ineligible
		return v
	} else if !eligible.Known() {
		m.trace(p.Eligible, false)
		return v.undetermined()
	}
	for v.Rule = 0; v.Rule < len(p.Rules); v.Rule++ {
		rule := &p.Rules[v.Rule]
		// A rule with nothing left does not match, so its condition need not be known.
		when := m.Value(rule.When)
		if when.Number == 0 || m.AllAvoided(v.Rule) {
			continue
		}
		if !when.Known() {
			m.trace(rule.When, false)
			return v.undetermined()
		}
		decided := true
		for _, t := range rule.Avoidable {
			if avoided := m.avoided(t); avoided.Number == 1 {
				v.Struck = append(v.Struck, t)
			} else if !avoided.Known() {
				decided = false
				m.trace(p.Treatments[t].Avoided, false)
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
	slices.Sort(v.Causes)
	v.Status, v.Struck, v.Causes = Undetermined, v.Struck[:0], slices.Compact(v.Causes)
	return v
}

// trace adds to the verdict's Causes the missing inputs that leave n unknown. Where arithmetic on known
// values has no finite result, it sets all, and adds every input that went into the arithmetic.
func (m *Machine) trace(n *Node, all bool) {
	seen := &m.traced[n.ID][0]
	if all {
		seen = &m.traced[n.ID][1]
	}
	if *seen == m.decision {
		return
	}
	*seen = m.decision
	args := n.Args
	switch {
	case n.Op == Read:
		m.verdict.Causes = append(m.verdict.Causes, n.Index)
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
			m.trace(a, all)
		}
	}
}
