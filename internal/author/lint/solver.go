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

// solver looks for a patient who makes some conditions true. It confines one input at a time to a
// cell, and works out the span of values that each node can still take. Spans may be too wide but
// are never too narrow, so when no choice of cells is left, there is no such patient.
type solver struct {
	ctx     context.Context
	program *program.Program
	machine *program.Machine
	cells   [][]cell // by input
	chosen  []int    // by input: its cell, or -1

	memos   []memo // by node ID
	version int    // of chosen
	walk    int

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

func (s *solver) spent() bool { return s.total <= 0 || s.ctx.Err() != nil }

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

// search extends the present choice. If that fails it returns the inputs whose cells are to blame,
// so that the caller can jump back over the others. It returns nil when the search is over.
func (s *solver) search() map[int]bool {
	if s.budget <= 0 {
		return nil
	}
	var open []*program.Node
	for _, n := range s.goal {
		switch v := s.span(n); {
		case !v.canBe(1):
			return s.chosenUnder(n)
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
	blamed := map[int]bool{}
	defer s.choose(input, -1)
	for c := range s.cells[input] {
		s.choose(input, c)
		conflict := s.search()
		if !conflict[input] {
			return conflict
		}
		maps.Copy(blamed, conflict)
		s.budget -= len(conflict)
	}
	delete(blamed, input)
	return blamed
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
	return s.chosenUnder(open...)
}

// visit reports whether this walk meets n for the first time.
func (s *solver) visit(n *program.Node) bool {
	s.budget--
	first := s.memos[n.ID].walk != s.walk
	s.memos[n.ID].walk = s.walk
	return first
}

// free returns an input without a cell that bears on n, or -1.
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

// chosenUnder returns the inputs with a cell that the nodes read.
func (s *solver) chosenUnder(nodes ...*program.Node) map[int]bool {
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
		v = whole(&s.program.Inputs[n.Index])
	}
	s.memos[n.ID].span, s.memos[n.ID].version = v, s.version
	return v
}
