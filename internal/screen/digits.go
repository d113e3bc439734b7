package screen

import (
	"math"
	"slices"
	"strconv"

	"github.com/opekit/opekit/internal/notice"
)

// singleDigits is the number of significant digits that survive a single-precision float.
const singleDigits = 6

// widenedFloats finds inputs whose decimals were stored in single precision and then written out in full,
// as 0.300000011920929 for 0.3. That matters only at a threshold, so covariates are left alone.
func widenedFloats(d *Data) []doubt {
	var found []doubt
	for _, m := range d.measures {
		if !m.input {
			continue
		}
		var widened []float64
		others := 0
		for _, v := range slices.Compact(slices.Clone(m.sample)) {
			switch short := significant(v, singleDigits); {
			case math.Abs(v-short) <= 1e-12*math.Abs(v) || isTinyZero(v):
			case float32(v) == float32(short) && !isWhole(v):
				widened = append(widened, v)
			default:
				others++
			}
		}
		// Up to one long number in ten fits by chance, but next to none fits a decimal of three digits.
		sure := len(widened) > 3 || slices.ContainsFunc(widened, func(v float64) bool { return float32(v) == float32(significant(v, 3)) })
		if sure && len(widened) >= 9*others {
			found = append(found, doubt{
				column: m.Name(),
				finding: notice.Format("Column %q holds numbers such as %s, which is how %s comes out of single precision. "+
					"A value at a guideline's threshold may fall on the wrong side.",
					notice.Column(m.Name()), numberCell(widened[0]), numberCell(significant(widened[0], singleDigits))),
				cure:  notice.Format("To round them, add to the study file"),
				paste: entry("round", m.Name(), notice.Plain(strconv.Itoa(singleDigits))),
				cause: "single precision",
			})
		}
	}
	return found
}

// significant rounds v to so many significant digits.
func significant(v float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', digits-1, 64), 64)
	return rounded
}

// isTinyZero reports whether v is 16⁻⁶⁵, which some readers of SAS transport files make of a zero.
func isTinyZero(v float64) bool { return math.Abs(math.Abs(v)/0x1p-260-1) < 1e-3 }

// tinyZeros finds misread SAS zeros.
func tinyZeros(d *Data) []doubt {
	var found []doubt
	for _, m := range d.measures {
		if slices.ContainsFunc(m.values, isTinyZero) {
			found = append(found, doubt{
				column: m.Name(),
				finding: notice.Format("Column %q holds 5.397605e-79, which stands for 0 in a misread SAS file, but counts as more than 0.",
					notice.Column(m.Name())),
				cure:  notice.Format("To read it as 0, add to the study file"),
				paste: entry("round", m.Name(), notice.Plain("15")), // as many digits as the other values can have
				cause: "SAS",
			})
		}
	}
	return found
}
