package wording

import (
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/names"
)

// A Phrase is the text of a condition, which knows when it needs brackets.
type Phrase struct {
	Text string
	op   string // "and" or "or", if that joins its parts
}

// And joins one or more phrases.
func And(parts ...Phrase) Phrase { return join("and", parts) }

// Or joins one or more phrases.
func Or(parts ...Phrase) Phrase { return join("or", parts) }

func join(op string, parts []Phrase) Phrase {
	if len(parts) == 1 {
		return parts[0]
	}
	return Phrase{strings.Join(names.Of(parts, func(p Phrase) string { return p.beside(op) }), " "+op+" "), op}
}

// beside returns the text of p as an operand of op.
func (p Phrase) beside(op string) string {
	if p.op == "" || p.op == op {
		return p.Text
	}
	return "(" + p.Text + ")"
}

// A Spelling says how a column and its values are written.
type Spelling struct {
	Name  string
	Flag  func(want bool) string
	Level func(level string) (quoted string, possible bool)
	// Strict keeps to the guideline language, which has no "1 < x <= 2", and in which a comparison with a
	// blank is unknown and not false.
	Strict bool
}

// Say writes tests for a reader, to be joined by "and". A blank meets only a test that says "is missing".
func Say(tests []Test) []string {
	return names.Of(tests, func(t Test) string {
		x := names.Quote(t.Column)
		said := t.Write(Spelling{
			Name:  x,
			Flag:  func(want bool) string { return choose(want, x, "not "+x) },
			Level: func(level string) (string, bool) { return strconv.Quote(level), true },
		})
		return choose(len(tests) == 1, said.Text, said.beside("and"))
	})
}

func choose(first bool, a, b string) string {
	if first {
		return a
	}
	return b
}

// Write writes t in the given spelling.
func (t Test) Write(s Spelling) Phrase {
	missing, known := Phrase{Text: s.Name + " is missing"}, Phrase{Text: s.Name + " is known"}
	var values Phrase
	switch cells := t.cells[:t.known()]; {
	case !slices.Contains(cells, true):
		return missing
	case !slices.Contains(cells, false):
		return known
	case t.Kind == cohort.Flag:
		values.Text = s.Flag(cells[1])
	case t.Kind == cohort.Category:
		values.Text = t.writeLevels(s)
	default:
		values = t.writeRanges(s)
	}
	switch {
	case t.takesBlanks():
		return Or(values, missing)
	case t.Blanks && s.Strict:
		return And(known, values)
	}
	return values
}

// namedLevels returns the levels that meet t or those that do not, whichever are fewer and may be named.
func (t Test) namedLevels() (levels []string, meet bool) {
	var in, out []string
	for i, level := range t.Levels {
		if t.cells[i] {
			in = append(in, level)
		} else {
			out = append(out, level)
		}
	}
	// The levels that the rules do not name are all on one side, so the other side has no secret.
	secret := func(level string) bool { return t.counts[level] < t.minCount && !slices.Contains(t.named, level) }
	if slices.ContainsFunc(out, secret) || len(in) <= len(out) && !slices.ContainsFunc(in, secret) {
		return in, true
	}
	return out, false
}

func (t Test) writeLevels(s Spelling) string {
	side, positive := t.namedLevels()
	var quoted []string
	for _, level := range side {
		if text, possible := s.Level(level); possible {
			quoted = append(quoted, text)
		}
	}
	switch len(quoted) {
	case 0:
		return strconv.FormatBool(!positive)
	case 1:
		return s.Name + choose(positive, " = ", " != ") + quoted[0]
	}
	return s.Name + choose(positive, " in (", " not in (") + strings.Join(quoted, ", ") + ")"
}

// A run is an unbroken range of the values that meet a test.
type run struct {
	low, high         float64
	hasLow, hasHigh   bool
	withLow, withHigh bool // the end itself is in the range
	single            bool // it holds only the value low
}

// runs returns each run of cells as a range. An odd cell is a threshold itself, so a run that ends on
// one includes it.
func (t Test) runs() []run {
	var runs []run
	for first, end := 0, t.known()-1; first <= end; first++ {
		if !t.cells[first] {
			continue
		}
		last := first
		for last < end && t.cells[last+1] {
			last++
		}
		r := run{hasLow: first > 0, hasHigh: last < end, withLow: first%2 == 1, withHigh: last%2 == 1}
		if r.hasLow {
			r.low = t.cuts[(first-1)/2]
		}
		if r.hasHigh {
			r.high = t.cuts[last/2]
		}
		if first == last && r.withLow || first == 0 && last == 1 && t.cuts[0] == t.Min { // "x <= 0" of a count is "x = 0"
			r.low, r.single = t.cuts[first/2], true
		}
		runs, first = append(runs, r), last
	}
	return runs
}

func (t Test) writeRanges(s Spelling) Phrase {
	var ranges []Phrase
	for _, r := range t.runs() {
		var bounds []Phrase
		if r.hasLow {
			bounds = append(bounds, Phrase{Text: s.Name + choose(r.withLow, " >= ", " > ") + t.Format(r.low)})
		}
		if r.hasHigh {
			bounds = append(bounds, Phrase{Text: s.Name + choose(r.withHigh, " <= ", " < ") + t.Format(r.high)})
		}
		switch {
		case r.single:
			ranges = append(ranges, Phrase{Text: s.Name + " = " + t.Format(r.low)})
		case len(bounds) == 2 && !s.Strict:
			ranges = append(ranges, Phrase{Text: t.Format(r.low) + choose(r.withLow, " <= ", " < ") + bounds[1].Text})
		default:
			ranges = append(ranges, And(bounds...))
		}
	}
	return Or(ranges...)
}
