package query

import (
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/names"
)

// setsOf returns the sets of one table, each once.
func setsOf(sets []*recipe.Set, t *recipe.Events) []*recipe.Set {
	var list []*recipe.Set
	for _, set := range sets {
		if set.From == t && !slices.Contains(list, set) {
			list = append(list, set)
		}
	}
	return list
}

// hasCodes reports whether any of the sets is less than its whole table.
func hasCodes(sets []*recipe.Set) bool {
	return slices.ContainsFunc(sets, func(set *recipe.Set) bool { return !set.Match.Empty() || !set.Except.Empty() })
}

// valued returns the sets whose values are read.
func valued(r *recipe.Recipe) []*recipe.Set {
	var sets []*recipe.Set
	for _, f := range r.Features {
		if f.Kind == recipe.Last {
			sets = append(sets, f.Sets...)
		}
	}
	return sets
}

func treatmentSets(r *recipe.Recipe) []*recipe.Set {
	var sets []*recipe.Set
	for _, t := range r.Index.Treatments {
		sets = append(sets, t.Sets...)
	}
	return sets
}

// lineages returns each different list of concepts whose descendants some set asks for.
func lineages(sets []*recipe.Set) [][]string {
	var lists [][]string
	for _, set := range sets {
		for _, list := range [][]string{set.Match.Descendants, set.Except.Descendants} {
			if len(list) > 0 && !slices.ContainsFunc(lists, func(l []string) bool { return slices.Equal(l, list) }) {
				lists = append(lists, list)
			}
		}
	}
	return lists
}

func lineageColumn(i int) string { return "below" + strconv.Itoa(i+1) }

// withConcepts joins to rows, whose alias is r, the flags that tests of the sets' descendants read. A
// subquery for each set would scan the vocabulary as often, and PostgreSQL would not hash a large one.
func (s *statement) withConcepts(rows string, sets []*recipe.Set) string {
	if lineages(sets) == nil {
		return rows + " AS r"
	}
	if s.concepts == "" {
		o, lists := s.plan.recipe.OMOP, lineages(s.plan.recipe.Sets)
		pairs := s.define("lineage", "", selection{
			items: []string{as(s.code(s.cell(o.Ancestry, o.Ancestor)), "ancestor"), as(s.code(s.cell(o.Ancestry, o.Descendant)), "descendant")},
			from:  s.from(o.Ancestry), where: s.oneOf(s.code(s.cell(o.Ancestry, o.Ancestor)), slices.Concat(lists...)),
		})
		items := []string{"descendant"}
		for i, list := range lists {
			items = append(items, as("max("+when(s.oneOf("ancestor", list), "1")+")", lineageColumn(i)))
		}
		s.concepts = s.define("descendants", "The concepts below each list of ancestors.", selection{items: items, from: pairs, where: "descendant <> ''", group: "descendant"})
	}
	return rows + " AS r LEFT JOIN " + s.concepts + " AS d ON d.descendant = r.code"
}

// matches tests whether r.code is in any of the lists. It takes one test for each length of prefix, and
// LIKE would take % and _ for wildcards.
func (s *statement) matches(lists ...recipe.Codes) string {
	var exact, tests []string
	var prefixes [][]string // by length
	all := lineages(s.plan.recipe.Sets)
	for _, codes := range lists {
		exact = slices.Concat(exact, codes.Exact, codes.Descendants)
		for _, prefix := range codes.Prefix {
			n := utf8.RuneCountInString(prefix)
			prefixes = append(prefixes, make([][]string, max(0, n+1-len(prefixes)))...)
			prefixes[n] = append(prefixes[n], prefix)
		}
		if at := slices.IndexFunc(all, func(l []string) bool { return slices.Equal(l, codes.Descendants) }); at >= 0 {
			tests = append(tests, "d."+lineageColumn(at)+" IS NOT NULL")
		}
	}
	tests = append(tests, s.oneOf("r.code", exact))
	for n, list := range prefixes {
		tests = append(tests, s.oneOf("substr(r.code, 1, "+strconv.Itoa(n)+")", list))
	}
	return or(tests...)
}

// member tests whether the row r is in any of some sets of its table.
func (s *statement) member(sets ...*recipe.Set) string {
	var plain []recipe.Codes
	var tests []string
	for _, set := range sets {
		switch {
		case set.Match.Empty() && set.Except.Empty():
			return "TRUE"
		case set.Match.Empty():
			tests = append(tests, "NOT ("+s.matches(set.Except)+")")
		case set.Except.Empty():
			plain = append(plain, set.Match)
		default:
			tests = append(tests, and(s.matches(set.Match), "NOT ("+s.matches(set.Except)+")"))
		}
	}
	return or(append(tests, s.matches(plain...))...)
}

// flag names the column of the events that says whether a row is in a set.
func (s *statement) flag(set *recipe.Set) string {
	if s.flags[set] == "" {
		s.flags[set] = s.name("is", set.Name)
	}
	return s.flags[set]
}

// inAny tests whether the event v is in a union.
func (s *statement) inAny(u recipe.Union) string {
	return or(names.Of(u, func(set *recipe.Set) string { return "v." + s.flag(set) })...)
}

// A reading says which events a query wants. They come with the columns patient and day, and a flag for each set.
type reading struct {
	sets []*recipe.Set
	// valued lists the sets whose rows need the column value.
	valued []*recipe.Set
	// coded lists tables, and which of their rows are wanted for their codes: all, if the list is nil. They
	// add the columns origin, which is the table's place in the recipe, and code.
	coded map[*recipe.Events][]string
	// marksTreatments adds the column own, which says whether a row is in a treatment's set.
	marksTreatments bool
}

// events defines the rows that a reading asks for, from one scan of each table. A row with no date is
// among them, with a NULL day.
func (s *statement) events(hint, comment string, want reading) string {
	var all []*recipe.Set
	for _, t := range s.plan.recipe.Events {
		all = append(all, setsOf(want.sets, t)...)
	}
	var parts []selection
	for _, t := range s.plan.recipe.Events {
		if _, coded := want.coded[t]; coded || setsOf(all, t) != nil {
			parts = append(parts, s.eventsOf(t, want, all))
		}
	}
	parts[len(parts)-1].once = true
	return s.define(hint, comment, parts...)
}

// eventsOf reads one table in three steps, so that each cell is converted once, and only the code
// of a row that is not wanted.
func (s *statement) eventsOf(t *recipe.Events, want reading, all []*recipe.Set) selection {
	sets := setsOf(all, t)
	codes, coded := want.coded[t]
	var own []*recipe.Set
	if want.marksTreatments {
		own = setsOf(treatmentSets(s.plan.recipe), t)
	}
	tested := slices.Concat(sets, own)
	patient, date := s.cell(t.Table, t.Patient), s.cell(t.Table, t.Date)
	written := s.date(date.renamed("r.dated"))
	cells := []string{as(patient.sql, "patient"), as(date.sql, "dated")}
	rows := []string{as(s.id(patient.renamed("r.patient")), "patient"), as(written.sql, "dated")}
	items := []string{"patient", as(s.day(written.renamed("dated")), "day")}
	// column adds an item that this table computes, or for which it has only a filler.
	column := func(name string, has bool, sql func() string, filler string) {
		if has {
			rows, items = append(rows, as(sql(), name)), append(items, name)
		} else {
			items = append(items, as(filler, name))
		}
	}
	if coded || hasCodes(tested) {
		cells = append(cells, as(s.code(s.cell(t.Table, t.Code)), "code"))
	}
	for _, set := range all {
		column(s.flag(set), set.From == t, func() string { return s.member(set) }, "FALSE")
	}
	if want.marksTreatments {
		column("own", own != nil, func() string { return s.member(own...) }, "FALSE")
	}
	wanted := s.member(sets...)
	if len(want.coded) > 0 {
		items = append(items, as(strconv.Itoa(slices.Index(s.plan.recipe.Events, t)), "origin"))
		column("code", coded, func() string { return "r.code" }, "''")
	}
	if coded && codes == nil || wanted == "TRUE" {
		wanted = ""
	} else {
		wanted = or(s.oneOf("r.code", codes), wanted)
	}
	if setsOf(want.valued, t) != nil {
		value := s.cell(t.Table, t.Value)
		cells = append(cells, as(value.sql, "value"))
		rows = append(rows, as(s.value(value.renamed("r.value")), "value"))
		items = append(items, as(fill(s.number, "value"), "value"))
	} else if want.valued != nil {
		items = append(items, as(s.AsNumber("NULL"), "value"))
	}
	from := s.define(t.Name+"_cells", "", selection{items: cells, from: s.from(t.Table), once: true})
	from = s.withConcepts(from, tested)
	return selection{items: items, from: s.define(t.Name+"_rows", "", selection{items: rows, from: from, where: wanted, once: true})}
}
