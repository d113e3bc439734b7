package cohort

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/yamlkey"
)

// A Preparation mends a table as it is read, so that the file need not be edited. The fields are
// keys of a study file (docs/preparing.md), and apply in the order listed. Maps are by column name.
// What was done, and any name or value that the table lacks, is in [Table.Notices].
type Preparation struct {
	// SkipRows is the number of further header lines under the column names.
	SkipRows int
	// Recode replaces whole cells, before the column is typed. "" stands for a missing value.
	Recode map[string]map[string]string
	// Strip takes a unit, such as "kg", off the end of the numbers that have it.
	Strip map[string][]string
	// Split cuts a column into several, which may in turn be recoded.
	Split map[string]Split
	// Missing lists the codes, numbers or dates that mean "not recorded".
	Missing map[string][]string
	// TwoDigitYears gives the first year of the hundred in which years of two digits lie.
	TwoDigitYears map[string]int
	// Rescale converts the values that are in another unit. Of several that fit a value, the last applies.
	Rescale map[string][]Rescale
	// Round gives the significant digits to keep. A magnitude under 1e-70 becomes 0.
	Round map[string]int
	// DropDuplicates leaves out each row that equals an earlier one in every column but those of
	// DuplicatesExcept, such as a row number.
	DropDuplicates   bool
	DuplicatesExcept []string
	// JoinRows makes one row of those that agree in these columns. Blanks are filled from the other
	// rows, and a disagreement sets [Column.Err].
	JoinRows []string
	// Treatment names the column whose different values JoinRows combines, as in "A+B".
	Treatment string
	// Keep leaves out the rows whose date or number is outside a range, or missing.
	Keep map[string]Range
}

// A Split cuts each cell wherever it holds At, into one part for each name of Into.
type Split struct {
	At   string
	Into []string
}

// A Rescale multiplies or divides the values that are above Above and below Below. A nil bound
// holds for every value, and one of the two factors must be zero, meaning unused.
type Rescale struct {
	Above, Below     *float64
	Multiply, Divide float64
	// Subtract comes before the factor and Add after it, for units with different zeros.
	Subtract, Add float64
}

// A Range holds two numbers, or two dates written as 2024-01-31. Both ends are in it, and an
// empty one is open.
type Range struct{ From, To string }

// A Step is one entry of a [Preparation], as a study file writes it.
type Step struct {
	Key   string
	Value string // YAML, on one line
	// Columns names the column of the entry, and then any that it makes. It is nil for a key with no such entries.
	Columns []string
	// OnRows is set if the step drops or joins rows, and not if it changes values.
	OnRows bool
}

// String returns the step as a line of a study file.
func (s Step) String() string { return s.Key + ": " + s.Value }

// Steps lists what p does, in order.
func (p Preparation) Steps() []Step {
	var steps []Step
	add := func(key string, value yamlkey.Value, columns ...string) {
		steps = append(steps, Step{key, string(value), columns, columns == nil || key == "keep"})
	}
	entry := func(name string, value yamlkey.Value) yamlkey.Entry { return yamlkey.Entry{Name: name, Value: value} }
	addFor := func(key, column string, value yamlkey.Value, made ...string) {
		add(key, yamlkey.Map(entry(column, value)), append([]string{column}, made...)...)
	}
	whole := func(n int) yamlkey.Value { return yamlkey.Scalar(strconv.Itoa(n)) }
	if p.SkipRows > 0 {
		add("skip_rows", whole(p.SkipRows))
	}
	for column, values := range inOrder(p.Recode) {
		var entries []yamlkey.Entry
		for from, to := range inOrder(values) {
			entries = append(entries, entry(from, yamlkey.Scalar(to)))
		}
		addFor("recode", column, yamlkey.Map(entries...))
	}
	for column, units := range inOrder(p.Strip) {
		addFor("strip", column, yamlkey.List(units...))
	}
	for column, s := range inOrder(p.Split) {
		addFor("split", column, yamlkey.Map(entry("at", yamlkey.Scalar(s.At)), entry("into", yamlkey.List(s.Into...))), s.Into...)
	}
	for column, codes := range inOrder(p.Missing) {
		addFor("missing", column, yamlkey.List(codes...))
	}
	for column, first := range inOrder(p.TwoDigitYears) {
		addFor("two_digit_years", column, whole(first))
	}
	for column, all := range inOrder(p.Rescale) {
		for _, r := range all {
			addFor("rescale", column, r.yaml())
		}
	}
	for column, digits := range inOrder(p.Round) {
		addFor("round", column, whole(digits))
	}
	if p.DropDuplicates && len(p.DuplicatesExcept) > 0 {
		add("duplicates", yamlkey.Map(entry("except", yamlkey.List(p.DuplicatesExcept...))))
	} else if p.DropDuplicates {
		add("duplicates", "drop")
	}
	if len(p.JoinRows) > 0 {
		add("join_rows", yamlkey.List(p.JoinRows...))
	}
	for column, r := range inOrder(p.Keep) {
		ends := []yamlkey.Entry{entry("from", yamlkey.Scalar(r.From)), entry("to", yamlkey.Scalar(r.To))}
		ends = slices.DeleteFunc(ends, func(e yamlkey.Entry) bool { return e.Value == yamlkey.Scalar("") })
		addFor("keep", column, yamlkey.Map(ends...))
	}
	return steps
}

func (r Rescale) yaml() yamlkey.Value {
	var entries []yamlkey.Entry
	add := func(name string, v *float64, given bool) {
		if given {
			entries = append(entries, yamlkey.Entry{Name: name, Value: yamlkey.Scalar(literal.Format(*v))})
		}
	}
	add("above", r.Above, r.Above != nil)
	add("below", r.Below, r.Below != nil)
	add("subtract", &r.Subtract, r.Subtract != 0)
	add("multiply", &r.Multiply, r.Multiply != 0)
	add("divide", &r.Divide, r.Divide != 0)
	add("add", &r.Add, r.Add != 0)
	return yamlkey.Map(entries...)
}

// inOrder yields a map's entries by name, so that messages do not vary from run to run.
func inOrder[V any](m map[string]V) iter.Seq2[string, V] {
	return func(yield func(string, V) bool) {
		for _, name := range slices.Sorted(maps.Keys(m)) {
			if !yield(name, m[name]) {
				return
			}
		}
	}
}

// Check reports each entry that no table could satisfy. [Open] and [Read] call it.
func (p Preparation) Check() error {
	var errs []error
	need := func(ok bool, key, column, what string) {
		if !ok {
			errs = append(errs, fmt.Errorf("`%s` for column %s needs %s", key, scalar.Quote(column), what))
		}
	}
	if p.SkipRows < 0 {
		errs = append(errs, fmt.Errorf("`skip_rows` is %d, but counts lines", p.SkipRows))
	}
	for column, s := range inOrder(p.Split) {
		parts := raw.FoldedSet(s.Into)
		need(s.At != "" && len(s.Into) > 1 && len(parts) == len(s.Into) && !parts[""], "split", column,
			`a separator and two or more different names, such as {at: "/", into: [sbp, dbp]}`)
	}
	for column, first := range inOrder(p.TwoDigitYears) {
		need(1000 <= first && first <= 9900, "two_digit_years", column, "a year of four digits, such as 1925")
	}
	for column, all := range inOrder(p.Rescale) {
		for _, r := range all {
			factor := r.Multiply + r.Divide
			need((r.Multiply == 0) != (r.Divide == 0) && factor > 0 && !math.IsInf(factor, 0), "rescale", column,
				"either multiply or divide, with a number above 0, such as {above: 20, divide: 88.4}")
			need(r.Above == nil || r.Below == nil || *r.Above < *r.Below, "rescale", column, "`above` to be less than `below`")
		}
	}
	for column, digits := range inOrder(p.Round) {
		need(1 <= digits && digits <= exactDigits, "round", column, "a number of significant digits from 1 to 15")
	}
	for column, r := range inOrder(p.Keep) {
		_, _, _, ok := r.bounds()
		need(ok, "keep", column, "from, to or both, as numbers or as dates, with the lesser first: {from: 2020-01-01, to: 2022-12-31}")
	}
	return errors.Join(errs...)
}

// bounds returns the least and greatest value in r, and the kind of column that they suit.
func (r Range) bounds() (low, high float64, kind Kind, ok bool) {
	ends, kinds := [2]float64{math.Inf(-1), math.Inf(1)}, map[Kind]bool{}
	for i, text := range []string{r.From, r.To} {
		day, isDate := isoDate(text)
		number, isNumber := literal.Number(text)
		switch {
		case text == "":
			continue
		case isDate && i == 1 && !strings.Contains(text, ":"): // to the end of that day
			ends[i], kind = math.Nextafter(day+1, day), Date
		case isDate:
			ends[i], kind = day, Date
		case isNumber:
			ends[i], kind = number, Number
		default:
			return 0, 0, kind, false
		}
		kinds[kind] = true
	}
	return ends[0], ends[1], kind, len(kinds) == 1 && ends[0] <= ends[1]
}

// isoDate reads a date that starts with its year, and so cannot be misread, as days since 1970.
func isoDate(text string) (days float64, ok bool) {
	days, form := scalar.ParseDate(text, false)
	return days, form == scalar.FullDate && scalar.LeadingDigits(text) == 4
}
