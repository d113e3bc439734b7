package recipe

import (
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/yamlkey"
)

// fields is a mapping whose keys are the recipe's own words.
type fields struct {
	node   yamlkey.Node
	what   string // names it in a message
	values map[string]yamlkey.Node
	// faulty holds the keys that were misspelt or given no value, which has been reported.
	faulty map[string]bool
}

func (f fields) get(key string) (yamlkey.Node, bool) {
	n, ok := f.values[key]
	return n, ok
}

// tried reports whether the author gave the key, or meant to.
func (f fields) tried(key string) bool {
	_, ok := f.values[key]
	return ok || f.faulty[key]
}

// entries returns the entries of a mapping, less those that repeat a name in any case.
func (r *reporter) entries(n yamlkey.Node, what string) []yamlkey.Pair {
	if !n.IsMap() && !n.IsEmpty() {
		r.errorf(n, "%s needs entries of the form `name: value`, with a space after the colon", what)
	}
	var list []yamlkey.Pair
	lines := map[string]int{}
	for _, e := range n.Pairs() {
		name := names.Fold(e.Key.Value)
		switch first, repeats := lines[name]; {
		case name == "" || strings.ContainsAny(name, "\x00\r\n"):
			r.errorf(e.Key, "an entry of %s needs a name, on one line", what)
		case repeats:
			r.errorf(e.Key, "%s has %q twice, here and on line %d: rename or remove one", what, e.Key.Value, first)
		default:
			list, lines[name] = append(list, e), e.Key.Line
		}
	}
	return list
}

// section returns the entries of a mapping of the author's own names, which may be absent.
func (r *reporter) section(f fields, key string) []yamlkey.Pair {
	n, ok := f.get(key)
	if !ok {
		return nil
	}
	return r.entries(n, key)
}

// fields reads a mapping with some of the given keys. A key with no value is a mistake, since its default
// may mean something else altogether: a set with no codes is every row. Only a section may be left empty.
func (r *reporter) fields(n yamlkey.Node, what string, keys ...string) fields {
	f := fields{n, what, map[string]yamlkey.Node{}, map[string]bool{}}
	if !n.IsMap() && !n.IsEmpty() {
		r.errorf(n, "%s needs keys, as in {%s: …}, with a space after each colon", what, keys[0])
		for _, key := range keys {
			f.faulty[key] = true
		}
		return f
	}
	for _, e := range r.entries(n, what) {
		switch key := names.Fold(e.Key.Value); {
		case !slices.Contains(keys, key):
			r.errorf(e.Key, "unknown key %q in %s: %s", e.Key.Value, what, suggest(key, keys))
			f.faulty[names.Nearest(key, keys)] = true
		case !e.Value.IsEmpty():
			f.values[key] = e.Value
		case !slices.Contains([]string{"features", "automatic", "include", "exclude", "outcomes"}, key):
			r.errorf(e.Key, "%s has no value in %s: give it one", key, what)
			f.faulty[key] = true
		}
	}
	return f
}

func (r *reporter) require(f fields, keys ...string) {
	for _, key := range keys {
		if !f.tried(key) {
			r.errorf(f.node, "%s needs the key %s", f.what, key)
		}
	}
}

// text reads a single value as it was typed, less outer spaces. It is "" after a mistake.
func (r *reporter) text(n yamlkey.Node, what string) string {
	text, err := n.Text()
	text = strings.Trim(text, " \t\r\n")
	switch {
	case err != nil:
		r.errorf(n, "%s needs a single value; put it in quotes if it holds brackets or a colon", what)
	case text == "":
		r.errorf(n, "%s is blank", what)
	case strings.Contains(text, "\x00"):
		r.errorf(n, "%s holds a NUL character: remove it", what)
	default:
		return text
	}
	return ""
}

// items reads a list that is not empty. A lone value is a list of one.
func (r *reporter) items(n yamlkey.Node, what string) []yamlkey.Node {
	items := n.Items()
	if len(items) == 0 {
		r.errorf(n, "%s lists nothing", what)
	}
	return items
}

// choice reads a key that holds one of some words, in any case. It is "" if absent, or after a mistake.
func (r *reporter) choice(f fields, key string, choices ...string) string {
	n, ok := f.get(key)
	if !ok {
		return ""
	}
	word := strings.ToLower(r.text(n, key))
	if word != "" && !slices.Contains(choices, word) {
		r.errorf(n, "%s cannot be %q: write %s", key, n.Value, strings.Join(choices, " or "))
		return ""
	}
	return word
}

// A scope holds named things in the order written, and finds them without regard to case.
type scope[T any] struct {
	names  []string
	values []T
	index  map[string]int
	// unread is set if the section that declares them could not be read, so that no name is called unknown.
	unread bool
}

func (s *scope[T]) add(name string, v T) {
	if s.index == nil {
		s.index = map[string]int{}
	}
	s.index[names.Fold(name)] = len(s.values)
	s.names, s.values = append(s.names, name), append(s.values, v)
}

// find returns what n names, or reports that nothing has that name.
func (s *scope[T]) find(r *reporter, n yamlkey.Node, kind string, builtIn ...string) (v T, ok bool) {
	name := r.text(n, "the name of the "+kind)
	if i, ok := s.index[names.Fold(name)]; ok {
		return s.values[i], true
	}
	if name != "" && !s.unread && len(r.mistakes) < mostMistakes {
		r.errorf(n, "unknown %s %s: %s", kind, strconv.Quote(name), suggest(name, slices.Concat(s.names, builtIn)))
	}
	return v, false
}
