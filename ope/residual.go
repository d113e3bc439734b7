package ope

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/tally"
	"github.com/opekit/opekit/internal/words"
)

const (
	// A column with fewer values than this is well fitted level by level.
	manyLevels = 12
	// mostCodes is the most different numbers that are examined as codes.
	mostCodes = 100_000
	// The statistic is a sum of products, whose tails are heavier than a normal's.
	residualZ = 4.5
)

// checkResiduals looks for confounding that the models left behind. Where the residuals of the
// weights and of an outcome go together among like patients, dr is biased.
func (r *run) checkResiduals() {
	group := make([]int32, len(r.region))
	res := residuals{make([]float64, len(r.region)), make([]float64, len(r.region))}
	var flags []*cohort.Column
	for _, c := range r.covariates {
		if c.Kind() == cohort.Flag {
			flags = append(flags, c)
		}
		// A prescriber whose few patients were pooled with others, or site codes read as amounts.
		groups := r.groupBy(c, group)
		if groups <= manyLevels {
			continue
		}
		p, o := r.firstBiased(res, func() (float64, float64) { return infer.SharedResidual(group, groups, res.weight, res.outcome) })
		if p == nil {
			continue
		}
		cure := "Group its levels into fewer, larger ones."
		if c.Kind() == cohort.Number {
			cure = "If its numbers are codes, list it under `categorical`."
		}
		r.warn(codeResidual, "Column %q is only partly adjusted for: patients who share a value of it %s. %s", c.Name(), stillAlike(p, o), cure)
	}
	// With fewer flags than this, what the penalties take off each cannot add up to much.
	if len(flags)*len(flags) < len(r.region) {
		return
	}
	if p, o := r.firstBiased(res, func() (float64, float64) { return r.leftInFlags(flags, res) }); p != nil {
		r.warn(codeResidual, "The %s are too many for this cohort to adjust for in full: patients who share them %s. "+
			"Combine them into a few scores, or use more records.", words.Of(len(flags), "yes/no covariate"), stillAlike(p, o))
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

// residuals are w·R/g − 1 and R·(Y − μ)/g, by row of the region.
type residuals struct{ weight, outcome []float64 }

// firstBiased fills res for each policy and outcome in turn, and returns the first for which
// measure finds a bias that is both real and large, or nil.
func (r *run) firstBiased(res residuals, measure func() (bias, se float64)) (*plan, *outcome) {
	for _, p := range r.plans {
		for _, o := range r.outcomes {
			if o.texture.fixed || p.policy == nil && o.Missing == 0 {
				continue
			}
			for k, i := range r.region {
				res.weight[k] = o.reweigh(k, p.weight[k]) - 1
				res.outcome[k] = o.filled[k] - o.mu[int(r.inSupport[k])*r.task.Arms+int(r.arms.Rows[i])]
			}
			if bias, se := measure(); math.Abs(bias) > max(residualZ*se, r.tolerableBias(p, o)) {
				return p, o
			}
		}
	}
	return nil, nil
}

// leftInFlags is [infer.SharedResidual] summed over flags, as if they were independent.
func (r *run) leftInFlags(flags []*cohort.Column, res residuals) (bias, se float64) {
	n, byRow := float64(len(r.region)), make([]float64, r.table.Len())
	// sums returns a term's total among each flag's rows, and among all.
	sums := func(term func(k int) float64) (within []float64, all float64) {
		for k, i := range r.region {
			byRow[i] = term(k)
			all += byRow[i]
		}
		return tally.Ones(flags, byRow), all
	}
	a, b := res.weight, res.outcome
	floats.AddConst(-floats.Sum(a)/n, a)
	floats.AddConst(-floats.Sum(b)/n, b)
	rows, _ := sums(func(int) float64 { return 1 })
	sumA, _ := sums(func(k int) float64 { return a[k] })
	sumB, _ := sums(func(k int) float64 { return b[k] })
	ab, allAB := sums(func(k int) float64 { return a[k] * b[k] })
	aa, allAA := sums(func(k int) float64 { return a[k] * a[k] })
	bb, allBB := sums(func(k int) float64 { return b[k] * b[k] })
	for j, count := range rows {
		if count < 2 || count > n-2 {
			continue
		}
		p := count / n
		// Σ (x − p)²·term over Σ (x − p)², for the flag x.
		mean := func(within, all float64) float64 { return ((1-2*p)*within + p*p*all) / (count * (1 - p)) }
		bias += sumA[j]*sumB[j]/(count*(1-p)) - mean(ab[j], allAB)
		se += mean(aa[j], allAA) * mean(bb[j], allBB)
	}
	return bias / n, math.Sqrt(se) / n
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
