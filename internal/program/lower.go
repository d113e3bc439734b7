package program

import (
	"slices"
	"strings"
	"unicode"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/names"
)

// lowerer translates (lowers) the syntax tree of a file that has passed dsl.Check into a Program. Its
// maps are keyed by names.Fold.
type lowerer struct {
	*Program
	ops         map[string]Op
	treatments  map[string]int
	values      map[string]*Node
	definitions map[string]*dsl.Define
}

func lower(f *dsl.File) *Program {
	l := lowerer{
		Program:    &Program{File: f, NodeOf: map[dsl.Expr]*Node{}},
		treatments: map[string]int{}, values: map[string]*Node{}, definitions: map[string]*dsl.Define{},
		ops: map[string]Op{
			"and": And, "or": Or, "=": Equal, "!=": NotEqual, "<": Less, "<=": AtMost, ">": Greater,
			">=": AtLeast, "+": Add, "-": Add, "*": Multiply, "/": Divide, "^": Power,
			"min": Min, "max": Max, "abs": Abs, "floor": Floor, "sqrt": Sqrt, "log": Log,
		},
	}
	for _, s := range f.Statements {
		l.declare(s)
	}
	var eligible []*Node
	avoids := make([][]*Node, len(l.Treatments))
	for _, s := range f.Statements {
		switch s := s.(type) {
		case *dsl.Eligible:
			eligible = append(eligible, l.expr(s.When))
		case *dsl.Avoid:
			when := l.expr(s.When)
			for _, t := range l.indices(s.Treatments) {
				avoids[t] = append(avoids[t], when)
			}
		case *dsl.Rule:
			l.Rules = append(l.Rules, Rule{Syntax: s, When: l.expr(s.When), Sets: l.sets(s.Action)})
		case *dsl.Example:
			l.example(s)
		}
	}
	l.Eligible = l.expr(nil)
	if eligible != nil {
		l.Eligible = l.join(And, eligible)
	}
	var avoidable []int
	for t, list := range avoids {
		if list != nil {
			l.Treatments[t].Avoided = l.join(Or, list)
			avoidable = append(avoidable, t)
		}
	}
	for i := range l.Rules {
		held := members(l.Rules[i].Sets, avoidable)
		l.Rules[i].Avoidable = slices.DeleteFunc(held, func(t int) bool { return l.Treatments[t].Avoided == nil })
	}
	return l.Program
}

func (l *lowerer) declare(s dsl.Statement) {
	switch s := s.(type) {
	case *dsl.Heading:
		if s.Keyword == "source" {
			l.Source = s.Text
		} else {
			l.Title = s.Text
		}
	case *dsl.Treatments:
		for _, t := range s.List {
			l.treatments[names.Fold(t.Name.Text)] = len(l.Treatments)
			l.Treatments = append(l.Treatments, Treatment{Name: t.Name.Text, Label: t.Label})
		}
	case *dsl.Input:
		shared := newInput(s)
		for _, item := range s.List {
			in := shared
			in.Name, in.Column = item.Name.Text, item.Label
			in.Node = l.add(&Node{Op: Read, Type: s.Type, Index: len(l.Inputs), Name: in.Name})
			l.values[names.Fold(in.Name)] = in.Node
			l.Inputs = append(l.Inputs, in)
		}
	case *dsl.Param:
		l.values[names.Fold(s.Name.Text)] = l.expr(s.Value)
		l.Params = append(l.Params, s)
	case *dsl.Define:
		l.definitions[names.Fold(s.Name.Text)] = s
	}
}

func (l *lowerer) example(s *dsl.Example) {
	e := Example{Syntax: s, Given: map[int]Value{}, Sets: l.sets(s.Action)}
	for _, g := range s.Given {
		e.Given[l.name(g.Name).Index] = constant(g.Value)
	}
	l.Examples = append(l.Examples, e)
}

func (l *lowerer) indices(list []*dsl.Name) []int {
	var indices []int
	for _, n := range list {
		indices = append(indices, l.treatments[names.Fold(n.Text)])
	}
	return indices
}

func (l *lowerer) sets(action []*dsl.Choice) []Set {
	var sets []Set
	for _, c := range action {
		set := Set{1, l.indices(c.Treatments), c.UsualCare}
		if c.Share != nil {
			set.Share = c.Share.Number
		}
		if set.Share > 0 {
			sets = append(sets, set)
		}
	}
	return sets
}

func (l *lowerer) add(n *Node) *Node {
	n.ID = len(l.Nodes)
	l.Nodes = append(l.Nodes, n)
	return n
}

func varies(n *Node) bool { return n.Op != Const }

// fold adds n, or its value if its arguments are constants.
func (l *lowerer) fold(n *Node) *Node {
	if slices.ContainsFunc(n.Args, varies) {
		return l.add(n)
	}
	v := n.Apply(func(a *Node) Value { return a.Value }).asWritten()
	return l.add(&Node{Op: Const, Type: n.Type, Value: v, Name: v.Text})
}

func (l *lowerer) node(op Op, args ...*Node) *Node {
	n := &Node{Op: op, Type: dsl.Flag, Args: args}
	switch {
	case op == If:
		n.Type = args[1].Type
	case op == Min || op == Max:
		n.Type = args[0].Type
	case op >= Negate:
		n.Type = dsl.Number
	case op == In && !slices.ContainsFunc(args[1:], func(a *Node) bool { return varies(a) || !a.Value.Known() || a.Value.Slack > 0 }):
		n.members = map[Value]bool{}
		for _, a := range args[1:] {
			n.members[a.Value] = true
		}
	}
	return l.fold(n)
}

func (l *lowerer) join(op Op, args []*Node) *Node {
	if len(args) == 1 {
		return args[0]
	}
	return l.node(op, args...)
}

func (l *lowerer) name(e *dsl.Name) *Node {
	key := names.Fold(e.Text)
	n := l.values[key]
	if n == nil {
		d := l.definitions[key]
		n = l.expr(d.Value)
		if n.Op != Const && n.Op != Read {
			n = l.add(&Node{Op: Define, Type: n.Type, Args: []*Node{n}, Name: d.Name.Text})
		}
		l.values[key] = n
	}
	return n
}

func (l *lowerer) exprs(list ...dsl.Expr) []*Node {
	nodes := make([]*Node, len(list))
	for i, e := range list {
		nodes[i] = l.expr(e)
	}
	return nodes
}

// expr lowers e. A nil e, which is an absent condition, becomes the constant true.
func (l *lowerer) expr(e dsl.Expr) *Node {
	n := l.translate(e)
	l.NodeOf[e] = n
	return n
}

func (l *lowerer) translate(e dsl.Expr) *Node {
	switch e := e.(type) {
	case *dsl.Name:
		return l.name(e)
	case *dsl.Literal:
		n := &Node{Op: Const, Type: e.Type, Value: constant(e)}
		if e.Type == dsl.Text {
			n.Name = e.Text
		}
		return l.add(n)
	case *dsl.Paren:
		return l.expr(e.X)
	case *dsl.Unary:
		if e.Op == "-" {
			return l.node(Negate, l.expr(e.X))
		}
		return l.node(Not, l.expr(e.X))
	case *dsl.Chain:
		return l.chain(e)
	case *dsl.In:
		return l.negate(e.Not, l.node(In, append(l.exprs(e.X), l.exprs(e.List...)...)...))
	case *dsl.Is:
		return l.negate(e.Known, l.node(IsMissing, l.expr(e.X)))
	case *dsl.If:
		return l.node(If, l.exprs(e.Cond, e.Then, e.Else)...)
	case *dsl.Call:
		return l.node(l.ops[e.Func], l.exprs(e.Args...)...)
	}
	return l.add(&Node{Op: Const, Type: dsl.Flag, Value: truth(true)})
}

func (l *lowerer) negate(negated bool, n *Node) *Node {
	if negated {
		return l.node(Not, n)
	}
	return n
}

func (l *lowerer) chain(e *dsl.Chain) *Node {
	args, op := l.exprs(e.X), Const
	isDate := args[0].Type == dsl.Date
	for _, link := range e.Links {
		y := l.expr(link.Y)
		isDate = isDate != (y.Type == dsl.Date) // in a sum, a second date is subtracted from the first
		switch link.Op {
		case "starts with":
			// A space at the end of a prefix counts.
			prefix := strings.ToLower(strings.TrimLeftFunc(y.Name, unicode.IsSpace))
			return l.fold(&Node{Op: StartsWith, Type: dsl.Flag, Args: args, Value: Value{Text: prefix}})
		case "-":
			y = l.node(Negate, y)
		}
		op = l.ops[link.Op]
		if op == And || op == Or || op == Add {
			args = append(args, y)
		} else {
			args = []*Node{l.node(op, args[0], y)}
		}
	}
	n := l.join(op, args)
	if op == Add && isDate {
		n.Type = dsl.Date
	}
	return n
}
