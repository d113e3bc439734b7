package ope

import (
	"context"
	"fmt"
	"math"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/infer"
)

const (
	// A column with fewer values than this is well fitted level by level.
	manyLevels = 12
	// mostCodes is the most different numbers that are examined as codes.
	mostCodes = 100_000
	// The statistic is a sum of products, whose tails are heavier than a normal's.
	residualZ = 4
)

// checkResiduals looks for confounding that the models left behind. Where the residuals of the
// weights and of an outcome go together among like patients, dr is biased.
func (r *run) checkResiduals() {
	group := make([]int32, len(r.region))
	res := r.sample.NewResiduals()
	before := len(r.result.Warnings)
	for _, c := range r.covariates {
		// Prescribers with too few patients each, or site codes read as amounts.
		groups := r.groupBy(c, group)
		if groups <= manyLevels {
			continue
		}
		p, o := r.firstBiased(res, r.outcomes, group, groups)
		if p == nil {
			continue
		}
		cure := "Group its levels into fewer, larger ones."
		if c.Kind() == cohort.Number {
			cure = "If its numbers are codes, list it under `categorical`."
		}
		r.warn(codeResidual, "Column %q is only partly adjusted for: patients who share a value of it %s. %s", c.Name(), stillAlike(p, o), cure)
	}
	if len(r.result.Warnings) == before {
		r.checkCells(res, group)
	}
}

// findCells groups the patients who are alike in whatever o's model depends on.
func (r *run) findCells(ctx context.Context, o *outcome) (err error) {
	means := make([]float64, len(r.support))
	for at, mu := range o.mu {
		means[at/r.task.Arms] += mu
	}
	o.cell, o.cells, err = r.task.Design.Cells(ctx, means)
	return err
}

// checkCells looks for confounding that lies in no one column. Small cells show a fine pattern,
// and runs of them a faint one.
func (r *run) checkCells(res *infer.Residuals, group []int32) {
	for _, o := range r.outcomes {
		for _, run := range []int32{1, 8} {
			for k, s := range r.inSupport {
				group[k] = o.cell[s] / run
			}
			if p, _ := r.firstBiased(res, []*outcome{o}, group, o.cells); p != nil {
				r.warn(codeResidual, "The covariates act together in a way that the models missed: patients who are alike in them %s. "+
					"If a known score or formula combines them, add it as a column.", stillAlike(p, o))
				return
			}
		}
	}
}

const codeResidual = "residual_confounding"

func stillAlike(p *plan, o *outcome) string {
	in := "treatment"
	if o.Missing > 0 {
		in = "treatment, or having the outcome recorded,"
	}
	return fmt.Sprintf("are still alike in both %s and %q, so the value of %s is biased by more than its interval shows", in, o.Name, p.name)
}

// firstBiased fills res with w·R/g − 1 and R·(Y − μ)/g for each policy and outcome in turn, and
// returns the first in which the groups leave a bias that is both real and large, or nil.
func (r *run) firstBiased(res *infer.Residuals, outcomes []*outcome, group []int32, groups int) (*plan, *outcome) {
	for _, p := range r.plans {
		for _, o := range outcomes {
			if o.texture.fixed || p.policy == nil && o.Missing == 0 {
				continue
			}
			for k, i := range r.region {
				res.A[k] = o.reweigh(k, p.weight[k]) - 1
				res.B[k] = o.filled[k] - o.mu[int(r.inSupport[k])*r.task.Arms+int(r.arms.Rows[i])]
			}
			bias, se := res.Shared(group, groups)
			if math.Abs(bias) > max(residualZ*se, r.tolerableBias(p, o)) {
				return p, o
			}
		}
	}
	return nil, nil
}

// groupBy numbers the region's rows by a category, or by a number whose values repeat, and returns
// a bound on the numbers; for any other column, zero.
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
	x, codes := c.Floats(), map[float64]int32{}
	for k, i := range r.region {
		if group[k] = 0; math.IsNaN(x[i]) {
			continue
		}
		if group[k] = codes[x[i]]; group[k] == 0 {
			if len(codes) == min(mostCodes, len(r.region)/2) {
				return 0
			}
			group[k] = int32(len(codes)) + 1
			codes[x[i]] = group[k]
		}
	}
	return len(codes) + 1
}
