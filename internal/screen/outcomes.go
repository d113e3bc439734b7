package screen

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/notice"
)

// twoCodes finds an outcome that is a yes or no in other codes than 1 and 0, and so is averaged.
func twoCodes(d *Data) []doubt {
	var found []doubt
	for _, m := range d.measures {
		values := m.uncoded(m.low)
		if m.outcome == nil || len(m.outcome.Event) > 0 || m.outcome.Ranged || m.outcome.Time != nil || len(values) != 2 {
			continue
		}
		a, b := values[0], values[1]
		if a.value == 0 && b.value == 1 || !isWhole(a.value) || !isWhole(b.value) || a.value < -1 || b.value > 9 {
			continue
		}
		finding := notice.Format("Outcome %q holds only %s and %s, which are averaged as numbers. If they mean yes and no, "+
			"the mean is no rate, and the verdict may be reversed.", notice.Column(m.Name()), a.level(), b.level())
		if b.rows < a.rows {
			a, b = b, a
		}
		found = append(found, doubt{
			column: m.Name(), finding: finding,
			cure:  notice.Format("If the event is %s, the rarer (or else write %s), add to the study file", a.level(), b.level()),
			paste: item("outcomes", notice.Format("{column: %s, event: [%s]}", yamlName(m.Name()), a.level())),
		})
	}
	return found
}

var (
	// eventName matches an outcome that either happens or does not.
	eventName = regexp.MustCompile(`\b(death|dead|died|dth|mort|decea|expired|alive|vital|surviv|status|event\b|cured?\b|fail(ed|ure)?\b|success\b|readmitted|` +
		`tod\b|tot\b|verstorben|gestorben|d[eé]c[eèé][sd]|muert|fallec|[oó]bito|overleden)`)
	// scaleName matches a count or a grade, whose mean may well be wanted.
	scaleName = regexp.MustCompile(`\b(n|no|nr|num|number|count|total|anzahl|score|scale|grade|stage|class|level|severity|pain|rating|ecog|nyha|mrs)\b|[^su]s\b`)
)

// threeCodes finds an outcome of 0 to 2 or 1 to 3 that is averaged, though it may be yes, no and a
// third state. Unless it is named as an event, it must end more abruptly than a count does: a Poisson
// count with n₁ ones and n₂ twos is expected to have 2n₂²/3n₁ threes.
func threeCodes(d *Data) []doubt {
	const surelySeen = 5 // expected rows, of which none occurs with a chance under 1%
	var found []doubt
	for _, m := range d.measures {
		values := m.uncoded(m.low)
		if m.outcome == nil || len(m.outcome.Event) > 0 || m.outcome.Ranged || m.outcome.Time != nil ||
			len(values) != 3 || !consecutive(values) || values[0].value < 0 || values[0].value > 1 {
			continue
		}
		name, event, third := nameWords(m.Column), values[1], values[2]
		abrupt := 2*third.rows*third.rows >= surelySeen*3*event.rows || values[0].value == 1
		if !eventName.MatchString(name) && (!abrupt || scaleName.MatchString(name)) {
			continue
		}
		if values[0].value == 1 && values[0].rows < event.rows {
			event = values[0]
		}
		found = append(found, doubt{
			column: m.Name(),
			finding: notice.Format("Outcome %q holds only %s, %s and %s, which are averaged as numbers. If they are codes, such as for yes, no and unknown, "+
				"the mean is no rate, and the verdict may be reversed.", notice.Column(m.Name()), values[0].level(), values[1].level(), third.level()),
			cure:  notice.Format("Look up the codes. If %s is the event and %s means unknown, add to the study file", event.level(), third.level()),
			paste: item("outcomes", notice.Format("{column: %s, event: [%s], missing: [%s]}", yamlName(m.Name()), event.level(), third.level())),
		})
	}
	return found
}

func (t tally) level() notice.Name { return notice.Name(literal.Format(t.value)) }

// unknownWords matches a level, in lower case with single spaces, that says nothing was learned.
var unknownWords = regexp.MustCompile(`^(|u|uk|dk|nk|nd|nr|n [adkr]|na|nan|null|tbd|no (data|answer|response|information|record|follow ?up))$|` +
	`\b(unk|unkn|unknown|missing|refused|declined|pending|unsure|uncertain|unclear|undetermined|indeterminate|unavailable|unrecorded|unspecified|ltfu|` +
	`lost to (follow|fu|f u)\w*|(don t|dont|do not) know|(unable to|cannot|can t) \w+|prefer not|unbekannt|inconnue?|desconocid[oa]|onbekend|` +
	`desconhecid[oa]|ignorado|sconosciut[oa]|non noto|okänd|ukjent|ukendt|keine angaben?|nicht (bekannt|erhoben)|non renseignée?|perdue? de vue|sin datos?|no consta|` +
	`not (yet )?(known|recorded|reported|available|assessed|documented|stated|specified|done|asked|answered|evaluated|evaluable|ascertained|collected|determined|applicable|sure))\b`)

// qualified matches a known outcome of which a detail is unknown, as in "dead, cause unknown".
var qualified = regexp.MustCompile(`\b(cause|type|origin|site|reason|date|place|destination|a?etiology|alive|dead|died|discharged?)\b`)

// unknownEvents finds levels such as "Unknown" or 9 that `event` leaves to count as no.
func unknownEvents(d *Data) []doubt {
	var found []doubt
	for _, m := range d.measures {
		if m.outcome == nil || len(m.outcome.Event) == 0 {
			continue
		}
		levels, rows := m.outcome.countedAsNo(func(level string) bool {
			if v, isNumber := literal.Number(level); isNumber {
				return holds(m.codes, v)
			}
			// To be lost or unknown is an honest way for follow-up to end.
			return m.outcome.Time == nil && level != "-" && unknownWords.MatchString(levelWords(level)) && !qualified.MatchString(levelWords(level))
		})
		if len(levels) == 0 {
			continue
		}
		found = append(found, doubt{
			column: m.Name(),
			finding: notice.Format("Outcome %q is %s in %s. That reads as unknown, but counts as no, so the rate may be too low.",
				notice.Column(m.Name()), notice.Quoted[notice.Name](levels, 5), inRows(rows)),
			cure:  notice.Format("If the outcome is not known there, add to the study file"),
			paste: entry("missing", m.Name(), sequence(yamlNames(levels)...)),
			cause: strings.Join(levels, "\n"),
		})
	}
	return found
}

// eventWords lists words that each mean the same event.
var eventWords = [][]string{
	{"dead", "died", "death", "deceased", "expired", "dec", "fatal", "exitus", "tot", "verstorben", "gestorben"},
	{"yes", "y", "true", "1", "ja", "j", "oui", "si", "sí", "sim"},
	{"positive", "pos", "positiv", "detected"},
	{"failure", "failed", "fail"},
	{"cured", "cure"},
	{"readmitted", "readmission", "readmit"},
}

// eventSpellings finds levels such as "Deceased" that count as no, beside an `event` of "Dead".
func eventSpellings(d *Data) []doubt {
	var found []doubt
	for _, o := range d.Outcomes {
		if len(o.Event) == 0 || o.Kind() != cohort.Category {
			continue
		}
		var same []string
		for _, words := range eventWords {
			if slices.ContainsFunc(o.Event, func(e string) bool { return slices.Contains(words, levelWords(e)) }) {
				same = append(same, words...)
			}
		}
		levels, rows := o.countedAsNo(func(level string) bool {
			listed := slices.ContainsFunc(slices.Concat(o.Event, o.Competing), func(e string) bool { return levelWords(e) == levelWords(level) })
			return !listed && slices.Contains(same, levelWords(level))
		})
		if len(levels) == 0 {
			continue
		}
		found = append(found, doubt{
			column: o.Name(),
			finding: notice.Format("Outcome %q is %s in %s. That reads like the event, %s, but counts as no, so the rate may be too low.",
				notice.Column(o.Name()), notice.Quoted[notice.Name](levels, 5), inRows(rows), notice.Quoted[notice.Name](o.Event, 5)),
			cure:  notice.Format("If it is the same event, add to the study file"),
			paste: item("outcomes", notice.Format("{column: %s, event: %s}", yamlName(o.Name()), sequence(yamlNames(slices.Concat(o.Event, levels))...))),
		})
	}
	return found
}

// levelWords spells a level in lower case, with single spaces for all but its letters and digits.
func levelWords(level string) string {
	return strings.ToLower(strings.TrimSpace(separators.ReplaceAllString(level, " ")))
}

// countedAsNo returns, in order, the levels that count as no and pass a test, and the number of their rows.
// Of a censored outcome, every recorded status is put to the test.
func (o Outcome) countedAsNo(test func(level string) bool) (levels []string, rows int) {
	counted := map[string]int{}
	for row := range o.Len() {
		if o.Y(row) == 0 || o.Time != nil && !o.Missing(row) {
			counted[o.Text(row)]++
		}
	}
	for _, level := range slices.Sorted(maps.Keys(counted)) {
		if test(level) {
			levels, rows = append(levels, level), rows+counted[level]
		}
	}
	return levels, rows
}
