package ope

import (
	"math"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/infer"
)

const (
	// A column with fewer values than this is well fitted level by level.
	manyLevels = 12
	// widestCode is the widest range of whole numbers that is examined as codes.
	widestCode = 100_000
	// The statistic is a sum of products, whose tails are heavier than a normal's.
	residualZ = 4.5
)

// checkResiduals looks for confounding that the models left behind in a column with many values:
// a prescriber whose few patients were pooled with others, or site codes that were read as amounts.
func (r *run) checkResiduals() {
	group := make([]int32, len(r.region))
	treatment, outcome := make([]float64, len(r.region)), make([]float64, len(r.region))
	for _, c := range r.covariates {
		groups := r.groupBy(c, group)
		if groups <= manyLevels {
			continue
		}
	policies:
		for _, p := range r.candidates() {
			for _, o := range r.outcomes {
				for k, i := range r.region {
					treatment[k], outcome[k] = p.weight[k]-1, o.filled[k]-o.mu[int(r.inSupport[k])*r.task.Arms+int(r.arms.Rows[i])]
				}
				bias, se := infer.SharedResidual(group, groups, treatment, outcome)
				if v, _ := r.result.Value(p.name, o.Name, DR); o.texture.fixed || math.Abs(bias) <= max(residualZ*se, float64(v.SE)/2) {
					continue
				}
				cure := "Group its levels into fewer, larger ones."
				if c.Kind() == cohort.Number {
					cure = "If its numbers are codes, list it under `categorical`."
				}
				r.warn("residual_confounding", "Column %q is only partly adjusted for: patients who share a value of it are still alike in both "+
					"treatment and %q, so the value of %s is biased by more than its interval shows. %s", c.Name(), o.Name, p.name, cure)
				break policies
			}
		}
	}
}

// groupBy numbers the region's rows by a category or a whole number, and returns a bound on the
// numbers; for any other column, zero.
func (r *run) groupBy(c *cohort.Column, group []int32) int {
	if c.Kind() == cohort.Category {
		for k, i := range r.region {
			group[k] = int32(c.Code(i)) + 1
		}
		return len(c.Levels()) + 1
	}
	if c.Kind() != cohort.Number {
		return 0
	}
	x, low, high := c.Floats(), math.Inf(1), math.Inf(-1)
	for _, i := range r.region {
		if !math.IsNaN(x[i]) {
			if low, high = min(low, x[i]), max(high, x[i]); x[i] != math.Trunc(x[i]) || high-low > widestCode {
				return 0
			}
		}
	}
	for k, i := range r.region {
		if group[k] = 0; !math.IsNaN(x[i]) {
			group[k] = int32(x[i]-low) + 1
		}
	}
	return int(max(0, high-low)) + 2
}
