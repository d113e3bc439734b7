package policy

import (
	"context"
	"encoding/binary"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/program"
)

// Binding ties a guideline to one site's table.
type Binding struct {
	// Inputs maps an input to its column. Names that the guideline does not declare are ignored.
	Inputs map[string]string
	// Recorded lists the cohort's treatments, by the guideline's names where it has them.
	// If it is nil they are unknown, and `avoid` never empties `usual care`.
	Recorded []string
}

// Column returns the name of the column that an input reads: the one in b.Inputs, else the one
// that the guideline declares, else the input's own name.
func (b Binding) Column(in Input) string { return program.ColumnOf(in.Name, in.Column, b.Inputs) }

// Status says whether a patient gets a recommendation and, if not, why.
type Status int

// The statuses.
const (
	Recommended  = Status(program.Recommended)
	Ineligible   = Status(program.Ineligible)
	Undetermined = Status(program.Undetermined)
)

// String returns "recommended", "ineligible" or "undetermined".
func (s Status) String() string { return program.Status(s).String() }

// Choice is a set of treatments and its share of an action.
type Choice struct {
	Share      float64
	Treatments []string
	Except     bool // the set is every recorded treatment but these
}

// Action is a distribution over distinct sets of treatments. Its shares are positive and total 1.
type Action []Choice

// String returns the action as the language writes it, with shares to six digits.
func (a Action) String() string {
	choices := make([]program.Choice, len(a))
	for i, c := range a {
		choices[i] = program.Choice(c)
	}
	return program.FormatAction(choices)
}

// Decision is what a guideline says of a patient.
type Decision struct {
	Status Status
	Rule   string // if Recommended
	Action Action // if Recommended: the rule's action without the avoided treatments
	// Missing lists the inputs that caused an Undetermined status: those that are missing, or that went
	// into arithmetic with no finite result.
	Missing []string
	// AllAvoided is true if Undetermined because every treatment is avoided.
	AllAvoided bool
}

// Decisions holds a decision for each row of a cohort.
type Decisions struct {
	Distinct []Decision // in order of first appearance
	Index    []int32    // for each row, into Distinct
}

// Apply decides on every row of t. It is an error for an input to have no column, or for any row
// to hold a value outside its input's type.
func (p *Policy) Apply(ctx context.Context, t *cohort.Table, b Binding) (*Decisions, error) {
	readers, err := p.program.Bind(ctx, t, b.Inputs)
	if err != nil {
		return nil, err
	}
	recorded := p.program.Recorded(b.Recorded)
	machine := program.NewMachine(p.program, recorded)
	out := &Decisions{Index: make([]int32, t.Len())}
	seen := map[string]int32{}
	var key []byte
	for row := range out.Index {
		if row%64 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		for i, read := range readers {
			machine.Set(i, read(row))
		}
		v := machine.Decide()
		key = p.appendKey(key[:0], v)
		index, ok := seen[string(key)]
		if !ok {
			index = int32(len(out.Distinct))
			seen[string(key)] = index
			out.Distinct = append(out.Distinct, p.decision(v, recorded))
		}
		out.Index[row] = index
	}
	return out, nil
}

// appendKey appends bytes that are the same for verdicts that give the same Decision.
func (p *Policy) appendKey(key []byte, v *program.Verdict) []byte {
	if v.Rule == len(p.program.Rules) {
		return key // every treatment is avoided
	}
	key = append(key, byte(v.Status))
	list := v.Causes
	if v.Status == program.Recommended {
		key, list = binary.AppendUvarint(key, uint64(v.Rule)), v.Struck
	}
	for _, i := range list {
		key = binary.AppendUvarint(key, uint64(i))
	}
	return key
}

func (p *Policy) decision(v *program.Verdict, recorded program.Recorded) Decision {
	d := Decision{Status: Status(v.Status), Missing: p.program.InputNames(v.Causes), AllAvoided: v.Rule == len(p.program.Rules)}
	if d.Status == Recommended {
		rule := &p.program.Rules[v.Rule]
		d.Rule = rule.Syntax.Name
		for _, c := range p.program.Choices(recorded.Strike(rule.Sets, v.Struck)) {
			d.Action = append(d.Action, Choice(c))
		}
	}
	return d
}
