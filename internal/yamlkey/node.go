package yamlkey

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/opekit/opekit/internal/names"
)

// A Node is a YAML value that knows how to name its place. Its file is empty under Set.
type Node struct {
	*yaml.Node
	file, key string
	lines     []string // of the file
	Again     bool     // its key came earlier in the same mapping
}

func (n Node) at(child *yaml.Node) Node {
	if child.Kind == yaml.AliasNode {
		child = child.Alias
	}
	return Node{Node: child, file: n.file, key: n.key, lines: n.lines}
}

// Place returns "file:line:col: ", or nothing under Set.
func (n Node) Place() string {
	if n.file == "" {
		return ""
	}
	return fmt.Sprintf("%s:%d:%d: ", n.file, n.Line, n.Column)
}

// Written returns the node's line as it stands in the file, from the node's first character on.
func (n Node) Written() string {
	if n.Line < 1 || n.Line > len(n.lines) {
		return ""
	}
	line := []rune(n.lines[n.Line-1])
	return string(line[min(n.Column-1, len(line)):])
}

// Errorf returns an error that starts with the node's place and key.
func (n Node) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s%s %s", n.Place(), n.key, fmt.Sprintf(format, args...))
}

// IsMap reports whether the node is a mapping.
func (n Node) IsMap() bool { return n.Kind == yaml.MappingNode }

// IsEmpty is true of a key with nothing after it. NULL and ~ are text: they are likely spellings
// of a missing value.
func (n Node) IsEmpty() bool { return n.Kind == yaml.ScalarNode && n.Value == "" && n.Style == 0 }

// A Pair is one entry of a mapping.
type Pair struct{ Key, Value Node }

// Pairs returns the entries of a mapping in order, repeats included. YAML's merge key, `<<: *anchor`,
// stands for those entries of the anchored mappings whose names the mapping does not have already.
func (n Node) Pairs() []Pair { return n.pairs(map[*yaml.Node]bool{}) }

func (n Node) pairs(merged map[*yaml.Node]bool) []Pair {
	if merged[n.Node] || !n.IsMap() { // a mapping may be merged twice, or into itself
		return nil
	}
	merged[n.Node] = true
	has := map[string]bool{}
	for entry := range slices.Chunk(n.Content, 2) {
		has[names.Fold(n.at(entry[0]).Value)] = true
	}
	var list []Pair
	for entry := range slices.Chunk(n.Content, 2) {
		key, value := n.at(entry[0]), n.at(entry[1])
		if key.Tag != "!!merge" || slices.ContainsFunc(value.Items(), func(item Node) bool { return !item.IsMap() }) {
			list = append(list, Pair{key, value})
			continue
		}
		for _, item := range value.Items() {
			for _, p := range item.pairs(merged) {
				if name := names.Fold(p.Key.Value); !has[name] {
					list, has[name] = append(list, p), true
				}
			}
		}
	}
	return list
}

// Each visits the entries of a mapping, in which no name may come twice.
func (n Node) Each(visit func(key, value Node) error) error {
	return n.entries(func(string) bool { return false }, visit)
}

func (n Node) entries(mayRepeat func(name string) bool, visit func(key, value Node) error) error {
	if n.IsEmpty() {
		return nil
	}
	if !n.IsMap() {
		return n.Errorf("needs entries of the form `name: value`, with a space after the colon")
	}
	var errs []error
	seen, folded := map[string]bool{}, map[string]bool{}
	for _, entry := range n.Pairs() {
		key, value := entry.Key, entry.Value
		if seen[key.Value] && !mayRepeat(key.Value) {
			errs = append(errs, key.Errorf("has %q twice: keep one", key.Value))
		}
		value.Again = folded[names.Fold(key.Value)]
		seen[key.Value], folded[names.Fold(key.Value)] = true, true
		errs = append(errs, visit(key, value))
	}
	return errors.Join(errs...)
}

// Decode reads a mapping whose keys, after prefix, are among keys or lead to some of them.
func (n Node) Decode(keys []Key, prefix string) error {
	mayRepeat := func(name string) bool {
		name = prefix + names.Fold(name)
		return slices.ContainsFunc(keys, func(k Key) bool { return k.Name == name && k.Repeats || strings.HasPrefix(k.Name, name+".") })
	}
	return n.entries(mayRepeat, func(entry, value Node) error {
		value.key = prefix + names.Fold(entry.Value)
		for _, k := range keys {
			switch {
			case k.Name == value.key && value.IsEmpty() && n.file != "":
				return nil
			case k.Name == value.key:
				return k.Read(value)
			case strings.HasPrefix(k.Name, value.key+".") && !value.IsMap() && !value.IsEmpty():
				return value.Errorf("holds keys of its own, such as {%s: …}", strings.TrimPrefix(k.Name, value.key+"."))
			case strings.HasPrefix(k.Name, value.key+"."):
				return value.Decode(keys, value.key+".")
			}
		}
		return fmt.Errorf("%sunknown key %q; %s", entry.Place(), prefix+entry.Value, suggestKey(keys, prefix, value.key))
	})
}

func suggestKey(keys []Key, prefix, typed string) string {
	var here, all []string
	for _, k := range keys {
		if strings.HasSuffix(k.Name, "."+typed) {
			return fmt.Sprintf("did you mean %q?", k.Name)
		}
		if rest, ok := strings.CutPrefix(k.Name, prefix); ok {
			head, _, _ := strings.Cut(rest, ".")
			here, all = append(here, head), append(all, rest)
		}
	}
	here = slices.Compact(here)
	if near := names.Nearest(strings.TrimPrefix(typed, prefix), slices.Concat(here, all)); near != "" {
		return fmt.Sprintf("did you mean %q?", prefix+near)
	}
	return "the keys here are " + strings.Join(here, ", ")
}
