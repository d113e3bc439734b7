package lint

import (
	"context"
	"maps"

	"github.com/opekit/opekit/internal/program"
)

const (
	tooMuchWork = "there are too many cases to try"
	notExact    = "it depends on arithmetic, or on comparing inputs with each other"
)

// solver looks for a patient who makes some conditions true, by backtracking search with
// conflict-directed backjumping (Prosser 1993). It confines one input at a time to a cell, and bounds
// each node's values by interval arithmetic. A span may be too wide but never too narrow, so if every
// choice of cells fails, there is no such patient.
type solver struct {
	ctx     context.Context
	program *program.Program
	machine *program.Machine
	cells   [][]cell // by input
	chosen  []int    // by input: its cell, or -1

	memos   []memo // by node ID
	version int    // raised when chosen changes, which invalidates the memos' spans
	walk    int    // raised for each traversal, so that it visits a node once

	goal          []*program.Node
	accept        func([]program.Value) bool
	found         []program.Value
	inexact       bool // some choice of cells could be neither ruled out nor confirmed
	budget, total int  // the work left for this question, and for all
}

type memo struct {
	span
	version, walk int
}

func newSolver(ctx context.Context, p *program.Program) *solver {
	s := &solver{
		ctx: ctx, program: p, machine: program.NewMachine(p, program.Recorded{}), cells: partition(p),
		chosen: make([]int, len(p.Inputs)), memos: make([]memo, len(p.Nodes)), total: totalWork,
	}
	for i := range s.chosen {
		s.chosen[i] = -1
	}
	return s
}

// node returns a new condition, which only the solver can evaluate.
func (s *solver) node(op program.Op, args ...*program.Node) *program.Node {
	s.memos = append(s.memos, memo{})
	return &program.Node{ID: len(s.memos) - 1, Op: op, Args: args}
}

func (s *solver) outOfWork() bool { return s.total <= 0 || s.ctx.Err() != nil }

// solve looks for a patient who makes every goal true, and whom accept confirms.
func (s *solver) solve(goal []*program.Node, accept func([]program.Value) bool) ([]program.Value, answer, string) {
	s.goal, s.accept, s.found, s.inexact, s.budget = nil, accept, nil, false, questionWork
	for _, n := range goal {
		s.require(n, true)
	}
	s.version++
	s.search()
	s.total -= questionWork - s.budget
	switch {
	case s.found != nil:
		return s.found, possible, ""
	case s.inexact:
		return nil, unanswered, notExact
	case s.budget <= 0:
		return nil, unanswered, tooMuchWork
	}
	return nil, impossible, ""
}

// require adds the goal that n has a value, in independent parts so that a conflict involves few inputs.
func (s *solver) require(n *program.Node, value bool) {
	s.budget--
	switch {
	case n.Op == program.Not:
		s.require(n.Args[0], !value)
	case n.Op == program.And && value, n.Op == program.Or && !value:
		for _, arg := range n.Args {
			s.require(arg, value)
		}
	case value:
		s.goal = append(s.goal, n)
	default:
		s.goal = append(s.goal, s.node(program.Not, n))
	}
}

// search extends the present choice of cells. If that fails it returns the conflict set: the inputs
// whose cells caused the failure. It returns nil once a patient is found or the budget is spent.
func (s *solver) search() map[int]bool {
	if s.budget <= 0 {
		return nil
	}
	var open []*program.Node
	for _, n := range s.goal {
		switch v := s.span(n); {
		case !v.canBe(1):
			return s.chosenInputs(n)
		case !v.single():
			open = append(open, n)
		}
	}
	input := -1
	s.walk++
	for i := 0; i < len(open) && input < 0; i++ {
		input = s.free(open[i])
	}
	if input < 0 {
		return s.try(open)
	}
	causes := map[int]bool{}
	defer s.choose(input, -1)
	for c := range s.cells[input] {
		s.choose(input, c)
		conflict := s.search()
		if !conflict[input] {
			return conflict
		}
		maps.Copy(causes, conflict)
		s.budget -= len(conflict)
	}
	delete(causes, input)
	return causes
}

func (s *solver) choose(input, cell int) {
	s.chosen[input] = cell
	s.version++
}

// try tests a patient from the chosen cells, when narrowing other inputs cannot settle the open goals.
func (s *solver) try(open []*program.Node) map[int]bool {
	patient := make([]program.Value, len(s.chosen))
	for i, c := range s.chosen {
		patient[i] = program.Missing()
		if c >= 0 {
			patient[i] = s.cells[i][c].example
		}
	}
	s.budget -= len(s.program.Nodes)
	if s.accept(patient) {
		s.found = patient
		return nil
	}
	s.inexact = true
	return s.chosenInputs(open...)
}

// visit reports whether this walk meets n for the first time.
func (s *solver) visit(n *program.Node) bool {
	s.budget--
	first := s.memos[n.ID].walk != s.walk
	s.memos[n.ID].walk = s.walk
	return first
}

// free returns an input that n's value depends on and that is not yet confined to a cell, or -1.
func (s *solver) free(n *program.Node) int {
	if !s.visit(n) || s.span(n).single() {
		return -1
	}
	if n.Op == program.Read && s.chosen[n.Index] < 0 {
		return n.Index
	}
	for _, arg := range n.Args {
		if input := s.free(arg); input >= 0 {
			return input
		}
	}
	return -1
}

// chosenInputs returns the inputs that the nodes read and that are confined to a cell.
func (s *solver) chosenInputs(nodes ...*program.Node) map[int]bool {
	inputs := map[int]bool{}
	var collect func([]*program.Node)
	collect = func(nodes []*program.Node) {
		for _, n := range nodes {
			if !s.visit(n) {
				continue
			}
			if n.Op == program.Read && s.chosen[n.Index] >= 0 {
				inputs[n.Index] = true
			}
			collect(n.Args)
		}
	}
	s.walk++
	collect(nodes)
	return inputs
}

// span returns the values that n can take within the chosen cells.
func (s *solver) span(n *program.Node) span {
	s.budget--
	if m := &s.memos[n.ID]; m.version == s.version {
		return m.span
	}
	var v span
	switch {
	case n.Op == program.Const:
		v = point(n.Value)
	case n.Op != program.Read:
		v = spanOf(n, s.span)
	case s.chosen[n.Index] >= 0:
		v = s.cells[n.Index][s.chosen[n.Index]].span
	default:
		v = fullSpan(&s.program.Inputs[n.Index])
	}
	s.memos[n.ID].span, s.memos[n.ID].version = v, s.version
	return v
}
