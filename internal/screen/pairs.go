package screen

import (
	"regexp"
	"slices"
	"strconv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
)

const (
	pairLevels = 200 // that are looked at
	minPairs   = 20  // distinct pairs past which they are measurements, and not bands such as 10-19
)

// pairShape matches two numbers and a mark between them. Longer numbers, or leading zeros, suggest an id.
var pairShape = regexp.MustCompile(`^((?:0|[1-9]\d{0,2})(?:\.\d+)?) *([-/\\|;:x_]|over) *((?:0|[1-9]\d{0,2})(?:\.\d+)?)(?i: *mm ?hg)?$`)

// twoNumbers finds text such as 120/80, which is dropped as free text or else adjusted for as unordered levels.
func twoNumbers(d *Data) []doubt {
	var found []doubt
	taken := map[string]bool{}
	free := func(name string) bool { return d.Table.Column(name) == nil && !taken[name] }
	for _, c := range slices.Concat(d.Covariates, d.Dropped) {
		mark, pressure := pairMark(c)
		if mark == "" {
			continue
		}
		first, second := "sbp", "dbp" // rules will show these names
		for i := 1; i == 1 && !pressure || !free(first) || !free(second); i += 2 {
			first, second = c.Name()+"_"+strconv.Itoa(i), c.Name()+"_"+strconv.Itoa(i+1)
		}
		taken[first], taken[second] = true, true
		found = append(found, doubt{
			column: c.Name(),
			finding: notice.Format("Column %q holds two numbers in each cell, as in %q. As text they are not adjusted for properly, so the estimate may be biased.",
				notice.Column(c.Name()), notice.Cell(c.Levels()[slices.IndexFunc(c.Levels(), pairShape.MatchString)])),
			cure:  notice.Format("To split it, add to the study file"),
			paste: entry("split", c.Name(), notice.Format("{at: %s, into: %s}", notice.Plain(strconv.Quote(mark)), sequence(yamlName(first), yamlName(second)))),
			cause: mark,
		})
	}
	return found
}

// pairMark returns what parts the two numbers in c's cells, or "" if it holds no such pairs, and
// whether they could be blood pressures.
func pairMark(c *cohort.Column) (mark string, pressure bool) {
	levels := c.Levels()
	n := min(len(levels), pairLevels)
	firsts, seconds := map[float64]bool{}, map[float64]bool{}
	pairs, pressures := 0, 0
	for i := range n {
		m := pairShape.FindStringSubmatch(levels[i*len(levels)/n])
		if m == nil || mark != "" && m[2] != mark {
			continue
		}
		first, _ := strconv.ParseFloat(m[1], 64)
		second, _ := strconv.ParseFloat(m[3], 64)
		mark, firsts[first], seconds[second] = m[2], true, true
		pairs++
		if first >= 60 && second >= 20 && first > second {
			pressures++
		}
	}
	// In bands, each first number has one second.
	measured := pairs >= minPairs && min(len(firsts), len(seconds)) >= 5 && pairs > len(firsts)
	pressure = pressures >= 3 && 10*pressures >= 9*pairs && len(firsts) > 1
	if 10*pairs >= 8*n && (measured || pressure) && !NamedAsID(c) {
		return mark, pressure
	}
	return "", false
}
