package cohort

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort/internal/infer"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/yamlkey"
)

// cell returns a number that two rows share only if they hold the same in c. A column that cannot
// be read is compared by its text, since it stores every bad cell as missing.
func (c *Column) cell(row int) uint64 {
	switch {
	case c.data.Words != nil:
		return uint64(c.data.Words[row])
	case c.Missing(row):
		return math.MaxUint64
	case c.Kind() == Category:
		return uint64(c.Code(row))
	}
	return math.Float64bits(c.Float(row) + 0) // adding zero makes -0 into 0
}

// groupRows returns the groups of two or more of the rows that agree in all the columns. Each is
// in the order of the table.
func groupRows(rows []int, columns []*Column) [][]int {
	groups := [][]int{rows}
	for _, c := range columns {
		var finer [][]int
		for _, group := range groups {
			slices.SortFunc(group, func(a, b int) int { return cmp.Or(cmp.Compare(c.cell(a), c.cell(b)), a-b) })
			for len(group) > 0 {
				n := 1
				for n < len(group) && c.cell(group[n]) == c.cell(group[0]) {
					n++
				}
				if n > 1 {
					finer = append(finer, group[:n])
				}
				group = group[n:]
			}
		}
		groups = finer
	}
	slices.SortFunc(groups, func(a, b []int) int { return a[0] - b[0] })
	return groups
}

func rowsWhere(n int, test func(row int) bool) []int {
	var rows []int
	for row := range n {
		if test(row) {
			rows = append(rows, row)
		}
	}
	return rows
}

// firstOfEach returns t with only the first row of each group, and the rows that are in none.
func (t *Table) firstOfEach(groups [][]int) *Table {
	later := make([]bool, t.rows)
	for _, group := range groups {
		for _, row := range group[1:] {
			later[row] = true
		}
	}
	return t.only(rowsWhere(t.rows, func(row int) bool { return !later[row] }))
}

// only returns the table that a file of just these rows would give: no level is left without a
// row. The rows keep their numbers and places.
func (t *Table) only(rows []int) *Table {
	if len(rows) == t.rows {
		return t
	}
	sub := t.Subset(rows)
	sub.numbered = true
	for _, c := range sub.columns { // these are new, so nobody sees them change
		switch {
		case c.Err() != nil:
		case c.Kind() == Category:
			c.data = *infer.Categories(c.Name(), texts(c))
		case c.Kind() == Number:
			c.data = *infer.Numbers(c.Name(), c.Floats())
		}
	}
	return sub
}

func texts(c *Column) []string {
	all := make([]string, c.Len())
	for row := range all {
		all[row] = c.Text(row)
	}
	return all
}

func (p *preparer) dropDuplicates(t *Table) (*Table, error) {
	if !p.DropDuplicates {
		return t, nil
	}
	compared := t.Columns()
	for _, name := range p.DuplicatesExcept {
		except := t.Column(name)
		if except == nil {
			p.warnAbsent("duplicates", name, names.Of(t.columns, (*Column).Name))
		}
		compared = slices.DeleteFunc(compared, func(c *Column) bool { return c == except })
	}
	if len(compared) == 0 {
		return nil, fmt.Errorf("%s: `duplicates` excepts every column, which leaves none to compare rows by", t.name)
	}
	left := t.firstOfEach(groupRows(rowsWhere(t.rows, func(int) bool { return true }), compared))
	p.log.Note("duplicates_dropped", "`duplicates` leaves out %s equal to an earlier one. All other counts are of the rows that remain.", rowCount(t.rows-left.rows))
	return left, nil
}

func (p *preparer) keepRanges(t *Table) (*Table, error) {
	for name, r := range inOrder(p.Keep) {
		c, err := needed(t, "keep", name)
		if err != nil {
			return nil, err
		}
		low, high, kind, _ := r.bounds()
		values, ok := valuesAs(c, kind)
		if !ok {
			return nil, fmt.Errorf("%s: `keep` gives a range of %ss, but column %s is read as a %s", t.name, kind, scalar.Quote(c.Name()), c.Kind())
		}
		rows := rowsWhere(t.rows, func(row int) bool { return low <= values[row] && values[row] <= high })
		if len(rows) == 0 {
			return nil, fmt.Errorf("%s: `keep` leaves no row, since column %s has no value in its range; widen the range", t.name, scalar.Quote(c.Name()))
		}
		blank := notice.Format("")
		if c.MissingCount() > 0 {
			blank = notice.Format(", and %s where it is missing", rowCount(c.MissingCount()))
		}
		p.log.Note("rows_not_kept", "`keep` leaves out %s where %q is outside its range%s. All other counts are of the rows that remain.",
			rowCount(t.rows-len(rows)-c.MissingCount()), notice.Column(c.Name()), blank)
		t = t.only(rows)
	}
	return t, nil
}

// valuesAs returns c's values as numbers or dates. A Category will do if its levels are such, as
// with a year that is listed under `categorical`.
func valuesAs(c *Column, kind Kind) (values []float64, ok bool) {
	values = floats(c)
	if c.Kind() != Category {
		return values, (c.Kind() == Date) == (kind == Date)
	}
	parse := literal.Number
	if kind == Date {
		parse = isoDate
	}
	for row := range values {
		if c.Missing(row) {
			continue
		}
		values[row], ok = parse(c.Text(row))
		if !ok {
			return nil, false
		}
	}
	return values, true
}

func (p *preparer) joinRows(t *Table) (*Table, error) {
	if len(p.JoinRows) == 0 {
		return t, nil
	}
	var keys []*Column
	for _, name := range p.JoinRows {
		c, err := needed(t, "join_rows", name)
		if err != nil {
			return nil, err
		}
		keys = append(keys, c)
	}
	// Two rows with no id are not known to be one patient.
	groups := groupRows(rowsWhere(t.rows, func(row int) bool { return !slices.ContainsFunc(keys, func(c *Column) bool { return c.Missing(row) }) }), keys)
	columns := t.Columns()
	for j, c := range columns {
		if len(groups) > 0 && c.Err() == nil {
			columns[j] = &Column{*p.joinColumn(t, c, groups)}
		}
	}
	joined := t.With(columns...).firstOfEach(groups)
	p.log.Note("rows_joined", "`join_rows` joins %s to an earlier one with the same %s. All other counts are of the rows that remain.",
		rowCount(t.rows-joined.rows), notice.Quoted[notice.Column](names.Of(keys, (*Column).Name), len(keys)))
	return joined, nil
}

// joinColumn returns c with each group's joint value in the group's first row.
func (p *preparer) joinColumn(t *Table, c *Column, groups [][]int) *infer.Column {
	if c == t.Column(p.Treatment) {
		return combine(c, groups)
	}
	if labelsRows(c, groups) {
		p.log.Note("join_label", "Column %q only tells apart the rows that `join_rows` joins, so it is read as blank.", notice.Column(c.Name()))
		return infer.Categories(c.Name(), make([]string, c.Len()))
	}
	from := rowsWhere(t.rows, func(int) bool { return true })
	var conflict error
	for _, group := range groups {
		first := group[0]
		for _, row := range group[1:] {
			switch known := from[first]; {
			case c.Missing(known):
				from[first] = row
			case conflict == nil && !c.Missing(row) && c.cell(row) != c.cell(known):
				conflict = fmt.Errorf("%s: column %s holds %s, but %s at %s, and `join_rows` would make those rows one. If they are separate visits, "+
					"add the column that tells them apart to `join_rows`; if the column is not needed, add to the study file: `%s`",
					t.Place(row), scalar.Quote(c.Name()), scalar.Quote(c.Text(row)), scalar.Quote(c.Text(known)), t.Place(known),
					yamlkey.Line("ignore", yamlkey.List(c.Name())))
			}
		}
	}
	data := c.gathered(from, runsOf(from))
	data.Err = conflict
	return data
}

// combine writes each group's different treatments as one, in order: A+B.
func combine(c *Column, groups [][]int) *infer.Column {
	all := texts(c)
	for _, group := range groups {
		var given []string
		for _, row := range group {
			if all[row] != "" && !slices.Contains(given, all[row]) {
				given = append(given, all[row])
			}
		}
		if len(given) > 1 { // A+B and B make A+B
			given = names.Of(strings.Split(strings.Join(given, "+"), "+"), strings.TrimSpace)
			slices.SortFunc(given, func(a, b string) int { return strings.Compare(names.Fold(a), names.Fold(b)) })
		}
		all[group[0]] = strings.Join(slices.CompactFunc(given, strings.EqualFold), "+")
	}
	return infer.Categories(c.Name(), all)
}

var labelPattern = regexp.MustCompile(`(?i)(?:^|[^a-z])(?:event_?name|visit|instrument|instance|form|time_?point|wave)(?:$|[^a-z])`)

// labelsRows reports whether c says only which of a patient's rows each is, as REDCap's event name
// does: it is filled, and no two rows of a group share a value. A measurement may do the same, and
// a few rows may by mistake, so it must also be text over many groups, or be named as such a label.
func labelsRows(c *Column, groups [][]int) bool {
	const manyGroups = 10
	if (c.Kind() != Category || len(groups) < manyGroups) && !labelPattern.MatchString(c.Name()) {
		return false
	}
	return !slices.ContainsFunc(groups, func(group []int) bool {
		return slices.ContainsFunc(group, c.Missing) || len(groupRows(slices.Clone(group), []*Column{c})) > 0
	})
}
