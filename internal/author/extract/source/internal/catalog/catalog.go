// Package catalog finds a name that a user wrote among those that a server lists.
package catalog

import (
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
)

// Pick returns the place in known of the name, or else of the only one that differs from it just in case,
// or else -1. If several do, the error lists them; kind is "table" or "schema".
func Pick(kind, name string, known []string) (int, error) {
	if i := slices.Index(known, name); i >= 0 {
		return i, nil
	}
	found, folded := -1, names.Fold(name)
	var alike []string
	for i, candidate := range known {
		if names.Fold(candidate) == folded {
			found, alike = i, append(alike, candidate)
		}
	}
	if len(alike) > 1 {
		return -1, fmt.Errorf("the %s %q could be any of %s: write it in the same case as the one you mean", kind, name, words.Quoted(alike, 5))
	}
	return found, nil
}

// NoSchema returns the error for a --schema that is not among the known ones.
func NoSchema(name string, known []string) error {
	if near := names.Nearest(name, known); near != "" {
		return fmt.Errorf("there is no schema %q: did you mean %q?", name, near)
	}
	return fmt.Errorf("there is no schema %q: the server has %s", name, words.Quoted(known, 10))
}
