package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/opekit/opekit/internal/words"
)

// An Axis maps the numbers from Low to High onto one side of a chart.
type Axis struct {
	Title     string
	Low, High float64
	Ticks     []Tick
}

// A Tick is a labelled place on an axis.
type Tick struct {
	At    float64
	Label string
}

// A Unit says how ticks are written: multiplied by 100 or not, and with what after them.
type Unit struct {
	Hundredths bool
	Suffix     string
}

// Percent is the unit of a share.
var Percent = Unit{true, "%"}

// Fit returns an axis with round ticks that holds every finite one of values.
func Fit(title string, unit Unit, values ...float64) Axis {
	var low, high float64
	if known := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !finite(v) }); len(known) > 0 {
		low, high = slices.Min(known), slices.Max(known)
	}
	if size := max(-low, high); high-low <= max(1e-9*size, 1e-100) {
		room := max(size/10, 0.01)
		low, high = low-room, high+room
	}
	margin := (high - low) / 25
	return Between(title, unit, low-margin, high+margin)
}

// Between returns the axis from low to high, with round ticks.
func Between(title string, unit Unit, low, high float64) Axis {
	a, scale := Axis{Title: title, Low: low, High: high}, 1.0
	if unit.Hundredths {
		scale = 100
	}
	const mostSteps = 5.5
	rough := (high - low) * scale / mostSteps
	if !finite(rough) || rough <= 0 {
		return a
	}
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, multiple := range []float64{1, 2, 5, 10} {
		if multiple*step >= rough {
			step *= multiple
			break
		}
	}
	decimals := max(0, -int(math.Floor(math.Log10(step)+1e-9)))
	first := math.Ceil(low*scale/step - 1e-9)
	for k := range int(math.Floor(high*scale/step+1e-9)-first) + 1 {
		at := (first + float64(k)) * step
		label := words.Group(strconv.FormatFloat(at+0, 'f', decimals, 64))
		if utf8.RuneCountInString(label) > longestTick {
			label = strconv.FormatFloat(at, 'g', 6, 64)
		}
		a.Ticks = append(a.Ticks, Tick{at / scale, label + unit.Suffix})
	}
	return a
}

// Through returns an axis that holds the given ticks and no others.
func Through(title string, ticks ...Tick) Axis {
	places := make([]float64, len(ticks))
	for i, t := range ticks {
		places[i] = t.At
	}
	a := Fit(title, Unit{}, places...)
	a.Ticks = ticks
	return a
}

const (
	longestTick = 11 // letters; a longer label is written with an exponent
	// letterWidth is the width of a letter of a label, in hundredths of the narrowest chart.
	letterWidth = 3.2
)

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// place returns the position of v, in percent of the axis.
func (a Axis) place(v float64) float64 { return 100 * (v - a.Low) / (a.High - a.Low) }

// legibleTicks leaves out the ticks whose labels would touch, side by side on a narrow screen.
func (a Axis) legibleTicks() []Tick {
	end := math.Inf(-1)
	return slices.DeleteFunc(slices.Clone(a.Ticks), func(t Tick) bool {
		half := letterWidth * float64(utf8.RuneCountInString(t.Label)+1) / 2
		if a.place(t.At)-half < end {
			return true
		}
		end = a.place(t.At) + half
		return false
	})
}

// coordinate writes a place to a thousandth of the chart, which is finer than the eye.
func coordinate(v float64) string {
	return strings.TrimSuffix(strconv.FormatFloat(math.Round(10*v)/10+0, 'f', 1, 64), ".0")
}
