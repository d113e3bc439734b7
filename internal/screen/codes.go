package screen

import (
	"fmt"
	"math"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/notice"
)

const (
	// gapChance is the chance of so wide a gap in an honest tail, under which a value stands apart.
	gapChance = 1e-4
	// farBeyond is how many times all other values a code such as 999 must be, to need no test.
	farBeyond = 3
	// tailRows is the number of rows from which a tail's thickness is judged.
	tailRows = 12
)

var (
	// codeShape matches 7, 8, 9, 77, 98, 999, 99.9, 9996 and their like, and the ends of the integer types.
	codeShape = regexp.MustCompile(`^([789]|9+[5-9]|9+\.9+|88+(\.8+)?|77+(\.7+)?|666+|555+|1111+|255|3276[78]|65535|214748364[78]|4294967295)$`)
	// signedName matches a quantity for which a few small negative values are natural.
	signedName = regexp.MustCompile(`\b(change|chg|delta|diff|difference|gain|loss|trend|offset|lag|excess|balance|net|z|rass|temp|temperature|to|from|since|until)\b`)
	// neverZeroName matches a measurement that no living patient has at 0.
	neverZeroName = regexp.MustCompile(`\b(weight|wt(kg|kilo|lbs?)?|height|ht|bmi|glucose|chol(esterol)?|creat(inine)?|sodium|albumin|ha?emoglobin|hba1c|sbp|dbp|systolic|diastolic)\d*\b`)
	// mayBeNoneName matches an amount of which a patient may have none, or a time that never came.
	mayBeNoneName = regexp.MustCompile(`\b(dos(e|age|is)|mg|cost|charge|income|earning|days?\b|hours|minutes|duration|score|percent|pct|at\b|onset|start|first|gest|pack)`)
)

// missingCodes finds numbers that stand for "unknown", such as an age of 999.
func missingCodes(d *Data) []doubt {
	var found []doubt
	for _, m := range slices.Concat(d.measures, d.measureTimes()) {
		if len(m.codes) == 0 || m.outcome != nil && len(m.outcome.Event) > 0 { // unknownEvents has those
			continue
		}
		var codes []notice.Part
		for _, c := range m.codes {
			codes = append(codes, numberCell(c.value))
		}
		found = append(found, doubt{
			column: m.Name(),
			finding: notice.Format("Column %q holds %s in %s, apart from its other values (%s to %s). That looks like a code for \"unknown\", but is read as a number.",
				notice.Column(m.Name()), notice.List{Items: codes, Limit: len(codes)}, inRows(rowsOf(m.codes)),
				numberCell(m.uncoded(m.low)[0].value), numberCell(m.uncoded(m.high)[0].value)),
			cure:  notice.Format("If it is a code, add to the study file"),
			paste: entry("missing", m.Name(), sequence(codes...)),
			cause: fmt.Sprint(codes),
		})
	}
	return found
}

// findCodes returns the values at either end that are shaped like codes and stand apart from the rest.
func (m *measure) findCodes() []tally {
	if m.outcome != nil && m.outcome.Ranged || m.outcome == nil && !m.input && Code(m.Column) {
		return nil // the user has vouched for the range, or every value is a code
	}
	low := m.lowCodes()
	high := highCodes(slices.DeleteFunc(slices.Clone(m.high), func(t tally) bool { return holds(low, t.value) }))
	slices.Reverse(high)
	return slices.DeleteFunc(slices.Concat(low, high), func(t tally) bool { // the study says what these mean
		return m.outcome != nil && slices.Contains(slices.Concat(m.outcome.Event, m.outcome.Competing), literal.Format(t.value))
	})
}

func codeShaped(v float64) bool { return codeShape.MatchString(literal.Format(v)) }

// leading counts the values at the start of a tail that pass a test. It leaves at least one, and half of a
// full tail, for the rest.
func leading(tail []tally, test func(float64) bool) int {
	n := 0
	for n < min(len(tail)-1, tailValues/2) && test(tail[n].value) {
		n++
	}
	return n
}

// highCodes returns the longest run of codes at the top that stands apart.
func highCodes(high []tally) []tally {
	for n := leading(high, codeShaped); n > 0; n-- {
		least, rest := high[n-1].value, high[n:]
		// 997, 998 and 999 are one group; a 999 says nothing of an 88.
		group := slices.DeleteFunc(slices.Clone(high[:n]), func(t tally) bool { return t.value > 1.3*least })
		rows, apart := rowsOf(group), false
		switch {
		case least > 500 && least >= farBeyond*rest[0].value:
			apart = true
		case len(rest) < 2:
		case least < 9.5 && (group[0].value == 7 || !consecutive(rest)): // doses of 2, 4 and 8; courses of 1, 2, 3 and 7 days
		case len(rest) == 2 && consecutive(rest) && rest[0].value <= 2 && rowsOf(rest) >= tailRows:
			apart = least > 9 || rows > 1 || 10*rest[0].rows >= rest[1].rows // yes or no, and a code; not a rare count
		case least > 50 && (rows > 1 && least >= farBeyond*rest[0].value || rows >= 5 && len(group) > 1 && least >= 1.2*rest[0].value):
			apart = true
		default:
			apart = (rows > 1 || least >= farBeyond*rest[0].value) && chanceOfGap(least, rows, rest) < gapChance
		}
		if apart {
			return slices.Clone(high[:n])
		}
	}
	return nil
}

// consecutive reports whether the values are whole numbers with none skipped.
func consecutive(tail []tally) bool {
	return !slices.ContainsFunc(tail, func(t tally) bool { return !isWhole(t.value) }) &&
		math.Abs(tail[0].value-tail[len(tail)-1].value) == float64(len(tail)-1)
}

// chanceOfGap is the chance that an honest tail would hold nothing between the rest and a top value,
// even if that value is a cap at which larger ones pile up. On a log scale the tail is taken to have a
// constant hazard (a Pareto tail, which is heavier than most). The rest's top k rows give that hazard as
// k over the exposure E: the sum of each step's width times the rows above it. With G the gap's own
// exposure, less one usual step, the chance is (1 + G/E)^−k, since G/E is a ratio of gamma variables. A tail
// with a finite mean has a hazard of at least 1, so the chance is also at most exp(−G).
func chanceOfGap(top float64, above int, rest []tally) float64 {
	scale := func(v float64) float64 { return math.Log1p(v - min(0, rest[len(rest)-1].value)) }
	gap := float64(above) * (scale(top) - scale(2*rest[0].value-rest[1].value))
	k, exposure := 0, 0.0
	for i := 0; i+1 < len(rest) && k < tailRows; i++ {
		k += rest[i].rows
		exposure += float64(above+k) * (scale(rest[i].value) - scale(rest[i+1].value))
	}
	return min(math.Pow(1+max(0, gap)/exposure, -float64(k)), math.Exp(-gap))
}

// lowCodes returns the negative codes, such as −1 and −99, or else a 0 that cannot be a measurement.
func (m *measure) lowCodes() []tally {
	if len(m.sample) == 0 {
		return nil
	}
	name, median := nameWords(m.Column), m.sample[len(m.sample)/2]
	shaped := func(v float64) bool { return v < 0 && (isWhole(v) && v >= -9 || codeShaped(-v)) }
	for n := leading(m.low, shaped); n > 0; n-- {
		nearest, rest := m.low[n-1], m.low[n:]
		far := nearest.value <= -7 && nearest.value <= farBeyond*rest[0].value
		switch {
		case far && (nearest.value < -50 || nearest.rows > 2 && (rest[0].value >= 0 || len(rest) > 2)):
			return m.low[:n]
		case rest[0].value >= 0 && len(rest) > 1 && !signedName.MatchString(name) && m.negativeIsCode(m.low[:n], rest, median):
			return m.low[:n]
		}
	}
	if m.zeroIsCode(name, median) || m.yearIsCode() {
		return m.low[:1]
	}
	return nil
}

// zeroIsCode reports whether a measurement that stays far from 0 has a few rows at 0. Its name may say
// that it never is 0. Failing that, the other values must lie 3.5 SD above it, as a dose's or a cost's do not.
func (m *measure) zeroIsCode(name string, median float64) bool {
	if len(m.low) < tailValues || m.low[0].value != 0 || median <= 0 || m.low[1].value <= median/5 || signedName.MatchString(name) {
		return false
	}
	if neverZeroName.MatchString(name) {
		return true
	}
	rest := slices.DeleteFunc(slices.Clone(m.sample), func(v float64) bool { return v == 0 || v > farBeyond*median })
	mean, sd := stat.MeanStdDev(rest, nil)
	return m.outcome == nil && m.low[0].rows > 1 && 5*len(rest) >= 4*len(m.sample) && mean >= 3.5*sd && !mayBeNoneName.MatchString(name)
}

// yearIsCode reports whether a column of years has a pile at 1900 or 1800, and then a gap.
func (m *measure) yearIsCode() bool {
	if len(m.low) < 3 || m.low[0].value != 1900 && m.low[0].value != 1800 {
		return false
	}
	return m.low[0].rows >= 3 && m.low[1].value >= 1910 && m.high[0].value <= 2100 && consecutive(m.low[1:3])
}

// negativeIsCode reports whether a column's only negative values are more than its tail crossing zero.
func (m *measure) negativeIsCode(negative, rest []tally, median float64) bool {
	rows, next := rowsOf(negative), rest[:min(3, len(rest))]
	switch {
	case len(negative) > 3:
		return false // a scale such as −5 to 4
	case rest[0].value >= 8 && (negative[0].value == -1 || negative[0].value == -9):
		return true
	case rest[0].value > 0 && rest[0].value >= median/4: // nothing else comes near zero
		return rest[0].value >= 5 || rows >= 4 && len(negative) == 1 || slices.ContainsFunc(rest, func(t tally) bool { return !isWhole(t.value) })
	case len(m.sample) < fewValues:
		return false
	case len(rest) == 2: // yes or no and a code, or else worse, same and better
		rarer := 5
		if m.outcome != nil {
			rarer = 2
		}
		return consecutive(rest) && (negative[len(negative)-1].value < -1 || rarer*rows < min(rest[0].rows, rest[1].rows))
	case rest[0].value > 0 && len(rest) > 4 && len(negative) == 1 && rows >= 4: // a tail would not skip zero
		return true
	case rows >= 3 && rows > rowsOf(next): // a pile, where a tail would thin out
		return true
	}
	// A count, which is commonest at or next to its floor of zero and runs far above it.
	return rest[0].value == 0 && len(rest) > 4 && len(negative) == 1 && rows >= 3 && 2*rest[0].rows > rest[1].rows && rest[0].rows > rest[3].rows
}
