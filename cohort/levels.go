package cohort

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/opekit/opekit/internal/names"
)

// sortLevels turns words into levels, and returns each word's level, or -1 if its count is 0.
// Words that fold alike merge under the commonest, so the order of rows plays no part.
func sortLevels(word func(int) string, counts []int32) (levels []string, codes []int32) {
	order := make([]ranked, 0, len(counts))
	for i, count := range counts {
		if count > 0 {
			order = append(order, ranked{word: int32(i)})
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

type ranked struct {
	key    uint64 // eight bytes of the folded word
	word   int32
	repeat bool // it folds as the word before it does
}

// sortFolded sorts words whose first depth bytes, folded, agree. It compares eight bytes at a time
// as a number, since following pointers to millions of identifiers is slow.
func sortFolded(order []ranked, word func(int) string, depth int) {
	const few, deepest = 8, 64
	if len(order) <= few || depth == deepest {
		compare := func(a, b ranked) int { return compareFolded(word(int(a.word)), word(int(b.word))) }
		slices.SortFunc(order, compare)
		for i := 1; i < len(order); i++ {
			order[i].repeat = compare(order[i-1], order[i]) == 0
		}
		return
	}
	for i, r := range order {
		s, key := word(int(r.word)), uint64(0)
		if !isASCII(s) {
			s = names.Fold(s)
		}
		for at := depth; at < min(len(s), depth+8); at++ {
			key |= uint64(lower(s[at])) << (56 - 8*(at-depth))
		}
		order[i].key = key
	}
	slices.SortFunc(order, func(a, b ranked) int { return cmp.Compare(a.key, b.key) })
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
		if x != y && lower(x) != lower(y) {
			return cmp.Compare(lower(x), lower(y))
		}
	}
	return cmp.Compare(len(a), len(b))
}

func lower(b byte) byte {
	if 'A' <= b && b <= 'Z' {
		return b + 'a' - 'A'
	}
	return b
}
