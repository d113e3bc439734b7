package infer

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/names"
)

// maxScaleValues is the most distinct values that a rating scale or a short list of codes is taken to have.
const maxScaleValues = 20

// numbers returns the column as numbers where it is mostly that, and otherwise as categories.
func (in *inference) numbers() *Column {
	if !in.numeric && !in.Some(func(i int) bool { return !scalar.IsLetter(in.Word(i)[0]) }) {
		return in.categories()
	}
	r, shown, err := in.readNumbers()
	if !in.numeric {
		var codes bool
		in.note, codes = in.holdsCodes(r)
		if codes {
			return in.categories()
		}
	}
	in.evidence = shown
	c := Numbers(in.name, raw.Expand(in.Dictionary, in.blankMissing(r.values)))
	c.Err = err
	if r.badCells > 0 {
		c.Err = in.badCellError(r, "number")
	}
	return c
}

// readNumbers reads the column under the decimal mark that suits it best.
func (in *inference) readNumbers() (r parsed, shown scalar.Mark, doubt error) {
	var units []rune
	under := func(mark scalar.Mark) parsed {
		return in.read(func(s string) (float64, bool) {
			x, unit, ok := scalar.ParseNumber(s, byte(mark))
			if ok && unit != 0 && len(units) < 2 && (len(units) == 0 || units[0] != unit) {
				units = append(units, unit)
			}
			return x, ok
		})
	}
	if in.mark != scalar.NoMark {
		r = under(in.mark)
		return r, scalar.NoMark, in.mixedUnits(r, in.mark, units)
	}
	r = under(scalar.PointMark)
	if !strings.Contains(in.Text, ",") && r.badCells == 0 && in.Some(func(i int) bool { return isPointDecimal(in.Word(i)) }) {
		return r, scalar.PointMark, in.mixedUnits(r, scalar.PointMark, units)
	}
	comma := r
	if strings.ContainsAny(in.Text, ".,") {
		comma = under(scalar.CommaMark)
	}
	differs := func(i int) bool { return r.differs(comma, i) }
	// A number stored as 1.015 is never 1015, even if a text cell beside it has a decimal comma.
	misread := in.nativeNumbers && in.Some(func(i int) bool { return differs(i) && !strings.Contains(in.Word(i), ",") })
	switch {
	case comma.cells > r.cells && !misread:
		return comma, scalar.CommaMark, in.mixedUnits(comma, scalar.CommaMark, units)
	case comma.cells < r.cells:
		shown = scalar.PointMark
	case in.Some(differs):
		shown = scalar.AmbiguousPoint
		if in.Some(func(i int) bool { return differs(i) && strings.Contains(in.Word(i), ",") }) {
			shown = scalar.AmbiguousComma
		}
		place, text := in.first(differs)
		return r, shown, fmt.Errorf("%s: column %s holds %s, in which the mark may start decimals or separate thousands. "+
			"Set `decimal` to \".\" or \",\" in the study file", place, scalar.Quote(in.name), text)
	}
	return r, shown, in.mixedUnits(r, scalar.PointMark, units)
}

// isPointDecimal reports whether a number has a point that cannot separate thousands.
func isPointDecimal(s string) bool {
	if !strings.Contains(s, ".") {
		return false
	}
	_, _, ok := scalar.ParseNumber(s, ',')
	return !ok
}

// mixedUnits returns an error for two currencies in a column, and for a bare 20 among percentages.
func (in *inference) mixedUnits(r parsed, mark scalar.Mark, units []rune) error {
	odd := func(i int) bool {
		x, unit, _ := scalar.ParseNumber(in.Word(i), byte(mark))
		return !r.fails(i) && unit != units[0] && (unit != 0 || units[0] == '%' && math.Abs(x) > 1)
	}
	if len(units) == 0 || !in.Some(odd) {
		return nil
	}
	place, text := in.first(odd)
	return fmt.Errorf("%s: column %s holds %s among values marked %c. Write them all in one unit, or list the column under `ignore` in the study file",
		place, scalar.Quote(in.name), text, units[0])
}

var (
	// V57, E909 and I10.9, or a list such as "3; 4".
	codePattern = regexp.MustCompile(`^(?:[A-Z][A-Za-z]{0,2}-?\d[\dA-Za-z.]*|\d+(?: *[;|] *\d+)+)$`)
	// 3a and 11F, which are codes among a few whole numbers, but flagged results among many.
	gradePattern = regexp.MustCompile(`^\d+[A-Fa-f]\d?$`)
	// <0.01, a result beyond what the assay can measure. Limits in words are as often a survey's levels.
	boundPattern = regexp.MustCompile(`^(?:[<>]=?|[≤≥]) ?-?[\d.,]+$`)
	// 3+ and 1-2, the bands of a count or a score.
	bandPattern = regexp.MustCompile(`^\d+ ?(?:\+|[-–] ?\d+|or more)$`)
	// 70 kg.
	measurePattern = regexp.MustCompile(`^-?\d+(?:[.,]\d+)?(?: [\pL°]|[\pL°]{2})[\pL/²]*\d?$`)
)

// holdsCodes reports whether the column is better taken as categories than as the numbers of r, with a
// note for the user where that may surprise.
func (in *inference) holdsCodes(r parsed) (note string, is bool) {
	example := func(test func(int) bool) string { _, text := in.first(test); return text }
	if r.badCells == 0 {
		if padded := func(i int) bool { return hasLeadingZero(in.Word(i)) }; in.Some(padded) {
			if r.words > maxScaleValues && in.fixedPoint() {
				return "is read as numbers, despite the leading zero of " + example(padded) + "; if it holds codes, list it under `categorical`", false
			}
			return "is read as codes, not numbers, for the leading zero of " + example(padded) + "; if it holds amounts, list it under `numeric`", true
		}
		if long := func(i int) bool { return math.Abs(r.values[i]) >= 1<<53 && scalar.AllDigits(in.Word(i)) }; in.Some(long) {
			return "is read as codes, since " + example(long) + " has more digits than a number keeps", true
		}
		if in.holdsSerialDays(r) {
			return "is read as numbers, but may hold dates as a spreadsheet counts them (45292 is 2024-01-01); if so, format them as dates and save again, " +
				"or list it under `ignore`", false
		}
		return "", false
	}
	s := in.classifyNonNumbers(r)
	fewWhole := r.words <= 2*maxScaleValues && !in.Some(func(i int) bool { return !r.fails(i) && !scalar.AllDigits(in.Word(i)) })
	if fewWhole {
		s.codes += s.grades
	}
	switch {
	case r.cells == 0 && s.measures == s.words && s.words <= maxScaleValues:
		return "is read as categories; if it holds amounts, take the unit off cells like " + example(r.fails) + " with `strip`", true
	case r.cells == 0:
		return "", s.measures <= maxScaleValues || 2*s.measures <= s.words
	case s.codes >= 2 && 10*s.codes >= 8*s.words: // 80% of the non-numbers look like codes
		return "is read as codes, not numbers, since it holds the likes of " + example(r.fails), true
	case fewWhole && r.words <= maxScaleValues && s.bands == s.words:
		return "is read as categories, since it holds bands like " + example(r.fails), true
	case r.cells+s.amountCells >= r.badCells-s.amountCells, r.words > maxScaleValues/2 && r.words > s.words: // mostly numbers
		return "", false
	}
	return "is read as categories, though it also holds numbers such as " + example(func(i int) bool { return !r.fails(i) }), true
}

// fixedPoint reports whether every word has the same count of decimals, as amounts printed to a
// format do and ICD-9 codes do not.
func (in *inference) fixedPoint() bool {
	want := 0
	return in.Every(func(s string) bool {
		mark := strings.LastIndexAny(s, ".,")
		want = cmp.Or(want, len(s)-mark)
		return mark >= 0 && len(s)-mark == want
	})
}

// nonNumbers describes the words of a column that are not numbers.
type nonNumbers struct {
	words, codes, grades, bands, measures int
	amountCells                           int // cells with a bound or a measure
}

func (in *inference) classifyNonNumbers(r parsed) nonNumbers {
	const enough = 10_000 // patterns are slow, and identifiers come in millions
	var s nonNumbers
	for i, word := range in.Present() {
		if !r.fails(i) {
			continue
		}
		s.words++
		switch {
		case codePattern.MatchString(word):
			s.codes++
		case gradePattern.MatchString(word):
			s.grades++
		case bandPattern.MatchString(word):
			s.bands++
		case measurePattern.MatchString(word):
			s.measures++
			s.amountCells += int(in.Counts[i])
		case boundPattern.MatchString(word):
			s.amountCells += int(in.Counts[i])
		}
		if s.words == enough {
			break
		}
	}
	return s
}

func hasLeadingZero(s string) bool { return len(s) > 1 && s[0] == '0' && scalar.IsDigit(s[1]) }

// dropMissing takes the words that mean "missing" out of the dictionary. A number among extra
// matches however it is written, since another tool saves -99 as -99.0. Spellings whose value
// depends on how the column is read, such as 99.000, are left for blankMissing if it holds amounts.
func (in *inference) dropMissing(extra []string, categorical bool) {
	folded := make([]string, len(extra))
	for i, s := range extra {
		folded[i] = names.Fold(s)
		if x, ok := scalar.ParsePlain(folded[i], '.'); ok {
			in.missingNumbers = append(in.missingNumbers, x)
		}
	}
	drop := func(word int) {
		in.Counts[word] = 0
		in.digitIsMissing = in.digitIsMissing || word <= raw.WordOne
	}
	var doubtful []int
	for i, s := range in.Present() {
		switch {
		case literal.Missing(s) || slices.ContainsFunc(folded, func(m string) bool { return compareFolded(m, s) == 0 }):
			drop(i)
		case !in.isMissingNumber(s):
		case strings.Contains(s, ".") && !isPointDecimal(s):
			doubtful = append(doubtful, i)
		default:
			drop(i)
		}
	}
	if doubtful != nil && (categorical || !in.Every(func(s string) bool { return scalar.IsNumber(s) && !hasLeadingZero(s) })) {
		for _, i := range doubtful {
			drop(i)
		}
	}
}

// isMissingNumber reports whether s is one of the numbers that mean "missing", in plain digits.
func (in *inference) isMissingNumber(s string) bool {
	if len(in.missingNumbers) == 0 || hasLeadingZero(s) {
		return false
	}
	x, ok := scalar.ParsePlain(s, '.')
	if !ok && strings.IndexByte(s, ',') != len(s)-len(",000") { // which may be thousands
		x, ok = scalar.ParsePlain(s, ',')
	}
	return ok && slices.Contains(in.missingNumbers, x)
}

// blankMissing returns the words' values with NaN for those that mean "missing". It catches the
// spellings, such as 9,999 or -9.9E+01, that match a missing code only once they are parsed.
func (in *inference) blankMissing(values []float64) []float64 {
	if len(in.missingNumbers) == 0 {
		return values
	}
	values = slices.Clone(values)
	for i, x := range values {
		if slices.Contains(in.missingNumbers, x) {
			values[i] = math.NaN()
		}
	}
	return values
}
