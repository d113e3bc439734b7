package scaffold

import (
	"maps"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/internal/yamlkey"
	"github.com/opekit/opekit/ope"
)

// names writes the title and the names that were given. If none were, it respells the columns that a
// reader may meet, and offers the others in comments.
func (d *draft) names() {
	d.line("")
	d.line("# People's words, for the text and the report. Write NAME, or {name: NAME, unit: UNIT}.")
	if d.given.Title != "" {
		d.line("title: %s", scalar(d.given.Title))
	} else {
		d.line("# title: TITLE  # default: the guideline's")
	}
	d.line("names:")
	named := d.given.Names
	if len(named) == 0 {
		named = d.respell()
	}
	done := map[*cohort.Column]bool{}
	for _, column := range slices.Sorted(maps.Keys(named)) {
		d.line("  %s", yamlkey.NameLine(column, named[column].Name, named[column].Unit))
		done[d.table.Column(column)] = true
	}
	const mostOpen = 60
	open := slices.DeleteFunc(d.shown(), func(c *cohort.Column) bool { return done[c] })
	for _, c := range open[:min(len(open), mostOpen)] {
		d.line("  # %s: NAME", scalar(c.Name()))
	}
}

// shown returns the columns that a reader may meet.
func (d *draft) shown() []*cohort.Column {
	return slices.DeleteFunc(slices.Clone(d.table.Columns()), func(c *cohort.Column) bool {
		return d.roles[c] == "id" || d.roles[c] == "ignored" || d.table.Column(c.Name()) != c
	})
}

func (d *draft) respell() map[string]ope.Name {
	named := map[string]ope.Name{}
	for _, c := range d.shown() {
		if name, unit := words.Readable(c.Name()); name != c.Name() && (unit == "" || c.Kind() == cohort.Number) {
			named[c.Name()] = ope.Name{Name: name, Unit: unit}
		}
	}
	return named
}
