package diagnose

import (
	"math"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/score"
)

const (
	// A column with fewer values than this is well fitted level by level.
	manyLevels = 12
	// mostCodes is the most different numbers that are examined as codes.
	mostCodes = 100_000
	// The statistic is a sum of products, whose tails are heavier than a normal's.
	residualZ = 4
	// The test between a few ids is made once for each policy and outcome, so it can afford this level.
	betweenIDsLevel = 0.01

	codeResidual = "residual_confounding"
)

// residualConfounding looks for confounding that the models left behind. The bias of dr is the mean
// product of the errors in the weights and in the outcome model. So it tests whether w − 1 and Y − μ
// covary across groups of similar patients.
func residualConfounding(in *Inputs, log *notice.Log) {
	res, group, before := in.Sample.NewResiduals(), make([]int32, in.Rows.Len()), len(*log)
	inGroups := func(groups int) biasTest {
		return func() (float64, bool) {
			bias, se := res.Shared(group, groups)
			return bias, math.Abs(bias) > residualZ*se
		}
	}
	if in.Cluster != nil && in.Sample.Effective() < infer.FewClusters {
		finding, biased := in.firstBiased(res, in.Outcomes, func() (float64, bool) {
			bias, p := res.BetweenClusters()
			return bias, p < betweenIDsLevel
		})
		if biased {
			log.Warn(codeResidual, "The ids differ in a way that the covariates do not explain: rows that share a value of %q %s. "+
				"Add what sets the ids apart as a column; or, if they are sites or wards, adjust for that column in place of making it the `id`.",
				notice.Column(in.ID.Name()), finding)
		}
	}
	for _, c := range in.Covariates { // prescribers with too few patients each, or site codes read as amounts
		groups := in.groupBy(c, group)
		if groups <= manyLevels {
			continue
		}
		if finding, biased := in.firstBiased(res, in.Outcomes, inGroups(groups)); biased {
			cure := notice.Plain("Group its levels into fewer, larger ones.")
			if c.Kind() == cohort.Number {
				cure = "If its numbers are codes, list it under `categorical`."
			}
			log.Warn(codeResidual, "Column %q is only partly adjusted for: patients who share a value of it %s. %s", notice.Column(c.Name()), finding, cure)
		}
	}
	if len(*log) > before {
		return
	}
	// Confounding may lie in no one column. Small cells show a fine pattern, and runs of 8 a faint one.
	for _, o := range in.Outcomes {
		for _, cells := range o.Partitions {
			for _, run := range []int32{1, 8} {
				for k := range in.Rows.All() {
					group[k] = cells.Cell[in.Rows.Parent(k)] / run
				}
				if finding, biased := in.firstBiased(res, []*score.Outcome{o}, inGroups(cells.Cells)); biased {
					log.Warn(codeResidual, "The covariates act together in a way that the models missed: patients who are alike in them %s. "+
						"If a known score or formula combines them, add it as a column.", finding)
					return
				}
			}
		}
	}
}

// A biasTest estimates a bias from the residuals, and reports whether it is beyond chance.
type biasTest func() (bias float64, significant bool)

// firstBiased fills res with w·R/g − 1 and R·(Y − μ)/g for each policy and outcome in turn, with m_S
// for μ where the policy pools treatments. It describes the first in which test finds a bias that is both real and large.
func (in *Inputs) firstBiased(res *infer.Residuals, outcomes []*score.Outcome, test biasTest) (finding notice.Text, biased bool) {
	for _, p := range in.Plans {
		weights := in.Weights[p].W
		for _, o := range outcomes {
			if o.Spread.Deterministic || p.Policy == nil && o.Missing == 0 {
				continue
			}
			for k, row := range in.Rows.All() {
				res.A[k], res.B[k] = o.Reweigh(k, weights[k])-1, o.Pseudo(k)-o.Fitted(k)
				for _, c := range p.Action(row) { // m_S may be wrong where each μ_t is right
					if len(c.Arms) > 1 && !c.All && c.Members[in.Given(row)] {
						res.B[k] += c.Share * (o.Fitted(k) - o.Mean(k, c.Set))
					}
				}
			}
			if bias, significant := test(); significant && math.Abs(bias) > in.tolerableBias(p, o) {
				alike := notice.Plain("treatment")
				if o.Missing > 0 {
					alike = "treatment, or having the outcome recorded,"
				}
				return notice.Format("are still alike in both %s and %q, so the value of %s is biased by more than its interval shows",
					alike, notice.Column(o.Name), notice.Policy(p.Name)), true
			}
		}
	}
	return finding, false
}

// groupBy numbers the region's rows by a category, or by a number whose values repeat, and returns
// a bound on the numbers; for any other column, zero.
func (in *Inputs) groupBy(c *cohort.Column, group []int32) int {
	if c.Kind() == cohort.Category {
		for k, row := range in.Rows.All() {
			group[k] = int32(c.Code(row)) + 1
		}
		return len(c.Levels()) + 1
	}
	if c.Kind() != cohort.Number {
		return 0
	}
	x, codes := c.Floats(), map[float64]int32{} // a blank is group 0
	for k, row := range in.Rows.All() {
		group[k] = codes[x[row]]
		if group[k] == 0 && !math.IsNaN(x[row]) {
			if len(codes) == min(mostCodes, in.Rows.Len()/2) {
				return 0
			}
			group[k] = int32(len(codes)) + 1
			codes[x[row]] = group[k]
		}
	}
	return len(codes) + 1
}
