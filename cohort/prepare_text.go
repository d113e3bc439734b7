package cohort

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/internal/yamlkey"
)

// mendText carries out the keys that come before typing.
func (p *preparer) mendText(g *raw.Grid) error {
	if err := p.skipRows(g); err != nil {
		return err
	}
	if len(p.Recode)+len(p.Strip)+len(p.Split)+len(p.Missing)+len(p.TwoDigitYears) == 0 {
		return nil
	}
	// A split column is replaced by its parts, which the loop then comes to. Each name is split once.
	split, all := map[string]bool{}, slices.Clone(g.Headings)
	for j := 0; j < len(g.Headings); {
		name := g.Headings[j]
		if err := p.mendColumn(g, j); err != nil {
			return err
		}
		splits := entriesFor(p.Split, name)
		if len(splits) == 0 || split[names.Fold(name)] {
			j++
			continue
		}
		s := splits[len(splits)-1]
		if err := p.split(g, j, s); err != nil {
			return err
		}
		split[names.Fold(name)], all = true, append(all, s.Into...)
	}
	present := raw.FoldedSet(all)
	for _, step := range (Preparation{Recode: p.Recode, Strip: p.Strip, Split: p.Split, Missing: p.Missing}).Steps() {
		if !present[names.Fold(step.Columns[0])] {
			p.warnAbsent(step.Key, step.Columns[0], all)
		}
	}
	return nil
}

// entriesFor returns the entries for a column, however each spells its name.
func entriesFor[V any](m map[string]V, column string) []V {
	var found []V
	for name, v := range inOrder(m) {
		if names.Fold(name) == names.Fold(column) {
			found = append(found, v)
		}
	}
	return found
}

func (p *preparer) skipRows(g *raw.Grid) error {
	if p.SkipRows == 0 {
		return nil
	}
	if p.SkipRows >= g.Rows {
		return fmt.Errorf("%s: `skip_rows` is %d, which leaves none of its %s", g.Name, p.SkipRows, words.Of(g.Rows, "row"))
	}
	lines, start := notice.Plain(words.Of(p.SkipRows, "line")), notice.Private{Part: notice.Format(", from %s on", notice.Place(g.Place(0)))}
	if slices.ContainsFunc(g.DropFirst(p.SkipRows), scalar.IsNumber) {
		p.log.Warn("skipped_numbers", "`skip_rows` passes over %s under the column names%s, but there are numbers among the cells. "+
			"If a patient is there, lower `skip_rows`.", lines, start)
	} else {
		p.log.Note("rows_skipped", "`skip_rows` passes over %s under the column names%s.", lines, start)
	}
	return nil
}

// mendColumn recodes and strips column j, checks that the values named for it occur, and finds its short years.
func (p *preparer) mendColumn(g *raw.Grid, j int) error {
	name, recode := g.Headings[j], map[string]string{}
	for _, entry := range entriesFor(p.Recode, name) {
		maps.Copy(recode, entry)
	}
	if len(recode) > 0 {
		if err := p.recode(g, j, recode); err != nil {
			return err
		}
	}
	if units := slices.Concat(entriesFor(p.Strip, name)...); len(units) > 0 {
		if err := strip(g, j, units); err != nil {
			return err
		}
	}
	codes, hasYears := slices.Concat(entriesFor(p.Missing, name)...), len(entriesFor(p.TwoDigitYears, name)) > 0
	if len(codes) == 0 && !hasYears {
		return nil
	}
	d, err := dictionary(g, j)
	if err != nil {
		return err
	}
	p.checkOccur("missing", name, codes, d)
	if hasYears {
		short := make([]bool, g.Rows)
		for row, word := range d.WordsByRow() {
			short[row] = hasShortYear(d.Word(int(word)))
		}
		p.shortYears[names.Fold(name)] = short
	}
	return nil
}

func dictionary(g *raw.Grid, j int) (*raw.Dictionary, error) {
	d, err := raw.NewDictionary(g, j)
	if err != nil {
		return nil, fmt.Errorf("%s: column %s has %w", g.Name, scalar.Quote(g.Headings[j]), err)
	}
	return d, nil
}

var longYearPattern = regexp.MustCompile(`\d{4}`)

// hasShortYear reports whether a cell, if it is a date, has a year of two digits.
func hasShortYear(cell string) bool {
	day, _, _ := strings.Cut(cell, ":") // a time may end in a zone such as +0100
	return len(day) > len("14") && !longYearPattern.MatchString(day)
}

func (p *preparer) recode(g *raw.Grid, j int, recode map[string]string) error {
	d, err := dictionary(g, j)
	if err != nil {
		return err
	}
	from := slices.Sorted(maps.Keys(recode))
	p.checkOccur("recode", g.Headings[j], from, d)
	// The study writes 0.5 whatever the file's decimal mark is.
	commas := p.opt.Mark == scalar.CommaMark || p.opt.Mark == scalar.NoMark && d.Some(func(i int) bool {
		_, _, point := scalar.ParseNumber(d.Word(i), '.')
		return !point && scalar.IsNumber(d.Word(i))
	})
	listed := newValueList(from)
	return g.Rewrite(j, g.Headings[j:j+1], func(cell string) ([]string, error) {
		if i, ok := listed.find(cell); ok {
			cell = recode[from[i]]
			if _, plain := scalar.ParsePlain(cell, '.'); plain && commas {
				cell = strings.Replace(cell, ".", ",", 1)
			}
		}
		return []string{cell}, nil
	})
}

// strip takes the units off column j's numbers. A number in any other unit keeps it, and so is refused later.
func strip(g *raw.Grid, j int, units []string) error {
	listed := raw.FoldedSet(units)
	return g.Rewrite(j, g.Headings[j:j+1], func(cell string) ([]string, error) {
		if number, unit, ok := literal.CutUnit(cell); ok && listed[names.Fold(unit)] {
			cell = number
		}
		return []string{cell}, nil
	})
}

func (p *preparer) split(g *raw.Grid, j int, s Split) error {
	name := g.Headings[j]
	taken := raw.FoldedSet(slices.Concat(g.Headings[:j], g.Headings[j+1:]))
	for _, part := range s.Into {
		if taken[names.Fold(part)] {
			return fmt.Errorf("%s: `split` would make a second column named %s; choose another name under `into`", g.Name, scalar.Quote(part))
		}
	}
	missing := newValueList(p.opt.Missing(name))
	return g.Rewrite(j, s.Into, func(cell string) ([]string, error) {
		if _, listed := missing.find(cell); listed || literal.Missing(cell) {
			return make([]string, len(s.Into)), nil
		}
		parts := strings.Split(cell, s.At)
		if strings.TrimSpace(s.At) == "" {
			parts = strings.Fields(cell)
		}
		if len(parts) != len(s.Into) {
			return nil, fmt.Errorf("column %s holds %s, which `split` cannot cut at %s into %d parts. Correct it with `recode`; or, if it means "+
				"that nothing was recorded, add to the study file: `%s`",
				scalar.Quote(name), scalar.Quote(cell), scalar.Quote(s.At), len(s.Into), yamlkey.Line("missing", yamlkey.List(cell), name))
		}
		return parts, nil
	})
}
