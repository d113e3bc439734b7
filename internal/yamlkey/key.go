package yamlkey

import (
	"maps"
	"slices"
	"strconv"
	"strings"
)

// A Key is one entry of a file. A dotted name, such as coverage.beta, is an entry of a nested map.
type Key struct {
	Name string
	Read func(Node) error
	Show func() string // the value as Read would take it; may be nil
	// Repeats is set if the key may be given again, so that a line can be pasted at the end of any file.
	Repeats bool
}

// TextKey is a key that holds a single value.
func TextKey(name string, to *string) Key {
	return Key{Name: name, Read: func(n Node) (err error) {
		*to, err = n.Text()
		return err
	}}
}

// ListKey replaces the list, so that --set overrides a file. A repeat within a file adds to it.
func ListKey(name string, to *[]string) Key {
	return Key{Name: name, Repeats: true, Read: func(n Node) error {
		list, err := n.List()
		if n.Again {
			list = AddTo(*to, list)
		}
		*to = list
		return err
	}}
}

// AddTo returns a new list of the old items and those of more that are not among them.
func AddTo(old, more []string) []string {
	return slices.Insert(slices.DeleteFunc(more, func(item string) bool { return slices.Contains(old, item) }), 0, old...)
}

// MapKey adds to the map, so that --set inputs.age=AGE keeps the file's other inputs.
func MapKey[V string | []string](name string, to *map[string]V, value func(Node) (V, error)) Key {
	return Key{Name: name, Repeats: true, Read: func(n Node) error {
		merged := map[string]V{}
		maps.Copy(merged, *to)
		*to = merged
		return n.Each(func(entry, v Node) (err error) {
			merged[entry.Value], err = value(v)
			return err
		})
	}}
}

// ListsKey is a MapKey of lists, to which a repeat within a file adds.
func ListsKey(name string, to *map[string][]string) Key {
	return Key{Name: name, Repeats: true, Read: func(n Node) error {
		old := *to
		err := MapKey(name, to, Node.List).Read(n)
		for entry, list := range old {
			if n.Again {
				(*to)[entry] = AddTo(list, slices.Clone((*to)[entry]))
			}
		}
		return err
	}}
}

// ChoiceKey is a key that holds one of some words, in any case.
func ChoiceKey[T ~string](name string, to *T, choices ...T) Key {
	return Key{Name: name, Read: func(n Node) error {
		text, err := n.Text()
		if err != nil {
			return err
		}
		*to = T(strings.ToLower(text))
		if slices.Contains(choices, *to) {
			return nil
		}
		words := make([]string, len(choices))
		for i, c := range choices {
			words[i] = string(c)
		}
		return n.Errorf("cannot be %q: write one of %s", text, strings.Join(words, ", "))
	}, Show: func() string { return string(*to) }}
}

// NumberKey is a key that holds a number.
func NumberKey(name string, to *float64, allowed Span) Key {
	return Key{Name: name, Read: func(n Node) (err error) {
		*to, err = n.Number(allowed)
		return err
	}, Show: func() string { return strconv.FormatFloat(*to, 'g', -1, 64) }}
}

// WholeKey is a key that holds a whole number from low to high.
func WholeKey(name string, to *int, low, high int) Key {
	return Key{Name: name, Read: func(n Node) error {
		v, err := strconv.Atoi(n.Value)
		if err != nil || v < low || v > high {
			return n.Errorf("cannot be %q: write a whole number from %d to %d", n.Value, low, high)
		}
		*to = v
		return nil
	}, Show: func() string { return strconv.Itoa(*to) }}
}
