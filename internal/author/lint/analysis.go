package lint

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/program"
)

// Work is counted in visits to nodes, so that the answers are the same on any machine.
const (
	sampleWork   = 2_000_000
	questionWork = 2_000_000
	totalWork    = 20_000_000
	maxSamples   = 4000
)

// answer says whether some patient meets a description. Both `possible` and `impossible` are proofs.
type answer int

const (
	unanswered answer = iota
	possible
	impossible
	fallback // impossible unless the cohort's treatments let an earlier `usual care` empty
)

// analysis answers questions about all the patients that a guideline's types allow.
type analysis struct {
	*solver
	eligible []*program.Node
	passed   []*program.Node // by rule: true when a patient goes on to the next
	left     []*program.Node // by rule: true when some treatment of it is not avoided
	// sampled holds a random patient for each rule that decided one, and last, one left with nothing.
	sampled [][]program.Value
}

func newAnalysis(ctx context.Context, p *program.Program) *analysis {
	a := &analysis{solver: newSolver(ctx, p), eligible: []*program.Node{p.Eligible}}
	for i := range p.Rules {
		rule := &p.Rules[i]
		left := a.node(program.And) // true
		if all, ok := p.Candidates(rule, program.Recorded{}); ok {
			left = a.node(program.Not, a.node(program.And, a.avoided(all)...))
		}
		a.left = append(a.left, left)
		a.passed = append(a.passed, a.node(program.Not, a.node(program.And, rule.When, left)))
	}
	a.sample()
	return a
}

func (a *analysis) avoided(treatments []int) []*program.Node {
	var list []*program.Node
	for _, t := range treatments {
		list = append(list, a.program.Treatments[t].Avoided)
	}
	return list
}

// decider returns the rule that decides a patient: len(Rules) if every treatment is avoided, and -1
// if the patient is otherwise left out.
func (a *analysis) decider(patient []program.Value) int {
	for i, v := range patient {
		a.machine.Set(i, v)
	}
	if v := a.machine.Decide(); v.Status == program.Recommended || v.Rule == len(a.program.Rules) {
		return v.Rule
	}
	return -1
}

// sample tries random patients. If a rule depends on arithmetic, which the solver only approximates,
// finding a patient this way may be the only proof that the rule can match.
func (a *analysis) sample() {
	p, r := a.program, rand.New(rand.NewPCG(1, 1))
	a.sampled = make([][]program.Value, len(p.Rules)+1)
	patient := make([]program.Value, len(p.Inputs))
	for range min(maxSamples, sampleWork/(len(p.Nodes)+len(p.Rules))) {
		for i, in := range p.Inputs {
			cells := a.cells[i]
			known := len(cells) - 1 // the last is the missing value
			patient[i] = cells[r.IntN(known)].example
			if in.Type == dsl.Date && r.IntN(2) == 0 {
				// Days to decades from a cell's example, or from an earlier input, so that differences vary.
				from := patient[r.IntN(i+1)].Number
				if v := math.Round(from + math.Pow(10, 4.5*r.Float64())*r.NormFloat64()); in.Admits(program.Value{Number: v}) {
					patient[i].Number = v
				}
			}
			if in.Type == dsl.Number && r.IntN(2) == 0 {
				v := math.Round(math.Pow(10, 5*r.Float64())) / 100
				if !math.IsInf(in.Low, 0) {
					v = math.Round(100*(in.Low+(in.High-in.Low)*r.Float64())) / 100
				}
				if v >= in.Low && v <= in.High {
					patient[i].Number = v
				}
			}
		}
		if rule := a.decider(patient); rule >= 0 && a.sampled[rule] == nil {
			a.sampled[rule] = slices.Clone(patient)
		}
	}
}

// matches says whether rule i decides any patient. Unless it is known to, the text gives the reason.
func (a *analysis) matches(i int) (answer, string) {
	if a.sampled[i] != nil {
		return possible, ""
	}
	if a.outOfWork() {
		return unanswered, tooMuchWork
	}
	rule := &a.program.Rules[i]
	when := []*program.Node{rule.When}
	usable := []*program.Node{a.left[i]}
	for _, n := range a.avoided(rule.Avoidable) {
		usable = append(usable, a.node(program.Not, a.node(program.IsMissing, n)))
	}
	_, result, cause := a.solve(slices.Concat(when, usable, a.passed[:i], a.eligible),
		func(patient []program.Value) bool { return a.decider(patient) == i })
	if result != impossible {
		return result, cause
	}
	if passed := a.passedInEveryCohort(i); len(passed) < i && !a.never(slices.Concat(when, usable, passed, a.eligible)...) {
		return fallback, ""
	}
	for _, simpler := range []struct {
		goal  []*program.Node
		cause string
	}{
		{when, "its condition is never true"},
		{a.eligible, "no patient is eligible"},
		{slices.Concat(when, a.eligible), "no eligible patient meets its condition"},
		{slices.Concat(when, usable, a.eligible), "whenever it applies, `avoid` strikes all its treatments or is undecided"},
	} {
		if a.never(simpler.goal...) {
			return impossible, simpler.cause
		}
	}
	if a.outOfWork() {
		return impossible, "no patient reaches it and meets it"
	}
	return impossible, "earlier rules decide, or leave undetermined, every patient that it could take"
}

// passedInEveryCohort returns the conditions for passing the rules before rule i. It omits any rule
// whose `usual care` may be emptied by `avoid`, since passing that one depends on the cohort's
// treatments.
func (a *analysis) passedInEveryCohort(i int) []*program.Node {
	var passed []*program.Node
	for j, rule := range a.program.Rules[:i] {
		if !slices.ContainsFunc(rule.Sets, func(s program.Set) bool { return s.Except && len(s.Treatments)+len(rule.Avoidable) > 0 }) {
			passed = append(passed, a.passed[j])
		}
	}
	return passed
}

// never reports whether it is proved that no patient makes every goal true.
func (a *analysis) never(goal ...*program.Node) bool {
	if a.outOfWork() {
		return false
	}
	_, result, _ := a.solve(goal, func([]program.Value) bool { return true })
	return result == impossible
}

// untreatable looks for a patient for whom every treatment is avoided, and blanks the inputs that play
// no part.
func (a *analysis) untreatable() ([]program.Value, answer, string) {
	p := a.program
	if _, ok := p.Candidates(&p.Rules[len(p.Rules)-1], program.Recorded{}); !ok {
		return nil, impossible, ""
	}
	isOne := func(patient []program.Value) bool { return a.decider(patient) == len(p.Rules) }
	a.total = max(a.total, questionWork) // even if the questions about rules used up the total
	goal := slices.Concat(a.eligible, a.passed)
	slices.Reverse(goal)
	patient, result, cause := a.solve(goal, isOne)
	if result == unanswered {
		patient = a.sampled[len(p.Rules)]
	}
	if patient == nil {
		return nil, result, cause
	}
	for i, v := range patient[:min(len(patient), sampleWork/len(p.Nodes))] {
		patient[i] = program.Missing()
		if !isOne(patient) {
			patient[i] = v
		}
	}
	return patient, possible, ""
}
