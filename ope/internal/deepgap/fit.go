package deepgap

import (
	"cmp"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/overlap"
)

// sweeps is how many times each threshold is fitted while the others stay as they are.
const sweeps = 3

// fit turns a proposal into a gap, if it can. Each threshold moves to where the shortfall of treated
// rows is likeliest, and idle conditions are dropped.
func (s *search) fit(conditions []condition) (Gap, bool) {
	var given, expected float64
	for row := 0; row < len(s.Given); row += 1 + len(s.Given)/screenRows {
		if !meets(conditions, -1, row) {
			continue
		}
		expected += s.expected(row)
		if s.Given[row] {
			given++
		}
	}
	if given > promising*expected {
		return Gap{}, false
	}
	for range sweeps {
		for at := range conditions {
			if conditions[at].numeric() {
				s.fitThreshold(conditions, at)
			}
		}
	}
	isEmpty := func(rows []int) bool { return !slices.ContainsFunc(rows, func(row int) bool { return s.Given[row] }) }
	for at := len(conditions) - 1; at >= 0 && len(conditions) > 1; at-- {
		if isEmpty(s.meeting(conditions, at)) {
			conditions = slices.Delete(conditions, at, at+1)
		}
	}
	gap := Gap{Rows: s.meeting(conditions, -1)}
	for _, c := range conditions {
		gap.Conditions = append(gap.Conditions, c.Condition)
	}
	gap.evidence = s.evidence(gap.Rows)
	return gap, isEmpty(gap.Rows) && gap.evidence >= s.needed(len(conditions))
}

// meeting returns the rows that meet every condition but the one at except.
func (s *search) meeting(conditions []condition, except int) []int {
	var rows []int
	for row := range s.Given {
		if meets(conditions, except, row) {
			rows = append(rows, row)
		}
	}
	return rows
}

func meets(conditions []condition, except, row int) bool {
	for at := range conditions {
		if at != except && !conditions[at].holds(row) {
			return false
		}
	}
	return true
}

// fitThreshold moves one threshold to maximise Kulldorff's log-likelihood ratio for O treated rows
// where E are expected, O·log(O/E) + E − O. The threshold is a round number between two rows' values.
func (s *search) fitThreshold(conditions []condition, at int) {
	c := &conditions[at]
	x := c.column.Floats()
	rows := slices.DeleteFunc(s.meeting(conditions, at), func(row int) bool { return math.IsNaN(x[row]) })
	slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(c.side()*x[b], c.side()*x[a]) }) // from the tail inwards
	var given, expected, best float64
	var inside, outside float64
	for i, row := range rows[:max(0, len(rows)-1)] {
		expected += s.expected(row)
		if s.Given[row] {
			given++
		}
		if x[rows[i+1]] == x[row] || given >= expected {
			continue
		}
		ratio := expected - given
		if given > 0 {
			ratio += given * math.Log(given/expected)
		}
		if c.Date {
			_, kind := literal.RoundestDate(min(x[row], x[rows[i+1]]), max(x[row], x[rows[i+1]]))
			ratio -= unroundCost(kind)
		}
		if ratio > best {
			best, inside, outside = ratio, x[row], x[rows[i+1]]
		}
	}
	switch {
	case best > 0 && c.Date:
		c.Number, _ = literal.RoundestDate(min(inside, outside), max(inside, outside))
		if c.Op == overlap.Greater { // the day itself is in the gap
			c.Number = math.Nextafter(c.Number, math.Inf(-1))
		}
	case best > 0:
		c.Number = c.side() * literal.Roundest(c.side()*outside, c.side()*inside)
	}
}

// unroundCost is the log-likelihood by which a date must beat the first of a year to be the threshold.
// The first patient to get a new treatment comes some days after it does.
func unroundCost(kind literal.Roundness) float64 {
	return [...]float64{literal.FirstOfQuarter: 0.5, literal.FirstOfMonth: 1, literal.OtherDay: 4, literal.NoDay: math.Inf(1)}[kind]
}
