package lint

import (
	"math"
	"slices"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/program"
)

// span is a set of values: the interval from low to high if known is set, and the unknown value if
// unknown is. Text that may be any of several strings is given the interval 0 to 1, so it is not single.
type span struct {
	known, unknown bool
	low, high      float64
	// text is the one string if low is high. Otherwise, if it is not "", it is a string that
	// passes the same tests against constants as all the others.
	text string
	// A computed number also equals those within its rounding error, which reach up to under below low,
	// and up to over above high.
	under, over float64
	slack       float64 // the program.Value's, if the span was made from one
}

func point(v program.Value) span {
	if !v.Known() {
		return span{unknown: true}
	}
	reach := 2 * v.Slack * program.Roundoff * math.Abs(v.Number)
	return span{known: true, low: v.Number, high: v.Number, text: v.Text, under: reach, over: reach, slack: v.Slack}
}

// between returns the finite numbers from low to high, and the unknown value if an end is not finite.
func between(low, high float64) span {
	finite := func(v float64) float64 { return max(-math.MaxFloat64, min(v, math.MaxFloat64)) }
	return span{known: true, unknown: math.IsInf(low, 0) || math.IsInf(high, 0), low: finite(low), high: finite(high)}
}

func truths(canBeTrue, canBeFalse, unknown bool) span {
	return span{known: canBeTrue || canBeFalse, unknown: unknown, low: literal.Bool(!canBeFalse), high: literal.Bool(canBeTrue)}
}

// fullSpan returns all the values of an input.
func fullSpan(in *program.Input) span {
	v := between(in.Low, in.High)
	if in.Type == dsl.Text {
		v = between(0, 1)
	}
	v.unknown = true
	return v
}

func (v span) canBe(x float64) bool { return v.known && v.low <= x && x <= v.high }

func (v span) single() bool {
	return !v.known || !v.unknown && v.low == v.high && (v.slack > 0 || v.under+v.over == 0)
}

func (v span) value() program.Value {
	if !v.known {
		return program.Missing()
	}
	return program.Value{Number: v.low, Text: v.text, Slack: v.slack}
}

func (v span) union(w span) span {
	unknown := v.unknown || w.unknown
	switch {
	case !v.known:
		v = w
	case !w.known:
	case v.text == w.text && (v.text == "" || v.high+w.high == 0):
		a, b := v.outer(), w.outer()
		v.low, v.high, v.slack = min(v.low, w.low), max(v.high, w.high), 0
		v = v.reaching(between(min(a.low, b.low), max(a.high, b.high)))
	default:
		v = between(0, 1)
	}
	v.unknown = unknown
	return v
}

// testsConstants reports whether n tests an input against nothing but constants, and which input.
func testsConstants(n *program.Node) (int, bool) {
	if n.Op < program.Equal || n.Op > program.StartsWith {
		return 0, false
	}
	input, count := 0, 0
	for _, arg := range n.Args {
		switch arg.Op {
		case program.Const:
		case program.Read:
			input, count = arg.Index, count+1
		default:
			return 0, false
		}
	}
	return input, count == 1
}

// spanOf returns a span that holds every value that n can take, given the spans of its arguments.
func spanOf(n *program.Node, arg func(*program.Node) span) span {
	if n.Op == program.And || n.Op == program.Or {
		return connect(n, arg)
	}
	_, direct := testsConstants(n)
	if !slices.ContainsFunc(n.Args, func(a *program.Node) bool {
		v := arg(a)
		return !v.single() && (!direct || v.text == "")
	}) {
		return point(n.Apply(func(a *program.Node) program.Value { return arg(a).value() }))
	}
	x := arg(n.Args[0])
	switch n.Op {
	case program.Define:
		return x
	case program.Not:
		return truths(x.canBe(0), x.canBe(1), x.unknown)
	case program.IsMissing:
		return truths(x.unknown, x.known, false)
	case program.StartsWith:
		return truths(x.known, x.known, x.unknown)
	case program.If:
		v := span{unknown: x.unknown}
		if x.canBe(1) {
			v = v.union(arg(n.Args[1]))
		}
		if x.canBe(0) {
			v = v.union(arg(n.Args[2]))
		}
		return v
	case program.In:
		v := truths(false, true, false)
		for _, member := range n.Args[1:] {
			v = either(v, strict(program.Equal, x, arg(member)), 1)
		}
		return v
	}
	if len(n.Args) == 1 {
		return strict(n.Op, x, x)
	}
	for _, a := range n.Args[1:] {
		x = strict(n.Op, x, arg(a))
	}
	return x
}

func connect(n *program.Node, arg func(*program.Node) span) span {
	decisive := literal.Bool(n.Op == program.Or)
	v := point(program.Value{Number: 1 - decisive})
	for _, a := range n.Args {
		v = either(v, arg(a), decisive)
		if v.single() && v.canBe(decisive) {
			break
		}
	}
	return v
}

// either is `or` if the decisive value is 1, and `and` if it is 0.
func either(x, y span, decisive float64) span {
	other := 1 - decisive
	decided, undecided := x.canBe(decisive) || y.canBe(decisive), x.canBe(other) && y.canBe(other)
	unknown := x.unknown && (y.unknown || y.canBe(other)) || y.unknown && x.canBe(other)
	if decisive == 1 {
		return truths(decided, undecided, unknown)
	}
	return truths(undecided, decided, unknown)
}

// strict applies an operation that is unknown when an argument is. A unary operation ignores y.
func strict(op program.Op, x, y span) span {
	if !x.known || !y.known {
		return span{unknown: true}
	}
	var v span
	// Rounding error can make two numbers equal, but cannot reverse their order.
	a, b := x.outer(), y.outer()
	switch op {
	case program.Equal, program.NotEqual:
		points := x.low == x.high && y.low == y.high
		same := a.low <= b.high && b.low <= a.high && (!points || x.text == y.text)
		v = truths(same, !same || !points || x.low != y.low, false)
		if op == program.NotEqual {
			v = truths(v.canBe(0), v.canBe(1), false)
		}
	case program.Less:
		v = truths(x.low < y.high, a.high >= b.low, false)
	case program.AtMost:
		v = truths(a.low <= b.high, x.high > y.low, false)
	case program.Greater:
		return strict(program.Less, y, x)
	case program.AtLeast:
		return strict(program.AtMost, y, x)
	default:
		v = onPaper(op, x, y)
	}
	v.unknown = v.unknown || x.unknown || y.unknown
	return v
}
