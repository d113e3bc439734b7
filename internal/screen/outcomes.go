package screen

import (
	"math"
	"regexp"
	"slices"
	"strings"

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
		level := func(t tally) notice.Name { return notice.Name(literal.Format(t.value)) }
		finding := notice.Format("Outcome %q holds only %s and %s, which are averaged as numbers. If they mean yes and no, "+
			"the mean is no rate, and the verdict may be reversed.", notice.Column(m.Name()), level(a), level(b))
		if b.rows < a.rows {
			a, b = b, a
		}
		found = append(found, doubt{
			column: m.Name(), finding: finding,
			cure:  notice.Format("If the event is %s, the rarer (or else write %s), add to the study file", level(a), level(b)),
			paste: item("outcomes", notice.Format("{column: %s, event: [%s]}", yamlName(m.Name()), level(a))),
		})
	}
	return found
}

// unknownWords matches a level, in lower case with single spaces, that says nothing was learned.
var unknownWords = regexp.MustCompile(`^(|u|uk|dk|nk|nd|nr|n [adkr]|na|nan|null|tbd|no (data|answer|response|information|record|follow ?up))$|` +
	`\b(unk|unkn|unknown|missing|refused|declined|pending|unsure|uncertain|unclear|undetermined|indeterminate|unavailable|unrecorded|unspecified|ltfu|` +
	`lost to (follow|fu|f u)\w*|(don t|dont|do not) know|(unable to|cannot|can t) \w+|prefer not|unbekannt|inconnue?|desconocid[oa]|onbekend|` +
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
		counted := map[string]int{}
		for row := range m.Len() {
			if m.outcome.Y(row) == 0 || m.outcome.Time != nil && !m.Missing(row) {
				counted[m.Text(row)]++
			}
		}
		var levels []string
		rows := 0
		for level, n := range counted {
			v, isNumber := literal.Number(level)
			text := strings.ToLower(strings.TrimSpace(separators.ReplaceAllString(level, " ")))
			// To be lost or unknown is an honest way for follow-up to end.
			if isNumber && holds(m.codes, v) || !isNumber && m.outcome.Time == nil && level != "-" && unknownWords.MatchString(text) && !qualified.MatchString(text) {
				levels, rows = append(levels, level), rows+n
			}
		}
		if len(levels) == 0 {
			continue
		}
		slices.Sort(levels)
		var items []notice.Part
		for _, level := range levels {
			items = append(items, yamlName(level))
		}
		found = append(found, doubt{
			column: m.Name(),
			finding: notice.Format("Outcome %q is %s in %s. That reads as unknown, but counts as no, so the rate may be too low.",
				notice.Column(m.Name()), notice.Quoted[notice.Name](levels, 5), inRows(rows)),
			cure:  notice.Format("If the outcome is not known there, add to the study file"),
			paste: entry("missing", m.Name(), sequence(items...)),
			cause: strings.Join(levels, "\n"),
		})
	}
	return found
}

// onlyYes finds an outcome that was written down only when it happened.
func onlyYes(d *Data) []doubt {
	var found []doubt
	for _, o := range d.Outcomes {
		if o.Time != nil {
			found = append(found, onlyEvents(o)...)
			continue
		}
		yes, row := 0, 0
		for ; row < o.Len() && (o.Y(row) == 1 || math.IsNaN(o.Y(row))); row++ {
			if o.Y(row) == 1 {
				yes = row + 1
			}
		}
		if row == o.Len() && yes > 0 && o.MissingCount() > 0 {
			found = append(found, doubt{
				column: o.Name(),
				finding: notice.Format("Outcome %q is only ever %s or blank. A blank is read as not known, so every rate is 100%%.",
					notice.Column(o.Name()), notice.Name(o.Text(yes-1))),
				cure:  notice.Format("If a blank means no, add to the study file"),
				paste: entry("recode", o.Name(), notice.Plain(`{"": 0}`)),
				cause: "blank",
			})
		}
	}
	return found
}

// onlyEvents is [onlyYes] for the status of a censored outcome.
func onlyEvents(o Outcome) []doubt {
	values := statusValues(o.Column)
	if len(values) != 1 || o.MissingCount() == 0 || noEvent.MatchString(values[0]) {
		return nil
	}
	return []doubt{{
		column: o.Name(),
		finding: notice.Format("Outcome %q is only ever %s or blank. A blank is read as not known, so everyone is taken to have the event in the end.",
			notice.Column(o.Name()), notice.Name(values[0])),
		cure:  notice.Format("If a blank means that follow-up ended with no event, add to the study file"),
		paste: entry("recode", o.Name(), notice.Plain(`{"": 0}`)),
		cause: "blank status of " + o.Name(),
	}}
}
