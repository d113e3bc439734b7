package cohort

import (
	"math"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
)

// checkOccur tells of the values that a key lists for a column and no cell holds. A code book lists
// more codes than occur, so it warns only if none does.
func (p *preparer) checkOccur(key, column string, values []string, d *raw.Dictionary) {
	listed, found := newValueList(values), map[string]bool{}
	var cells []string
	for _, cell := range d.Present() {
		if i, ok := listed.find(cell); ok {
			found[valueKey(values[i])] = true
		} else if key == "missing" {
			for _, value := range typedKeys(cell) {
				found[value] = true
			}
		}
		const mostCompared = 1000
		if len(cells) < mostCompared {
			cells = append(cells, cell)
		}
	}
	absent := slices.DeleteFunc(slices.Clone(values), func(v string) bool { return found[valueKey(v)] })
	if len(absent) == 0 {
		return
	}
	hint := notice.Private{Part: notice.Plain("")}
	if near := names.Nearest(absent[0], cells); near != "" && !scalar.IsNumber(near) {
		hint.Part = notice.Format("; the nearest is %q", notice.Cell(near))
	}
	n := notice.Warn("key_value_absent", "The study's `%s` lists %s, which no cell of column %q holds%s. Check the spelling.",
		notice.Plain(key), notice.Quoted[notice.Name](absent, 5), notice.Column(column), hint)
	n.Note = len(absent) < len(values)
	p.log = append(p.log, n)
}

// typedKeys returns the valueKey of each number or day that a cell may be read as. A missing code
// also matches those, such as 9,999 or 01/02/1900 10:30, since it is compared again after typing.
func typedKeys(cell string) []string {
	var keys []string
	for _, european := range []bool{true, false} {
		mark := byte('.')
		if european {
			mark = ','
		}
		if x, _, ok := scalar.ParseNumber(cell, mark); ok {
			keys = append(keys, "number "+literal.Format(x))
		} else if day, form := scalar.ParseDate(cell, european); form == scalar.FullDate {
			keys = append(keys, "day "+literal.Format(math.Floor(day)))
		}
	}
	return keys
}

// A valueList finds a cell among the values that a study lists: by its text without regard to
// case, and failing that by what it stands for.
type valueList struct{ byText, byValue map[string]int }

func newValueList(values []string) valueList {
	l := valueList{map[string]int{}, map[string]int{}}
	for i, v := range values {
		l.byText[names.Fold(v)] = i
		if v == "" || !literal.Missing(v) { // "" stands for NA, but NA only for itself
			l.byValue[valueKey(v)] = i
		}
	}
	return l
}

func (l valueList) find(cell string) (index int, ok bool) {
	index, ok = l.byText[names.Fold(cell)]
	if !ok && len(l.byValue) > 0 {
		index, ok = l.byValue[valueKey(cell)]
	}
	return index, ok
}

// valueKey is the same for 999 and 999.0, for all spellings of one day, and for all of "missing".
// A code such as 007, and text that reads in two ways such as 1,000 or 01/02/2024, is only itself.
func valueKey(text string) string {
	if literal.Missing(text) {
		return ""
	}
	x, isNumber := scalar.ParsePlain(text, '.')
	if !isNumber && strings.IndexByte(text, ',') != len(text)-len(",000") {
		x, isNumber = scalar.ParsePlain(text, ',')
	}
	if isNumber && (len(text) == 1 || text[0] != '0' || !scalar.IsDigit(text[1])) && math.Abs(x) < 1<<53 {
		return "number " + literal.Format(x)
	}
	days := map[float64]bool{}
	for _, dayFirst := range []bool{true, false} {
		if day, form := scalar.ParseDate(text, dayFirst); form == scalar.FullDate {
			x, days[day] = day, true
		}
	}
	if len(days) == 1 {
		return "day " + literal.Format(x)
	}
	return "text " + names.Fold(text)
}
