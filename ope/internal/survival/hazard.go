package survival

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

const (
	mostPeriods    = 5
	exitsPerPeriod = 30
	// A model's time grows with its lines, so a large cohort has fewer periods, but never under two.
	mostLines = 150_000
	// A line's chance is kept in this range, so that every relative hazard is finite and above zero.
	leastChance, mostChance = 1e-6, 0.999
	// certain is the cumulative hazard of a time at which all who are at risk exit.
	certain = 1e3
)

// A hazard is the model of one kind of exit. A row's chance of no such exit at a time when d of n at
// risk have it is (1 − d/n)^(r/r̄), where r is its relative hazard in that period, and r̄ the mean r
// of those n. So covariates may act differently in each period, and each arm has its own baseline.
type hazard struct {
	*Data
	exit      Exit
	ends      []float64 // of the periods; the last is the horizon
	relative  []float32 // r, by period, row and arm; nil if it is 1
	baselines []*baseline
}

// A baseline is one arm's cumulative hazard for a row with r = 1.
type baseline struct {
	times, cumulative []float64
	steps             []float64 // its rise up to each time of the grid from the one before, by time and then period
}

// fitHazard chooses the periods, which hold equal numbers of the exit, and fits r = −log(1 − p),
// where p is the chance of leaving that way in a period that one has entered.
func fitHazard(d *Data, exit Exit, model PeriodModel) (*hazard, error) {
	h, times, n := &hazard{Data: d, exit: exit, ends: []float64{d.Horizon}}, d.times(exit), len(d.Exit)
	if model == nil || len(times) == 0 {
		return h, nil
	}
	cuts := quantiles(times, min(mostPeriods, len(times)/exitsPerPeriod, max(2, mostLines/n)))
	h.ends = append(slices.DeleteFunc(cuts, func(t float64) bool { return t == times[len(times)-1] }), d.Horizon)
	y, weight := slices.Repeat([]float64{math.NaN()}, len(h.ends)*n), make([]float64, len(h.ends)*n)
	for row, left := range d.Exit {
		last := h.period(d.Time[row])
		for period := range h.ends {
			line := period*n + row
			weight[line] = d.weight(row)
			switch {
			case left == Unknown || period > last:
			case period == last && left == exit:
				y[line] = 1
			case period == last && left != Completed:
				y[line], weight[line] = 0, weight[line]/2 // at risk for about half of it, as in a life table
			default:
				y[line] = 0
			}
		}
	}
	chances, err := model(len(h.ends), y, weight)
	h.relative = make([]float32, len(chances))
	for at, p := range chances {
		h.relative[at] = float32(-math.Log1p(-min(max(p, leastChance), mostChance)))
	}
	return h, err
}

// period returns the period that a time falls in. Each includes its end.
func (h *hazard) period(time float64) int {
	period, _ := slices.BinarySearch(h.ends, time)
	return period
}

func (h *hazard) r(row, period int, arm int32) float64 {
	if h.relative == nil {
		return 1
	}
	return float64(h.relative[(period*len(h.Exit)+row)*h.Arms+int(arm)])
}

// fitBaselines gives each arm its baseline. order lists the rows by time and then exit. An arm whose
// last row is censored says nothing of later events, so for those it takes the baseline of all rows.
// It keeps its own for censoring, so that G shows where its follow-up ends, and corrects Q until then.
func (h *hazard) fitBaselines(order []int, grid []float64) {
	byArm := make([][]int, h.Arms)
	for _, row := range order {
		byArm[h.Arm[row]] = append(byArm[h.Arm[row]], row)
	}
	pooled := sync.OnceValue(func() *baseline { return h.fitBaseline(order, grid) })
	for _, rows := range byArm {
		if len(rows) == 0 || h.exit != Censored && h.Exit[rows[len(rows)-1]] == Censored {
			h.baselines = append(h.baselines, pooled())
		} else {
			h.baselines = append(h.baselines, h.fitBaseline(rows, grid))
		}
	}
}

// fitBaseline sums −log(1 − d/n)/r̄ over the times of exit. It goes backwards, so that those at risk
// are the rows passed so far.
func (h *hazard) fitBaseline(order []int, grid []float64) *baseline {
	b := &baseline{steps: make([]float64, len(grid)*len(h.ends))}
	var atRisk, staying float64            // weights of all at risk, and of those who do not exit now
	totals := make([]float64, len(h.ends)) // of weight·r over those at risk, by period
	for at, row := range slices.Backward(order) {
		atRisk += h.weight(row)
		for period := range totals {
			totals[period] += h.weight(row) * h.r(row, period, h.Arm[row])
		}
		if at > 0 && h.Time[order[at-1]] == h.Time[row] && h.Exit[order[at-1]] == h.Exit[row] {
			continue
		}
		if h.Exit[row] == h.exit {
			period := h.period(h.Time[row])
			rise := min(certain, math.Log(atRisk/staying)) * atRisk / totals[period]
			step, _ := slices.BinarySearch(grid, h.Time[row])
			b.times, b.cumulative = append(b.times, h.Time[row]), append(b.cumulative, rise)
			b.steps[step*len(h.ends)+period] += rise
		}
		staying = atRisk
	}
	slices.Reverse(b.times)
	slices.Reverse(b.cumulative)
	floats.CumSum(b.cumulative, b.cumulative)
	return b
}

// stays fills chance with a row's chance, under an arm, of no such exit in each step of the grid.
func (h *hazard) stays(chance []float64, row int, arm int32) {
	var r [mostPeriods]float64
	for period := range h.ends {
		r[period] = h.r(row, period, arm)
	}
	steps := h.baselines[arm].steps
	for j := range chance {
		total := 0.0
		for period, rise := range steps[j*len(h.ends):][:len(h.ends)] {
			total += r[period] * rise
		}
		chance[j] = 1
		if total > 0 {
			chance[j] = math.Exp(-total)
		}
	}
}

// before returns the baseline's cumulative hazard over the times strictly before each of some times,
// by time and then period.
func (h *hazard) before(arm int32, times ...float64) []float64 {
	b := h.baselines[arm]
	upTo := func(time float64) float64 {
		if n, _ := slices.BinarySearch(b.times, time); n > 0 {
			return b.cumulative[n-1]
		}
		return 0
	}
	parts := make([]float64, 0, len(times)*len(h.ends))
	for _, time := range times {
		start := 0.0
		for _, end := range h.ends {
			through := upTo(min(time, math.Nextafter(end, math.Inf(1))))
			parts, start = append(parts, through-start), through
		}
	}
	return parts
}

// survives returns a row's chance, under an arm, of no such exit before the time whose part of
// [hazard.before] is given.
func (h *hazard) survives(row int, arm int32, before []float64) float64 {
	total := 0.0
	for period := range h.ends {
		total += h.r(row, period, arm) * before[period]
	}
	return math.Exp(-total)
}
