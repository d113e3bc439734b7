package ope

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/model"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/words"
)

// An outcome is a column read as numbers, and then its models.
type outcome struct {
	OutcomeSummary
	y []float64 // by row of the table; NaN if not recorded

	mu     []float64 // by row of the support, then arm
	doubts model.Doubts
	cell   []int32 // by row of the support: its group of like patients
	cells  int
	// By row of the region: R/g, and Y or what stands in for it, μ_T + R(Y − μ_T)/g.
	recorded, filled []float64
	texture          texture
	// By row of the support, then arm: patients like it never have both that arm and the outcome.
	// It is nil if there are none.
	unrecorded []bool
}

func (o *outcome) value(row int) float64 { return o.y[row] }

// reweigh multiplies a weight of the region's row k by R/g.
func (o *outcome) reweigh(k int, w float64) float64 {
	if o.recorded == nil {
		return w
	}
	return w * o.recorded[k]
}

func (r *run) bindOutcomes() error {
	specs := r.study.Outcomes
	if len(specs) == 0 {
		if r.table.Column(defaultOutcome) == nil {
			return r.unnamed("outcome", screen.Outcomes(r.table))
		}
		specs = []Outcome{{Column: defaultOutcome}}
	}
	var errs []error
	for _, spec := range specs {
		switch o, err := r.readOutcome(spec); {
		case err != nil:
			errs = append(errs, err)
		case slices.ContainsFunc(r.outcomes, func(other *outcome) bool { return other.Name == o.Name }):
			errs = append(errs, fmt.Errorf("column %q is named as an outcome twice: keep one", o.Name))
		default:
			r.outcomes = append(r.outcomes, o)
		}
	}
	return errors.Join(errs...)
}

func (r *run) readOutcome(spec Outcome) (*outcome, error) {
	c, err := r.column(spec.Column, "an outcome")
	if err != nil {
		return nil, err
	}
	if spec.Better != "" && spec.Better != betterLower && spec.Better != betterHigher {
		return nil, fmt.Errorf("outcome %q: better cannot be %q: write lower or higher", c.Name(), spec.Better)
	}
	o := &outcome{OutcomeSummary: OutcomeSummary{Name: c.Name(), Event: spec.Event, Better: spec.Better}, y: make([]float64, c.Len())}
	switch {
	case c.Err() != nil:
		return nil, c.Err()
	case len(spec.Event) > 0:
		err = r.readEvents(o, c, spec)
	case c.Kind() == cohort.Date:
		err = fmt.Errorf("%s: outcome %q holds dates; give a number of days, or a yes/no, instead", r.table.Name(), c.Name())
	default:
		err = r.readNumbers(o, c, spec)
	}
	if err != nil {
		return nil, err
	}
	return o, r.findRange(o, spec.Range)
}

func labelSet(labels []string, key func(string) string) map[string]bool {
	set := map[string]bool{}
	for _, l := range labels {
		set[key(l)] = true
	}
	return set
}

func (r *run) readEvents(o *outcome, c *cohort.Column, spec Outcome) error {
	key := arms.KeyAmong(c.Levels())
	events, missing := labelSet(spec.Event, key), labelSet(spec.Missing, key)
	meaning, keys := map[string]float64{"": math.NaN()}, map[string]bool{}
	var recorded []string
	for i := range o.y {
		text := c.Text(i)
		v, ok := meaning[text]
		if !ok {
			if v = indicator(events[key(text)]); missing[key(text)] {
				v = math.NaN()
			}
			meaning[text], keys[key(text)], recorded = v, true, append(recorded, text)
		}
		o.y[i] = v
	}
	slices.Sort(recorded)
	absent := slices.DeleteFunc(slices.Clone(spec.Event), func(e string) bool { return keys[key(e)] })
	if len(absent) == 0 {
		return nil
	}
	message := fmt.Sprintf("outcome %q never has the value %s; it holds %s. Check `event` in the study",
		c.Name(), words.Quoted(absent, 5), words.Quoted(recorded, 12))
	if len(absent) == len(spec.Event) {
		return fmt.Errorf("%s: %s", r.table.Name(), message)
	}
	r.warn("value_absent", "The %s.", message)
	return nil
}

func (r *run) readNumbers(o *outcome, c *cohort.Column, spec Outcome) error {
	missing := labelSet(spec.Missing, arms.Key)
	for i := range o.y {
		switch o.y[i] = c.Float(i); {
		case c.Missing(i):
		case len(missing) > 0 && missing[arms.Key(c.Text(i))]:
			o.y[i] = math.NaN()
		case c.Kind() == cohort.Category:
			v, err := strconv.ParseFloat(names.Fold(c.Text(i)), 64)
			if err != nil || math.IsInf(v, 0) || math.IsNaN(v) {
				return fmt.Errorf("%s: outcome %q holds text (%s), which has no mean. Say which values are the event, "+
					"in the study file: outcomes: [{column: %[2]q, event: [VALUE]}]",
					r.table.Place(i), c.Name(), words.Quoted(c.Levels(), 6))
			}
			o.y[i] = v
		}
	}
	return nil
}

// largestOutcome keeps sums of squared, weighted outcomes finite.
const largestOutcome = 1e30

func (r *run) findRange(o *outcome, declared *[2]float64) error {
	low, high := math.Inf(1), math.Inf(-1)
	o.YesNo = true
	for i, v := range o.y {
		switch {
		case math.IsNaN(v):
			continue
		case declared != nil && (v < declared[0] || v > declared[1]):
			return fmt.Errorf("%s: outcome %q is %v, outside its range of %v to %v: mend the value, list it under `missing`, or widen `range`",
				r.table.Place(i), o.Name, v, declared[0], declared[1])
		case math.Abs(v) > largestOutcome:
			return fmt.Errorf("%s: outcome %q is %v, too large to be a measurement: mend the value, or list it under `missing`",
				r.table.Place(i), o.Name, v)
		}
		low, high = min(low, v), max(high, v)
		o.YesNo = o.YesNo && (v == 0 || v == 1)
	}
	switch {
	case declared != nil:
		low, high = declared[0], declared[1]
		o.YesNo = o.YesNo && low == 0 && high == 1
	case o.YesNo:
		low, high = 0, 1
	default:
		o.RangeObserved = true
	}
	o.Min, o.Max = Float(low), Float(high)
	return nil
}

func (r *run) fitOutcomes(ctx context.Context) error {
	for _, o := range r.outcomes {
		y := make([]float64, len(r.support))
		for s, i := range r.support {
			y[s] = o.y[i]
		}
		for _, i := range r.region {
			if math.IsNaN(o.y[i]) {
				o.Missing++
			}
		}
		if err := r.checkRecorded(o); err != nil {
			return err
		}
		task, err := r.models(ctx)
		if err != nil {
			return err
		}
		fit, err := model.Undersmoothed(ctx, task, y, r.study.OutcomeModel)
		if err != nil {
			return err
		}
		o.mu, o.Model, o.doubts = fit.Values, fit.Model, fit.Doubts
		if err := r.findCells(ctx, o); err != nil {
			return err
		}
		if err := r.fillMissing(ctx, o, y); err != nil {
			return err
		}
		r.result.Outcomes = append(r.result.Outcomes, o.OutcomeSummary)
	}
	r.x, r.task.Design = nil, nil // the last model is fitted, and these are a third of the heap
	return nil
}

// checkRecorded refuses an outcome that is known for too few of those who were treated as told.
func (r *run) checkRecorded(o *outcome) error {
	for _, p := range r.plans {
		known := 0
		for k, i := range r.region {
			if p.weight[k] > 0 && !math.IsNaN(o.y[i]) {
				known++
			}
		}
		if known < fewestEffective {
			return noEvidence("outcome %q is recorded for only %s in the region who were treated as %s recommends; choose another outcome",
				o.Name, words.Of(known, "patient"), p.name)
		}
	}
	return nil
}

// seldomRecorded is the chance of being recorded under which an outcome is extrapolated.
const seldomRecorded = 0.05

// fillMissing weights by g = P(recorded | X, T). It overwrites y, the outcome on the support.
func (r *run) fillMissing(ctx context.Context, o *outcome, y []float64) error {
	o.filled = make([]float64, len(r.region))
	for k, i := range r.region {
		o.filled[k] = o.y[i]
	}
	if o.Missing == 0 {
		return nil
	}
	for s, v := range y {
		y[s] = indicator(!math.IsNaN(v))
	}
	fit, err := model.Outcome(ctx, r.task, y, r.study.OutcomeModel)
	if err != nil {
		return err
	}
	if err := r.findUnrecorded(ctx, o); err != nil {
		return err
	}
	o.recorded = make([]float64, len(r.region))
	seldom := 0
	for k, s := range r.inSupport {
		at := int(s)*r.task.Arms + int(r.task.Treatment[s])
		g, mu, v := fit.Values[at], o.mu[at], o.filled[k]
		if g < seldomRecorded {
			seldom++
		}
		if o.filled[k] = mu; !math.IsNaN(v) {
			o.recorded[k] = 1 / g
			o.filled[k] += (v - mu) / g
		}
	}
	r.note("missing_outcome", "Outcome %q is missing for %s (%s of the region). The others are weighted by their chance of "+
		"being recorded, which assumes that it depends only on the covariates and the treatment.",
		o.Name, words.Of(o.Missing, "patient"), words.Share(o.Missing, len(r.region)))
	if seldom > 0 {
		r.warn("outcome_seldom_recorded", "For %s in the region, outcome %q is almost never recorded (a chance under %s), so the "+
			"estimate guesses it. Make them ineligible, or find their outcomes.", words.Of(seldom, "patient"), o.Name, words.Percent(seldomRecorded))
	}
	return nil
}
