package program

import (
	"math"
	"strconv"
)

// Decimals compare as on paper. A double cannot hold 1.2 or 0.9, so 1.2 - 0.9 comes out just under 0.3.
// Each result therefore carries a bound on its rounding error, Value.Slack, and two numbers that are
// within their bounds of each other are equal. This is running error analysis (Higham, Accuracy and
// Stability of Numerical Algorithms, 2002, section 3.3), to first order. It needs only doubles, so
// package sqlgen repeats it formula for formula in any engine: change the two together.
const (
	// Roundoff is the largest relative error of one rounding, and the unit of Value.Slack.
	Roundoff = 1.0 / MaxWhole
	// MaxWhole is the size below which a double holds every whole number.
	MaxWhole = 1 << 53
	// MaxSlack is an error of half the value, so that no number is taken for 0 or for its opposite.
	MaxSlack = MaxWhole / 2
	// StepSlack is what one operation adds: a rounding for each of two operands, one for the result,
	// and one for the number that it is compared with.
	StepSlack = 4
	// Numbers whose size is outside these limits compare as doubles, so that no bound overflows or
	// underflows.
	MinSize = 1e-280
	MaxSize = 1e280
)

// Whole reports whether v is a whole number that a double holds exactly.
func Whole(v float64) bool { return v == math.Floor(v) && math.Abs(v) < MaxWhole }

// snap returns y's number if only rounding error separates x from it, and otherwise x's.
func (x Value) snap(y Value) float64 {
	if slack := x.Slack + y.Slack; slack > 0 {
		size := min(math.Abs(x.Number), math.Abs(y.Number))
		if size >= MinSize && size <= MaxSize && math.Abs(x.Number-y.Number) <= slack*Roundoff*size {
			return y.Number
		}
	}
	return x.Number
}

func (x Value) snapToWhole() float64 { return x.snap(Value{Number: math.Floor(x.Number + 0.5)}) }

func (x Value) equals(y Value) bool { return x.snap(y) == y.Number && x.Text == y.Text }

func rounded(v, slack float64) Value { return Value{Number: v, Slack: min(slack, MaxSlack)} }

// sum adds n terms from the left. Its absolute error is at most Σ |term| × (slack + n) roundings, however
// much of the terms cancels. A sum that is within its error of 0 is 0.
func sum(first Value, rest []*Node, arg func(*Node) Value) Value {
	n := float64(len(rest) + 1)
	weigh := func(term Value) float64 { return min(math.Abs(term.Number), MaxSize) * (term.Slack + n) }
	total, bound := first.Number, weigh(first)
	for _, a := range rest {
		term := arg(a)
		if !term.Known() {
			return term
		}
		if n == 2 {
			// a - b is 0 exactly when a = b, which the looser bound of a longer sum cannot promise.
			total = first.snap(Value{Number: -term.Number, Slack: term.Slack})
		}
		total, bound = total+term.Number, bound+weigh(term)
	}
	switch size := math.Abs(total); {
	case total == 0 || total == math.Floor(total) && bound < n*n*MaxWhole:
		return Value{Number: total}
	case n > 2 && min(size, MaxSize)*MaxWhole <= bound:
		return Value{}
	default:
		return rounded(total, bound/size+1)
	}
}

// product multiplies, divides or raises to a power. Arithmetic on whole numbers adds no error if its
// result is whole too.
func product(op Op, x, y Value) Value {
	a, b := x.Number, y.Number
	v, carried, added := a*b, x.Slack+y.Slack, float64(StepSlack)
	switch op {
	case Divide:
		v = a / b
	case Power:
		b = y.snapToWhole() // a negative number has only whole powers
		v = math.Pow(a, b)
		// The relative error of a is multiplied by b, and that of b by ln v.
		byBase, byExponent := min(math.Abs(b), MaxSlack), math.Abs(math.Log(max(math.Abs(v), MinSize)))
		carried, added = byBase*x.Slack+byExponent*y.Slack, 2*byBase+byExponent+StepSlack
	}
	if Whole(v) && a == math.Floor(a) && b == math.Floor(b) {
		added = 0
	}
	return rounded(v, carried+added)
}

// logarithm is the natural one, whose absolute error is its argument's relative error.
func logarithm(x Value) Value {
	v := math.Log(x.snap(Value{Number: 1}))
	if v == 0 {
		return Value{}
	}
	return rounded(v, (x.Slack+1)/math.Abs(v)+StepSlack)
}

// Decimal returns the number with the fewest digits that equals x: 0.3 for 1.2 - 0.9.
func (x Value) Decimal() float64 {
	v, _ := x.shortest()
	return v
}

func (x Value) shortest() (v float64, digits int) {
	for digits = 1; digits < 17 && x.Slack > 0; digits++ {
		short, err := strconv.ParseFloat(strconv.FormatFloat(x.Number, 'g', digits, 64), 64)
		if err == nil && x.snap(Value{Number: short}) == short {
			return short, digits
		}
	}
	return x.Number, digits
}

// asWritten turns a computed constant into the decimal that it equals, so that `x >= 0.1 + 0.2` is the
// plain threshold `x >= 0.3`. Five more digits must be known to be 0, so 1 / 3 keeps its slack.
func (x Value) asWritten() Value {
	if v, digits := x.shortest(); x.Slack > 0 && x.Slack*Roundoff < math.Pow10(-digits-5) {
		return Value{Number: v}
	}
	return x
}
