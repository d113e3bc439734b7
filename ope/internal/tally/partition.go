package tally

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/words"
)

const (
	mostSubgroups = 50
	// A number with more distinct values than this is cut at its quartiles.
	mostDistinct = 12
)

// Partition names the subgroups that c makes of some rows, and gives each row's.
func Partition(c *cohort.Column, tableRows []int) (levels []string, group []int32, err error) {
	order := func(i int) float64 {
		if c.Kind() == cohort.Category && !c.Missing(i) {
			return float64(c.Code(i))
		}
		return c.Float(i)
	}
	known := slices.DeleteFunc(slices.Clone(tableRows), c.Missing)
	slices.SortFunc(known, func(a, b int) int { return cmp.Compare(order(a), order(b)) })
	same := func(a, b int) bool { return order(a) == order(b) }
	tops := slices.CompactFunc(slices.Clone(known), same) // the row with each group's highest value
	ranges := c.Kind() != cohort.Category && len(tops) > mostDistinct
	if ranges {
		last := len(known) - 1
		tops = slices.CompactFunc([]int{known[last/4], known[last/2], known[3*last/4], known[last]}, same)
	} else if len(tops) > mostSubgroups {
		return nil, nil, fmt.Errorf("column %q would make %s, and the limit is %d: group its levels first",
			c.Name(), words.Of(len(tops), "subgroup"), mostSubgroups)
	}
	for g, top := range tops {
		switch {
		case !ranges:
			levels = append(levels, c.Text(top))
		case g == 0:
			levels = append(levels, "up to "+c.Text(top))
		case g == len(tops)-1:
			levels = append(levels, "over "+c.Text(tops[g-1]))
		default:
			levels = append(levels, "over "+c.Text(tops[g-1])+", up to "+c.Text(top))
		}
	}
	if len(known) < len(tableRows) {
		levels = append(levels, "(missing)")
	}
	group = make([]int32, len(tableRows))
	for k, i := range tableRows {
		g, _ := slices.BinarySearchFunc(tops, order(i), func(top int, v float64) int { return cmp.Compare(order(top), v) })
		if c.Missing(i) {
			g = len(tops)
		}
		group[k] = int32(g)
	}
	return levels, group, nil
}
