package screen

import (
	"math"
	"regexp"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
)

const timeUnit = `(time|t|days?|d|weeks?|wks?|months?|mos?|mths?|years?|yrs?|hours?|duration|length|period)`

var (
	// followUpName matches the names that only follow-up time goes by.
	followUpName = regexp.MustCompile(`^((total|length of|len) )?(follow ?up|fup?|survival|tte|person ?(time|days|months|years))$|` +
		`\b(follow(ed)? ?up|fup?|surv|survival|os|pfs|dfs|rfs|efs|obs|observation|censor(ing|ed)?|event|at risk) ?(in )?` + timeUnit + `$|` +
		`\b` + timeUnit + ` ?(of |in |on |under )?(follow(ed)?( ?up)?|fup?|survived|survival|alive|observed|observation|at risk|study)$|` +
		`\b` + timeUnit + ` ?(to|until|till|2) ?(death|event|outcome|censor\w*|last \w+|end\b|exit|relapse|recurrence|progression|readmi\w*|failure)`)
	// timeName matches a name that is no more than a unit of time.
	timeName = regexp.MustCompile(`^(time|t|days|weeks|months|years)$`)
	// pastName matches a name that looks back, or that is a forecast.
	pastName = regexp.MustCompile(`\b(since|ago|age|planned|scheduled|expected|predicted)\b`)
)

// followUpTime finds covariates that hold how long each patient was followed, which the outcome cuts
// short. It knows one by its name, or by how it stands to a yes/no outcome.
func followUpTime(d *Data) []doubt {
	sample := Spread(d.Analysed)
	outcomes := notice.Quoted[notice.Column](names.Of(d.Outcomes, Outcome.Name), len(d.Outcomes))
	var found []doubt
	for _, c := range d.Covariates {
		if len(d.Outcomes) == 0 || c.Kind() != cohort.Number {
			continue
		}
		name := nameWords(c)
		if pastName.MatchString(name) || historyName.MatchString(name) {
			continue
		}
		endedBy := func(o Outcome) bool {
			return cutShort(c, o, sample, timeName.MatchString(name)) && !givesAway(c, o, sample)
		}
		if followUpName.MatchString(name) || slices.ContainsFunc(d.Outcomes, endedBy) {
			found = append(found, doubt{
				column:  c.Name(),
				finding: notice.Format("Covariate %q looks like follow-up time, which is known only after treatment.", notice.Column(c.Name())),
				cure:    notice.Format("Adjusting for it hides the treatment's effect on %s; add to the study file", outcomes),
				paste:   item("ignore", yamlName(c.Name())),
				better:  asCensored(c, d.Outcomes, sample),
				cause:   "follow-up",
			})
		}
	}
	return found
}

// asCensored offers to make time that of the yes/no outcome whose events come earliest in it, if there is one.
func asCensored(time *cohort.Column, outcomes []Outcome, rows []int) *notice.Text {
	var offer *notice.Text
	earliest := leastEarliness
	for _, o := range outcomes {
		early := earliness(time, o, rows)
		if o.Time != nil || early < earliest {
			continue
		}
		if horizon := horizonFor(time, o, rows); horizon > 0 {
			keys := notice.Format("{column: %s, time: %s, horizon: %s}", yamlName(o.Name()), yamlName(time.Name()), notice.Plain(literal.Format(horizon)))
			text := notice.Format("Better, if %q runs to the event of %q or to the last contact, allow for unequal follow-up with a horizon of your choice: %s",
				notice.Column(time.Name()), notice.Column(o.Name()), item("outcomes", keys).text())
			offer, earliest = &text, early
		}
	}
	return offer
}

// givesAway reports whether c all but determines an outcome, which is then the plainer thing to say of it.
func givesAway(c *cohort.Column, o Outcome, rows []int) bool {
	y := make([]float64, len(rows))
	for at, row := range rows {
		y[at] = o.Y(row)
	}
	return len(Giveaways([]*cohort.Column{c}, rows, [][]float64{y}, minExplained)) > 0
}

// cutShort reports whether c behaves as a time that ends with the outcome's event. Everyone without
// the event is followed until the study closes, so their times start abruptly at a floor, below which
// lie only events, down to near 0. A baseline measurement tails off instead. For a column that is known
// to be a time, it is enough that two in three events come before the others' median.
func cutShort(c *cohort.Column, o Outcome, rows []int, isTime bool) bool {
	const fewest = 20
	var sides [2][]float64
	for _, row := range rows {
		switch x, y := c.Float(row), o.Y(row); {
		case math.IsNaN(x) || math.IsNaN(y):
		case x < 0 || y != 0 && y != 1:
			return false
		default:
			sides[int(y)] = append(sides[int(y)], x)
		}
	}
	if min(len(sides[0]), len(sides[1])) < fewest {
		return false
	}
	events, others := sides[1], sides[0]
	if slices.Min(others) < slices.Min(events) && !isTime {
		events, others = others, events // the outcome may be survival
	}
	below := func(limit float64) (n int) {
		for _, x := range events {
			n += oneIf(x < limit)
		}
		return n
	}
	floor := slices.Min(others)
	early := below(floor)
	if !isTime && (early < fewest || 10*early < 3*len(events) || slices.Min(events) > floor/5) {
		return false
	}
	slices.Sort(others)
	decile := func(k int) float64 { return others[k*len(others)/10] }
	if isTime {
		early := below(decile(5))
		return 3*early >= 2*len(events) && beyondChance(early, len(events), 0.5)
	}
	// Under 10 distinct values is a score, not a time.
	slices.Sort(events)
	return decile(1)-floor <= 0.2*(decile(9)-floor) && len(slices.Compact(events[:early])) >= 10
}
