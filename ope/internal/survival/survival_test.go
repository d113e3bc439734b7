package survival

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/property"
	"github.com/opekit/opekit/internal/lab/publicdata"
)

func data(horizon float64, times []float64, exits []Exit) *Data {
	d := &Data{Arm: make([]int32, len(times)), Arms: 1, Horizon: horizon}
	for row, time := range times {
		time, exit := Truncate(time, exits[row], horizon)
		d.Time, d.Exit = append(d.Time, time), append(d.Exit, exit)
	}
	return d
}

func fit(t testing.TB, d *Data, model PeriodModel) *Fit {
	t.Helper()
	f, err := New(d, model)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// The values were worked by hand: G is 1, 1, 5/6, 5/6 and 5/8 at times 1 to 5.
func TestWorkedExample(t *testing.T) {
	f := fit(t, data(5, []float64{1, 2, 2, 3, 4, 5, 5, 7}, []Exit{Event, Censored, Event, Competing, Censored, Event, Censored, Event}), nil)
	risk, free := f.Transform(false), f.Transform(true)
	for name, c := range map[string][2][]float64{
		"G(U)":      {risk.Followed, {1, 1, 1, 5.0 / 6, 5.0 / 6, 5.0 / 8, 5.0 / 8, 5.0 / 8}},
		"risk":      {risk.Pseudo, {1, 4.0 / 15, 1, -4.0 / 75, 26.0 / 75, 106.0 / 75, -14.0 / 75, -14.0 / 75}},
		"time free": {free.Pseudo, {1, 4.6, 2, 2.68, 5.08, 5.08, 5.08, 5.08}},
	} {
		if !floats.EqualApprox(c[0], c[1], 1e-12) {
			t.Errorf("%s is %v, want %v", name, c[0], c[1])
		}
	}
}

// aalenJohansen is the textbook estimate of the risk by a time, and of the restricted mean.
func aalenJohansen(d *Data, until float64) (risk, timeFree float64) {
	free, last := 1.0, 0.0
	for _, time := range slices.Compact(d.times(Event, Competing)) {
		if time > until {
			break
		}
		var atRisk, events, others float64
		for row, u := range d.Time {
			switch {
			case u < time:
				continue
			case u == time && d.Exit[row] == Event:
				events += d.weight(row)
			case u == time && d.Exit[row] == Competing:
				others += d.weight(row)
			}
			atRisk += d.weight(row)
		}
		risk, timeFree = risk+free*events/atRisk, timeFree+free*(time-last)
		free, last = free*(1-(events+others)/atRisk), time
	}
	return risk, timeFree + free*(until-last)
}

func TestMeansAreAalenJohansen(t *testing.T) {
	property.Check(t, func(r *rapid.T) {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
		n, days := rapid.IntRange(1, 300).Draw(r, "rows"), rapid.SampledFrom([]int{3, 20, 500}).Draw(r, "days")
		times, exits, weights := []float64{float64(days)}, []Exit{Censored}, []float64{1} // someone reaches the horizon
		for range n {
			times, exits, weights = append(times, float64(rng.IntN(days+2))), append(exits, Exit(rng.IntN(3))), append(weights, 0.2+rng.Float64())
		}
		d := data(float64(days), times, exits)
		if rapid.Bool().Draw(r, "weighted") {
			d.Weight = weights
		}
		f := fit(t, d, nil)
		transformed := f.Transform(false)
		risk, timeFree := aalenJohansen(d, d.Horizon)
		if got := stat.Mean(transformed.Pseudo, d.Weight); math.Abs(got-risk) > 1e-9 {
			r.Errorf("risk %v, want %v", got, risk)
		}
		if got := stat.Mean(f.Transform(true).Pseudo, d.Weight); math.Abs(got-timeFree) > 1e-9*d.Horizon {
			r.Errorf("time free %v, want %v", got, timeFree)
		}
		for at, time := range f.Times {
			pseudo := make([]float64, n+1)
			for row, v := range transformed.PseudoRisk[at] {
				pseudo[row] = float64(v)
			}
			if want, _ := aalenJohansen(d, time); math.Abs(stat.Mean(pseudo, d.Weight)-want) > 1e-5 {
				r.Errorf("risk by %v is %v, want %v", time, stat.Mean(pseudo, d.Weight), want)
			}
		}
	})
}

// Frail rows have both more events and more censoring, which biases Kaplan–Meier. A model that
// knows frailty must remove the bias, whichever of the two hazards it is used for.
func TestEitherModelIsEnough(t *testing.T) {
	const n = 40_000
	rng := rand.New(rand.NewPCG(1, 2))
	times, exits, truth := make([]float64, n), make([]Exit, n), 0.0
	for row := range n {
		rate := []float64{0.2, 1.5}[row%2]
		event, lost := rng.ExpFloat64()/rate, rng.ExpFloat64()/rate
		times[row], exits[row] = lost, Censored
		if event <= 1 {
			truth += 1.0 / n // the risk that these rows would show with no censoring
		}
		if event < lost {
			times[row], exits[row] = event, Event
		}
	}
	d := data(1, times, exits)
	for _, knows := range [][2]bool{{true, true}, {true, false}, {false, true}, {false, false}} {
		calls := 0
		f := fit(t, d, func(_ int, y, weight []float64) ([]float64, error) {
			groups := 1
			if knows[calls] {
				groups = 2
			}
			calls++
			cell := func(line int) int { return line/n*groups + line%groups }
			var exits, lines [2 * mostPeriods]float64
			for line, v := range y {
				if !math.IsNaN(v) {
					exits[cell(line)] += v * weight[line]
					lines[cell(line)] += weight[line]
				}
			}
			chances := make([]float64, len(y))
			for line := range y {
				chances[line] = exits[cell(line)] / lines[cell(line)]
			}
			return chances, nil
		})
		if bias := stat.Mean(f.Transform(false).Pseudo, nil) - truth; math.Abs(bias) < 0.01 != (knows[0] || knows[1]) {
			t.Errorf("with frailty known to the models of events and censoring %v, the bias is %.4f", knows, bias)
		}
	}
}

func TestRoundTimes(t *testing.T) {
	for horizon, want := range map[float64][]float64{
		365: {50, 100, 150, 200, 250, 300, 365}, 30: {3, 6, 9, 12, 15, 18, 21, 24, 27, 30},
		5: {1, 2, 3, 4, 5}, 1: {1}, 1826: {200, 400, 600, 800, 1000, 1200, 1400, 1600, 1826},
	} {
		if got := roundTimes(horizon, true); !slices.Equal(got, want) {
			t.Errorf("%v: %v", horizon, got)
		}
	}
	if got := roundTimes(0.5, false); len(got) != 10 || got[2] != 0.15 {
		t.Errorf("0.5: %v", got)
	}
}

// One arm is all lost by day 40, and has more events than the other. Its own follow-up must decide
// both its risk until then and how far it reaches.
func TestAnArmWhoseFollowUpEndsEarly(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var times []float64
	var exits []Exit
	const n = 400
	for row := range 2 * n {
		event, lost := math.Floor(200*rng.ExpFloat64()), 1000.0
		if row < n {
			event, lost = math.Floor(event/4), min(40, float64(rng.IntN(80)))
		}
		times, exits = append(times, min(event, lost)), append(exits, Censored)
		if event <= lost {
			exits[row] = Event
		}
	}
	d := data(50, times, exits)
	d.Arms, d.Arm = 2, slices.Concat(make([]int32, n), slices.Repeat([]int32{1}, n))
	f := fit(t, d, nil)
	transformed, got := f.Transform(false), 0.0
	for _, v := range transformed.PseudoRisk[slices.Index(f.Times, 40)][:n] {
		got += float64(v) / n
	}
	if want, _ := aalenJohansen(data(50, times[:n], exits[:n]), 40); math.Abs(got-want) > 1e-5 {
		t.Errorf("the risk by day 40 is %v, want %v", got, want)
	}
	if reach := transformed.Reach[:2]; !slices.Equal(reach, []float64{40, 50}) {
		t.Errorf("the arms reach %v", reach)
	}
}

// The answers are those of survfit in R's survival 3.8-12, for the first arm of each cohort.
func TestAgreesWithR(t *testing.T) {
	for _, c := range []struct {
		file, treatment, arm, status, time string
		exits                              []Exit // by status
		horizon                            float64
		want                               [2][2]float64 // the risk and the restricted mean, each with its standard error
	}{
		{"actg175.csv", "arms", "0", "cens", "days", []Exit{Censored, Event}, 730, [2][2]float64{{0.267817, 0.019889}, {645.3879, 7.4691}}},
		{"pbc.csv", "trt", "1", "status", "time", []Exit{Censored, Competing, Event}, 3652, [2][2]float64{{0.542361, 0.056485}, {2484.8871, 102.9999}}},
		{"mgus2.csv", "sex", "F", "status", "months", []Exit{Censored, Event, Competing}, 120, [2][2]float64{{0.073886, 0.010770}, {82.9835, 1.7272}}},
	} {
		table, err := cohort.Open(t.Context(), publicdata.Path(t, c.file), cohort.Options{})
		if err != nil {
			t.Fatal(err)
		}
		var times []float64
		var exits []Exit
		for row := range table.Len() {
			if table.Column(c.treatment).Text(row) == c.arm {
				times, exits = append(times, table.Column(c.time).Float(row)), append(exits, c.exits[int(table.Column(c.status).Float(row))])
			}
		}
		f := fit(t, data(c.horizon, times, exits), nil)
		for j, printedTo := range []float64{1e-6, 1e-4} {
			mean, sd := stat.PopMeanStdDev(f.Transform(j == 1).Pseudo, nil)
			if se := sd / math.Sqrt(float64(len(times))); math.Abs(mean-c.want[j][0]) > printedTo/2 || math.Abs(se/c.want[j][1]-1) > 0.001 {
				t.Errorf("%s: got %v (%v), want %v", c.file, mean, se, c.want[j])
			}
		}
	}
}
