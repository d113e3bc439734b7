package overlap

import (
	"fmt"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/names"
)

// Select reports which rows of t are in the region. The table needs only the columns that the
// rules name. Select applies the rules alone: it does not check that a row is within the ranges
// and levels of the table that they were learned on.
func (r Rules) Select(t *cohort.Table) ([]bool, error) {
	if err := r.Form.check(); err != nil {
		return nil, err
	}
	union := bitset.New(t.Len())
	for _, clause := range r.Clauses {
		met := bitset.Full(t.Len())
		for _, c := range clause.Conditions {
			test, err := c.bind(t)
			if err != nil {
				return nil, err
			}
			met.And(bitset.Where(t.Len(), test))
		}
		union.Or(met)
	}
	selected := make([]bool, t.Len())
	for i := range selected {
		selected[i] = r.Form == None || union.Has(i) != (r.Form == CNF)
	}
	return selected, nil
}

func (f Form) check() error {
	if slices.Contains([]Form{"", DNF, CNF, Box, None}, f) {
		return nil
	}
	return fmt.Errorf("unknown form of rules %q: use dnf, cnf, box or none", string(f))
}

// bind returns the condition as a test of t's rows.
func (c Condition) bind(t *cohort.Table) (func(row int) bool, error) {
	column := t.Column(c.Column)
	if column == nil {
		return nil, fmt.Errorf("%s: no column %q, which the condition %s needs", t.Name(), c.Column, c)
	}
	if err := column.Err(); err != nil {
		return nil, err
	}
	switch c.Op {
	case IsMissing, IsKnown:
		return func(i int) bool { return column.Missing(i) == (c.Op == IsMissing) }, nil
	case Equal, NotEqual:
		return c.bindLevel(column), nil
	}
	yesNo := c.Op == IsTrue || c.Op == IsFalse
	if kind := column.Kind(); column.MissingCount() < column.Len() && (kind == cohort.Category || yesNo && kind != cohort.Flag) {
		return nil, fmt.Errorf("%s: column %q is a %s, so the condition %s cannot test it", t.Name(), column.Name(), kind, c)
	}
	if c.Op < IsTrue || c.Op > AtLeast {
		return nil, fmt.Errorf("the condition %s has an unknown test", c)
	}
	return func(i int) bool {
		v := column.Float(i) // a missing value is NaN, which fails every comparison
		return [...]bool{IsTrue: v == 1, IsFalse: v == 0, Less: v < c.Number, AtMost: v <= c.Number, Greater: v > c.Number, AtLeast: v >= c.Number}[c.Op]
	}, nil
}

func (c Condition) bindLevel(column *cohort.Column) func(row int) bool {
	level, want := names.Fold(c.Level), c.Op == Equal
	if column.Kind() != cohort.Category { // a few rows of a category may look like flags or numbers
		return func(i int) bool { return !column.Missing(i) && (names.Fold(column.Text(i)) == level) == want }
	}
	code := levelCode(column, c.Level)
	return func(i int) bool { return !column.Missing(i) && (column.Code(i) == code) == want }
}

// levelCode returns the index of a level among a category's, or -1.
func levelCode(column *cohort.Column, level string) int {
	level = names.Fold(level)
	return slices.IndexFunc(column.Levels(), func(l string) bool { return names.Fold(l) == level })
}
