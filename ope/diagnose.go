package ope

import (
	"context"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/words"
)

// The points at which a diagnostic becomes a warning.
const (
	largeLeak   = 0.15 // share of the region that is not covered
	costlyRules = 4    // patients left out by the coverage rules, for each that is not covered
	ruleKept    = 0.1  // share of a rule's patients that are in the region
	// A check that is made many times over must pass this many standard errors, or chance alone
	// would fill every small study with warnings.
	beyondChance = 3.5
	weightDrift  = 0.1 // of the mean weight from 1
)

func (r *run) diagnose(ctx context.Context) error {
	r.countTreatments()
	region := r.tally(r.region, nil)
	r.profile(region)
	if r.policies != nil {
		r.checkRegion()
		r.checkInfluence()
		r.checkResiduals()
		r.checkCrowding()
		r.checkAdjustment()
		for _, p := range r.candidates() {
			if err := ctx.Err(); err != nil {
				return err
			}
			w := summariseWeights(p.weight)
			w.Histogram, w.Balance = weightHistogram(p.weight, w), r.balance(p, w, region)
			r.result.Diagnostics = append(r.result.Diagnostics, Diagnostic{Policy: p.name, Weights: w})
			r.checkMeanWeight(p)
			r.checkRules(p)
			r.checkUnseen(p)
		}
	}
	if r.eta != nil {
		r.calibrate()
	}
	slices.SortStableFunc(r.result.Warnings, func(a, b Warning) int { return int(indicator(a.Note) - indicator(b.Note)) })
	return nil
}

func (r *run) countTreatments() {
	if r.arms == nil {
		return
	}
	counts := make([]TreatmentCount, len(r.arms.Names))
	for arm, name := range r.arms.Names {
		counts[arm].Treatment = name
	}
	for _, i := range r.analysed {
		c := &counts[r.arms.Rows[i]]
		c.Analysed++
		c.InRegion += int(indicator(r.status[i] == inRegion))
	}
	r.result.Treatments = counts
}

func (r *run) checkRegion() {
	if leak := float64(r.result.Coverage.Leak); leak > largeLeak {
		r.warn("leak", "The rules describe the covered patients poorly: %s of the region is not covered, so the estimate leans on "+
			"large weights. Lower coverage.beta for a smaller, cleaner region, or coverage.lambda0 for longer rules.", words.Percent(leak))
	}
	if n := r.result.Patients; n.InSupport-n.InRegion > costlyRules*(n.InSupport-n.Covered) {
		r.note("costly_rules", "The data covers all but %s in the support, yet the coverage rules leave out %s to be rid of them. "+
			"For a wider region, raise coverage.beta.", words.Of(n.InSupport-n.Covered, "patient"), words.Count(n.InSupport-n.InRegion))
	}
	if n := r.result.Patients.Clusters; n > 0 && r.sample.Effective() < infer.FewClusters {
		r.warn("few_clusters", "The region's %s count as only %.0f of equal size. The intervals are widened for that, and may still be "+
			"too narrow. If one id stands for \"unknown\", blank it.", words.Of(n, "id"), r.sample.Effective())
	}
	if len(r.covariates) == 0 && len(r.study.PropensityColumns) == 0 {
		r.warn("no_covariates", "Nothing is adjusted for, so the estimate holds only if treatment was randomised. "+
			"Add what was known before treatment to the cohort.")
	}
}

// checkRules warns of a rule, or of all change, that the region leaves out, since "no difference" may then
// mean only "not examined".
func (r *run) checkRules(p *plan) {
	counts := make([]struct{ analysed, inside int }, len(p.decisions))
	acts, changes := false, false
	for _, i := range r.analysed {
		if counts[p.decision(i)].analysed++; r.status[i] == inRegion {
			counts[p.decision(i)].inside++
			acts = acts || needsData(p.action(i))
			changes = changes || slices.ContainsFunc(p.action(i), func(c choice) bool { return !c.set.members[r.arms.Rows[i]] })
		}
	}
	if acts && !changes {
		r.warn("already_followed", "Everyone in the region already got what %s recommends, so the result says nothing of the patients "+
			"for whom it would change practice. Records in which practice varies are needed.", p.name)
	}
	for _, rule := range p.policy.Rules() {
		analysed, inside := 0, 0
		for d, n := range counts {
			if p.decisions[d].Rule == rule && needsData(p.actions[d]) {
				analysed, inside = analysed+n.analysed, inside+n.inside
			}
		}
		if float64(inside) < ruleKept*float64(analysed) {
			r.warn("rule_left_out", "The result says next to nothing about %q of %s: the region holds %s of the %s whom it decides. "+
				"If the data covers them, raise coverage.beta; if not, more records of such patients are needed.",
				rule, p.name, words.Count(inside), words.Of(analysed, "patient"))
		}
	}
}

func summariseWeights(weights []float64) *Weights {
	var w Weights
	var total, squares float64
	for _, v := range weights {
		if v > 0 {
			w.Followed++
			w.LargestWeight = max(w.LargestWeight, Float(v))
			total, squares = total+v, squares+v*v
		}
	}
	if w.MeanWeight = Float(total) / Float(len(weights)); total > 0 {
		w.EffectiveSampleSize = Float(total * total / squares)
	}
	return &w
}

// weightHistogram has four bins to each doubling, since weights are skewed.
func weightHistogram(weights []float64, w *Weights) []Bin {
	step := func(v float64) int { return int(math.Floor(4 * math.Log2(v))) }
	least := float64(w.LargestWeight)
	for _, v := range weights {
		if v > 0 {
			least = min(least, v)
		}
	}
	first := step(least)
	bins := make([]Bin, step(float64(w.LargestWeight))-first+1)
	for b := range bins {
		bins[b].Low, bins[b].High = Float(math.Exp2(float64(first+b)/4)), Float(math.Exp2(float64(first+b+1)/4))
	}
	for _, v := range weights {
		if v > 0 {
			bins[step(v)-first].Patients++
		}
	}
	return bins
}

func (r *run) checkMeanWeight(p *plan) {
	mean, se := r.sample.Ratio(infer.Terms{Num: p.weight})
	if math.Abs(mean-1) > max(weightDrift, 2*se) {
		r.warn("mean_weight", "The weights of %s average %.2f where they should average 1, so the propensities are off: `is` is "+
			"not to be trusted, and `dr` leans on the outcome model. Try another propensity.model, or raise epsilon.", p.name, mean)
	}
}
