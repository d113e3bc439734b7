package lint

import (
	"math"

	"github.com/opekit/opekit/internal/program"
)

// allowance is a relative error far above what the evaluator allows for in one operation, even a sum as
// long as a file can hold.
const allowance = 1e-9

// outer returns the numbers that a value in v may equal.
func (v span) outer() span { return between(v.low-v.under, v.high+v.over) }

// reaching returns v with values that may equal any in outer.
func (v span) reaching(outer span) span {
	v.under, v.over = max(0, v.low-outer.low), max(0, outer.high-v.high)
	return v
}

func (v span) widened() span {
	return between(v.low-allowance*math.Abs(v.low), v.high+allowance*math.Abs(v.high))
}

// onPaper is arithmetic with the evaluator's allowance for rounding error.
func onPaper(op program.Op, x, y span) span {
	v := arithmetic(op, x, y)
	switch op {
	case program.Floor: // a number that equals the next whole one is rounded up to it
		return between(v.low, math.Floor(x.outer().high))
	case program.Negate, program.Abs, program.Min, program.Max: // these round nothing
		return v.reaching(arithmetic(op, x.outer(), y.outer()))
	}
	outer := arithmetic(op, x.outer().widened(), y.outer().widened())
	if op == program.Add && outer.canBe(0) { // a sum that equals 0 is 0
		v.low, v.high = min(v.low, 0), max(v.high, 0)
	}
	return v.reaching(outer)
}

// arithmetic is interval arithmetic. It needs no outward rounding, since each operation is monotone in
// each argument even after floating-point rounding.
func arithmetic(op program.Op, x, y span) span {
	corners := func(a, b, c, d float64) span { return between(min(a, b, c, d), max(a, b, c, d)) }
	switch {
	case op == program.Negate:
		return between(-x.high, -x.low)
	case op == program.Add:
		return between(x.low+y.low, x.high+y.high)
	case op == program.Multiply:
		return corners(x.low*y.low, x.low*y.high, x.high*y.low, x.high*y.high)
	case op == program.Divide && !y.canBe(0):
		return corners(x.low/y.low, x.low/y.high, x.high/y.low, x.high/y.high)
	case op == program.Min:
		return between(min(x.low, y.low), min(x.high, y.high))
	case op == program.Max:
		return between(max(x.low, y.low), max(x.high, y.high))
	case op == program.Abs:
		return between(max(0, x.low, -x.high), max(-x.low, x.high))
	case op == program.Floor:
		return between(math.Floor(x.low), math.Floor(x.high))
	case op == program.Sqrt:
		v := between(math.Sqrt(max(0, x.low)), math.Sqrt(max(0, x.high)))
		v.unknown = x.low < 0
		return v
	}
	return between(math.Inf(-1), math.Inf(1))
}
