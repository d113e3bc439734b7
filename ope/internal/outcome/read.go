package outcome

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/internal/yamlkey"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/survival"
)

// A Spec is what the study says of one outcome.
type Spec struct {
	Column  string
	Better  string
	Event   []string
	Missing []string
	Range   *[2]float64

	Name      string
	Control   bool
	Time      string
	Horizon   float64
	Competing []string
	Measure   string
}

// An Outcome is a column read as numbers.
type Outcome struct {
	Name    string
	Column  *cohort.Column
	Control bool
	Better  string
	Event   []string
	YesNo   bool
	// Min and Max are the range that bounds assume: the study's, or else the observed one.
	Min, Max      float64
	RangeObserved bool
	FollowUp      *FollowUp // nil unless the outcome may be censored

	y []float64 // by row of the table
}

// Y returns the outcome of a row of the table, or NaN if it is not known.
func (o *Outcome) Y(row int) float64 { return o.y[row] }

// Known reports whether a row of the table has its outcome.
func (o *Outcome) Known(row int) bool { return !math.IsNaN(o.y[row]) }

// Recorded is false of a row whose outcome is blank. A censored row's is recorded, but not known.
func (o *Outcome) Recorded(row int) bool {
	return o.Known(row) || o.FollowUp != nil && o.FollowUp.exit[row] != survival.Unknown
}

// Span returns the least and the greatest outcome that a row of the table may have.
func (o *Outcome) Span(row int) (least, most float64) {
	switch {
	case o.Known(row):
		return o.Y(row), o.Y(row)
	case o.Recorded(row) && o.FollowUp.TimeFree:
		return o.FollowUp.time[row], o.Max
	}
	return o.Min, o.Max
}

// Read finds an outcome's column and turns it into numbers.
func Read(columns *region.Columns, spec Spec, log *notice.Log) (*Outcome, error) {
	c, err := columns.Find(spec.Column, "an outcome")
	if err != nil {
		return nil, err
	}
	if spec.Better != "" && spec.Better != "lower" && spec.Better != "higher" {
		return nil, fmt.Errorf("outcome %q: better cannot be %q: write lower or higher", c.Name(), spec.Better)
	}
	t, o := columns.Table, &Outcome{Name: cmp.Or(spec.Name, c.Name()), Column: c, Control: spec.Control, Event: spec.Event, Better: spec.Better}
	if o.Control {
		o.Better = "" // a control is never better or worse
	}
	switch {
	case c.Err() != nil:
		err = c.Err()
	case spec.Time != "" || spec.Horizon != 0 || spec.Competing != nil || spec.Measure != "":
		return o, o.readFollowUp(columns, spec, log)
	case len(spec.Event) > 0:
		o.y, err = readEvents(t, c, spec, log)
	case c.Kind() == cohort.Date:
		err = fmt.Errorf("%s: outcome %q holds dates; give a number of days, or a yes/no, instead", t.Name(), c.Name())
	default:
		o.y, err = readNumbers(t, c, spec)
	}
	if err != nil {
		return nil, err
	}
	return o, o.findRange(t, spec.Range)
}

func labelSet(labels []string, key func(string) string) map[string]bool {
	set := map[string]bool{}
	for _, l := range labels {
		set[key(l)] = true
	}
	return set
}

// readEvents gives 1 to the values that the study lists under `event`, and 0 to the others.
func readEvents(t *cohort.Table, c *cohort.Column, spec Spec, log *notice.Log) ([]float64, error) {
	key := arms.KeyAmong(c.Levels())
	events, missing := labelSet(spec.Event, key), labelSet(spec.Missing, key)
	y, meaning := make([]float64, c.Len()), map[string]float64{"": math.NaN()}
	var recorded []string
	for row := range y {
		text := c.Text(row)
		v, ok := meaning[text]
		if !ok {
			if missing[key(text)] {
				v = math.NaN()
			} else if events[key(text)] {
				v = 1
			}
			meaning[text], recorded = v, append(recorded, text)
		}
		y[row] = v
	}
	slices.Sort(recorded)
	return y, checkEventsOccur(t, c, spec.Event, recorded, key, log)
}

// checkEventsOccur refuses events of which none is among the recorded values, and warns if some are not.
func checkEventsOccur(t *cohort.Table, c *cohort.Column, events, recorded []string, key func(string) string, log *notice.Log) error {
	present := labelSet(recorded, key)
	absent := slices.DeleteFunc(slices.Clone(events), func(e string) bool { return present[key(e)] })
	message := notice.Format("outcome %q never has the value %s; it holds %s. Check `event` in the study",
		notice.Column(c.Name()), notice.Quoted[notice.Name](absent, 5), notice.Quoted[notice.Name](recorded, 12))
	if len(absent) == len(events) {
		return fmt.Errorf("%s: %s", t.Name(), message)
	} else if len(absent) > 0 {
		log.Warn("value_absent", "The %s.", message)
	}
	return nil
}

func readNumbers(t *cohort.Table, c *cohort.Column, spec Spec) ([]float64, error) {
	y, missing := make([]float64, c.Len()), labelSet(spec.Missing, arms.Key)
	for row := range y {
		switch {
		case c.Missing(row) || len(missing) > 0 && missing[arms.Key(c.Text(row))]:
			y[row] = math.NaN()
		case c.Kind() != cohort.Category:
			y[row] = c.Float(row)
		default:
			v, err := strconv.ParseFloat(names.Fold(c.Text(row)), 64)
			if literal.IsLimit(c.Text(row)) && slices.ContainsFunc(c.Levels(), isNumber) {
				return nil, fmt.Errorf("%s: outcome %q has no mean. %s; or say which values are the event, with `event`",
					t.Place(row), c.Name(), literal.Cure(c.Name(), slices.DeleteFunc(slices.Clone(c.Levels()), isNumber), '.', true))
			}
			if err != nil || math.IsInf(v, 0) || math.IsNaN(v) {
				return nil, fmt.Errorf("%s: outcome %q holds text (%s), which has no mean. Say which values are the event, "+
					"in the study file. For example: `outcomes: [{column: %s, event: [%s]}]`",
					t.Place(row), c.Name(), words.Quoted(c.Levels(), 6), yamlkey.Scalar(c.Name()), yamlkey.Scalar(likelyEvent(c)))
			}
			y[row] = v
		}
	}
	return y, nil
}

// likelyEvent returns a category's second commonest level, since the commonest is usually no.
func likelyEvent(c *cohort.Column) string {
	counts := map[string]int{}
	for row := range c.Len() {
		counts[c.Text(row)]++
	}
	levels := slices.Clone(c.Levels())
	slices.SortStableFunc(levels, func(a, b string) int { return counts[b] - counts[a] })
	return levels[min(1, len(levels)-1)]
}

func isNumber(text string) bool {
	_, ok := literal.Number(text)
	return ok
}

// largestOutcome keeps sums of squared, weighted outcomes finite.
const largestOutcome = 1e30

func (o *Outcome) findRange(t *cohort.Table, declared *[2]float64) error {
	o.Min, o.Max, o.YesNo = math.Inf(1), math.Inf(-1), true
	for row, v := range o.y {
		switch {
		case math.IsNaN(v):
			continue
		case declared != nil && (v < declared[0] || v > declared[1]):
			return fmt.Errorf("%s: outcome %q is %v, outside its range of %v to %v: mend the value, widen `range`, or add %s to the study file",
				t.Place(row), o.Name, v, declared[0], declared[1], literal.MissingLine(o.Name, literal.Format(v)))
		case math.Abs(v) > largestOutcome:
			return fmt.Errorf("%s: outcome %q is %v, too large to be a measurement: mend the value, or add %s to the study file",
				t.Place(row), o.Name, v, literal.MissingLine(o.Name, literal.Format(v)))
		}
		o.Min, o.Max = min(o.Min, v), max(o.Max, v)
		o.YesNo = o.YesNo && (v == 0 || v == 1)
	}
	switch {
	case declared != nil:
		o.Min, o.Max = declared[0], declared[1]
		o.YesNo = o.YesNo && o.Min == 0 && o.Max == 1
	case o.YesNo:
		o.Min, o.Max = 0, 1
	default:
		o.RangeObserved = true
	}
	return nil
}
