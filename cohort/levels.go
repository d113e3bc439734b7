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
	order := make([]int32, 0, len(counts))
	for i, count := range counts {
		if count > 0 {
			order = append(order, int32(i))
		}
	}
	slices.SortFunc(order, func(i, j int32) int {
		a, b := word(int(i)), word(int(j))
		if byName := compareFolded(a, b); byName != 0 {
			return byName
		}
		return cmp.Or(cmp.Compare(counts[j], counts[i]), strings.Compare(a, b))
	})
	levels, codes = make([]string, 0, len(order)), slices.Repeat([]int32{-1}, len(counts))
	for _, i := range order {
		if s := word(int(i)); len(levels) == 0 || compareFolded(levels[len(levels)-1], s) != 0 {
			levels = append(levels, s)
		}
		codes[i] = int32(len(levels) - 1)
	}
	return slices.Clip(levels), codes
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
