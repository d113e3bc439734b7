package outcome

import (
	"fmt"
	"maps"
	"math"
	"slices"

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

// The measures of a censored outcome.
const (
	MeasureRisk     = "risk"
	MeasureTimeFree = "time_free"
)

// FollowUp is a censored outcome's times and exits, by row of the table and truncated at the horizon.
type FollowUp struct {
	TimeColumn *cohort.Column
	Horizon    float64
	Competing  []string
	TimeFree   bool // the measure is the time free of any event, and not the risk

	time []float64
	exit []survival.Exit
}

// Exit returns how a row's follow-up ended.
func (f *FollowUp) Exit(row int) survival.Exit { return f.exit[row] }

// Time returns when a row's follow-up ended, or the horizon if that came first.
func (f *FollowUp) Time(row int) float64 { return f.time[row] }

func checkFollowUpKeys(name string, spec Spec) error {
	switch {
	case spec.Time == "":
		return fmt.Errorf("outcome %q has `horizon`, `competing` or `measure`, but no `time`: add time: COLUMN, the time from treatment to the event or the last contact", name)
	case !(spec.Horizon > 0) || math.IsInf(spec.Horizon, 0):
		return fmt.Errorf("outcome %q has a `time`, so it needs a `horizon` above 0, in the unit of column %q: for a year of days, add horizon: 365", name, spec.Time)
	case spec.Measure != "" && spec.Measure != MeasureRisk && spec.Measure != MeasureTimeFree:
		return fmt.Errorf("outcome %q: measure cannot be %q: write risk or time_free", name, spec.Measure)
	case spec.Range != nil:
		return fmt.Errorf("outcome %q has a `time`, which settles its range: take `range` off it", name)
	case names.Fold(spec.Time) == names.Fold(spec.Column):
		return fmt.Errorf("outcome %q has one column as both its status and its `time`: `column` should say how follow-up ended", name)
	}
	return nil
}

func (o *Outcome) readFollowUp(columns *region.Columns, spec Spec, log *notice.Log) error {
	if err := checkFollowUpKeys(o.Name, spec); err != nil {
		return err
	}
	t := columns.Table
	c, err := columns.Find(spec.Time, fmt.Sprintf("the time of outcome %q", o.Name))
	if err != nil {
		return err
	}
	f := &FollowUp{TimeColumn: c, Horizon: spec.Horizon, Competing: spec.Competing, TimeFree: spec.Measure == MeasureTimeFree}
	f.time, err = readTimes(t, c)
	if err != nil {
		return err
	}
	f.exit, err = readExits(t, o.Column, spec, log)
	if err != nil {
		return err
	}
	o.FollowUp, o.y, o.YesNo, o.Max = f, make([]float64, t.Len()), !f.TimeFree, 1
	if f.TimeFree {
		o.Max = f.Horizon
	}
	for row, time := range f.time {
		if math.IsNaN(time) {
			f.exit[row] = survival.Unknown
		}
		f.time[row], f.exit[row] = survival.Truncate(time, f.exit[row], f.Horizon)
		o.y[row] = survival.Value(f.time[row], f.exit[row], f.TimeFree)
	}
	return nil
}

func readTimes(t *cohort.Table, c *cohort.Column) ([]float64, error) {
	if c.Err() != nil {
		return nil, c.Err()
	}
	if c.Kind() == cohort.Date {
		return nil, fmt.Errorf("%s: column %q holds dates, but an outcome's `time` is a length, such as the days since treatment", t.Name(), c.Name())
	}
	times := make([]float64, c.Len())
	for row := range times {
		time, isNumber := c.Float(row), true
		if c.Kind() == cohort.Category && !c.Missing(row) {
			time, isNumber = literal.Number(c.Text(row))
		}
		if !isNumber || time < 0 {
			return nil, fmt.Errorf("%s: the time of follow-up in column %q is %s, and must be a number of 0 or more. Mend it or, if it stands for unknown, "+
				"add to the study file: `%s`", t.Place(row), c.Name(), c.Text(row), yamlkey.Line("missing", yamlkey.List(c.Text(row)), c.Name()))
		}
		times[row] = time
	}
	return times, nil
}

// readExits reads a status column. A value that is neither an event nor a competing one is censored.
func readExits(t *cohort.Table, c *cohort.Column, spec Spec, log *notice.Log) ([]survival.Exit, error) {
	firstRow := map[string]int{}
	for row := c.Len() - 1; row >= 0; row-- {
		firstRow[c.Text(row)] = row
	}
	delete(firstRow, "")
	values := slices.Sorted(maps.Keys(firstRow))
	key := arms.KeyAmong(values)
	events, competing, missing := labelSet(spec.Event, key), labelSet(spec.Competing, key), labelSet(spec.Missing, key)
	if both := slices.IndexFunc(spec.Competing, func(v string) bool { return events[key(v)] }); both >= 0 {
		return nil, fmt.Errorf("outcome %q lists %q under both `event` and `competing`: keep it under one", c.Name(), spec.Competing[both])
	}
	// Where every status is 0 or competing, `event: [1]` is no slip: nobody had the event.
	eventless := events["1"] && len(values) > 0 && !slices.ContainsFunc(values, func(v string) bool { return v != "0" && !competing[key(v)] })
	if len(spec.Event) > 0 && !eventless {
		if err := checkEventsOccur(t, c, spec.Event, values, key, log); err != nil {
			return nil, err
		}
	}
	anyCodeEnds := spec.Measure == MeasureTimeFree && labelSet(values, arms.Key)["0"]
	meaning := map[string]survival.Exit{"": survival.Unknown}
	var censored []string
	for _, value := range values {
		answer, isYesNo := arms.YesNo(value)
		_, isCode := literal.Number(value)
		switch {
		case missing[key(value)]:
			meaning[value] = survival.Unknown
		case competing[key(value)]:
			meaning[value] = survival.Competing
		case events[key(value)]:
			meaning[value] = survival.Event
		case len(spec.Event) > 0:
			meaning[value], censored = survival.Censored, append(censored, value)
		case answer == "0":
			meaning[value] = survival.Censored
		case isYesNo || isCode && anyCodeEnds:
			meaning[value] = survival.Event
		default:
			return nil, fmt.Errorf("%s: the status in column %q is %q, which is not yes or no. The column holds %s: list those that are the event "+
				"under the outcome's `event`, and those that rule it out, such as death, under `competing`", t.Place(firstRow[value]), c.Name(), value, words.Quoted(values, 8))
		}
	}
	if plain := len(spec.Competing) > 0 && slices.Equal(censored, []string{"0"}); len(censored) > 0 && !plain {
		log.Note("censored_values", "In column %q, %s taken to mean that follow-up ended with no event. If one is an event that rules out the "+
			"outcome, such as death, list it under `competing`.", notice.Column(c.Name()), isOrAre(censored))
	}
	exits := make([]survival.Exit, c.Len())
	for row := range exits {
		exits[row] = meaning[c.Text(row)]
	}
	return exits, nil
}

func isOrAre(values []string) notice.Text {
	if len(values) == 1 {
		return notice.Format("%q is", notice.Name(values[0]))
	}
	return notice.Format("%s are", notice.Quoted[notice.Name](values, 8))
}
