package cohort

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/yamlkey"
)

// Unlink parts some columns' values from their rows, for a blind analysis. In the table that it returns
// those columns are blank, and [Table.Unlinked] has their values. Nothing in either shows which row held
// which. Names that the table lacks are passed over. It fails if the [Preparation] chooses rows by one
// of the columns.
func (t *Table) Unlink(columns ...string) (*Table, error) { return t.unlink(columns, t.preparation) }

// Unlinked returns the columns that were parted from the rows, each sorted on its own. After
// [Options.Unlink] they hold the values of all the rows read, even those that a [Preparation] left out.
func (t *Table) Unlinked() *Table {
	sorted := &Table{name: t.name}
	if len(t.unlinked) > 0 {
		sorted.rows = t.unlinked[0].Len()
	}
	return sorted.With(t.unlinked...)
}

func (t *Table) unlink(columns []string, p Preparation) (*Table, error) {
	for _, name := range columns {
		c := t.Column(name)
		if c == nil || t.Unlinked().Column(name) != nil {
			continue
		}
		if len(t.unlinked) > 0 && t.unlinked[0].Len() != t.rows {
			return nil, fmt.Errorf("%s: column %s must be unlinked with the others, as the table is read, since rows were left out after that", t.name, scalar.Quote(c.Name()))
		}
		if err := p.checkBlindTo(c.Name(), columns, t); err != nil {
			return nil, fmt.Errorf("%s: %w", t.name, err)
		}
		t = t.replace(c, &Categories(c.Name(), make([]string, t.rows)).data)
		t.unlinked, t.notes = append(slices.Clip(t.unlinked), c.sorted(t.name)), t.notesWithout(c)
	}
	return t, nil
}

// checkBlindTo refuses the steps whose choice of rows depends on a column, which is one of all those to unlink.
func (p Preparation) checkBlindTo(column string, all []string, t *Table) error {
	same := func(name string) bool { return names.Fold(name) == names.Fold(column) }
	const why = "so which rows remain would depend on the outcomes, and a blind run cannot see them"
	for name := range p.Keep {
		if same(name) {
			return fmt.Errorf("`keep` chooses rows by column %s, %s: take it off `keep`", scalar.Quote(column), why)
		}
	}
	if slices.ContainsFunc(p.JoinRows, same) {
		return fmt.Errorf("`join_rows` matches rows by column %s, %s: take it off `join_rows`", scalar.Quote(column), why)
	}
	if !p.DropDuplicates || slices.ContainsFunc(p.DuplicatesExcept, same) {
		return nil
	}
	except := slices.DeleteFunc(slices.Concat(p.DuplicatesExcept, all), func(name string) bool { return t.Column(name) == nil })
	slices.Sort(except)
	return errors.New("`duplicates` compares rows by column " + scalar.Quote(column) + ", " + why +
		". For the blind run and the full one alike, write in the study file: `" + yamlkey.Line("duplicates", yamlkey.List(slices.Compact(except)...), "except") + "`")
}

// sorted returns c's values in order, blanks first. A column that cannot be read gives none, and an error
// that names no cell.
func (c *Column) sorted(table string) *Column {
	if c.Err() != nil {
		blank := Categories(c.Name(), make([]string, c.Len()))
		blank.data.Err = fmt.Errorf("%s: column %s cannot be read, and a blind run names no cell of an outcome. Run without --blind: "+
			"it will stop before any estimate, and give the place and the cure", table, scalar.Quote(c.Name()))
		return blank
	}
	if c.Kind() == Flag || c.Kind() == Number { // made anew, since a flag is spelt as in its first rows
		values := make([]float64, c.Len())
		for row := range values {
			values[row] = c.Float(row) + 0 // adding zero makes -0 into 0
		}
		slices.Sort(values)
		return Numbers(c.Name(), values)
	}
	rows := rowsWhere(c.Len(), func(int) bool { return true })
	slices.SortFunc(rows, func(a, b int) int {
		return cmp.Or(cmp.Compare(c.Code(a), c.Code(b)), cmp.Compare(c.Float(a), c.Float(b)))
	})
	return &Column{*c.gathered(rows, runsOf(rows))}
}

var lineOfNote = regexp.MustCompile(`^(\d+): `)

// notesWithout returns the notes less whatever may show the order of c's cells: a note on c itself may
// quote its first, and a note on some line among the rows may be there for a cell of c.
func (t *Table) notesWithout(c *Column) []string {
	firstPlace := t.Place(0)
	prefix := strings.TrimRight(firstPlace, "0123456789")
	first, _ := strconv.Atoi(firstPlace[len(prefix):])
	notes := t.Notes()
	for at, note := range notes {
		if strings.HasPrefix(note, "column "+scalar.Quote(c.Name())+" ") {
			notes[at] = fmt.Sprintf("column %s is read as a %s", scalar.Quote(c.Name()), c.Kind())
		} else if m := lineOfNote.FindStringSubmatch(strings.TrimPrefix(note, prefix)); m != nil {
			if line, _ := strconv.Atoi(m[1]); line >= first {
				notes[at] = t.name + ", at a line that a blind run does not name: " + note[len(prefix)+len(m[0]):]
			}
		}
	}
	return notes
}
