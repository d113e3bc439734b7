// Package survival turns censored follow-up into pseudo-outcomes: for each row a number Y* whose
// mean, given covariates and treatment, is that of the outcome that would be seen with no censoring.
// It is the augmented inverse-probability-of-censoring transformation (Robins and Rotnitzky 1992;
// Rubin and van der Laan 2007), and is right if either the model of censoring or those of the events
// are. With no covariates, an arm's mean Y* is exactly its Kaplan–Meier or Aalen–Johansen estimate.
// docs/follow-up.md has the conventions and formulas.
package survival

import (
	"cmp"
	"math"
	"slices"
)

// An Exit is how a row's follow-up ends. Exits on one day happen in this order.
type Exit uint8

// The exits. The first three each have a hazard.
const (
	Event     Exit = iota
	Competing      // an event that rules out the one of interest
	Censored       // lost before the horizon
	Completed      // followed to the horizon with no event
	Unknown        // the time or the status is blank
)

// Truncate returns U = min(time, horizon), and the exit as it stands at the horizon. An event on
// that very day counts.
func Truncate(time float64, exit Exit, horizon float64) (float64, Exit) {
	if exit != Unknown && (time > horizon || time == horizon && exit == Censored) {
		return horizon, Completed
	}
	return time, exit
}

// Data is the follow-up of some rows, truncated at the horizon.
type Data struct {
	Time    []float64
	Exit    []Exit
	Arm     []int32
	Arms    int
	Weight  []float64 // nil if equal
	Horizon float64
}

func (d *Data) weight(row int) float64 {
	if d.Weight == nil {
		return 1
	}
	return d.Weight[row]
}

// times returns in order the times of the rows whose exit is one of these.
func (d *Data) times(exits ...Exit) []float64 {
	var times []float64
	for row, exit := range d.Exit {
		if slices.Contains(exits, exit) {
			times = append(times, d.Time[row])
		}
	}
	slices.Sort(times)
	return times
}

// A PeriodModel cross-fits a yes/no model to one line for each period and row, at period·rows + row.
// y is NaN on a line that is only to be predicted. It returns each line's chance under each arm.
type PeriodModel func(periods int, y, weight []float64) ([]float64, error)

// A Fit holds the three hazards, on a grid of times s_1 < … < s_K = horizon.
type Fit struct {
	*Data
	// Times are the round times, ending with the horizon, at which a curve of risk is given.
	Times []float64

	grid    []float64
	hazards [Censored + 1]*hazard
}

// New fits the hazards. model is nil if there are no covariates.
func New(d *Data, model PeriodModel) (*Fit, error) {
	f := &Fit{Data: d, Times: roundTimes(d.Horizon, !slices.ContainsFunc(d.Time, func(t float64) bool { return t != math.Floor(t) && !math.IsNaN(t) }))}
	f.grid = slices.Compact(slices.Sorted(slices.Values(slices.Concat(f.Times, gridTimes(d)))))
	var order []int // of the rows, by time and then exit
	for row, exit := range d.Exit {
		if exit != Unknown {
			order = append(order, row)
		}
	}
	slices.SortFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(d.Time[a], d.Time[b]), cmp.Compare(d.Exit[a], d.Exit[b]), a-b)
	})
	for exit := range f.hazards {
		h, err := fitHazard(d, Exit(exit), model)
		if err != nil {
			return nil, err
		}
		h.fitBaselines(order, f.grid)
		f.hazards[exit] = h
	}
	return f, nil
}

// mostGridTimes bounds the work for each row. Only Q is taken on the grid; U and G stay exact.
const mostGridTimes = 64

// gridTimes returns the distinct times of exit, or if they are many their quantiles.
func gridTimes(d *Data) []float64 {
	times := d.times(Event, Competing, Censored)
	if distinct := slices.Compact(slices.Clone(times)); len(distinct) <= mostGridTimes {
		return distinct
	}
	return quantiles(times, mostGridTimes)
}

// quantiles returns the distinct j/parts quantiles of sorted, for j from 1 to parts − 1.
func quantiles(sorted []float64, parts int) []float64 {
	var cuts []float64
	for j := 1; j < parts; j++ {
		cuts = append(cuts, sorted[(j*len(sorted)-1)/parts])
	}
	return slices.Compact(cuts)
}

const mostCurveTimes = 10

// roundTimes returns the multiples of a round step that come well before the horizon, and then the
// horizon. The step is whole if all the times are.
func roundTimes(horizon float64, whole bool) []float64 {
	exponent := int(math.Floor(math.Log10(horizon / mostCurveTimes)))
	multiples := []float64{1, 2, 3, 5, 10}
	multiple := multiples[max(0, slices.IndexFunc(multiples, func(m float64) bool { return (mostCurveTimes+0.4)*m*math.Pow10(exponent) >= horizon }))]
	if whole && exponent < 0 {
		multiple, exponent = 1, 0
	}
	var times []float64
	for k := 1.0; k < mostCurveTimes && (k+0.5)*multiple*math.Pow10(exponent) <= horizon; k++ {
		if exponent < 0 {
			times = append(times, k*multiple/math.Pow10(-exponent)) // 3/10 is 0.3, and 3·0.1 is not
		} else {
			times = append(times, k*multiple*math.Pow10(exponent))
		}
	}
	return append(times, horizon)
}
