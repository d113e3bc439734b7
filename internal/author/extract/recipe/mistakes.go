package recipe

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/internal/yamlkey"
)

// mostMistakes is how many are reported: a file with more is not a recipe.
const mostMistakes = 200

// Invalid is the error of a recipe with mistakes.
type Invalid struct {
	// Partial is what could be read, so that its tables and columns can be looked for in the same run. Any
	// of its Names may be empty and any Union short. No query can be made of it.
	Partial  *Recipe
	mistakes []mistake
}

// Error gives each mistake on a line of its own, as file:line:col: message.
func (e *Invalid) Error() string {
	return strings.Join(names.Of(e.mistakes, func(m mistake) string { return m.text }), "\n")
}

type mistake struct {
	line, col int
	text      string
}

// A reporter collects the mistakes of one file.
type reporter struct {
	file     string
	mistakes []mistake
}

func (r *reporter) errorf(n yamlkey.Node, format string, args ...any) {
	r.errorAt(n.Line, n.Column, fmt.Sprintf(format, args...))
}

func (r *reporter) errorAt(line, col int, message string) {
	m := mistake{line, col, safe.Line(fmt.Sprintf("%s:%d:%d: %s", r.file, line, col, message))}
	if len(r.mistakes) < mostMistakes && !slices.Contains(r.mistakes, m) { // an anchor's may be met again
		r.mistakes = append(r.mistakes, m)
	}
}

func (r *reporter) sorted() []mistake {
	slices.SortStableFunc(r.mistakes, func(a, b mistake) int { return cmp.Or(a.line-b.line, a.col-b.col) })
	return r.mistakes
}

// suggest ends a message about an unknown name with the nearest that is known, or else with all of them.
func suggest(name string, known []string) string {
	if near := names.Nearest(name, known); near != "" {
		return fmt.Sprintf("did you mean %q?", near)
	}
	if len(known) == 0 {
		return "the recipe has none"
	}
	return "choose from " + words.List(known, 12)
}
