package scaffold

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
)

// maxOutcomes is the number of outcomes that are guessed at.
const maxOutcomes = 4

var negative = regexp.MustCompile(`(?i)^(no|none|not|never|alive|negative|absent|censored|0)\b`)

// outcomes writes the outcomes, given or guessed, and returns them.
func (d *draft) outcomes() (written []ope.Outcome) {
	outcomes, mark := d.given.Outcomes, ""
	pairs := d.followUps()
	if len(outcomes) == 0 {
		outcomes, mark = d.guessOutcomes(pairs), "GUESS: "
	}
	if len(outcomes) == 0 {
		d.line("# outcomes:  # no guess")
		d.line("#   - {column: COLUMN, better: lower}")
		return nil
	}
	d.line("outcomes:")
	for _, o := range outcomes {
		c, comment := d.table.Column(o.Column), ""
		d.roles[c], o.Column = "outcome", c.Name()
		pair := slices.IndexFunc(pairs, func(f screen.FollowUp) bool { return f.Status == c })
		switch levels := c.Levels(); {
		case pair >= 0 && entry(o) == entry(ope.Outcome{Column: o.Column}): // nothing but its column was given
			o, comment = censored(pairs[pair])
		case len(levels) > 0 && len(o.Event) == 0 && o.Time == "":
			o.Event = []string{levels[max(0, slices.IndexFunc(levels, func(l string) bool { return !negative.MatchString(l) }))]}
			comment = fmt.Sprintf("  # GUESS: which of %s count as the event?", words.Quoted(levels, 10))
		case o.Better == "" && !o.Control:
			comment = "  # " + mark + "add better: lower or better: higher"
		}
		if o.Time != "" {
			d.roles[d.table.Column(o.Time)] = "time of an outcome"
		}
		d.line("  - %s%s", entry(o), comment)
		written = append(written, o)
	}
	return written
}

// free reports whether c could be an outcome or its time.
func (d *draft) free(c *cohort.Column) bool { return d.roles[c] == "" && c.Err() == nil && !d.reads(c) }

// followUps returns the pairs of a status and a time, less those whose time is itself a given outcome.
func (d *draft) followUps() []screen.FollowUp {
	return slices.DeleteFunc(screen.FollowUps(d.table, d.free), func(f screen.FollowUp) bool {
		return slices.ContainsFunc(d.given.Outcomes, func(o ope.Outcome) bool { return d.table.Column(o.Column) == f.Time })
	})
}

// guessOutcomes returns the status of each pair, and then other columns that sound like outcomes.
func (d *draft) guessOutcomes(pairs []screen.FollowUp) (outcomes []ope.Outcome) {
	paired := map[*cohort.Column]bool{}
	for _, f := range pairs {
		outcomes, paired[f.Status], paired[f.Time] = append(outcomes, ope.Outcome{Column: f.Status.Name()}), true, true
	}
	for _, name := range screen.Outcomes(d.table) {
		if c := d.table.Column(name); d.free(c) && !paired[c] && len(outcomes) < maxOutcomes {
			outcomes = append(outcomes, ope.Outcome{Column: name})
		}
	}
	return outcomes
}

// censored returns a pair as an outcome, with the comment that says what to check.
func censored(f screen.FollowUp) (o ope.Outcome, comment string) {
	o = ope.Outcome{Column: f.Status.Name(), Event: f.Event, Time: f.Time.Name(), Horizon: f.Horizon}
	check := fmt.Sprintf("which of %s is the event", words.Quoted(f.Values, len(f.Values)))
	if len(f.Competing) > 0 {
		o.Competing, check = f.Competing, check+" and which rule it out"
	} else if answer, _ := arms.YesNo(f.Event[0]); answer == "1" && f.Status.Kind() == cohort.Flag {
		o.Event, check = nil, fmt.Sprintf("that %q is the event", f.Event[0])
	}
	return o, "  # GUESS: a status and its time. Choose the horizon, check " + check + ", and add better: lower or better: higher"
}

func entry(o ope.Outcome) string {
	keys := []string{"column: " + scalar(o.Column)}
	add := func(key, value string, given bool) {
		if given {
			keys = append(keys, key+": "+value)
		}
	}
	add("name", scalar(o.Name), o.Name != "")
	add("better", o.Better, o.Better != "")
	add("event", list(o.Event), len(o.Event) > 0)
	add("competing", list(o.Competing), len(o.Competing) > 0)
	add("time", scalar(o.Time), o.Time != "")
	add("horizon", literal.Format(o.Horizon), o.Horizon != 0)
	add("measure", o.Measure, o.Measure != "")
	add("control", "true", o.Control)
	add("missing", list(o.Missing), len(o.Missing) > 0)
	if o.Range != nil {
		keys = append(keys, fmt.Sprintf("range: [%g, %g]", o.Range[0], o.Range[1]))
	}
	return "{" + strings.Join(keys, ", ") + "}"
}
