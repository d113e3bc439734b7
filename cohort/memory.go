package cohort

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/names"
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
	index := map[string]int32{}
	codes := make([]int32, len(v))
	var texts []string
	for i, s := range v {
		s = strings.TrimSpace(s)
		code, seen := index[s]
		if s == "" {
			code = -1
		} else if !seen {
			code = int32(len(texts))
			index[s] = code
			texts = append(texts, s)
		}
		codes[i] = code
	}
	return categoryColumn(name, codes, texts)
}

// categoryColumn takes over codes, which index texts or are -1. It sorts the levels, and merges
// those that fold alike under their commonest spelling, so that the order of rows plays no part.
func categoryColumn(name string, codes []int32, texts []string) *Column {
	type spelling struct {
		key         string
		code, count int32
	}
	all := make([]spelling, len(texts))
	for i, s := range texts {
		all[i] = spelling{key: names.Fold(s), code: int32(i)}
	}
	for _, code := range codes {
		if code >= 0 {
			all[code].count++
		}
	}
	slices.SortFunc(all, func(a, b spelling) int {
		if order := strings.Compare(a.key, b.key); order != 0 {
			return order
		}
		return cmp.Or(cmp.Compare(b.count, a.count), strings.Compare(texts[a.code], texts[b.code]))
	})
	levels := make([]string, 0, len(all))
	recode := make([]int32, len(all))
	for i, s := range all {
		if i == 0 || s.key != all[i-1].key {
			levels = append(levels, texts[s.code])
		}
		recode[s.code] = int32(len(levels) - 1)
	}
	for i, code := range codes {
		if code >= 0 {
			codes[i] = recode[code]
		}
	}
	c := &Column{name: name, kind: Category, rows: len(codes), codes: codes, levels: slices.Clip(levels)}
	return c.counted()
}
