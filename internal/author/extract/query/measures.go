package query

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/names"
)

// since is the day of the event v, counted from day 0 of the episode e.
const since = "v.day - e.day"

// within tests whether a day, counted from day 0, is in a window.
func within(day string, w recipe.Window) string {
	if w.From == recipe.Ever {
		return fmt.Sprintf("%s <= %d", day, w.To)
	}
	return fmt.Sprintf("%s BETWEEN %d AND %d", day, w.From, w.To)
}

// A tally is some aggregates over the events that are near each episode.
type tally struct {
	reading
	windows []recipe.Window
	columns []string
	items   []string
}

// watch makes the tally read some sets in a window, and returns the test for their rows.
func (t *tally) watch(s *statement, sets recipe.Union, w recipe.Window) string {
	t.sets = append(t.sets, sets...)
	return s.inAny(sets) + " AND " + t.look(w)
}

func (t *tally) look(w recipe.Window) string {
	t.windows = append(t.windows, w)
	t.marksTreatments = t.marksTreatments || w.To == 0
	return within(since, w)
}

func (t *tally) add(sql, name string) string {
	t.columns, t.items = append(t.columns, name), append(t.items, as(sql, name))
	return name
}

// near is the condition on which the event v is joined to the episode e. It hides the treatments' own rows on day 0.
func (t *tally) near() string {
	reach := t.windows[0]
	for _, w := range t.windows {
		reach = recipe.Window{From: min(reach.From, w.From), To: max(reach.To, w.To)}
	}
	on := "e.patient = v.patient AND " + within(since, reach)
	if t.marksTreatments {
		on += " AND NOT (v.own AND v.day = e.day)"
	}
	return on
}

// pairs returns the inner join of a tally's events v to the episodes e.
func (s *statement) pairs(t *tally, hint, episodes string) string {
	join := " JOIN "
	if s.eventsFirst {
		join = " CROSS JOIN " // which SQLite does not reorder
	}
	return s.events(hint, "", t.reading) + " AS v" + join + episodes + " AS e\n    ON " + t.near()
}

// measured is the episodes with their features and outcomes.
type measured struct {
	name     string
	features map[string]string // a feature's folded name → its column
	// outcomes holds, for each outcome, the column with the first day of its window that has a row of its sets.
	outcomes []string
	codes    map[*recipe.Events]string // a table → the column that collects its codes
}

// measure defines the episodes with the indication, and with the given features, outcomes and automatic codes.
func (s *statement) measure(episodes string, features []recipe.Feature, outcomes []recipe.Outcome, codes map[*recipe.Events][]string) measured {
	r := s.plan.recipe
	m := measured{features: map[string]string{}, codes: map[*recipe.Events]string{}}
	main, last := &tally{reading: reading{coded: codes}}, &lastValues{}
	items := episodeColumns()
	if in := r.Index.Indication; in != nil {
		items = append(items, main.add(s.aggregate("max(@1)", "1", main.watch(s, in.Sets, in.Window)), "indicated"))
	}
	for _, f := range features {
		name := s.name("f", f.Name)
		m.features[names.Fold(f.Name)] = name
		item := s.feature(f, name, main, last)
		if item != name {
			item = as(item, name)
		}
		items = append(items, item)
	}
	for i, t := range r.Events {
		if codes[t] != nil {
			m.codes[t] = s.name("codes", t.Name)
			items = append(items, main.add(s.aggregate(s.collect, "v.code", "v.origin = "+strconv.Itoa(i)+" AND "+main.look(r.Automatic.Window)), m.codes[t]))
		}
	}
	for _, o := range outcomes {
		name := s.name("first", o.Name)
		m.outcomes = append(m.outcomes, name)
		if len(o.Sets) == 0 {
			items = append(items, as("CAST(NULL AS INTEGER)", name))
		} else {
			items = append(items, main.add(s.aggregate("min(@1)", since, main.watch(s, o.Sets, o.Window)), name))
		}
	}
	m.name = s.define("measured", "The features. first_… is the first day of an outcome's window with an event.", selection{items: items, from: s.tallied(episodes, main, last), once: true})
	return m
}

// feature adds to the tallies what a feature needs, under the given name, and returns its value.
func (s *statement) feature(f recipe.Feature, name string, main *tally, last *lastValues) string {
	date := fill(s.dateOfDay, "day")
	year := func(date string) string { return "CAST(substr(" + date + ", 1, 4) AS INTEGER)" }
	switch f.Kind {
	case recipe.Age: // 02-28 sorts before 02-29, and 03-01 does not
		return year(date) + " - " + year("birth") + " - " + either("substr("+date+", 6) < substr(birth, 6)", "1", "0")
	case recipe.Sex:
		return "sex"
	case recipe.Year:
		return year(date)
	case recipe.Any:
		return "coalesce(" + main.add(s.aggregate("max(@1)", "1", main.watch(s, f.Sets, f.Window)), name) + ", 0)"
	case recipe.Count:
		return "coalesce(" + main.add(s.aggregate(s.distinct, "v.day", main.watch(s, f.Sets, f.Window)), name) + ", 0)"
	case recipe.DaysSince:
		return main.add(s.aggregate("min(@1)", "e.day - v.day", main.watch(s, f.Sets, f.Window)), name)
	}
	if s.pair == "" {
		return last.add(s, f, name)
	}
	main.valued = append(main.valued, f.Sets...)
	latest := s.aggregate("max(@1)", fill(s.pair, "v.day", "v.value"), main.watch(s, f.Sets, f.Window)+" AND v.value IS NOT NULL")
	return main.add(fill(s.second, latest), name)
}

// lastValues computes `last` for an engine that cannot aggregate pairs. A window function finds each
// feature's latest day, and an aggregate then the greatest value on it. Such functions are slow, so
// they run over a reading of their own, which has only the rows with values.
type lastValues struct {
	days, values tally
}

func (l *lastValues) add(s *statement, f recipe.Feature, name string) string {
	l.days.valued = append(l.days.valued, f.Sets...)
	latest := s.aggregate("max(@1)", "v.day", l.days.watch(s, f.Sets, f.Window)) + " OVER (PARTITION BY e.patient, e.day)"
	l.days.add(s.inAny(f.Sets)+" AND v.day = "+latest, name)
	return l.values.add(s.aggregate("max(@1)", "value", name), name)
}

// tallied returns something with the episodes' columns and those of the tallies.
func (s *statement) tallied(episodes string, main *tally, last *lastValues) string {
	const comment = "Every feature and outcome, from one join of the episodes to the events."
	own := names.Of(episodeColumns(), func(c string) string { return "e." + c })
	if len(main.items)+len(last.values.items) == 0 {
		return episodes
	}
	if !s.eventsFirst {
		from := episodes + " AS e LEFT JOIN " + s.events("events", "", main.reading) + " AS v\n    ON " + main.near()
		return s.define("tallied", comment, selection{items: slices.Concat(own, main.items), from: from, group: strings.Join(own, ", ")})
	}
	keys, from := []string{"e.patient", "e.day"}, episodes+" AS e"
	attach := func(name string, columns []string) {
		from += fmt.Sprintf("\n  LEFT JOIN %[1]s ON %[1]s.patient = e.patient AND %[1]s.day = e.day", name)
		own = append(own, columns...)
	}
	if len(main.items) > 0 {
		pairs := s.pairs(main, "events", episodes)
		attach(s.define("tallies", comment, selection{items: slices.Concat(keys, main.items), from: pairs, group: "e.patient, e.day"}), main.columns)
	}
	if len(last.values.items) > 0 {
		pairs := s.pairs(&last.days, "readings", episodes)
		marked := s.define("latest", "Whether a value is on each feature's latest day with a number.", selection{
			items: slices.Concat(keys, []string{"v.value"}, last.days.items), from: pairs, where: "v.value IS NOT NULL",
		})
		attach(s.define("last_values", "", selection{items: slices.Concat(keys, last.values.items), from: marked + " AS e", group: "e.patient, e.day"}), last.values.columns)
	}
	return s.define("tallied", "", selection{items: own, from: from})
}
