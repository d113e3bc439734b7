package extract_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The reference builds a cohort by the rules of docs/recipes.md, one patient and one day at a time.
// It shares no code with the recipe's parser or the query.

// dayOf returns a date as days since 1970, or none.
func dayOf(cell string) int {
	t, err := time.Parse(time.DateOnly, cell[:min(len(cell), 10)])
	if err != nil {
		return none
	}
	return int(t.Unix() / 86400)
}

// folded lowers ASCII letters alone.
func folded(code string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, strings.TrimSpace(code))
}

type event struct {
	table, code, value string
	day                int
}

func (c codes) has(code string) bool {
	return slices.ContainsFunc(c.exact, func(e string) bool { return folded(e) == code }) ||
		slices.ContainsFunc(c.prefix, func(p string) bool { return strings.HasPrefix(code, folded(p)) })
}

func (m measure) has(e event) bool {
	return slices.ContainsFunc(m.sets, func(s *codeSet) bool {
		return s.table == e.table && (s.match.yaml() == nil || s.match.has(e.code)) && !s.except.has(e.code)
	})
}

type patient struct {
	id          string
	birth, died int // or ever
	sexes       map[string]bool
	observed    map[int]bool
	events      []event
}

func (g *design) patients(r records) map[string]*patient {
	all := map[string]*patient{}
	find := func(id string) *patient {
		if all[id] == nil {
			all[id] = &patient{id: id, birth: ever, died: ever, sexes: map[string]bool{}, observed: map[int]bool{}}
		}
		return all[id]
	}
	earliest := func(known, day int) int {
		if day == none {
			return known
		}
		return min(known, day)
	}
	for _, row := range r["people"] {
		p := find(row[0])
		p.birth, p.died = earliest(p.birth, dayOf(row[1]+"-01-01")), earliest(p.died, dayOf(row[3]))
		if sex := strings.TrimSpace(row[2]); sex != "" && sex != "NA" {
			p.sexes[sex] = true
		}
	}
	for _, table := range eventTables {
		for _, row := range r[table] {
			if p, day := find(row[0]), dayOf(row[1]); day != none {
				p.events = append(p.events, event{table, folded(row[2]), strings.TrimSpace(row[3]), day})
			}
		}
	}
	observe := func(p *patient, start, end int) {
		if start == none {
			start = g.since
		}
		if end == none {
			end = g.until
		}
		for day := start; start != none && day <= end; day++ {
			p.observed[day] = day >= g.since && (g.until == none || day <= g.until)
		}
	}
	if g.periodTable {
		for _, row := range r["enrolment"] {
			observe(find(row[0]), dayOf(row[1]), dayOf(row[2]))
		}
	} else {
		for _, p := range all {
			observe(p, none, none)
		}
	}
	delete(all, "")
	return all
}

type episode struct {
	*patient
	day      int
	features map[string]string
}

func (g *design) treats(e event) bool {
	return slices.ContainsFunc(g.treatments, func(m measure) bool { return m.has(e) })
}

// visible returns the events in a window, less the treatment's own.
func (g *design) visible(p episode, m measure) (events []event) {
	for _, e := range p.events {
		if d := e.day - p.day; m.from <= d && d <= m.to && (d != 0 || !g.treats(e)) {
			events = append(events, e)
		}
	}
	return events
}

func flag(b bool) string {
	if b {
		return "1"
	}
	return "0"
}

func (g *design) feature(p episode, m measure) string {
	values := map[int][]float64{} // by day
	days := map[int]bool{}
	for _, e := range g.visible(p, m) {
		if !m.has(e) {
			continue
		}
		days[e.day] = true
		if v, err := strconv.ParseFloat(e.value, 64); err == nil {
			values[e.day] = append(values[e.day], v)
		}
	}
	today := dateOf(p.day)
	switch {
	case m.kind == "any":
		return flag(len(days) > 0)
	case m.kind == "count":
		return strconv.Itoa(len(days))
	case m.kind == "last" && len(values) > 0:
		return strconv.FormatFloat(slices.Max(values[slices.Max(slices.Collect(maps.Keys(values)))]), 'f', -1, 64)
	case m.kind == "days_since" && len(days) > 0:
		return strconv.Itoa(p.day - slices.Max(slices.Collect(maps.Keys(days))))
	case m.kind == "year":
		return strconv.Itoa(today.Year())
	case m.kind == "sex" && len(p.sexes) == 1:
		return slices.Collect(maps.Keys(p.sexes))[0]
	case m.kind == "age" && p.birth != ever:
		age := 0
		for !dateOf(p.birth).AddDate(age+1, 0, 0).After(today) { // AddDate turns 29 February into 1 March
			age++
		}
		return strconv.Itoa(age)
	}
	return ""
}

// outcome follows a patient day by day, and returns the outcome's two cells.
func (p episode) outcome(m measure) []string {
	for d := 0; ; d++ {
		day := p.day + d
		happened := m.death && p.died == day || slices.ContainsFunc(p.events, func(e event) bool { return e.day == day && m.has(e) })
		switch {
		case happened && d >= m.from:
			return []string{"1", strconv.Itoa(d)}
		case p.died == day:
			return []string{"2", strconv.Itoa(d)}
		case d == m.to || !p.observed[day+1]:
			return []string{"0", strconv.Itoa(d)}
		}
	}
}

// episodes returns the final cohort's episodes in order, and the attrition.
func (g *design) episodes(r records) (left []episode, attrition []string) {
	for _, p := range g.patients(r) {
		days := map[int]bool{}
		for _, e := range p.events {
			if g.treats(e) && !days[e.day] {
				days[e.day] = true
				left = append(left, episode{p, e.day, map[string]string{}})
			}
		}
	}
	slices.SortFunc(left, func(a, b episode) int { return cmp.Or(strings.Compare(a.id, b.id), a.day-b.day) })
	for _, p := range left {
		for _, m := range g.features {
			p.features[m.name] = g.feature(p, m)
		}
	}
	step := func(name string, keep func(episode) bool) {
		var kept []episode
		ids := map[string]bool{}
		for _, p := range left {
			if keep(p) {
				kept, ids[p.id] = append(kept, p), true
			}
		}
		left, attrition = kept, append(attrition, fmt.Sprintf("%s,%d,%d", name, len(kept), len(ids)))
	}
	step("treated", func(episode) bool { return true })
	step("washout", func(p episode) bool {
		return !slices.ContainsFunc(g.visible(p, measure{from: -g.washout, to: -1}), g.treats)
	})
	step("observed", func(p episode) bool { return p.observed[p.day] && p.day <= p.died })
	if g.history != none {
		step("prior_observation", func(p episode) bool {
			began := p.day
			for p.observed[began-1] {
				began--
			}
			return began <= p.day-g.history
		})
	}
	if g.indication != nil {
		step("indication", func(p episode) bool { return slices.ContainsFunc(g.visible(p, *g.indication), g.indication.has) })
	}
	for _, c := range g.include {
		step("include: "+c.label, func(p episode) bool { return c.isTrue(p.features) })
	}
	for _, c := range g.exclude {
		step("exclude: "+c.label, func(p episode) bool { return !c.isTrue(p.features) })
	}
	if !g.every {
		seen := map[string]int{}
		step("first", func(p episode) bool {
			seen[p.id]++
			return seen[p.id] == 1
		})
	}
	return left, attrition
}

// automaticColumns returns the names of the codes that are common enough, and marks them in the features.
func (g *design) automaticColumns(episodes []episode) (columns []string) {
	if g.automatic == nil {
		return nil
	}
	counts := map[string]int{}
	for _, p := range episodes {
		for _, e := range g.visible(p, *g.automatic) {
			if name := e.table + ":" + e.code; e.code != "" && p.features[name] == "" {
				p.features[name] = "1"
				counts[name]++
			}
		}
	}
	for _, table := range []string{"labs:", "drugs:"} {
		for _, name := range slices.Sorted(maps.Keys(counts)) {
			if strings.HasPrefix(name, table) && 100*counts[name] >= g.percent*len(episodes) {
				columns = append(columns, name)
			}
		}
	}
	return columns
}

// A built cohort is its rows, the first of which is the header, and its attrition.
type built struct {
	rows      [][]string
	attrition []string
}

func (g *design) reference(r records) built {
	episodes, attrition := g.episodes(r)
	automatic := g.automaticColumns(episodes)
	header := []string{"patient_id", "index_date", "treatment"}
	for _, m := range g.features {
		header = append(header, m.name)
	}
	header = append(header, automatic...)
	for _, m := range g.outcomes {
		header = append(header, m.name, m.name+"_days")
	}
	rows := [][]string{header}
	for _, p := range episodes {
		var given []string
		for _, m := range g.treatments {
			if slices.ContainsFunc(p.events, func(e event) bool { return e.day == p.day && m.has(e) }) {
				given = append(given, m.name)
			}
		}
		slices.SortFunc(given, func(a, b string) int { return strings.Compare(folded(a), folded(b)) })
		row := []string{p.id, written(p.day), strings.Join(given, "+")}
		for _, m := range g.features {
			row = append(row, p.features[m.name])
		}
		for _, name := range automatic {
			row = append(row, flag(p.features[name] != ""))
		}
		for _, m := range g.outcomes {
			row = append(row, p.outcome(m)...)
		}
		rows = append(rows, row)
	}
	return built{rows, attrition}
}
