// Package notice holds warnings and notes as data: a code, and a sentence whose variable parts
// have types. The terminal and the JSON word every part in full. A report, which is shared, words
// the same notice through [Text.Word] with small counts masked and rows' details left out, and
// never has to search finished prose for them.
package notice

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/opekit/opekit/internal/words"
)

// A Notice is a warning, which says what may be wrong and what to do about it, or a note, which
// only says what was decided.
type Notice struct {
	Code string // stable, for programs
	Note bool
	Text
}

// Warn returns a warning. Each part fills a %s of format, or a %q to be quoted.
func Warn(code, format string, parts ...Part) Notice {
	return Notice{Code: code, Text: Format(format, parts...)}
}

// Note returns a note. Its format is as for [Warn].
func Note(code, format string, parts ...Part) Notice {
	return Notice{Code: code, Note: true, Text: Format(format, parts...)}
}

// A Part is a variable piece of a sentence. String words it in full.
type Part interface {
	fmt.Stringer
	isPart()
}

type (
	// A Name is the user's name for a rule or a level, or any name that is to be typed. It is never altered.
	Name string
	// A Policy is a policy's name, for which a reader may be shown its title.
	Policy string
	// A Treatment is a treatment's name, or a set of them, for which a reader may be shown labels.
	Treatment string
	// A Condition is one in the guideline language, whose columns a reader may be shown by other names.
	Condition string
	// A Column is the name of one of the cohort's columns, or of an outcome. A reader may be shown another.
	Column string
	// Plain is the program's own words, or a number that counts no patients.
	Plain string
	// A Place is a file's path with a line or row in it, and so points to one patient.
	Place string
	// A Cell is the content of one patient's row.
	Cell string

	// A Count is a number of patients, or of their rows, ids or events: "3 patients".
	Count struct {
		N    int
		Noun string // singular; may be empty
		Only bool   // "only 3 patients"
		// People is set if the patients are distinct ids. Otherwise they are rows, which may be called episodes.
		People bool
	}
	// A Share is a number of patients as a percentage of another.
	Share struct {
		Part, Whole int
		Weighted    float64 // the share by sampling weight, which is then shown; 0 without weights
	}

	// Private is a passage that a report replaces as a whole.
	Private struct {
		Part
		Instead string
	}
	// A List is "a, b and c". Past Limit items, it counts the rest.
	List struct {
		Items  []Part
		Limit  int
		Quoted bool
	}
	// A Text is a format with its parts. It may itself be a part of another.
	Text struct {
		format string
		parts  []Part
	}
)

// Format returns the Text in which each part fills a %s of format, or a %q to be quoted.
func Format(format string, parts ...Part) Text { return Text{format, parts} }

// Patients returns a count of patients.
func Patients(n int) Count { return Count{N: n, Noun: "patient"} }

// Percent returns a percentage that is no share of patients, such as one of variance.
func Percent(share float64) Plain { return Plain(words.Percent(share)) }

// Number returns v as the verb, such as %.2f, writes it.
func Number(verb string, v float64) Plain { return Plain(fmt.Sprintf(verb, v)) }

// Quoted lists up to limit names, columns or cells, each in quotes.
func Quoted[P interface {
	Part
	~string
}](items []string, limit int) List {
	list := List{Limit: limit, Quoted: true}
	for _, item := range items {
		list.Items = append(list.Items, P(item))
	}
	return list
}

// Word writes t, asking word for each part that is not a [List] or a [Text].
func (t Text) Word(word func(Part) string) string {
	args := make([]any, len(t.parts))
	for i, p := range t.parts {
		args[i] = wordPart(p, word)
	}
	return fmt.Sprintf(t.format, args...)
}

// Replace returns t with each part that is not a [List] or a [Text] replaced.
func (t Text) Replace(with func(Part) Part) Text { return Text{t.format, replaceParts(t.parts, with)} }

func replaceParts(parts []Part, with func(Part) Part) []Part {
	parts = slices.Clone(parts)
	for i, part := range parts {
		switch p := part.(type) {
		case Text:
			parts[i] = p.Replace(with)
		case List:
			p.Items = replaceParts(p.Items, with)
			parts[i] = p
		default:
			parts[i] = with(p)
		}
	}
	return parts
}

// Columns returns the columns that t names, in the order of its parts.
func (t Text) Columns() []string {
	var columns []string
	t.Word(func(p Part) string {
		if c, ok := p.(Column); ok {
			columns = append(columns, string(c))
		}
		return ""
	})
	return columns
}

func wordPart(p Part, word func(Part) string) string {
	switch p := p.(type) {
	case Text:
		return p.Word(word)
	case List:
		items := make([]string, len(p.Items))
		for i, item := range p.Items {
			if p.Quoted {
				items[i] = strconv.Quote(wordPart(item, word))
			} else {
				items[i] = wordPart(item, word)
			}
		}
		return words.List(items, p.Limit)
	}
	return word(p)
}

func (t Text) String() string      { return t.Word(Part.String) }
func (l List) String() string      { return wordPart(l, Part.String) }
func (n Name) String() string      { return string(n) }
func (c Column) String() string    { return string(c) }
func (p Plain) String() string     { return string(p) }
func (p Place) String() string     { return string(p) }
func (c Cell) String() string      { return string(c) }
func (p Policy) String() string    { return string(p) }
func (t Treatment) String() string { return string(t) }
func (c Condition) String() string { return string(c) }

// Value returns the share, by weight if there are weights.
func (s Share) Value() float64 { return cmp.Or(s.Weighted, float64(s.Part)/float64(s.Whole)) }

func (s Share) String() string {
	if s.Weighted > 0 {
		return words.Percent(s.Weighted) + " by weight"
	}
	return words.Share(s.Part, s.Whole)
}

func (c Count) String() string {
	text := words.Count(c.N)
	if c.Noun != "" {
		text = words.Of(c.N, c.Noun)
	}
	if c.Only {
		return "only " + text
	}
	return text
}

func (Text) isPart()      {}
func (List) isPart()      {}
func (Name) isPart()      {}
func (Column) isPart()    {}
func (Plain) isPart()     {}
func (Place) isPart()     {}
func (Cell) isPart()      {}
func (Share) isPart()     {}
func (Count) isPart()     {}
func (Policy) isPart()    {}
func (Treatment) isPart() {}
func (Condition) isPart() {}

// A Log collects the notices of one run.
type Log []Notice

// Warn adds a warning.
func (l *Log) Warn(code, format string, parts ...Part) { *l = append(*l, Warn(code, format, parts...)) }

// Note adds a note.
func (l *Log) Note(code, format string, parts ...Part) { *l = append(*l, Note(code, format, parts...)) }

// Distinct returns the notices without those that repeat an earlier one's words.
func (l Log) Distinct() []Notice {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(l), func(n Notice) bool {
		repeated := seen[n.String()]
		seen[n.String()] = true
		return repeated
	})
}
