package ope

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/rows"
	"github.com/opekit/opekit/ope/internal/score"
)

// subgroups estimates every target within each subgroup that the columns make of the region.
func subgroups(ctx context.Context, z *score.Scores, columns []string, log *notice.Log) ([]Subgroup, error) {
	var all []Subgroup
	for _, name := range columns {
		c := z.Table.Column(name)
		levels, group, err := partition(c, z.Rows.InTable())
		if err != nil {
			return nil, err
		}
		if !slices.Contains(z.Covariates, c) && len(levels) > 1 {
			log.Warn("subgroup_not_adjusted", "Column %q makes subgroups but is not adjusted for, so their estimates may be biased. "+
				"Name it under `covariates` if it was known before treatment.", notice.Column(c.Name()))
		}
		members := make([][]rows.Region, len(levels))
		for k := range z.Rows.All() {
			members[group[k]] = append(members[group[k]], k)
		}
		for g, level := range levels {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			all = append(all, subgroup(z, c.Name(), level, members[g])...)
		}
	}
	return all, nil
}

// subgroup returns the mean of each target's doubly robust terms over members.
func subgroup(z *score.Scores, column, level string, members []rows.Region) []Subgroup {
	tableRows, terms := make([]int, len(members)), make([]float64, len(members))
	for at, k := range members {
		tableRows[at] = z.Rows.Row(k)
	}
	cluster := z.Clusters(tableRows)
	sample := infer.NewSample(len(members), cluster, z.Sampling.Select(tableRows))
	var all []Subgroup
	for _, t := range z.Targets {
		for at, k := range members {
			terms[at] = t.Term(k)
		}
		e := mean(sample, terms, z.SplitError(t, slices.Values(members), tableRows))
		unfollowed := t.Outcome.RunsOut(z.Region, t.Plan, tableRows) || t.Outcome.RunsOut(z.Region, t.Baseline, tableRows)
		if unfollowed || sample.Clusters() < region.FewestClusters || score.TooThin(z.Evidence(t, members, cluster), float64(e.SE)) {
			e = Estimate{unknown(), unknown(), unknown(), unknown()}
		}
		all = append(all, Subgroup{column, level, len(members), t.Plan.Name, baselineName(t), t.Outcome.Name, DR, e})
	}
	return all
}

const (
	mostSubgroups = 50
	// A number with more distinct values than this is cut at its quartiles.
	mostDistinct = 12
)

// partition names the subgroups that c makes of some rows, and gives each row's.
func partition(c *cohort.Column, tableRows []int) (levels []string, group []int32, err error) {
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
