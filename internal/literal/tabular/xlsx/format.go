package xlsx

import (
	"regexp"
	"strings"
)

// cellFormat is what a number format says about a cell's meaning. Rounding and the like only
// change its look, and are ignored.
type cellFormat struct {
	date, clock bool
	elapsed     bool // a duration, such as 36:00, which is stored in days
	padTo       int  // digits, for a code shown with leading zeros
}

func (w *workbook) format(style int) cellFormat {
	f, known := w.formats[style]
	if known {
		return f
	}
	s, err := w.file.GetStyle(style)
	switch {
	case err != nil: // Excel, too, shows such a cell unformatted
	case s.CustomNumFmt != nil:
		f = customFormat(*s.CustomNumFmt)
	default:
		id := s.NumFmt // the built-in formats of ECMA-376, part 1, 18.8.30
		in := func(low, high int) bool { return low <= id && id <= high }
		f.date = in(14, 17) || id == 22 || in(27, 31) || id == 36 || in(50, 58) || in(71, 74) || id == 77 || id == 81
		f.clock = in(18, 21) || in(32, 35) || id == 45 || id == 47 || in(75, 76) || id == 78 || id == 80
		f.elapsed = id == 46 || id == 79
	}
	w.formats[style] = f
	return f
}

var (
	// literalPattern matches the parts of a number format that are shown as written, or set a colour,
	// locale or condition.
	literalPattern = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]`)
	elapsedPattern = regexp.MustCompile(`\[(?:h+|m+|s+)\]`)
	// fractionPattern matches the decimals of seconds, the only digits that a date's format has.
	fractionPattern = regexp.MustCompile(`s[.,]0+`)
)

// customFormat reads a format code (ECMA-376, part 1, 18.8.31).
func customFormat(code string) (f cellFormat) {
	code = strings.ToLower(code)
	bare := literalPattern.ReplaceAllString(code, "")
	if len(bare) > 1 && strings.Trim(bare, "0") == "" {
		f.padTo = len(bare)
	}
	bare, _, _ = strings.Cut(fractionPattern.ReplaceAllString(bare, "s"), ";") // the section for positive numbers
	switch {
	case elapsedPattern.MatchString(code):
		f.elapsed = true
	case strings.ContainsAny(bare, "0#?@") || strings.Contains(bare, "general") || strings.Contains(bare, "standard"):
		// A number, even if its unit is not in quotation marks, as in 0.0 mg.
	default:
		f.clock = strings.ContainsAny(bare, "hs")
		// Beside hours or seconds, m is minutes. The years of eras are e, g and bb, and aaa is a weekday.
		f.date = strings.ContainsAny(bare, "dy") || strings.Contains(bare, "mmm") || strings.Contains(bare, "aaa") || strings.Contains(bare, "bb") ||
			!f.clock && strings.ContainsAny(bare, "meg") && bare != "boolean" || strings.Contains(code, "[$-f800]") || strings.Contains(code, "sysdate]")
	}
	return f
}
