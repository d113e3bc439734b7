package summary

import (
	"math"
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/ope"
)

// A scale writes one outcome's numbers: per 1,000 for a yes/no outcome, and else in its own unit.
type scale struct {
	events   bool
	decimals int
	unit     string // follows a mean: " days"
	change   string // follows a difference of means
}

// newScale rounds to the first digit of the least standard error among the estimates that will be shown, so
// that rounding is always small beside an interval. A mean gets one digit more.
func newScale(res *ope.Result, o ope.OutcomeSummary, shown ...ope.Estimate) scale {
	const finestRate, finestMean = 3, 12
	u := phrase.UnitsOf(res, o)
	s := scale{events: o.YesNo}
	if !s.events {
		s.unit, s.change = u.TimeUnit(), u.ChangeUnit()
	}
	se, size := math.Inf(1), 0.0
	for _, e := range shown {
		size = max(size, math.Abs(s.of(e.Value)))
		if e.SE.Known() && s.of(e.SE) > 1e-13*size { // less is only rounding error
			se = min(se, s.of(e.SE))
		}
	}
	if math.IsInf(se, 1) {
		se = size / 100
	}
	if digit := -int(math.Floor(math.Log10(se))); se > 0 && s.events {
		s.decimals = min(finestRate, max(0, digit))
	} else if se > 0 {
		s.decimals = min(finestMean, max(0, digit+1))
	}
	return s
}

func (s scale) of(v ope.Float) float64 {
	if s.events {
		return 1000 * float64(v)
	}
	return float64(v)
}

func (s scale) round(v float64) float64 {
	step := math.Pow(10, float64(s.decimals))
	return math.Round(v*step) / step
}

func (s scale) write(v float64) string { return phrase.Fixed(ope.Float(v), s.decimals) }

// value writes a mean outcome, whose printed number is given.
func (s scale) value(e ope.Estimate, printed float64) Figure {
	f := Figure{Value: s.of(e.Value), Low: s.of(e.Low), High: s.of(e.High), Text: s.write(printed), Interval: phrase.NotKnown}
	if s.events { // no rate lies beyond these
		f.Low, f.High = max(f.Low, min(0, f.Value)), min(f.High, max(1000, f.Value))
	}
	if e.Low.Known() && e.High.Known() {
		f.Interval = s.write(min(f.Low, printed)) + " to " + s.write(max(f.High, printed))
	}
	return f
}

// difference writes "19 fewer" with "12 to 26 fewer" or "8 fewer to 18 more". A mean is lower or higher.
func (s scale) difference(e ope.Estimate) Figure {
	f := Figure{Value: s.of(e.Value), Low: s.of(e.Low), High: s.of(e.High), Text: phrase.NotKnown, Interval: phrase.NotKnown}
	if printed := s.round(f.Value); printed == 0 {
		f.Text = choose(f.Value == 0, "the same", "about the same")
	} else if e.Value.Known() {
		f.Text = s.write(math.Abs(printed)) + s.change + s.direction(printed)
	}
	switch {
	case !e.Low.Known() || !e.High.Known():
	case f.Low == 0 && f.High == 0:
		f.Interval = "no change"
	case f.Low > 0:
		f.Interval = s.end(f.Low) + " to " + s.end(f.High) + s.direction(1)
	case f.High < 0:
		f.Interval = s.end(f.High) + " to " + s.end(f.Low) + s.direction(-1)
	default:
		f.Interval = s.end(f.Low) + s.direction(-1) + " to " + s.end(f.High) + s.direction(1)
	}
	return f
}

func (s scale) direction(v float64) string {
	if s.events {
		return choose(v < 0, " fewer", " more")
	}
	return choose(v < 0, " lower", " higher")
}

// end writes the size of an interval's end. It adds decimals rather than round to zero, since the reader
// must see whether the interval holds zero.
func (s scale) end(v float64) string {
	for finest := s.decimals + 6; v != 0 && s.round(v) == 0 && s.decimals < finest; {
		s.decimals++
	}
	return s.write(math.Abs(v))
}

// name is the unit of a table's column.
func (s scale) name() string { return choose(s.events, "per 1,000", strings.TrimSpace(s.unit)) }

// amount writes a number as a sentence first gives it: "99 per 1,000 patients" or "on average 5.2 days".
func (s scale) amount(number, noun string) string {
	return choose(s.events, number+" per 1,000 "+noun+"s", "on average "+number+s.unit)
}
