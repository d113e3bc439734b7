package infer

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/names"
)

// The kinds of column, numbered as cohort.Kind numbers them.
const (
	Flag = iota
	Number
	Category
	Date
)

// Column is the storage behind a cohort.Column. Only the fields of its kind are set.
type Column struct {
	Name                string
	Kind, Rows, Missing int
	Err                 error

	Ones, Absent bitset.Set // Flag: the rows that are yes, and those that are missing (nil if none)
	Spelling     [2]string  // Flag: no and yes, as the file writes them
	Floats       []float64  // Number and Date; NaN if missing
	ShortYears   bool       // Date: some year is written with two digits
	Codes        []int32    // Category: indexes into the levels; -1 if missing
	Levels       []string   // Category

	Words []int32 // a number for each row's text; only with Err, and under raw.Options.CompareRows
}

// CountMissing sets the count of missing rows, and returns c.
func (c *Column) CountMissing() *Column {
	c.Missing = c.Absent.Count()
	if c.Missing == 0 {
		c.Absent = nil
	}
	for _, v := range c.Floats {
		if math.IsNaN(v) {
			c.Missing++
		}
	}
	for _, code := range c.Codes {
		if code < 0 {
			c.Missing++
		}
	}
	return c
}

// Numbers returns a numeric column of v, in which NaN is missing.
func Numbers(name string, v []float64) *Column {
	if slices.ContainsFunc(v, func(x float64) bool { return x != 0 && x != 1 && !math.IsNaN(x) }) {
		c := &Column{Name: name, Kind: Number, Rows: len(v), Floats: v}
		if i := slices.IndexFunc(v, func(x float64) bool { return math.IsInf(x, 0) }); i >= 0 {
			c.Err = fmt.Errorf("column %q is infinite in row %d; use NaN for a missing value", name, i+1)
		}
		return c.CountMissing()
	}
	c := &Column{Name: name, Kind: Flag, Rows: len(v), Spelling: [2]string{"0", "1"}}
	c.Ones = bitset.Where(len(v), func(i int) bool { return v[i] == 1 })
	c.Absent = bitset.Where(len(v), func(i int) bool { return math.IsNaN(v[i]) })
	return c.CountMissing()
}

// Categories returns a category column of v, with spaces trimmed and "" as missing.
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
	return (&Column{Name: name, Kind: Category, Rows: len(v), Codes: codes, Levels: levels}).CountMissing()
}

// sortLevels turns words into levels, and returns each word's level, or -1 if its count is 0.
// Words that fold alike merge under the commonest, so the order of rows plays no part.
func sortLevels(word func(int) string, counts []int32) (levels []string, codes []int32) {
	order := make([]sortEntry, 0, len(counts))
	for i, count := range counts {
		if count > 0 {
			order = append(order, sortEntry{word: int32(i)})
		}
	}
	sortFolded(order, word, 0)
	levels, codes = make([]string, 0, len(order)), slices.Repeat([]int32{-1}, len(counts))
	most := int32(0)
	for _, r := range order {
		s, count := word(int(r.word)), counts[r.word]
		if last := len(levels) - 1; !r.repeat {
			levels, most = append(levels, s), count
		} else if count > most || count == most && s < levels[last] {
			levels[last], most = s, count
		}
		codes[r.word] = int32(len(levels) - 1)
	}
	return slices.Clip(levels), codes
}

type sortEntry struct {
	key    uint64 // eight bytes of the folded word
	word   int32
	repeat bool // it folds as the word before it does
}

// sortFolded sorts words whose first depth bytes, folded, agree. It compares eight bytes at a time
// as a number, since following pointers to millions of identifiers is slow.
func sortFolded(order []sortEntry, word func(int) string, depth int) {
	const few, deepest = 8, 64
	if len(order) <= few || depth == deepest {
		compare := func(a, b sortEntry) int { return compareFolded(word(int(a.word)), word(int(b.word))) }
		slices.SortFunc(order, compare)
		for i := 1; i < len(order); i++ {
			order[i].repeat = compare(order[i-1], order[i]) == 0
		}
		return
	}
	for i, r := range order {
		s, key := word(int(r.word)), uint64(0)
		if !scalar.IsASCII(s) {
			s = names.Fold(s)
		}
		for at := depth; at < min(len(s), depth+8); at++ {
			key |= uint64(scalar.Lower(s[at])) << (56 - 8*(at-depth))
		}
		order[i].key = key
	}
	slices.SortFunc(order, func(a, b sortEntry) int { return cmp.Compare(a.key, b.key) })
	for start, end := 0, 0; start < len(order); start = end {
		for end < len(order) && order[end].key == order[start].key {
			end++
		}
		if end-start > 1 {
			sortFolded(order[start:end], word, depth+8)
		}
	}
}

// compareFolded orders trimmed texts as their names.Fold would, with no allocation for ASCII.
func compareFolded(a, b string) int {
	for i := range min(len(a), len(b)) {
		x, y := a[i], b[i]
		if x|y >= utf8.RuneSelf {
			return strings.Compare(names.Fold(a), names.Fold(b))
		}
		if x != y && scalar.Lower(x) != scalar.Lower(y) {
			return cmp.Compare(scalar.Lower(x), scalar.Lower(y))
		}
	}
	return cmp.Compare(len(a), len(b))
}
