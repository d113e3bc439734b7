package extract_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"
)

// Random tables and recipes. Every day is drawn from a few weeks, and every window is a few days
// long, so that most rows lie on or beside some boundary.

// records holds each table's rows as the text of a CSV file, without the header.
type records map[string][][]string

var headers = map[string][]string{
	"people":    {"id", "born", "sex", "died"},
	"enrolment": {"id", "joined", "left"},
	"drugs":     {"id", "day", "code", "value"},
	"labs":      {"id", "day", "code", "value"},
}

var eventTables = []string{"drugs", "labs"}

const span = 30

// firstDay puts 28 February and 1 March of a common year within the span.
var firstDay = dayOf("2023-02-14")

func dateOf(day int) time.Time { return time.Unix(int64(day)*86400, 0).UTC() }

func written(day int) string { return dateOf(day).Format(time.DateOnly) }

type dice struct{ *rand.Rand }

func newDice(seed uint64) dice { return dice{rand.New(rand.NewPCG(seed, 1))} }

func pick[T any](d dice, among ...T) T { return among[d.IntN(len(among))] }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

// date writes a day in any of the forms that mean it, or now and then as missing.
func (d dice) date(day int) string {
	if d.oneIn(25) {
		return pick(d, "", "NA", "null")
	}
	return written(day) + pick(d, "", "", "", " 00:00:00", "T23:59:59", "T23:30:00-05:00", " 00:10:00+02:00", "T07:00:00.250Z")
}

var (
	recordedCodes = []string{"A", "a", " A ", "A1", "A1.0", "A1.00", "A_", "Ax", "B", "b2", "B%", "0420", "420", "NA", "it's", `x\y`, "É", "é", ""}
	exactCodes    = []string{"a", "A1", "a1.0", "A_", "B", "B2", "0420", "420", "NA", "It's", `x\y`, "é"}
	prefixes      = []string{"A", "a1", "A1.", "A_", "B", "B%", "4", `x\`}
)

func (d dice) event(id string, day int) []string {
	value := pick(d, "0", "9", "10", "100", "-3", "2.50", "0.1", "1e2", " 7 ", "95", "pending", ">60", "", "NA")
	return []string{id, d.date(day), pick(d, recordedCodes...), value}
}

func (d dice) records(patients int) records {
	r := records{}
	ids := []string{"", "1", "01", "NA", "a", "B", "9223372036854775806", "9223372036854775807", "-9223372036854775807"}
	for len(ids) < patients {
		ids = append(ids, strconv.Itoa(len(ids)))
	}
	for _, id := range ids {
		for range pick(d, 0, 1, 1, 1, 1, 2) {
			born := pick(d, "2004-02-29", "2004-02-29", "2005", "", written(firstDay+d.IntN(span)-18*365-4))
			died := pick(d, "", "", "NA", d.date(firstDay+span/3+d.IntN(span)))
			r["people"] = append(r["people"], []string{id, born, pick(d, "F", "F", " F ", "M", "", "NA"), died})
		}
		start := firstDay - d.IntN(6)
		for range d.IntN(5) {
			end := start + d.IntN(span*2/3) - 1
			r["enrolment"] = append(r["enrolment"], []string{id, d.date(start), d.date(end)})
			start = end + pick(d, -9, -1, 0, 1, 1, 2)
		}
		for _, table := range eventTables {
			for range d.IntN(16) {
				day := firstDay + d.IntN(span)
				row := d.event(id, day)
				r[table] = append(r[table], row)
				if d.oneIn(4) {
					r[table] = append(r[table], pick(d, row, d.event(id, day)))
				}
			}
		}
	}
	for _, table := range []string{"people", "enrolment", "drugs", "labs"} {
		rows := r[table]
		d.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	}
	return r
}

// A design is a recipe in the reference's own terms.
type design struct {
	periodTable      bool
	since, until     int // or none
	sets             []*codeSet
	treatments       []measure
	every            bool
	washout, history int // history may be none
	indication       *measure
	features         []measure
	automatic        *measure
	percent          int
	include, exclude []criterion
	outcomes         []measure
}

const (
	none = math.MinInt32
	ever = math.MaxInt32
)

type codes struct{ exact, prefix []string }

type codeSet struct {
	name, table   string
	match, except codes
}

// A measure looks at the rows of some sets on days from to to.
type measure struct {
	name, kind string
	sets       []*codeSet
	death      bool
	from, to   int
	days       string // as the recipe writes the window
}

// A criterion's test is true, false or, if not known, neither.
type criterion struct {
	label, text string
	isTrue      func(features map[string]string) bool
}

func (d dice) codes() (c codes) {
	for len(c.exact)+len(c.prefix) == 0 {
		for range d.IntN(4) {
			c.exact = append(c.exact, pick(d, exactCodes...))
		}
		for range d.IntN(2) {
			c.prefix = append(c.prefix, pick(d, prefixes...))
		}
	}
	return c
}

// past draws a window that ends by day 0. A bare number ends on day last; with no days it is [from, last].
func (d dice) past(m measure, from, last int) measure {
	switch n := 1 + d.IntN(8); d.IntN(4) {
	case 0:
		m.from, m.to = from, last
	case 1:
		m.from, m.to, m.days = -n, last, fmt.Sprintf(", days: %d", n)
	case 2:
		m.from, m.to = -ever, -d.IntN(3)
		m.days = fmt.Sprintf(", days: [ever, %d]", m.to)
	default:
		m.to = -d.IntN(3)
		m.from = m.to - n + 1
		m.days = fmt.Sprintf(", days: [%d, %d]", m.from, m.to)
	}
	return m
}

func (d dice) design() *design {
	g := &design{periodTable: !d.oneIn(6), since: none, until: none, every: !d.oneIn(3), washout: pick(d, 0, 1, 2, 5, ever), history: pick(d, none, 0, 1, 5)}
	if !g.periodTable || d.oneIn(2) {
		g.since = firstDay + d.IntN(6) - 3
	}
	if !g.periodTable || d.oneIn(2) {
		g.until = firstDay + span - d.IntN(8)
	}
	union := func(tables ...string) (sets []*codeSet) {
		for range 1 + d.IntN(2) {
			s := &codeSet{name: fmt.Sprint("s", len(g.sets)), table: pick(d, tables...)}
			if !d.oneIn(6) {
				s.match = d.codes()
			}
			if d.oneIn(4) {
				s.except = d.codes()
			}
			if len(g.sets) > 0 && d.oneIn(3) {
				s = pick(d, g.sets...)
			} else {
				g.sets = append(g.sets, s)
			}
			sets = append(sets, s)
		}
		return sets
	}
	for _, name := range []string{"Zed", "amx", "Bis"}[:1+d.IntN(3)] {
		g.treatments = append(g.treatments, measure{name: name, sets: union("drugs", "drugs", "drugs", "labs")})
	}
	if d.oneIn(3) {
		g.indication = new(d.past(measure{sets: union("labs", "labs", "drugs")}, 0, 0))
	}
	for _, kind := range []string{"age", "sex", "year"} {
		g.features = append(g.features, measure{name: kind, kind: kind})
	}
	for _, kind := range []string{"any", "count", "last", "days_since"} {
		for k := range 1 + d.IntN(2) {
			g.features = append(g.features, d.past(measure{name: fmt.Sprint(kind, k), kind: kind, sets: union(eventTables...)}, -ever, -1))
		}
	}
	if !d.oneIn(3) {
		g.automatic, g.percent = new(d.past(measure{}, -ever, -1)), pick(d, 5, 10, 25, 50)
	}
	d.criteria(g)
	for k := range 1 + d.IntN(2) {
		m := measure{name: fmt.Sprint("outcome", k), from: 1, to: 1 + d.IntN(10), death: d.oneIn(4)}
		if !m.death || d.oneIn(2) {
			m.sets = union(eventTables...)
		}
		m.days = fmt.Sprintf(", days: %d", m.to)
		if d.oneIn(2) {
			m.from = 1 + d.IntN(m.to)
			m.days = fmt.Sprintf(", days: [%d, %d]", m.from, m.to)
		}
		g.outcomes = append(g.outcomes, m)
	}
	return g
}

func (d dice) criteria(g *design) {
	// A blank is NaN, of which every comparison is false.
	number := func(cell string) float64 {
		if v, err := strconv.ParseFloat(cell, 64); err == nil {
			return v
		}
		return math.NaN()
	}
	type row = map[string]string
	for _, c := range []criterion{
		{"adults", `age >= 18 or sex = "f"`, func(f row) bool { return number(f["age"]) >= 18 || f["sex"] == "F" }},
		{"low", "not last0 >= 10", func(f row) bool { return number(f["last0"]) < 10 }},
		{"seen", "any0 and count0 + 1 > 1", func(f row) bool { return f["any0"] == "1" && number(f["count0"]) > 0 }},
		{"not lately", "days_since0 is missing or days_since0 > 2", func(f row) bool { return !(number(f["days_since0"]) <= 2) }},
	} {
		switch d.IntN(8) {
		case 0:
			g.include = append(g.include, c)
		case 1:
			g.exclude = append(g.exclude, c)
		}
	}
}

func list(items []string) string { return "[" + strings.Join(items, ", ") + "]" }

func (c codes) yaml() (keys []string) {
	if len(c.exact) > 0 {
		keys = append(keys, "exact: "+list(c.exact))
	}
	if len(c.prefix) > 0 {
		keys = append(keys, "prefix: "+list(c.prefix))
	}
	return keys
}

func (m measure) union() string {
	var names []string
	for _, s := range m.sets {
		names = append(names, s.name)
	}
	if m.death {
		names = append(names, "death")
	}
	return list(names)
}

// yaml writes the design as a recipe.
func (g *design) yaml() string {
	var b strings.Builder
	line := func(text ...string) { b.WriteString(strings.Join(text, "") + "\n") }
	var periods []string
	if g.periodTable {
		periods = []string{"table: enrolment, patient: id, start: joined, end: left"}
	}
	if g.since != none {
		periods = append(periods, "since: "+written(g.since))
	}
	if g.until != none {
		periods = append(periods, "until: "+written(g.until))
	}
	line("tables:\n  patients: {table: people, patient: id, birth: born, sex: sex, death: died}\n  periods: {", strings.Join(periods, ", "), "}")
	for _, table := range eventTables {
		line("  ", table, ": {table: ", table, ", patient: id, date: day, code: code, value: value}")
	}
	line("codes:")
	for _, s := range g.sets {
		keys := append([]string{"from: " + s.table}, s.match.yaml()...)
		if except := s.except.yaml(); except != nil {
			keys = append(keys, "except: {"+strings.Join(except, ", ")+"}")
		}
		line("  ", s.name, ": {", strings.Join(keys, ", "), "}")
	}
	line("index:\n  treatments:")
	for _, m := range g.treatments {
		line("    ", m.name, ": ", m.union())
	}
	line("  washout: ", strings.Replace(strconv.Itoa(g.washout), strconv.Itoa(ever), "ever", 1))
	if g.every {
		line("  episodes: every")
	}
	if g.history != none {
		line("  prior_observation: ", strconv.Itoa(g.history))
	}
	if g.indication != nil {
		line("  indication: {any: ", g.indication.union(), g.indication.days, "}")
	}
	line("features:")
	for _, m := range g.features {
		if m.sets == nil {
			line("  ", m.name, ": ", m.kind)
		} else {
			line("  ", m.name, ": {", m.kind, ": ", m.union(), m.days, "}")
		}
	}
	if g.automatic != nil {
		line("automatic: {from: [labs, drugs]", g.automatic.days, ", prevalence: ", strconv.Itoa(g.percent), "%}")
	}
	for k, criteria := range [][]criterion{g.include, g.exclude} {
		for at, c := range criteria {
			if at == 0 {
				line([]string{"include:", "exclude:"}[k])
			}
			line("  ", c.label, ": ", c.text)
		}
	}
	line("outcomes:")
	for _, m := range g.outcomes {
		line("  ", m.name, ": {any: ", m.union(), m.days, ", better: lower}")
	}
	return b.String()
}
