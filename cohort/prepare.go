package cohort

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/opekit/opekit/cohort/internal/infer"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
)

// A preparer carries out a Preparation on one table: first on the cells' text (prepare_text.go),
// then on typed values (prepare_values.go), and last on whole rows (prepare_rows.go).
type preparer struct {
	Preparation
	opt raw.Options
	log notice.Log
	// shortYears holds, for a column's folded name, whether each row has a year of two digits.
	shortYears map[string][]bool
}

// prepare types g, and mends it as the options say. Every format passes through here.
func prepare(ctx context.Context, g *raw.Grid, steps Preparation, toUnlink []string, opt raw.Options) (*Table, error) {
	p := &preparer{Preparation: steps, opt: opt, shortYears: map[string][]bool{}}
	if err := p.mendText(g); err != nil {
		return nil, err
	}
	t, err := newTable(ctx, g, opt)
	read := g.Rows
	unlink := func(t *Table) (*Table, error) { return t.unlink(toUnlink, steps) }
	for _, step := range []func(*Table) (*Table, error){p.mendValues, unlink, p.dropDuplicates, p.joinRows, p.keepRanges} {
		if err := errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
		t, err = step(t)
	}
	if err != nil {
		return nil, err
	}
	t.preparation, t.notices, t.dropped = steps, p.log, read-t.rows
	return t, nil
}

// Preparation returns what the table was prepared by.
func (t *Table) Preparation() Preparation { return t.preparation }

// RowsRead returns the number of rows before the [Preparation] dropped or joined any.
func (t *Table) RowsRead() int { return t.rows + t.dropped }

// Notices returns what the [Preparation] did, and what it names that the table lacks.
func (t *Table) Notices() []notice.Notice { return slices.Clone(t.notices) }

// RowNumber returns a row's number among the file's rows, from 1. It is row+1 unless a
// [Preparation] dropped or joined rows; a joined row has the number of its first. The rows of a
// [Table.Subset] are numbered afresh.
func (t *Table) RowNumber(row int) int {
	if t.numbered {
		row = t.origin[row]
	}
	return row + 1
}

// absentColumn says that a key names a column which is not among those of the table.
func absentColumn(key, column string, columns []string) notice.Text {
	hint := notice.Format("its columns are %s", notice.Quoted[notice.Column](columns, 15))
	if near := names.Nearest(column, columns); near != "" {
		hint = notice.Format("the nearest is %q", notice.Column(near))
	}
	return notice.Format("`%s` names column %q, which the table lacks; %s", notice.Plain(key), notice.Name(column), hint)
}

// warnAbsent warns of a key on values whose column is not there. That is no error, since one study
// serves both a cohort and new patients, who have no outcome.
func (p *preparer) warnAbsent(key, column string, columns []string) {
	p.log.Warn("key_column_absent", "The study's %s. That entry does nothing: correct the name, or remove it.", absentColumn(key, column, columns))
}

// needed returns a column without which a key on rows cannot be carried out.
func needed(t *Table, key, name string) (*Column, error) {
	if c := t.Column(name); c != nil {
		return c, c.Err()
	}
	return nil, fmt.Errorf("%s: %s", t.name, absentColumn(key, name, names.Of(t.columns, (*Column).Name)))
}

// replace returns t with data in the place of column c.
func (t *Table) replace(c *Column, data *infer.Column) *Table {
	columns := t.Columns()
	columns[slices.Index(columns, c)] = &Column{*data}
	return t.With(columns...)
}

func rowCount(n int) notice.Count { return notice.Count{N: n, Noun: "row"} }
