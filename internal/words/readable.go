package words

import (
	"regexp"
	"slices"
	"strings"
)

// units are those that a column's name may end in, by their letters in lower case. Spellings with a
// second meaning, such as m, s, min and per cent (whose values may be fractions), are left out.
var units = map[string]string{
	"kg": "kg", "cm": "cm", "mmhg": "mmHg", "bpm": "bpm", "kgm2": "kg/m²", "mlmin": "mL/min", "mgdl": "mg/dL", "gdl": "g/dL",
	"mgl": "mg/L", "ngml": "ng/mL", "mmoll": "mmol/L", "umoll": "µmol/L", "µmoll": "µmol/L", "meql": "mEq/L",
}

var (
	camelHump     = regexp.MustCompile(`(\p{Ll}{2})(\p{Lu}\pL)`) // so that eGFR and HbA1c stay whole
	nameSeparator = regexp.MustCompile(`[_\s]+`)
	dotBetween    = regexp.MustCompile(`(\pL)\.(\pL)`) // as R writes a space; not the dot of N39.0
	capitalised   = regexp.MustCompile(`^\p{Lu}\p{Ll}+$`)
	unitMarks     = strings.NewReplacer("/", "", "(", "", ")", "", "[", "", "]", "")
	bracketedTime = regexp.MustCompile(`(?i)^[(\[](hours|days|weeks|months|years)[)\]]$`)
)

// Readable returns a column's name as words, and apart from them the unit that it ends in, if any:
// "serum creatinine" and "mg/dL" for serum_creatinine_mg_dl. It expands no abbreviation, since that would be a guess.
func Readable(column string) (name, unit string) {
	pieces := strings.Fields(nameSeparator.ReplaceAllString(dotBetween.ReplaceAllString(column, "$1 $2"), " "))
	for size := min(2, len(pieces)-1); size > 0 && unit == ""; size-- {
		rest, last := pieces[:len(pieces)-size], strings.ToLower(strings.Join(pieces[len(pieces)-size:], ""))
		unit = units[unitMarks.Replace(last)]
		if bracketedTime.MatchString(last) {
			unit = unitMarks.Replace(last)
		}
		if endsInPartOfUnit(rest) {
			unit = ""
		} else if unit != "" {
			pieces = rest
		}
	}
	for at, piece := range pieces {
		if humps := strings.Fields(camelHump.ReplaceAllString(piece, "$1 $2")); len(humps) > 1 {
			for i, hump := range humps {
				if capitalised.MatchString(hump) {
					humps[i] = strings.ToLower(hump)
				}
			}
			pieces[at] = strings.Join(humps, " ")
		}
	}
	if len(pieces) == 0 {
		return column, ""
	}
	return strings.Join(pieces, " "), unit
}

// endsInPartOfUnit reports whether a unit after these words would not be the column's, as in dose_mg_kg
// and over_100_kg.
func endsInPartOfUnit(pieces []string) bool {
	last := strings.ToLower(pieces[len(pieces)-1])
	return strings.Trim(last, "0123456789.") == "" || slices.Contains(strings.Fields("per mg mcg ug g ml l iu u units mmol meq kcal"), last)
}
