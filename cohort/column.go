package cohort

import (
	"math"
	"strconv"
	"time"

	"github.com/opekit/opekit/cohort/internal/infer"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// Kind is the type of a column.
type Kind int

// The kinds of column.
const (
	Flag     Kind = iota // yes or no
	Number               // a finite number
	Category             // one of a list of levels
	Date                 // a day, or a moment in one
)

// String returns the kind's name in lower case.
func (k Kind) String() string {
	if k < Flag || k > Date {
		return "kind " + strconv.Itoa(int(k))
	}
	return [...]string{Flag: "flag", Number: "number", Category: "category", Date: "date"}[k]
}

// Column holds one value, or none, for each row. It never changes, so goroutines may share it;
// the slices that its methods return are its own, and must not be written to.
type Column struct{ data infer.Column }

// Name returns the column's heading.
func (c *Column) Name() string { return c.data.Name }

// Kind returns the column's type. A column with no value at all is a Flag.
func (c *Column) Kind() Kind { return Kind(c.data.Kind) }

// Len returns the number of rows.
func (c *Column) Len() int { return c.data.Rows }

// Err reports why the column cannot be trusted: a stray word among numbers, say. It names the
// place, the value and the cure. Reading does not fail for such a column, since it may never be
// needed; whoever uses a column must check Err first.
func (c *Column) Err() error { return c.data.Err }

// Missing reports whether row i has no value.
func (c *Column) Missing(i int) bool {
	switch c.Kind() {
	case Flag:
		return c.data.Absent != nil && c.data.Absent.Has(i)
	case Category:
		return c.data.Codes[i] < 0
	default:
		return math.IsNaN(c.data.Floats[i])
	}
}

// MissingCount returns the number of rows with no value.
func (c *Column) MissingCount() int { return c.data.Missing }

// Float returns row i as a number: 0 or 1 for a Flag, and days since 1970 for a Date. It is NaN
// where the value is missing, and for a Category.
func (c *Column) Float(i int) float64 {
	switch {
	case c.Kind() == Number || c.Kind() == Date:
		return c.data.Floats[i]
	case c.Kind() == Category || c.Missing(i):
		return math.NaN()
	case c.data.Ones.Has(i):
		return 1
	}
	return 0
}

// Floats returns every value of a Number or Date, with NaN where missing, and nil for other kinds.
func (c *Column) Floats() []float64 { return c.data.Floats }

// TwoDigitYears reports whether the file leaves out the century of some value of a Date.
func (c *Column) TwoDigitYears() bool { return c.data.ShortYears }

// Bits returns a Flag as bit sets, in which row i is bit i%64 of word i/64. A missing row is never
// among the ones, bits past the last row are zero, and missing is nil if no row is missing.
func (c *Column) Bits() (ones, missing []uint64) { return c.data.Ones, c.data.Absent }

// Levels returns a Category's levels, sorted without regard to case. Spellings that differ only in
// case or outer spaces are one level. After [Table.Subset], a level may have no rows.
func (c *Column) Levels() []string { return c.data.Levels }

// Code returns the index of row i in Levels, or -1 if it is missing or the column is no Category.
func (c *Column) Code(i int) int {
	if c.Kind() != Category {
		return -1
	}
	return int(c.data.Codes[i])
}

// Text returns row i as text, or "" if it is missing. A Flag keeps its own spelling ("Yes", "1"),
// and a Date is written as in ISO 8601.
func (c *Column) Text(i int) string {
	if c.Missing(i) {
		return ""
	}
	switch c.Kind() {
	case Flag:
		return c.data.Spelling[int(c.Float(i))]
	case Category:
		return c.data.Levels[c.data.Codes[i]]
	case Date:
		moment := time.Unix(int64(math.Round(c.data.Floats[i]*scalar.SecondsPerDay)), 0)
		return string(scalar.AppendMoment(nil, moment.UTC()))
	default:
		return string(scalar.AppendNumber(nil, c.data.Floats[i], 64))
	}
}

// Flags returns a Flag column with no missing value.
func Flags(name string, v []bool) *Column {
	ones := bitset.Where(len(v), func(i int) bool { return v[i] })
	return &Column{infer.Column{Name: name, Kind: infer.Flag, Rows: len(v), Ones: ones, Spelling: [2]string{"0", "1"}}}
}

// Numbers returns a Number column, in which NaN is missing, or a Flag if every value is 0 or 1.
// The column keeps v, which must not change afterwards. An infinite value sets [Column.Err].
func Numbers(name string, v []float64) *Column { return &Column{*infer.Numbers(name, v)} }

// Categories returns a Category column, in which "" is missing.
func Categories(name string, v []string) *Column { return &Column{*infer.Categories(name, v)} }
