package cohort

import (
	"math"
	"math/bits"
	"strconv"
	"time"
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
	switch k {
	case Flag:
		return "flag"
	case Number:
		return "number"
	case Category:
		return "category"
	case Date:
		return "date"
	}
	return "kind " + strconv.Itoa(int(k))
}

// Column holds one value, or none, for each row. It never changes, so goroutines may share it;
// the slices that its methods return are its own, and must not be written to.
type Column struct {
	name    string
	kind    Kind
	rows    int
	missing int
	err     error

	ones, blanks []uint64  // Flag
	spelling     [2]string // Flag: no and yes, as the file writes them
	floats       []float64 // Number and Date
	codes        []int32   // Category
	levels       []string  // Category
}

// Name returns the column's heading.
func (c *Column) Name() string { return c.name }

// Kind returns the column's type. A column with no value at all is a Flag.
func (c *Column) Kind() Kind { return c.kind }

// Len returns the number of rows.
func (c *Column) Len() int { return c.rows }

// Err reports why the column cannot be trusted: a stray word among numbers, say. It names the
// place, the value and the cure. Reading does not fail for such a column, since it may never be
// needed; whoever uses a column must check Err first.
func (c *Column) Err() error { return c.err }

// Missing reports whether row i has no value.
func (c *Column) Missing(i int) bool {
	switch c.kind {
	case Flag:
		return c.blanks != nil && hasBit(c.blanks, i)
	case Category:
		return c.codes[i] < 0
	default:
		return math.IsNaN(c.floats[i])
	}
}

// MissingCount returns the number of rows with no value.
func (c *Column) MissingCount() int { return c.missing }

// Float returns row i as a number: 0 or 1 for a Flag, and days since 1970 for a Date. It is NaN
// where the value is missing, and for a Category.
func (c *Column) Float(i int) float64 {
	switch {
	case c.kind == Number || c.kind == Date:
		return c.floats[i]
	case c.kind == Category || c.Missing(i):
		return math.NaN()
	case hasBit(c.ones, i):
		return 1
	}
	return 0
}

// Floats returns every value of a Number or Date, with NaN where missing, and nil for other kinds.
func (c *Column) Floats() []float64 { return c.floats }

// Bits returns a Flag as bit sets, in which row i is bit i%64 of word i/64. A missing row is never
// among the ones, bits past the last row are zero, and missing is nil if no row is missing.
func (c *Column) Bits() (ones, missing []uint64) { return c.ones, c.blanks }

// Levels returns a Category's levels, sorted without regard to case. Spellings that differ only in
// case or outer spaces are one level. After [Table.Subset], a level may have no rows.
func (c *Column) Levels() []string { return c.levels }

// Code returns the index of row i in Levels, or -1 if it is missing or the column is no Category.
func (c *Column) Code(i int) int {
	if c.kind != Category {
		return -1
	}
	return int(c.codes[i])
}

// Text returns row i as text, or "" if it is missing. A Flag keeps its own spelling ("Yes", "1"),
// and a Date is written as in ISO 8601.
func (c *Column) Text(i int) string {
	if c.Missing(i) {
		return ""
	}
	switch c.kind {
	case Flag:
		return c.spelling[int(c.Float(i))]
	case Category:
		return c.levels[c.codes[i]]
	case Date:
		moment := time.Unix(int64(math.Round(c.floats[i]*secondsPerDay)), 0)
		return string(appendMoment(nil, moment.UTC()))
	default:
		return string(appendNumber(nil, c.floats[i], 64))
	}
}

const secondsPerDay = 24 * 60 * 60

func appendMoment(b []byte, t time.Time) []byte {
	if t.Unix()%secondsPerDay == 0 {
		return t.AppendFormat(b, time.DateOnly)
	}
	return t.AppendFormat(b, time.DateTime)
}

// appendNumber writes the shortest text that reads back as v, with no exponent where it can.
func appendNumber(b []byte, v float64, size int) []byte {
	if a := math.Abs(v); a != 0 && (a < 1e-7 || a >= 1e15) {
		return strconv.AppendFloat(b, v, 'g', -1, size)
	}
	return strconv.AppendFloat(b, v, 'f', -1, size)
}

// counted sets the count of missing rows, and returns c.
func (c *Column) counted() *Column {
	c.missing = 0
	for _, w := range c.blanks {
		c.missing += bits.OnesCount64(w)
	}
	if c.missing == 0 {
		c.blanks = nil
	}
	for _, v := range c.floats {
		if math.IsNaN(v) {
			c.missing++
		}
	}
	for _, code := range c.codes {
		if code < 0 {
			c.missing++
		}
	}
	return c
}

func newBits(n int) []uint64        { return make([]uint64, (n+63)/64) }
func hasBit(b []uint64, i int) bool { return b[i>>6]>>(i&63)&1 != 0 }
func setBit(b []uint64, i int)      { b[i>>6] |= 1 << (i & 63) }
