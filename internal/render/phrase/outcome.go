package phrase

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// Censored reports whether o has a time of follow-up.
func Censored(o ope.OutcomeSummary) bool { return o.Time != "" }

// Outcome names an outcome with its event and horizon: "readmitted (<30)", "risk of status (1) by 365 days"
// or "time free of status (1 or 2) up to 365 days".
func Outcome(o ope.OutcomeSummary) string {
	switch o.Measure {
	case ope.Risk:
		return "risk of " + Event(o) + " by " + Horizon(o)
	case ope.TimeFree:
		ends := o.Event
		if len(ends) > 0 {
			ends = slices.Concat(ends, o.Competing)
		}
		text := "time free of " + columnWith(o, ends) + " up to " + Horizon(o)
		if o.Name != o.Column {
			text += " (" + called(o, o.Name) + ")"
		}
		return text
	}
	return Event(o)
}

// Event names what happens to a patient: "status (1)", or for an outcome with a name, "relapse (status 1)".
// A column that is named for its event, and has 1 for it, needs no more: "failure".
func Event(o ope.OutcomeSummary) string {
	switch {
	case o.Measure == ope.TimeFree: // its name is that of a time
		return columnWith(o, o.Event)
	case o.Column == "" || o.Column == o.Name:
		if slices.Equal(o.Event, []string{"1"}) && !codedName.MatchString(called(o, o.Name)) {
			return called(o, o.Name)
		}
		return columnWith(o, o.Event)
	case o.Lexicon().Names(o.Name):
		return called(o, o.Name)
	}
	return withValues(o.Name, called(o, o.Column)+" ", o.Event)
}

func called(o ope.OutcomeSummary, column string) string { return o.Lexicon().Column(column).Name }

// columnWith names o's column with some of its values. A plain yes adds nothing to a name that the study gives.
func columnWith(o ope.OutcomeSummary, values []string) string {
	column := cmp.Or(o.Column, o.Name)
	name := called(o, column)
	if len(values) == 1 && o.Lexicon().Names(column) && !codedName.MatchString(name) {
		if answer, _ := arms.YesNo(values[0]); answer == "1" {
			return name
		}
	}
	return withValues(name, "", values)
}

// TimeUnit returns the unit of a censored outcome's times: the study's, or else what its column's name shows.
func TimeUnit(o ope.OutcomeSummary) string {
	return cmp.Or(o.Lexicon().Column(o.Time).Unit, words.TimeUnit(o.Time))
}

// codedName matches the name of a column of codes, whose 1 need not mean that the thing named happened.
var codedName = regexp.MustCompile(`(?i)stat|cens|cnsr|code|type|cause|disposition`)

func withValues(name, lead string, values []string) string {
	if len(values) == 0 {
		return name
	}
	return name + " (" + lead + strings.Join(values, " or ") + ")"
}

// Horizon writes a censored outcome's horizon: "365 days", or if the time's column names no unit, "futime = 365".
func Horizon(o ope.OutcomeSummary) string {
	number := words.Group(strconv.FormatFloat(float64(o.Horizon), 'f', -1, 64))
	switch unit := TimeUnit(o); {
	case unit == "":
		return called(o, o.Time) + " = " + number
	case o.Horizon == 1:
		return "1 " + cmp.Or(strings.TrimSuffix(unit, "s"), unit)
	default:
		return number + " " + unit
	}
}

// OutcomeTitle is [Outcome] with its unit and the direction that is better, if it has them.
func OutcomeTitle(o ope.OutcomeSummary) string {
	title := Outcome(o)
	if unit := Unit(o); unit != "" && !Censored(o) {
		title += " (" + unit + ")"
	}
	if o.Better == "" {
		return title
	}
	return title + ", " + o.Better + " is better"
}

// Label names an outcome where room is short. A censored one keeps its measure and horizon.
func Label(o ope.OutcomeSummary) string {
	if Censored(o) {
		return Outcome(o)
	}
	return called(o, o.Name)
}

// Measure says what a value of o is: "the rate of failure", "mean cost" or "the risk of death by 30 days".
func Measure(o ope.OutcomeSummary) string {
	switch {
	case o.Measure == ope.Risk:
		return "the " + Outcome(o)
	case o.YesNo:
		return "the rate of " + Outcome(o)
	}
	return "mean " + Outcome(o)
}

// subjectOf is o as the subject of "is 12%".
func subjectOf(o ope.OutcomeSummary) string {
	if Censored(o) {
		return Measure(o)
	}
	return Outcome(o)
}

// SameEvent reports whether two censored outcomes read the same events and times, whatever their horizons.
func SameEvent(a, b ope.OutcomeSummary) bool {
	return a.Column == b.Column && a.Time == b.Time && slices.Equal(a.Event, b.Event) && slices.Equal(a.Competing, b.Competing)
}

// FollowedUp returns the censored ones among outcomes, less those whose follow-up repeats an earlier one's.
func FollowedUp(outcomes []ope.OutcomeSummary) []ope.OutcomeSummary {
	var distinct []ope.OutcomeSummary
	for _, o := range outcomes {
		if Censored(o) && !slices.ContainsFunc(distinct, func(other ope.OutcomeSummary) bool { return SameEvent(o, other) && o.Horizon == other.Horizon }) {
			distinct = append(distinct, o)
		}
	}
	return distinct
}

// FollowUpTable returns the heads of the ways in which o's follow-up ended, and for each treatment that
// was given in the region, its name and counts. Ways that do not apply to o are left out.
func FollowUpTable(o ope.OutcomeSummary) (heads, treatments []string, counts [][]int) {
	for _, f := range o.FollowUp {
		if f.Events+f.Competing+f.Censored+f.Completed+f.Missing == 0 {
			continue
		}
		var row []int
		heads = nil
		add := func(head string, n int, applies bool) {
			if applies {
				heads, row = append(heads, head), append(row, n)
			}
		}
		add("events", f.Events, true)
		add("competing events", f.Competing, len(o.Competing) > 0)
		add("lost earlier", f.Censored, true)
		add("followed, no event", f.Completed, true)
		add("not recorded", f.Missing, o.Missing > 0)
		treatments, counts = append(treatments, o.Lexicon().Treatment(f.Treatment)), append(counts, row)
	}
	return heads, treatments, counts
}

// CensoringAssumption is what a censored outcome assumes beyond a plain one.
const CensoringAssumption = "Patients who were lost before the horizon would have fared like those with the same covariates and treatment who were still followed."
