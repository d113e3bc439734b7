package wording

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/names"
)

// NotRecorded is how plain words speak of a blank.
const NotRecorded = "not recorded"

// Say is the function [Say] in plain words, with no symbol: "kidney function under 30 mL/min",
// "no kidney disease". A blank meets only a test that says "not recorded".
func (l Lexicon) Say(tests []Test) []string {
	return names.Of(tests, func(t Test) string {
		said := t.plain(l.Column(t.Column))
		return choose(len(tests) == 1, said.Text, said.beside("and"))
	})
}

func (t Test) plain(n Name) Phrase {
	var ways []string // of meeting the test
	lead := n.Name + " "
	switch cells := t.cells[:t.known()]; {
	case !slices.Contains(cells, true):
		return Phrase{Text: lead + NotRecorded}
	case !slices.Contains(cells, false):
		return Phrase{Text: lead + "recorded"}
	case t.Kind == cohort.Flag:
		lead, ways = "", []string{Flag(n.Name, cells[1])}
	case t.Kind == cohort.Category:
		levels, positive := t.namedLevels()
		ways = names.Of(levels, strconv.Quote)
		lead += "is "
		if !positive {
			ways = []string{choose(len(ways) == 1, "not ", "none of ") + strings.Join(ways, ", ")}
		}
	default:
		for _, r := range t.runs() {
			ways = append(ways, t.plainRange(r, n))
		}
	}
	if t.takesBlanks() {
		ways = append(ways, NotRecorded)
	}
	return Phrase{lead + strings.Join(ways, " or "), choose(len(ways) > 1, "or", "")}
}

func (t Test) plainRange(r run, n Name) string {
	low, high := t.Format(r.low), t.Format(r.high)
	under, upTo, over, from, at := "under ", "at most ", "over ", "at least ", "exactly "
	if t.Kind == cohort.Date {
		under, upTo, over, from, at, n.Unit = "before ", "on or before ", "after ", "on or after ", "on ", ""
	}
	switch {
	case r.single:
		return at + n.With(low)
	case !r.hasHigh:
		return choose(r.withLow, from, over) + n.With(low)
	case !r.hasLow:
		return choose(r.withHigh, upTo, under) + n.With(high)
	case r.withLow:
		return "from " + low + " to " + choose(r.withHigh, "", under) + n.With(high)
	}
	return over + low + " but " + choose(r.withHigh, upTo, under) + n.With(high)
}

// With puts the unit after a number: "30 mL/min", "15%".
func (n Name) With(number string) string {
	if n.Unit == "" || n.Unit == "%" {
		return number + n.Unit
	}
	return number + " " + n.Unit
}

var (
	// A column of codes may hold only 0 and 1, and still its name says nothing of which is which.
	codeName = regexp.MustCompile(`(?i)^(?:(?:patient|legal|birth)[ _])?(?:sex|gender)$|(?:^|[ _])(?:status|type|code|class|group|category|arm|site|race|ethnicity|side|stage|grade)$`)
	// A state is negated by "not", and a thing by "no".
	stateName = regexp.MustCompile(`(?i)^(?:on|in|at|from|under|over|aged) |^\pL+[^e]ed (?:to|in|at|from|with|by|for|on) |^(?:(?:fe)?male(?: sex)?|\pL+[^e]ed)$|(?:^| )(?:pregnant|obese|frail|diabetic|hypertensive|elderly|febrile|urgent|elective|homeless|alive|dead|white|black|hispanic|asian|positive|negative|resistant|susceptible|allergic)$`)
)

// Flag says that the yes/no column of some name is yes or no: "kidney disease", "no kidney disease", "not pregnant".
func Flag(name string, yes bool) string {
	switch {
	case codeName.MatchString(name):
		return name + choose(yes, " is 1", " is 0")
	case yes:
		return name
	case strings.HasPrefix(names.Fold(name), "no "), strings.HasPrefix(names.Fold(name), "not "):
		return "not " + strconv.Quote(name)
	case stateName.MatchString(name):
		return "not " + name
	}
	return "no " + name
}
