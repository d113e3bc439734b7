package program

import (
	"math"
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
)

// Value is a flag (Number is 0 or 1), a number, a date (days since 1970), or text (after names.Fold, with
// Number 0). An unknown value of any type has a NaN Number. Between known values with no Slack, Go's ==
// is the language's =.
type Value struct {
	Number float64
	Text   string
	// Slack bounds how far arithmetic has left Number from its value on paper, in units of
	// Roundoff × |Number|. It is 0 for a number that was read or written, which so compares exactly.
	Slack float64
}

// Missing returns the unknown value.
func Missing() Value { return Value{Number: math.NaN()} }

// Known reports whether v has a value: it is neither missing nor the result of undefined arithmetic.
func (v Value) Known() bool { return !math.IsNaN(v.Number) }

func truth(b bool) Value { return Value{Number: literal.Bool(b)} }

// Op is what a node does. Unless its comment says otherwise, a node is unknown when an argument is,
// and when its arithmetic has no finite result.
type Op int

// The operations.
const (
	Const  Op = iota // Value, which is unknown for the likes of 1/0
	Read             // the input at Index
	Define           // a definition called Name, of Args[0]; one that is a constant or an input is replaced by that
	Not
	And       // two or more: false if any is, else unknown if any is
	Or        // two or more: true if any is, else unknown if any is
	IsMissing // never unknown
	Equal     // of any one type
	NotEqual
	Less
	AtMost
	Greater
	AtLeast
	In         // Args[0] = Args[1] or Args[0] = Args[2] …
	StartsWith // the folded Args[0] starts with Value.Text, which is in lower case
	If         // unknown if Args[0] is; else Args[1] or Args[2], whatever the other is
	Negate
	Add // two or more, from the left; a - b is a + (-b)
	Multiply
	Divide
	Power
	Min // two or more
	Max // two or more
	Abs
	Floor
	Sqrt
	Log // natural
)

// Node is an expression. Inputs, params, definitions and `avoid` conditions are one node however
// often they are used, so a walk that is to take linear time must remember the IDs that it has seen.
type Node struct {
	ID    int
	Op    Op
	Type  dsl.Type
	Args  []*Node
	Value Value
	Index int
	Name  string // of an input or a definition; for constant text, the text as written

	members map[Value]bool // of an In whose list is all known constants with no Slack
}

// Apply returns the value of n, which is neither Const nor Read. It asks arg for the values of
// those arguments that it needs.
func (n *Node) Apply(arg func(*Node) Value) Value {
	x := arg(n.Args[0])
	switch n.Op {
	case And, Or:
		decisive := literal.Bool(n.Op == Or)
		for _, a := range n.Args[1:] {
			if x.Number == decisive {
				break
			}
			if y := arg(a); y.Number == decisive || !y.Known() {
				x = y
			}
		}
		return x
	case IsMissing:
		return truth(!x.Known())
	}
	if !x.Known() {
		return x
	}
	switch n.Op {
	case Define:
		return x
	case Not:
		return truth(x.Number == 0)
	case If:
		return arg(n.Args[2-int(x.Number)])
	case StartsWith:
		return truth(strings.HasPrefix(x.Text, n.Value.Text))
	case In:
		return n.contains(x, arg)
	case Negate:
		x.Number = -x.Number
	case Abs:
		x.Number = math.Abs(x.Number)
	case Floor:
		x = Value{Number: math.Floor(x.snapToWhole())}
	case Sqrt:
		x = rounded(math.Sqrt(x.Number), x.Slack/2+StepSlack)
	case Log:
		return finite(logarithm(x))
	case Add:
		return finite(sum(x, n.Args[1:], arg))
	}
	for _, a := range n.Args[1:] {
		y := arg(a)
		if !y.Known() {
			return y
		}
		x = binary(n.Op, x, y)
	}
	return finite(x)
}

func finite(x Value) Value {
	if math.IsInf(x.Number, 0) || !x.Known() {
		return Missing()
	}
	return x
}

func (n *Node) contains(x Value, arg func(*Node) Value) Value {
	if n.members != nil && x.Slack == 0 {
		return truth(n.members[x])
	}
	result := truth(false)
	for _, a := range n.Args[1:] {
		if y := arg(a); x.equals(y) {
			return truth(true)
		} else if !y.Known() {
			result = y
		}
	}
	return result
}

func binary(op Op, x, y Value) Value {
	switch op {
	case Equal:
		return truth(x.equals(y))
	case NotEqual:
		return truth(!x.equals(y))
	case Less:
		return truth(x.snap(y) < y.Number)
	case AtMost:
		return truth(x.snap(y) <= y.Number)
	case Greater:
		return truth(x.snap(y) > y.Number)
	case AtLeast:
		return truth(x.snap(y) >= y.Number)
	case Min, Max:
		if op == Min && y.Number < x.Number || op == Max && y.Number > x.Number {
			return y
		}
		return x
	}
	return product(op, x, y)
}

func constant(l *dsl.Literal) Value {
	if l.Type == dsl.Text {
		return Value{Text: names.Fold(l.Text)}
	}
	return Value{Number: l.Number}
}
