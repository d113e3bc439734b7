package cohort

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Flags returns a Flag column with no missing value.
func Flags(name string, v []bool) *Column {
	c := &Column{name: name, kind: Flag, rows: len(v), ones: newBits(len(v)), spelling: [2]string{"0", "1"}}
	for i, one := range v {
		if one {
			setBit(c.ones, i)
		}
	}
	return c
}

// Numbers returns a Number column, in which NaN is missing, or a Flag if every value is 0 or 1.
// The column keeps v, which must not change afterwards. An infinite value sets [Column.Err].
func Numbers(name string, v []float64) *Column {
	if slices.ContainsFunc(v, func(x float64) bool { return x != 0 && x != 1 && !math.IsNaN(x) }) {
		c := &Column{name: name, kind: Number, rows: len(v), floats: v}
		if i := slices.IndexFunc(v, func(x float64) bool { return math.IsInf(x, 0) }); i >= 0 {
			c.err = fmt.Errorf("column %q is infinite in row %d; use NaN for a missing value", name, i+1)
		}
		return c.counted()
	}
	c := &Column{name: name, kind: Flag, rows: len(v), spelling: [2]string{"0", "1"}}
	c.ones, c.blanks = newBits(len(v)), newBits(len(v))
	for i, x := range v {
		if x == 1 {
			setBit(c.ones, i)
		} else if x != 0 {
			setBit(c.blanks, i)
		}
	}
	return c.counted()
}

// Categories returns a Category column, in which "" is missing.
func Categories(name string, v []string) *Column {
	index := map[string]int32{"": 0}
	texts, counts := []string{""}, []int32{0}
	codes := make([]int32, len(v))
	for row, s := range v {
		s = strings.TrimSpace(s)
		i, seen := index[s]
		if !seen {
			i = int32(len(texts))
			index[s], texts, counts = i, append(texts, s), append(counts, 0)
		}
		codes[row] = i
		counts[i]++
	}
	counts[0] = 0
	levels, recode := sortLevels(func(i int) string { return texts[i] }, counts)
	for row, i := range codes {
		codes[row] = recode[i]
	}
	return (&Column{name: name, kind: Category, rows: len(v), codes: codes, levels: levels}).counted()
}
