package screen

import (
	"cmp"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/words"
)

// A FollowUp is a guess at a censored outcome.
type FollowUp struct {
	Status, Time *cohort.Column
	// Values are all those of Status, in order. Any that is in neither of the other lists is censored.
	Values, Event, Competing []string
	Horizon                  float64

	score float64
}

// maxStatuses is the most ways in which follow-up is taken to end.
const maxStatuses = 5

var (
	// statusName matches the names that only the end of follow-up goes by, and not "smoking status".
	statusName = regexp.MustCompile(`^((vital|event|surv|survival|os|pfs|dfs|rfs|efs|fup?|follow ?up|final|exit|end|last|d) ?)?(stat|status|event)( (code|type|ind|flag))?$|` +
		`\b(cens|cnsr|censor(ed|ing)?)\b`)
	// reversibleName matches a status whose 1 may well mean that nothing happened.
	reversibleName = regexp.MustCompile(`\b(cens|cnsr|censor|alive|surviv)`)
	// noEvent matches a status that ends follow-up with no event.
	noEvent = regexp.MustCompile(`(?i)^(0|n|no|none|false|alive|living|cens\w*|lost|ltfu|withdr\w*|ongoing|completed?|(event|disease).free)\b`)
)

// FollowUps returns the pairs of a status and a time among the columns that are free, likeliest first.
// No column is in two pairs. Names suggest a pair; unless both are unmistakable, the values must bear it out.
func FollowUps(t *cohort.Table, free func(*cohort.Column) bool) []FollowUp {
	var rows []int
	for row := 0; row < t.Len(); row += 1 + t.Len()/sampleRows {
		rows = append(rows, row)
	}
	columns := slices.DeleteFunc(t.Columns(), func(c *cohort.Column) bool {
		return !free(c) || c.Err() != nil || c.Kind() == cohort.Date || historyName.MatchString(nameWords(c))
	})
	var pairs []FollowUp
	for _, status := range columns {
		if !statusName.MatchString(nameWords(status)) && nameScore(status, outcomeName) == 0 {
			continue
		}
		values := statusValues(status)
		for _, time := range columns {
			if len(values) < 2 || time == status || time.Kind() != cohort.Number || pastName.MatchString(nameWords(time)) {
				continue
			}
			if f := (FollowUp{Status: status, Time: time, Values: values}); f.guess(rows) {
				pairs = append(pairs, f)
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b FollowUp) int { return cmp.Compare(b.score, a.score) })
	taken := map[*cohort.Column]bool{}
	return slices.DeleteFunc(pairs, func(f FollowUp) bool {
		if taken[f.Status] || taken[f.Time] {
			return true
		}
		taken[f.Status], taken[f.Time] = true, true
		return false
	})
}

// statusValues returns c's values in order, or nil if they are too many for a status.
func statusValues(c *cohort.Column) []string {
	seen := map[string]bool{}
	for row := range c.Len() {
		if !c.Missing(row) {
			seen[c.Text(row)] = true
		}
		if len(seen) > maxStatuses {
			return nil
		}
	}
	return slices.Sorted(maps.Keys(seen))
}

// guess fills in f from its columns and values, and reports whether they make a pair.
func (f *FollowUp) guess(rows []int) bool {
	endedBy := func(values []string) Outcome {
		return Outcome{Column: f.Status, Y: func(row int) float64 {
			if f.Status.Missing(row) {
				return math.NaN()
			}
			return float64(oneIf(slices.Contains(values, f.Status.Text(row))))
		}}
	}
	events := slices.DeleteFunc(slices.Clone(f.Values), noEvent.MatchString)
	if len(events) == len(f.Values) {
		events = events[1:] // as in 1 for censored and 2 for dead
	}
	status, time := nameWords(f.Status), nameWords(f.Time)
	if len(f.Values) == 2 && reversibleName.MatchString(status) {
		events = f.Values[1:]
		if earliness(f.Time, endedBy(f.Values[:1]), rows) > earliness(f.Time, endedBy(events), rows) {
			events = f.Values[:1]
		}
	}
	ended := endedBy(events)
	named, bare, isStatus := followUpName.MatchString(time), timeName.MatchString(time), statusName.MatchString(status)
	early := earliness(f.Time, ended, rows)
	related := slices.ContainsFunc(strings.Fields(status), func(word string) bool { return slices.Contains(strings.Fields(time), word) })
	byName := isStatus && (named || bare) || named && related
	if len(events) == 0 || !byName && (early < leastEarliness || !cutShort(f.Time, ended, rows, named || bare)) {
		return false
	}
	f.Event, f.Competing, f.Horizon = events[:1], events[1:], horizonFor(f.Time, ended, rows)
	f.score = early + float64(oneIf(byName)+oneIf(related))
	return f.Horizon > 0
}

// leastEarliness is the earliness under which a yes/no cannot be the event that ends a time.
const leastEarliness = 0.35

// earliness returns the share of o's events whose time is under the median of the other rows. It is 0
// unless o is yes or no.
func earliness(time *cohort.Column, o Outcome, rows []int) float64 {
	var sides [2][]float64
	for _, row := range rows {
		switch x, y := time.Float(row), o.Y(row); {
		case math.IsNaN(x) || math.IsNaN(y):
		case y != 0 && y != 1:
			return 0
		default:
			sides[int(y)] = append(sides[int(y)], x)
		}
	}
	others, events := sides[0], sides[1]
	if len(others) == 0 || len(events) == 0 {
		return 0
	}
	slices.Sort(others)
	slices.Sort(events)
	before, _ := slices.BinarySearch(events, others[len(others)/2])
	return float64(before) / float64(len(events))
}

// horizonFor suggests a horizon, or 0 if there is none. It is a round time no later than the median
// follow-up (by the reverse Kaplan–Meier method), which at least a tenth of the rows reach.
func horizonFor(time *cohort.Column, ended Outcome, rows []int) float64 {
	const fewestReach = 0.1
	rows = slices.DeleteFunc(slices.Clone(rows), func(row int) bool { return !(time.Float(row) >= 0) || math.IsNaN(ended.Y(row)) })
	slices.SortFunc(rows, func(a, b int) int {
		return cmp.Or(cmp.Compare(time.Float(a), time.Float(b)), cmp.Compare(ended.Y(b), ended.Y(a)))
	})
	followed, longest, enough := 1.0, 0.0, fewestReach*float64(len(rows))
	for at, row := range rows {
		atRisk := float64(len(rows) - at)
		if followed < 0.5 || atRisk < enough {
			break
		}
		longest, followed = time.Float(row), followed*(1-(1-ended.Y(row))/atRisk)
	}
	ties := 0
	for _, row := range rows {
		ties += oneIf(time.Float(row) == longest)
	}
	if longest == 0 || float64(ties) >= enough { // the study's own end
		return longest
	}
	return roundTime(longest, words.TimeUnit(time.Name()))
}

// roundTime returns the greatest customary span that is no longer than limit.
func roundTime(limit float64, unit string) float64 {
	customary := map[string][]float64{
		"days": {7, 14, 30, 60, 90, 180, 365, 730, 1095, 1826, 3652}, "weeks": {4, 12, 26, 52, 104, 260}, "months": {3, 6, 12, 24, 36, 60, 120},
	}
	for _, span := range slices.Backward(customary[unit]) {
		if span <= limit {
			return span
		}
	}
	exponent := strconv.Itoa(int(math.Floor(math.Log10(limit))))
	for _, digits := range []string{"5", "3", "2", "1"} {
		if span, err := strconv.ParseFloat(digits+"e"+exponent, 64); err == nil && span <= limit {
			return span
		}
	}
	return limit
}
