package cohort

import (
	"context"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/parallel"
)

// grid is a table as any format's reader leaves it: named, but not yet typed.
type grid struct {
	name      string
	headings  []string
	batches   []*batch
	rows      int
	places    places
	notes     []string
	delimiter byte // of text; 0 for a format that stores numbers as numbers
}

func (g *grid) notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); len(g.notes) == 0 || note != g.notes[len(g.notes)-1] {
		g.notes = append(g.notes, note)
	}
}

func (g *grid) place(row int) string { return g.places.describe(g.name, row) }

func (g *grid) add(b *batch) error {
	for _, s := range b.places {
		g.places.add(stretch{g.rows + s.row, s.line, s.prefix})
	}
	g.rows += b.rows
	g.batches, b.places = append(g.batches, b), nil
	if err := checkSize(int64(g.rows), int64(len(g.headings))); err != nil {
		return fmt.Errorf("%s: %w", g.name, err)
	}
	return nil
}

// unnamedPattern matches a blank heading, and those that pandas and readr make up for one.
var unnamedPattern = regexp.MustCompile(`^(?:|Unnamed: \d+(?:\.\d+)?|__index_level_\d+__|\.\.\.\d+)$`)

// table gives each column its type.
func (g *grid) table(ctx context.Context, opt Options) (*Table, error) {
	if g.rows == 0 {
		return nil, fmt.Errorf("%s: there are column names, but no rows below them", g.name)
	}
	results := make([]typed, len(g.headings))
	mark, _ := opt.decimalMark()
	for _, todo := range g.rounds() {
		if err := g.inferAll(ctx, opt, todo, mark, results); err != nil {
			return nil, err
		}
		if g.rows > hugeRows {
			runtime.GC() // so that the next round reuses what this one freed, and the heap does not double
		}
	}
	if err := g.settleMarks(ctx, opt, results); err != nil {
		return nil, err
	}
	columns := g.named(results)
	if len(g.headings) == 0 {
		return nil, fmt.Errorf("%s: no column holds one plain value a row; flatten the table", g.name)
	}
	if len(columns) == 0 {
		return nil, fmt.Errorf("%s: no column has a name; set `header_line` to the line that names them", g.name)
	}
	t := &Table{name: g.name, rows: g.rows, notes: g.notes, places: g.places}
	return t.With(columns...), nil
}

// hugeRows is the size past which memory matters more than a few milliseconds.
const hugeRows = 1_000_000

// rounds orders the columns to keep the peak of memory low: first those that need much room to
// work in, then those that only change form, and last those that grow.
func (g *grid) rounds() [3][]int {
	var rounds [3][]int
	for j := range g.headings {
		round := 2
		if words, _ := mostlyDistinct(g.batches, j); g.rows <= hugeRows || words > g.rows/2 {
			round = 0
		} else if !slices.ContainsFunc(g.batches, func(b *batch) bool { return b.pieces[j].other != nil && b.pieces[j].other.width > 2 }) {
			round = 1
		}
		rounds[round] = append(rounds[round], j)
	}
	return rounds
}

// typed is what came of one column's inference.
type typed struct {
	column *Column
	note   string
	shown  decimalMark
}

func (g *grid) inferAll(ctx context.Context, opt Options, todo []int, mark decimalMark, results []typed) error {
	categorical, numeric := foldedSet(opt.Categorical), foldedSet(opt.Numeric)
	return parallel.For(ctx, len(todo), func(k int) error {
		j := todo[k]
		name := g.headings[j]
		v, err := newVocabulary(g.batches, j)
		if err != nil {
			return fmt.Errorf("%s: column %s has %w", g.name, quote(name), err)
		}
		in := inference{vocabulary: v, name: name, numeric: numeric[names.Fold(name)], stored: g.delimiter == 0, place: g.place, mark: mark}
		codes := categorical[names.Fold(name)] && !in.numeric
		v.dropMissing(opt.missing(name), codes)
		var c *Column
		if codes {
			c = in.categories()
		} else {
			c = in.column()
		}
		results[j] = typed{c, in.note, in.shown}
		if in.shown != pointDoubt && in.shown != commaDoubt {
			for _, b := range g.batches {
				b.pieces[j] = piece{} // free it for the columns to come
			}
		}
		return nil
	})
}

func foldedSet(list []string) map[string]bool {
	set := make(map[string]bool, len(list))
	for _, s := range list {
		set[names.Fold(s)] = true
	}
	return set
}

// named returns the columns that have a name. Of several with one name, the first stays, and
// carries an error unless the others repeat it exactly.
func (g *grid) named(results []typed) []*Column {
	var columns []*Column
	first := map[string]int{}
	for j, r := range results {
		c := r.column
		k, repeated := first[names.Fold(c.name)]
		switch unnamed := unnamedPattern.MatchString(c.name); {
		case unnamed && c.missing == c.rows:
		case unnamed:
			g.notef("column %d has no name, so it is left out; if it is more than a row index, name it", j+1)
		case repeated && sameCells(c, results[k].column):
			g.notef("column %d repeats column %d, %s, so it is left out", j+1, k+1, quote(c.name))
		case repeated:
			results[k].column.err = fmt.Errorf("%s: columns %d and %d are both named %s, and differ. Rename one, or list the name under `ignore` in the study file",
				g.name, k+1, j+1, quote(c.name))
		default:
			first[names.Fold(c.name)] = j
			columns = append(columns, c)
			if r.note != "" {
				g.notef("column %s %s", quote(c.name), r.note)
			}
		}
	}
	return columns
}

func sameCells(a, b *Column) bool {
	return a.kind == b.kind && b.err == nil && a.err == nil &&
		slices.Equal(a.ones, b.ones) && slices.Equal(a.blanks, b.blanks) && slices.Compare(a.floats, b.floats) == 0 &&
		slices.Equal(a.codes, b.codes) && slices.EqualFunc(a.levels, b.levels, strings.EqualFold)
}
