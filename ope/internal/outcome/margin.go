package outcome

import (
	"math"
	"slices"

	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/survival"
)

// A Margin is all that a blind run keeps of an outcome: its definition, and what each of its columns
// tells on its own. It has no value of any row, and not their mean.
type Margin struct {
	Spec
	YesNo bool
	Span  float64 // from the least value to the greatest
	// Variance is that of the pseudo-outcome among the recorded rows, so it allows for loss to follow-up.
	Variance float64
	// Recorded and Blank count the rows.
	Recorded, Blank int
}

// MarginOf sums up an outcome that was read by spec from sorted columns, so that no sum depends on the
// order of the cohort's rows. It makes nothing of which status stands beside which time.
func MarginOf(o *Outcome, sorted *region.Columns, spec Spec) (*Margin, error) {
	spec.Name, spec.Column, spec.Better = o.Name, o.Column.Name(), o.Better
	m, rows := &Margin{Spec: spec, YesNo: o.YesNo, Span: o.Max - o.Min}, sorted.Table.Len()
	f := o.FollowUp
	if f == nil {
		known := slices.DeleteFunc(slices.Clone(o.y), math.IsNaN)
		m.Recorded, m.Blank = len(known), rows-len(known)
		m.Variance = variance(known)
		return m, nil
	}
	// Read has passed both columns, but has since truncated each status at the time beside it.
	times, _ := readTimes(sorted.Table, f.TimeColumn)
	exits, _ := readExits(sorted.Table, o.Column, spec, &notice.Log{})
	times = slices.DeleteFunc(times, math.IsNaN)
	slices.Sort(times)
	var ended [survival.Unknown + 1]int
	for _, exit := range exits {
		ended[exit]++
	}
	m.Time, m.Recorded = f.TimeColumn.Name(), min(len(times), rows-ended[survival.Unknown])
	m.Blank = rows - m.Recorded
	if m.Recorded == 0 {
		return m, nil
	}
	var followed float64
	m.Variance, followed = f.pseudoVariance(times, float64(ended[survival.Event]), float64(ended[survival.Competing]), float64(ended[survival.Censored]))
	if longest := times[len(times)-1]; longest < f.Horizon && followed < survival.FewFollowed {
		return nil, region.NoEvidence("for outcome %q, nobody was followed to the horizon of %v: the longest time in column %q is %v. "+
			"Lower `horizon` to that or, better, well under it", o.Name, f.Horizon, m.Time, longest)
	}
	return m, nil
}

// variance adds from left to right, since the rounding of gonum's sums depends on the slice's place in memory.
func variance(x []float64) float64 {
	var mean, squares float64
	for at, v := range x {
		step := v - mean
		mean += step / float64(at+1)
		squares += step * (v - mean)
	}
	return squares / float64(max(1, len(x)))
}

// pseudoVariance returns the variance of a censored outcome's pseudo-outcome, and the chance of not being
// lost by the horizon, from the sorted times and the number of each status.
//
// Rows that tie at the longest time, if that reaches the horizon, are taken for the study's end, as far as
// there are censored rows. Among the rest, how follow-up ended is taken to be independent of when (the
// model of Koziol and Green), which gives each time its hazards of an event, a competing one and loss.
// The variance is then built up from the horizon backwards: the share h of those at risk who are lost at a
// time multiplies the variance of what is still to come by 1/(1 − h). For a risk that is Greenwood's formula.
func (f *FollowUp) pseudoVariance(times []float64, events, competing, censored float64) (variance, followed float64) {
	n, total := len(times), events+competing+censored
	ended := n // the rows before the study's end
	if times[n-1] >= f.Horizon {
		firstLongest, _ := slices.BinarySearch(times, times[n-1])
		ended = max(firstLongest, n-int(censored/total*float64(n)+0.5))
	}
	censored = max(0, censored-float64(n-ended)/float64(n)*total)
	total = events + competing + censored
	mean, followed := survival.Value(f.Horizon, survival.Completed, f.TimeFree), 1.0
	for at := ended - 1; at >= 0 && total > 0; at-- {
		if times[at] > f.Horizon {
			continue
		}
		atRisk := float64(n - at)
		if times[at] < f.Horizon && censored > 0 {
			stays := 1 - censored/total/max(atRisk-(events+competing)/total, 2*censored/total) // the last row must not make it 0
			variance, followed = variance/stays, followed*stays
		}
		shares := []float64{events / total / atRisk, competing / total / atRisk, 1 - (events+competing)/total/atRisk}
		values := []float64{survival.Value(times[at], survival.Event, f.TimeFree), survival.Value(times[at], survival.Competing, f.TimeFree), mean}
		mean, variance = shares[0]*values[0]+shares[1]*values[1]+shares[2]*values[2], shares[2]*variance
		for k, v := range values {
			variance += shares[k] * (v - mean) * (v - mean)
		}
	}
	return variance, followed
}
