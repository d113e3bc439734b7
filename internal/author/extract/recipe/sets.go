package recipe

import (
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/yamlkey"
)

// deathSet is the name of the built-in set.
const deathSet = "death"

func (p *parser) readSets(top fields) {
	n, ok := top.get("codes")
	p.sets.unread = !ok || !n.IsMap()
	for _, e := range p.section(top, "codes") {
		s := &Set{Name: strings.TrimSpace(e.Key.Value), Place: e.Key.Place()}
		if names.Fold(s.Name) == deathSet {
			p.errorf(e.Key, "the set death is built in: give this one another name")
		}
		f := p.fields(e.Value, "the set "+s.Name, "from", "exact", "prefix", "descendants", "except")
		p.require(f, "from")
		if from, ok := f.get("from"); ok {
			s.From = p.eventTable(from)
		}
		s.Match = p.codes(f, s.From)
		if except, ok := f.get("except"); ok {
			if except.IsMap() && len(except.Content) == 0 {
				p.errorf(except, "except lists nothing")
			}
			s.Except = p.codes(p.fields(except, "except", "exact", "prefix", "descendants"), s.From)
		}
		p.sets.add(s.Name, s)
	}
}

// eventTable returns the event table that n names, or nil after a mistake.
func (p *parser) eventTable(n yamlkey.Node) *Events {
	if name := names.Fold(n.Value); name == "patients" || name == "periods" {
		p.errorf(n, "%s is not an event table: %s", name, suggest("", p.tables.names))
		return nil
	}
	table, _ := p.tables.find(&p.reporter, n, "table")
	return table
}

func (p *parser) codes(f fields, from *Events) Codes {
	read := func(key string) []string {
		n, ok := f.get(key)
		if !ok {
			return nil
		}
		if from != nil && from.Code.absent() {
			p.errorf(n, "%s needs codes: add `code: COLUMN` to the table %s", key, from.Name)
		}
		if key == "descendants" && p.OMOP == nil && !p.tables.unread {
			p.errorf(n, "descendants needs `tables: omop`: list the codes with exact or prefix")
			return nil
		}
		var codes []string
		seen := map[string]bool{"": true}
		for _, item := range p.items(n, key) {
			code := lowerASCII(p.text(item, "a code"))
			if _, err := strconv.ParseUint(code, 10, 63); key == "descendants" && code != "" && err != nil {
				p.errorf(item, "%q is not a concept id, which is a whole number", item.Value)
			}
			if !seen[code] {
				codes, seen[code] = append(codes, code), true
			}
		}
		return codes
	}
	return Codes{Exact: read("exact"), Prefix: read("prefix"), Descendants: read("descendants")}
}

// lowerASCII folds only A to Z, as every engine can.
func lowerASCII(text string) string {
	return strings.Map(func(r rune) rune {
		if r >= 'A' && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, text)
}

// union reads the name of a set, or a list of them. If death is not nil the built-in set may be among them,
// and death says whether it is.
func (p *parser) union(n yamlkey.Node, what string, death *bool) Union {
	var sets Union
	var builtIn []string
	if death != nil {
		builtIn = []string{deathSet}
	}
	for _, item := range p.items(n, what) {
		switch isDeath := names.Fold(item.Value) == deathSet; {
		case isDeath && death == nil:
			p.errorf(item, "the set death is for outcomes only")
		case isDeath:
			*death = true
			p.needPatients(item, p.Patients.Death, "death")
		default:
			if s, ok := p.sets.find(&p.reporter, item, "set", builtIn...); ok && s.From != nil && !slices.Contains(sets, s) {
				sets, p.used[s] = append(sets, s), true
			}
		}
	}
	return sets
}
