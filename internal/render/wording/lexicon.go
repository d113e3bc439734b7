package wording

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/policy"
)

// A Name is what people call a column, and the unit of its numbers.
type Name struct{ Name, Unit string }

// A Lexicon holds people's words for the columns, policies and treatments of one run. No two things of
// a kind get the same word. The zero Lexicon calls everything by its own name.
type Lexicon struct {
	Title      string
	columns    map[string]Name   // by names.Fold; outcomes with names of their own count as columns
	policies   map[string]string // by name
	treatments map[string]string // by treatmentKey
	recorded   []string
}

// NewLexicon returns the lexicon of a study. given has its names, by column, and columns lists all that
// may be named. recorded lists the cohort's treatments.
func NewLexicon(title string, given map[string]Name, columns []string, policies []*policy.Policy, recorded []string) Lexicon {
	l := Lexicon{Title: oneLine(title), recorded: recorded}
	l.nameColumns(given, columns)
	l.namePolicies(policies)
	l.nameTreatments(policies)
	return l
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// nameColumns adds the column's own name to a name that another column has too.
func (l *Lexicon) nameColumns(given map[string]Name, columns []string) {
	l.columns = map[string]Name{}
	for _, column := range slices.Sorted(maps.Keys(given)) {
		l.columns[names.Fold(column)] = Name{oneLine(given[column].Name), oneLine(given[column].Unit)}
	}
	own, uses := map[string]string{}, map[string]int{}
	for _, column := range columns {
		if key := names.Fold(column); own[key] == "" {
			own[key] = column
			uses[names.Fold(l.Column(column).Name)]++
		}
	}
	for key, n := range l.columns {
		if word := names.Fold(n.Name); uses[word] > 1 && word != key && word != "" {
			l.columns[key] = Name{n.Name + " (" + own[key] + ")", n.Unit}
		}
	}
}

// namePolicies keeps each title that is neither another policy's title nor its name.
func (l *Lexicon) namePolicies(policies []*policy.Policy) {
	l.policies = map[string]string{}
	for _, p := range policies {
		title := oneLine(p.Title())
		clashes := func(other *policy.Policy) bool {
			return other != p && (names.Fold(oneLine(other.Title())) == names.Fold(title) || names.Fold(other.Name()) == names.Fold(title))
		}
		if names.Fold(title) != usualCare && !slices.ContainsFunc(policies, clashes) {
			l.policies[p.Name()] = title
		}
	}
}

const usualCare = "usual care"

func (l Lexicon) treatmentKey(name string) string { return arms.KeyAmong(l.recorded)(name) }

// nameTreatments takes the guidelines' labels, but for a name that they label differently. It adds the
// treatment's name to a label that is another's too.
func (l *Lexicon) nameTreatments(policies []*policy.Policy) {
	labels, disputed := map[string]policy.Treatment{}, map[string]bool{}
	isRecorded := func(name string) bool {
		return slices.ContainsFunc(l.recorded, func(r string) bool { return l.treatmentKey(r) == l.treatmentKey(name) })
	}
	for _, p := range policies {
		for _, t := range p.Treatments() {
			key := l.treatmentKey(t.Name)
			if first := labels[key].Label; first == "" {
				labels[key] = policy.Treatment{Name: t.Name, Label: oneLine(t.Label)}
			} else if t.Label != "" && names.Fold(oneLine(t.Label)) != names.Fold(first) {
				disputed[key] = true
			}
		}
	}
	uses := map[string]int{}
	for _, t := range labels {
		uses[l.treatmentKey(cmp.Or(t.Label, t.Name))]++
	}
	l.treatments = map[string]string{}
	for key, t := range labels {
		word := l.treatmentKey(t.Label)
		switch {
		case t.Label == "" || disputed[key]:
		case word != key && (uses[word] > 1 || word == usualCare || isRecorded(t.Label) && isRecorded(t.Name)):
			l.treatments[key] = t.Label + " (" + t.Name + ")"
		default:
			l.treatments[key] = t.Label
		}
	}
}

// HasNames reports whether the study names any column.
func (l Lexicon) HasNames() bool { return len(l.columns) > 0 }

// Names reports whether the study gives a column a name, and not just a unit.
func (l Lexicon) Names(column string) bool { return l.columns[names.Fold(column)].Name != "" }

// Column returns what people call a column: by default, its own name.
func (l Lexicon) Column(column string) Name {
	n := l.columns[names.Fold(column)]
	return Name{cmp.Or(n.Name, column), n.Unit}
}

// Policy returns a policy's title if that tells it from the others, and else its name.
func (l Lexicon) Policy(name string) string { return cmp.Or(l.policies[name], name) }

// Treatment returns a treatment's label. Given an action, such as "50% NIT, 50% any of SXT, CIP", it
// puts labels in place of the names, which are the items that come last before a comma or bracket.
func (l Lexicon) Treatment(text string) string {
	if label := l.treatments[l.treatmentKey(text)]; label != "" || len(l.treatments) == 0 || slices.Contains(l.recorded, text) {
		return cmp.Or(label, text)
	}
	return actionItem.ReplaceAllStringFunc(text, func(item string) string {
		lead := actionLead.FindString(item)
		name := item[len(lead):]
		if len(name) > 2 && name[0] == '`' && name[len(name)-1] == '`' {
			name = name[1 : len(name)-1]
		}
		return lead + cmp.Or(l.treatments[l.treatmentKey(name)], item[len(lead):])
	})
}

var (
	actionItem = regexp.MustCompile("(?:`[^`]*`|[^,()`])+")
	actionLead = regexp.MustCompile(`^ *(?:[0-9.]+% |[0-9]+/[0-9]+ )?(?:any of |usual care except )?`)
)
