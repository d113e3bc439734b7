package screen

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
)

// A visit is a row's date and arm, and a timeline holds visits in order of date.
type (
	visit struct {
		when float64
		arm  int32
	}
	timeline []visit
)

func (d *Data) timeline(c *cohort.Column, rows []int) timeline {
	var t timeline
	for _, row := range rows {
		if !c.Missing(row) && d.Arms.Rows[row] >= 0 {
			t = append(t, visit{math.Floor(c.Float(row)), d.Arms.Rows[row]})
		}
	}
	slices.SortFunc(t, func(a, b visit) int { return cmp.Compare(a.when, b.when) })
	return t
}

// count returns the number of visits with that arm.
func (t timeline) count(arm int32) (n int) {
	for _, v := range t {
		n += oneIf(v.arm == arm)
	}
	return n
}

// from returns the index of the first visit on or after a date.
func (t timeline) from(when float64) int {
	at, _ := slices.BinarySearchFunc(t, when, func(v visit, when float64) int { return cmp.Compare(v.when, when) })
	return at
}

// A shift is an arm's share of the patients in the periods where it is least and greatest.
type shift struct {
	arm         int32
	least, most notice.Share
}

// largestShift finds the arm whose share varies most from period to period, and reports whether it does
// so by minDrift and beyond chance. With nₖ patients and a share pₖ in period k, and p over all n,
// Pearson's χ² = Σ nₖ(pₖ − p)² / p(1 − p), and (χ² − df)/n estimates the share of variance explained.
func (t timeline) largestShift(arms []int32) (largest shift, drifts bool) {
	var parts []timeline
	for start, k := 0, 1; start < len(t); k++ {
		if end := t.from(t[max(0, k*len(t)/periods-1)].when + 1); end > start {
			parts, start = append(parts, t[start:end]), end
		}
	}
	df, best := float64(len(parts)-1), 0.0
	for _, arm := range arms {
		given := t.count(arm)
		if df < 1 || min(given, len(t)-given) < minPatients {
			continue
		}
		p := float64(given) / float64(len(t))
		var observed, expected, shares []float64
		for _, part := range parts {
			n, k := float64(len(part)), float64(part.count(arm))
			observed, expected, shares = append(observed, k, n-k), append(expected, n*p, n*(1-p)), append(shares, k/n)
		}
		chi2 := stat.ChiSquare(observed, expected)
		if chi2 > best && (chi2-df)/float64(len(t)) >= minDrift && (distuv.ChiSquared{K: df}).Survival(chi2) < significance/float64(len(arms)) {
			in := func(share float64) notice.Share {
				part := parts[slices.Index(shares, share)]
				return notice.Share{Part: part.count(arm), Whole: len(part)}
			}
			best, largest, drifts = chi2, shift{arm, in(slices.Min(shares)), in(slices.Max(shares))}, true
		}
	}
	return largest, drifts
}

// inUse returns the stretch t[start:end] in which visits of some kind occur. It is the run of whole dates
// in which their number most exceeds a low rate (Kadane's maximum subarray), so that a stray early
// or late one does not stretch it. An end is cut off only if it has under a fifth of the visits that
// the stretch's own rate would give it, and that is 10 or more.
func (t timeline) inUse(is func(visit) bool) (start, end int) {
	before := make([]float64, len(t)+1) // the number of that kind before each index
	for i, v := range t {
		before[i+1] = before[i] + float64(oneIf(is(v)))
	}
	rate := min(0.1, before[len(t)]/float64(len(t))/4)
	excess := func(from, to int) float64 { return before[to] - before[from] - rate*float64(to-from) }
	for from, to := 0, 1; to <= len(t); to++ {
		switch {
		case to < len(t) && t[to].when == t[to-1].when:
		case excess(from, to) <= 0:
			from = to
		case excess(from, to) > excess(start, end):
			start, end = from, to
		}
	}
	share := (before[end] - before[start]) / float64(max(1, end-start))
	lacks := func(from, to int) bool {
		expected := share * float64(to-from)
		return expected >= 10 && before[to]-before[from] < expected/5
	}
	if !lacks(0, start) {
		start = 0
	}
	if !lacks(end, len(t)) {
		end = len(t)
	}
	return start, end
}

// shared returns the stretch in which all the arms are in use, and for a lone arm, some other too.
func (t timeline) shared(arms []int32) (start, end int) {
	end = len(t)
	narrow := func(from, to int) { start, end = max(start, from), min(end, to) }
	for _, arm := range arms {
		narrow(t.inUse(func(v visit) bool { return v.arm == arm }))
	}
	if len(arms) == 1 {
		narrow(t.inUse(func(v visit) bool { return v.arm != arms[0] }))
	}
	return start, end
}

const secondsPerDay = 24 * 60 * 60

// bound words the first (step −1) or last (step +1) date of a period that ends with the visit at index
// edge. A treatment is first given a few patients after it comes in, so the bound moves out to the turn
// of a year or month if that takes in no more than slack further visits.
func (t timeline) bound(c *cohort.Column, edge, step, slack int) notice.Part {
	when := t[edge].when
	if c.Kind() == cohort.Number {
		return notice.Number("%.0f", when)
	}
	day := time.Unix(int64(when)*secondsPerDay, 0).UTC()
	year, month := time.Date(day.Year(), 1, 1, 0, 0, 0, 0, time.UTC), day.AddDate(0, 0, 1-day.Day())
	if step > 0 {
		year, month = year.AddDate(1, 0, -1), month.AddDate(0, 1, -1)
	}
	for _, turn := range []time.Time{year, month} {
		at := float64(turn.Unix() / secondsPerDay)
		if t.from(max(at, when)+1)-t.from(when+1)+t.from(when)-t.from(min(at, when)) <= slack {
			return notice.Plain(turn.Format(time.DateOnly))
		}
	}
	return notice.Cell(day.Format(time.DateOnly))
}
