package overlap

import (
	"context"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/parallel"
	"github.com/opekit/opekit/overlap/internal/rulesearch"
)

// A catalogue holds a table's candidate conditions (literals), as sets of rows and in printable form.
type catalogue struct {
	space      *rulesearch.Space
	sets       []bitset.Set // by the space's set number
	conditions []Condition  // by the space's literal number
}

// A partition cuts the known values of one column into cells, and lists the tests on them.
type partition struct {
	measures []float64 // of the cells, under the uniform reference; they total 1
	tests    []test
	known    bitset.Set // nil if no value is missing
}

// A test is a pair of opposite conditions, and the cells and rows that meet the first.
type test struct {
	yes, no Condition
	cells   uint64
	rows    bitset.Set
	fine    bool // tried only in place of another test of its column

	awkwardness float64 // from 0 to 1: see cut
}

// A purpose is what literals are for: support or coverage, and short rules or priced ones.
type purpose struct{ support, short bool }

// newCatalogue builds the literals of t.
func newCatalogue(ctx context.Context, t *cohort.Table, extra []Condition, use purpose) (*catalogue, error) {
	columns := t.Columns()
	wanted := map[*cohort.Column][]Condition{}
	for _, c := range extra {
		column := t.Column(c.Column)
		wanted[column] = append(wanted[column], c)
	}
	for _, column := range columns {
		if err := column.Err(); err != nil {
			return nil, err
		}
	}
	parts, err := parallel.Map(ctx, len(columns), func(j int) []partition {
		switch column := columns[j]; {
		case column.MissingCount() == column.Len():
			return nil
		case column.Kind() == cohort.Flag:
			return []partition{splitFlag(column)}
		case column.Kind() == cohort.Category:
			return splitCategory(column, wanted[column], use.support)
		default:
			return []partition{splitNumber(column, wanted[column], use)}
		}
	})
	if err != nil {
		return nil, err
	}
	c := &catalogue{space: rulesearch.NewSpace(), sets: []bitset.Set{rulesearch.All: nil, rulesearch.None: nil}}
	for j, column := range columns {
		for _, part := range parts[j] {
			if len(part.tests) > 0 || part.known != nil {
				c.add(column, part)
			}
		}
	}
	return c, nil
}

// add enters a column's literals. Blanks are a last cell, whose measure is their share of the rows,
// so that volume gives no reason either to keep them or to drop them.
func (c *catalogue) add(column *cohort.Column, part partition) {
	addSet := func(cells uint64, rows bitset.Set) int {
		c.sets = append(c.sets, rows)
		return c.space.AddSet(cells)
	}
	addLiteral := func(condition Condition, plus, minus int, t test) {
		if c.space.AddLiteral(plus, minus, t.fine) {
			c.space.SetAwkwardness(t.awkwardness)
			condition.Column, condition.Date = column.Name(), column.Kind() == cohort.Date
			c.conditions = append(c.conditions, condition)
		}
	}
	known := rulesearch.All
	if part.known == nil {
		c.space.AddColumn(part.measures)
	} else {
		blank := float64(column.MissingCount()) / float64(column.Len())
		for i := range part.measures {
			part.measures[i] *= 1 - blank
		}
		c.space.AddColumn(append(part.measures, blank))
		known = addSet(1<<len(part.measures)-1, part.known)
		addLiteral(Condition{Op: IsKnown}, known, rulesearch.None, test{})
		addLiteral(Condition{Op: IsMissing}, rulesearch.All, known, test{})
	}
	// Every first condition goes in before any opposite, so that `x = "M"` is kept and its duplicate `x != "F"` is not.
	sets := make([]int, len(part.tests))
	for i, t := range part.tests {
		sets[i] = addSet(t.cells, t.rows)
		addLiteral(t.yes, sets[i], rulesearch.None, t)
	}
	for i, t := range part.tests {
		addLiteral(t.no, known, sets[i], t)
	}
}

// knownRows returns the rows that have a value, or nil if all do.
func knownRows(column *cohort.Column) bitset.Set {
	if column.MissingCount() == 0 {
		return nil
	}
	return bitset.Where(column.Len(), func(i int) bool { return !column.Missing(i) })
}

func splitFlag(column *cohort.Column) partition {
	ones, _ := column.Bits()
	part := partition{measures: []float64{1}, known: knownRows(column)}
	if n := bitset.Set(ones).Count(); n > 0 && n < column.Len()-column.MissingCount() {
		part.measures = []float64{0.5, 0.5}
		part.tests = []test{{yes: Condition{Op: IsTrue}, no: Condition{Op: IsFalse}, cells: 1, rows: ones}}
	}
	return part
}

// describe returns a clause's conditions by column, a lower bound before an upper.
func (c *catalogue) describe(clause rulesearch.Clause) []Condition {
	conditions := make([]Condition, len(clause))
	for i, l := range clause {
		conditions[i] = c.conditions[l]
		if op := conditions[i].Op; i > 0 && (op == Greater || op == AtLeast) && conditions[i-1].Column == conditions[i].Column {
			conditions[i-1], conditions[i] = conditions[i], conditions[i-1]
		}
	}
	return conditions
}
