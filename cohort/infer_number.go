package cohort

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strings"
)

// manyWords is the count of different values past which a column is unlikely to be a scale or a
// short list of codes.
const manyWords = 20

// numbers returns the column as numbers where it is mostly that, and otherwise as categories.
func (in *inference) numbers() *Column {
	if !in.numeric && !in.some(func(i int) bool { return !isLetter(in.word(i)[0]) }) {
		return in.categories()
	}
	r, shown, err := in.readNumbers()
	if !in.numeric {
		var codes bool
		if in.note, codes = in.holdsCodes(r); codes {
			return in.categories()
		}
	}
	in.shown = shown
	c := Numbers(in.name, spread(in.vocabulary, in.blankMissing(r.values)))
	if c.err = err; r.strays > 0 {
		c.err = in.strayError(r, "number")
	}
	return c
}

// readNumbers reads the column under the decimal mark that suits it best.
func (in *inference) readNumbers() (r reading, shown decimalMark, doubt error) {
	var units []rune
	under := func(mark decimalMark) reading {
		return in.read(func(s string) (float64, bool) {
			x, unit, ok := parseNumber(s, byte(mark))
			if ok && unit != 0 && len(units) < 2 && (len(units) == 0 || units[0] != unit) {
				units = append(units, unit)
			}
			return x, ok
		})
	}
	if in.mark != noMark {
		r = under(in.mark)
		return r, noMark, in.mixedUnits(r, in.mark, units)
	}
	r = under(pointMark)
	if !strings.Contains(in.text, ",") && r.strays == 0 && in.some(func(i int) bool { return isPointDecimal(in.word(i)) }) {
		return r, pointMark, in.mixedUnits(r, pointMark, units)
	}
	comma := r
	if strings.ContainsAny(in.text, ".,") {
		comma = under(commaMark)
	}
	differs := func(i int) bool { return r.differs(comma, i) }
	// A stored 1.015 is no thousand, whatever was typed as text beside it.
	misread := in.stored && in.some(func(i int) bool { return differs(i) && !strings.Contains(in.word(i), ",") })
	switch {
	case comma.cells > r.cells && !misread:
		return comma, commaMark, in.mixedUnits(comma, commaMark, units)
	case comma.cells < r.cells:
		shown = pointMark
	case in.some(differs):
		shown = pointDoubt
		if in.some(func(i int) bool { return differs(i) && strings.Contains(in.word(i), ",") }) {
			shown = commaDoubt
		}
		place, text := in.first(differs)
		return r, shown, fmt.Errorf("%s: column %s holds %s, in which the mark may start decimals or separate thousands. "+
			"Set `decimal` to \".\" or \",\" in the study file", place, quote(in.name), text)
	}
	return r, shown, in.mixedUnits(r, pointMark, units)
}

// isPointDecimal reports whether a number has a point that cannot separate thousands.
func isPointDecimal(s string) bool {
	if !strings.Contains(s, ".") {
		return false
	}
	_, _, ok := parseNumber(s, ',')
	return !ok
}

// mixedUnits objects to two currencies in a column, and to a bare 20 among percentages.
func (in *inference) mixedUnits(r reading, mark decimalMark, units []rune) error {
	odd := func(i int) bool {
		x, unit, _ := parseNumber(in.word(i), byte(mark))
		return !r.fails(i) && unit != units[0] && (unit != 0 || units[0] == '%' && math.Abs(x) > 1)
	}
	if len(units) == 0 || !in.some(odd) {
		return nil
	}
	place, text := in.first(odd)
	return fmt.Errorf("%s: column %s holds %s among values marked %c. Write them all in one unit, or list the column under `ignore` in the study file",
		place, quote(in.name), text, units[0])
}

var (
	// V57, E909 and I10.9, or a list such as "3; 4".
	codePattern = regexp.MustCompile(`^(?:[A-Z][A-Za-z]{0,2}-?\d[\dA-Za-z.]*|\d+(?: *[;|] *\d+)+)$`)
	// 3a and 11F, which are codes among a few whole numbers, but flagged results among many.
	gradePattern = regexp.MustCompile(`^\d+[A-Fa-f]\d?$`)
	// <0.01, a result beyond what the assay can measure.
	boundPattern = regexp.MustCompile(`^(?:[<>]=?|[≤≥]) ?-?[\d.,]+$`)
	// 3+ and 1-2, the bands of a count or a score.
	bandPattern = regexp.MustCompile(`^\d+ ?(?:\+|[-–] ?\d+|or more)$`)
	// 70 kg.
	measurePattern = regexp.MustCompile(`^-?\d+(?:[.,]\d+)?(?: [\pL°]|[\pL°]{2})[\pL/²]*\d?$`)
)

// holdsCodes reports whether the column is better taken as categories than as the numbers of r,
// with what to tell the user if that may surprise.
func (in *inference) holdsCodes(r reading) (note string, is bool) {
	example := func(test func(int) bool) string { _, text := in.first(test); return text }
	if r.strays == 0 {
		if padded := func(i int) bool { return hasLeadingZero(in.word(i)) }; in.some(padded) {
			if r.words > manyWords && in.fixedPoint() {
				return "is read as numbers, despite the leading zero of " + example(padded) + "; if it holds codes, list it under `categorical`", false
			}
			return "is read as codes, not numbers, for the leading zero of " + example(padded) + "; if it holds amounts, list it under `numeric`", true
		}
		if long := func(i int) bool { return math.Abs(r.values[i]) >= 1<<53 && allDigits(in.word(i)) }; in.some(long) {
			return "is read as codes, since " + example(long) + " has more digits than a number keeps", true
		}
		return "", false
	}
	s := in.surveyStrays(r)
	fewWhole := r.words <= 2*manyWords && !in.some(func(i int) bool { return !r.fails(i) && !allDigits(in.word(i)) })
	if fewWhole {
		s.codes += s.grades
	}
	switch {
	case r.cells == 0 && s.measures == s.words && s.words <= manyWords:
		return "is read as categories; if it holds amounts, remove the unit from cells like " + example(r.fails), true
	case r.cells == 0:
		return "", s.measures <= manyWords || 2*s.measures <= s.words
	case s.codes >= 2 && 10*s.codes >= 8*s.words:
		return "is read as codes, not numbers, since it holds the likes of " + example(r.fails), true
	case fewWhole && r.words <= manyWords && s.bands == s.words:
		return "is read as categories, since it holds bands like " + example(r.fails), true
	case r.cells+s.amountCells >= r.strays-s.amountCells, r.words > manyWords/2 && r.words > s.words:
		return "", false
	}
	return "is read as categories, though it also holds numbers such as " + example(func(i int) bool { return !r.fails(i) }), true
}

// fixedPoint reports whether every word has the same count of decimals, as amounts printed to a
// format do and ICD-9 codes do not.
func (in *inference) fixedPoint() bool {
	want := 0
	return in.every(func(s string) bool {
		mark := strings.LastIndexAny(s, ".,")
		want = cmp.Or(want, len(s)-mark)
		return mark >= 0 && len(s)-mark == want
	})
}

// strays describes the words of a column that are not numbers.
type strays struct {
	words, codes, grades, bands, measures int
	amountCells                           int // cells with a bound or a measure
}

func (in *inference) surveyStrays(r reading) strays {
	const enough = 10_000 // patterns are slow, and identifiers come in millions
	var s strays
	for i, word := range in.present() {
		if !r.fails(i) {
			continue
		}
		switch s.words++; {
		case codePattern.MatchString(word):
			s.codes++
		case gradePattern.MatchString(word):
			s.grades++
		case bandPattern.MatchString(word):
			s.bands++
		case measurePattern.MatchString(word):
			s.measures++
			s.amountCells += int(in.counts[i])
		case boundPattern.MatchString(word):
			s.amountCells += int(in.counts[i])
		}
		if s.words == enough {
			break
		}
	}
	return s
}

func hasLeadingZero(s string) bool { return len(s) > 1 && s[0] == '0' && isDigit(s[1]) }
