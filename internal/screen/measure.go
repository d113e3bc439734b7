package screen

import (
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/parallel"
)

const (
	tailValues    = 16   // distinct values that a measure keeps at each end
	measureSample = 2000 // rows that show the shape of a column
)

// A measure sums up a column of numbers in one pass, for all the checks on values.
type measure struct {
	*cohort.Column
	outcome *Outcome // nil for an input or a covariate
	input   bool
	values  []float64 // by row, with NaN for missing
	// low and high are the most extreme distinct values of all rows, outermost first.
	low, high []tally
	// sample holds the known values of evenly spaced rows, sorted.
	sample []float64
	// codes are the values that seem to stand for "unknown", in order.
	codes []tally
}

// A tally is a value and the number of rows that hold it.
type tally struct {
	value float64
	rows  int
}

// used returns the inputs and covariates of one kind, each once.
func (d *Data) used(kind cohort.Kind) []*cohort.Column {
	columns := d.InputColumns()
	for _, c := range d.Covariates {
		if !slices.Contains(columns, c) {
			columns = append(columns, c)
		}
	}
	return slices.DeleteFunc(columns, func(c *cohort.Column) bool { return c.Kind() != kind })
}

// measure sums up the outcomes, and the inputs and covariates that are numbers.
func (d *Data) measure() []*measure {
	var all []*measure
	for i, o := range d.Outcomes {
		if !slices.ContainsFunc(all, func(m *measure) bool { return m.Column == o.Column }) {
			all = append(all, &measure{Column: o.Column, outcome: &d.Outcomes[i], values: o.recorded()})
		}
	}
	inputs := d.InputColumns()
	for _, c := range d.used(cohort.Number) {
		all = append(all, &measure{Column: c, input: slices.Contains(inputs, c), values: c.Floats()})
	}
	parallel.Each(len(all), func(j int) { all[j].fill() })
	return all
}

// measureTimes sums up the censored outcomes' times. They pile up at the ends of follow-up, so of the
// checks on values only that for codes suits them.
func (d *Data) measureTimes() []*measure {
	var all []*measure
	for _, o := range d.Outcomes {
		if o.Time != nil && o.Time.Kind() == cohort.Number && !slices.ContainsFunc(all, func(m *measure) bool { return m.Column == o.Time }) {
			m := &measure{Column: o.Time, outcome: &Outcome{Column: o.Time, Y: o.Time.Float}, values: o.Time.Floats()}
			m.fill()
			all = append(all, m)
		}
	}
	return all
}

// recorded returns the numbers in an outcome's column, before `event` makes them yes or no. Text is NaN.
func (o Outcome) recorded() []float64 {
	levels := slices.Repeat([]float64{math.NaN()}, len(o.Levels()))
	for i, level := range o.Levels() {
		if v, ok := literal.Number(level); ok {
			levels[i] = v
		}
	}
	values := make([]float64, o.Len())
	for row := range values {
		switch code := o.Code(row); {
		case o.Time == nil && math.IsNaN(o.Y(row)):
			values[row] = math.NaN()
		case code >= 0:
			values[row] = levels[code]
		default:
			values[row] = o.Float(row)
		}
	}
	return values
}

func (m *measure) fill() {
	m.low, m.high = tail(m.values, 1), tail(m.values, -1)
	n := min(len(m.values), measureSample)
	for i := range n {
		if v := m.values[i*len(m.values)/n]; !math.IsNaN(v) {
			m.sample = append(m.sample, v)
		}
	}
	slices.Sort(m.sample)
	m.codes = m.findCodes()
}

// tail counts the distinct values that are least when multiplied by sign.
func tail(values []float64, sign float64) []tally {
	var kept []tally
	bound := math.Inf(1)
	for _, v := range values {
		if !(sign*v <= bound) { // NaN too
			continue
		}
		at := 0
		for at < len(kept) && sign*kept[at].value < sign*v {
			at++
		}
		if at == len(kept) || kept[at].value != v {
			kept = slices.Insert(kept, at, tally{value: v})
			if len(kept) >= tailValues {
				kept = kept[:tailValues]
				bound = sign * kept[tailValues-1].value
			}
		}
		kept[at].rows++
	}
	return kept
}

// holds reports whether v is among the values counted.
func holds(counted []tally, v float64) bool {
	return slices.ContainsFunc(counted, func(t tally) bool { return t.value == v })
}

// uncoded returns the values counted, less the measure's codes.
func (m *measure) uncoded(counted []tally) []tally {
	return slices.DeleteFunc(slices.Clone(counted), func(t tally) bool { return holds(m.codes, t.value) })
}

func rowsOf(counted []tally) int {
	n := 0
	for _, t := range counted {
		n += t.rows
	}
	return n
}

func inRows(n int) notice.Count { return notice.Count{N: n, Noun: "row"} }

func numberCell(v float64) notice.Cell { return notice.Cell(literal.Format(v)) }

func isWhole(v float64) bool { return v == math.Trunc(v) }
