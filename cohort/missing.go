package cohort

import (
	"math"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
)

// dropMissing takes the words that mean "missing" out of the vocabulary. A number among extra
// matches however it is written, since another tool saves -99 as -99.0. Spellings whose value
// depends on how the column is read, such as 99.000, are left for blankMissing if it holds amounts.
func (v *vocabulary) dropMissing(extra []string, categorical bool) {
	folded := make([]string, len(extra))
	for i, s := range extra {
		folded[i] = names.Fold(s)
		if x, ok := parsePlain(folded[i], '.'); ok {
			v.missingNumbers = append(v.missingNumbers, x)
		}
	}
	drop := func(word int) {
		v.counts[word] = 0
		v.digitIsMissing = v.digitIsMissing || word <= wordOne
	}
	var doubtful []int
	for i, s := range v.present() {
		switch {
		case literal.Missing(s) || slices.ContainsFunc(folded, func(m string) bool { return compareFolded(m, s) == 0 }):
			drop(i)
		case !v.isMissingNumber(s):
		case strings.Contains(s, ".") && !isPointDecimal(s):
			doubtful = append(doubtful, i)
		default:
			drop(i)
		}
	}
	if doubtful != nil && (categorical || !v.every(func(s string) bool { return isNumber(s) && !hasLeadingZero(s) })) {
		for _, i := range doubtful {
			drop(i)
		}
	}
}

// isMissingNumber reports whether s is one of the numbers that mean "missing", in plain digits.
func (v *vocabulary) isMissingNumber(s string) bool {
	if len(v.missingNumbers) == 0 || hasLeadingZero(s) {
		return false
	}
	x, ok := parsePlain(s, '.')
	if !ok && strings.IndexByte(s, ',') != len(s)-len(",000") { // which may be thousands
		x, ok = parsePlain(s, ',')
	}
	return ok && slices.Contains(v.missingNumbers, x)
}

// blankMissing returns the words' values with NaN for those that mean "missing": only once it is
// read does 9,999 or -9.9E+01 show itself to be one.
func (v *vocabulary) blankMissing(values []float64) []float64 {
	if len(v.missingNumbers) == 0 {
		return values
	}
	values = slices.Clone(values)
	for i, x := range values {
		if slices.Contains(v.missingNumbers, x) {
			values[i] = math.NaN()
		}
	}
	return values
}
