package score

import (
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/ope/internal/rows"
)

// Manski returns the least and the greatest term that each analysed row could have (Manski 1990).
// A row of the region has its doubly robust term. Outside it, a set that holds the treatment given
// has the outcome recorded, and any other set may have any outcome in the range.
func (z *Scores) Manski(t Target) (low, high []float64) {
	low, high = make([]float64, z.Analysed.Len()), make([]float64, z.Analysed.Len())
	o, action, next := t.Outcome, t.actions(), rows.Region(0)
	for a, row := range z.Analysed.All() {
		if z.Rows.Has(row) {
			low[a], high[a] = t.Term(next), t.Term(next)
			next++
			continue
		}
		add := func(share, least, most float64) {
			low[a] += min(share*least, share*most)
			high[a] += max(share*least, share*most)
		}
		followed := 0.0
		for _, c := range action(row) {
			if c.Members[z.Given(row)] {
				followed += c.Share
			} else {
				add(c.Share, o.Min, o.Max)
			}
		}
		least, most := o.Span(row)
		add(followed, least, most)
	}
	return low, high
}

// Scatter returns how Y lies about μ_T in the region, or nil for a yes/no outcome.
func (z *Scores) Scatter(o *Outcome) *infer.Scatter {
	if o.YesNo {
		return nil
	}
	var observed []infer.Observation
	for k, row := range z.Rows.All() {
		if o.Known(row) {
			observed = append(observed, infer.Observation{Mean: o.Fitted(k), Y: o.Y(row), Weight: o.Reweigh(k, z.Sampling.Of(row))})
		}
	}
	return infer.NewScatter(observed)
}

// Confounded lists the sets of a target that a hidden confounder can move. Usual care is not
// among them, and nor is a set to which policy and baseline give one share.
func (z *Scores) Confounded(t Target, scatter *infer.Scatter) *infer.Confounded {
	c := &infer.Confounded{Sample: z.Sample, Terms: make([]float64, z.Rows.Len()), Scatter: scatter, SplitError: z.SplitError(t, z.Rows.Indexes(), z.Rows.InTable())}
	o, action, room := t.Outcome, t.actions(), 0
	for _, row := range z.Rows.All() { // growing by steps would leave gigabytes of garbage on a large cohort
		for _, choice := range action(row) {
			if !choice.All {
				room++
			}
		}
	}
	c.Exposures = make([]infer.Exposure, 0, room)
	for k, row := range z.Rows.All() {
		c.Terms[k] = t.Term(k)
		for _, choice := range action(row) {
			given := choice.Members[z.Given(row)]
			if choice.All || given && !o.YesNo && !o.Known(row) {
				continue
			}
			x := infer.Exposure{Row: int32(k), Given: given, Factor: choice.Share, Mean: min(max(o.Mean(k, choice.Set), o.Min), o.Max)}
			if odds := max(0, 1/choice.Propensity(z.Eta(k))-1); given && o.YesNo {
				x.Y, x.Factor = o.Pseudo(k), x.Factor*odds
			} else if given {
				x.Y, x.Factor = o.Y(row), x.Factor*o.Reweigh(k, odds)
			}
			c.Exposures = append(c.Exposures, x)
		}
	}
	return c
}
