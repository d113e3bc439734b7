// Package phrase puts a result into words, so that the terminal and the report say the same thing.
// It computes no statistics. Its strings hold users' text as it came: the renderer escapes it.
package phrase

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// NotKnown stands for a number that could not be computed.
const NotKnown = "n/a"

// Units writes one outcome's numbers, to the precision that its standard errors warrant. A yes/no
// outcome is in percent, and its differences in percentage points.
type Units struct {
	percent  bool
	decimals int
	unit     string // of a number: the study's, or for a time free of events what its column names
}

// Unit returns the unit of o's values, or "" if it has none or none is known.
func Unit(o ope.OutcomeSummary) string {
	switch {
	case o.Measure == ope.TimeFree:
		return TimeUnit(o)
	case o.YesNo:
		return ""
	}
	return cmp.Or(o.Lexicon().Column(o.Name).Unit, o.Lexicon().Column(o.Column).Unit)
}

// UnitsOf returns the units of an outcome of res.
func UnitsOf(res *ope.Result, o ope.OutcomeSummary) Units {
	se, size := 0.0, 0.0
	for _, v := range res.Values {
		if v.Outcome == o.Name && v.Estimator == ope.DR {
			se, size = max(se, float64(v.SE)), max(size, math.Abs(float64(v.Value)))
		}
	}
	if se < 1e-13*size { // only rounding error: the outcome is constant
		se = size / 100
	}
	u := Units{percent: o.YesNo, decimals: 1, unit: Unit(o)}
	if o.YesNo && se > 0 {
		u.decimals = min(4, max(1, -2-int(math.Floor(math.Log10(se)))))
	} else if se > 0 {
		u.decimals = min(12, max(0, 1-int(math.Floor(math.Log10(se)))))
	}
	return u
}

// Fixed writes v to so many decimals.
func Fixed(v ope.Float, decimals int) string {
	if !v.Known() {
		return NotKnown
	}
	text := strconv.FormatFloat(float64(v), 'f', decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		text = strings.TrimPrefix(text, "-")
	}
	return words.Group(text)
}

// Percent writes a share.
func Percent(share ope.Float) string { return words.Percent(float64(share)) }

func (u Units) bare(v ope.Float) string {
	if u.percent {
		v *= 100
	}
	return Fixed(v, u.decimals)
}

// Value writes a mean outcome: "31.2%" or "5.22".
func (u Units) Value(v ope.Float) string {
	if u.percent && v.Known() {
		return u.bare(v) + "%"
	}
	return u.bare(v)
}

// Change writes a difference with its sign and no unit: "+1.8".
func (u Units) Change(v ope.Float) string { return u.withSigns(v).signed(v) }

func (u Units) signed(v ope.Float) string {
	if v > 0 && !u.roundsToZero(v) {
		return "+" + u.bare(v)
	}
	return u.bare(v)
}

func (u Units) roundsToZero(v ope.Float) bool { return strings.Trim(u.bare(v), "0.") == "" }

// withSigns adds up to two decimals so that none of values rounds to zero, since the reader must
// see whether an interval holds zero.
func (u Units) withSigns(values ...ope.Float) Units {
	finest := Units{percent: u.percent, decimals: u.decimals + 2}
	for _, v := range values {
		for u.roundsToZero(v) && !finest.roundsToZero(v) {
			u.decimals++
		}
	}
	return u
}

// ChangeUnit is what follows a difference in a sentence: " points", " days" or nothing.
func (u Units) ChangeUnit() string {
	if u.percent || u.unit == "%" {
		return " points"
	}
	return u.TimeUnit()
}

// TimeUnit is what follows a value in a sentence, such as " days" or " mmHg". It is nothing for a yes/no
// outcome, or if no unit is known.
func (u Units) TimeUnit() string { return wording.Name{Unit: u.unit}.With("") }

// ValueRange writes "29.1% to 33.3%".
func (u Units) ValueRange(low, high ope.Float) string { return span(u.Value, low, high) }

// ChangeRange writes "-3.5 to -0.1".
func (u Units) ChangeRange(low, high ope.Float) string {
	return span(u.withSigns(low, high).signed, low, high)
}

// ValueInterval writes "31.2% (29.1% to 33.3%)".
func (u Units) ValueInterval(e ope.Estimate) string { return withInterval(u.Value, e) }

// ChangeInterval writes "-1.8 (-3.5 to -0.1)".
func (u Units) ChangeInterval(e ope.Estimate) string {
	return withInterval(u.withSigns(e.Value, e.Low, e.High).signed, e)
}

// RatioInterval writes "0.95 (0.89 to 1.02)".
func RatioInterval(e ope.Estimate) string {
	decimals := 2
	for decimals < 4 && e.SE > 0 && (Fixed(e.Low, decimals) == Fixed(1, decimals) || Fixed(e.High, decimals) == Fixed(1, decimals)) {
		decimals++ // the reader must see whether the interval holds 1
	}
	return withInterval(func(v ope.Float) string { return Fixed(v, decimals) }, e)
}

func span(write func(ope.Float) string, low, high ope.Float) string {
	if !low.Known() || !high.Known() {
		return NotKnown
	}
	return write(low) + " to " + write(high)
}

func withInterval(write func(ope.Float) string, e ope.Estimate) string {
	if !e.Value.Known() {
		return NotKnown
	}
	return write(e.Value) + " (" + span(write, e.Low, e.High) + ")"
}
