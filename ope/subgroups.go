package ope

import (
	"context"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/rows"
	"github.com/opekit/opekit/ope/internal/score"
	"github.com/opekit/opekit/ope/internal/tally"
)

// subgroups estimates every target within each subgroup that the columns make of the region.
func subgroups(ctx context.Context, z *score.Scores, columns []string, log *notice.Log) ([]Subgroup, error) {
	var all []Subgroup
	for _, name := range columns {
		c := z.Table.Column(name)
		levels, group, err := subgroupsOf(z.Region, c, log)
		if err != nil {
			return nil, err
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

// subgroupsOf names the subgroups that c makes of the region, and gives each row's.
func subgroupsOf(r *region.Region, c *cohort.Column, log *notice.Log) (levels []string, group []int32, err error) {
	levels, group, err = tally.Partition(c, r.Rows.InTable())
	if !slices.Contains(r.Covariates, c) && len(levels) > 1 {
		log.Warn("subgroup_not_adjusted", "Column %q makes subgroups but is not adjusted for, so their estimates may be biased. "+
			"Name it under `covariates` if it was known before treatment.", notice.Column(c.Name()))
	}
	return levels, group, err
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
