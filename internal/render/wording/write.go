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

// writeLevels names the levels that meet t or those that do not, whichever are fewer and may be named.
func (t Test) writeLevels(s Spelling) string {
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
	side, positive := out, false
	if slices.ContainsFunc(out, secret) || len(in) <= len(out) && !slices.ContainsFunc(in, secret) {
		side, positive = in, true
	}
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

// writeRanges writes each run of cells as a range. An odd cell is a threshold itself, so a run that
// ends on one includes it.
func (t Test) writeRanges(s Spelling) Phrase {
	var ranges []Phrase
	cut := func(i int) string { return t.Format(t.cuts[i]) }
	for first, end := 0, t.known()-1; first <= end; first++ {
		if !t.cells[first] {
			continue
		}
		last := first
		for last < end && t.cells[last+1] {
			last++
		}
		var bounds []Phrase
		if first > 0 {
			bounds = append(bounds, Phrase{Text: s.Name + choose(first%2 == 1, " >= ", " > ") + cut((first-1)/2)})
		}
		if last < end {
			bounds = append(bounds, Phrase{Text: s.Name + choose(last%2 == 1, " <= ", " < ") + cut(last/2)})
		}
		switch {
		case first == last && first%2 == 1, first == 0 && last == 1 && t.cuts[0] == t.Min: // "x <= 0" of a count is "x = 0"
			ranges = append(ranges, Phrase{Text: s.Name + " = " + cut(first/2)})
		case len(bounds) == 2 && !s.Strict:
			ranges = append(ranges, Phrase{Text: cut((first-1)/2) + choose(first%2 == 1, " <= ", " < ") + bounds[1].Text})
		default:
			ranges = append(ranges, And(bounds...))
		}
		first = last
	}
	return Or(ranges...)
}
