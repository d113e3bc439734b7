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
	for _, c := range slices.Concat(d.Covariates, d.Dropped) {
		mark := pairMark(c)
		if mark == "" {
			continue
		}
		var parts []notice.Part
		for i := 1; len(parts) < 2; i++ {
			if name := c.Name() + "_" + strconv.Itoa(i); d.Table.Column(name) == nil {
				parts = append(parts, yamlName(name))
			}
		}
		found = append(found, doubt{
			column: c.Name(),
			finding: notice.Format("Column %q holds two numbers in each cell, as in %q. As text they are not adjusted for properly, so the estimate may be biased.",
				notice.Column(c.Name()), notice.Cell(c.Levels()[slices.IndexFunc(c.Levels(), pairShape.MatchString)])),
			cure:  notice.Format("To split it, add to the study file"),
			paste: entry("split", c.Name(), notice.Format("{at: %s, into: %s}", notice.Plain(strconv.Quote(mark)), sequence(parts...))),
			cause: mark,
		})
	}
	return found
}

// pairMark returns what parts the two numbers in c's cells, or "" if it holds no such pairs.
func pairMark(c *cohort.Column) string {
	levels, mark := c.Levels(), ""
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
	if 10*pairs >= 8*n && (measured || pressures >= 3 && 10*pressures >= 9*pairs && len(firsts) > 1) && !NamedAsID(c) {
		return mark
	}
	return ""
}
