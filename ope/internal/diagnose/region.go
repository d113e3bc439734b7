package diagnose

import (
	"math"
	"slices"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope/internal/plan"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/overlap"
)

const (
	costLimit       = 4   // patients left out by the coverage rules, for each that is not covered
	leastRuleKept   = 0.1 // share of a rule's patients that are in the region
	meanWeightLimit = 0.1 // distance of the mean weight from 1
)

func largeLeak(in *Inputs, log *notice.Log) {
	if leak := in.Leak(); leak.Value() > overlap.LeakLimit {
		log.Warn("leak", "The rules describe the covered patients poorly: %s of the region is not covered, so the estimate leans on "+
			"large weights. Lower coverage.beta for a smaller, cleaner region, or %s.", leak, longerRules(in))
	}
}

// longerRules says how else to fit the labels better. Short rules have already grown as far as that helps.
func longerRules(in *Inputs) notice.Plain {
	if in.Settings.Coverage.MaxConditions > 0 {
		return "try another coverage.form"
	}
	return "coverage.lambda0 for longer rules"
}

func costlyRules(in *Inputs, log *notice.Log) {
	uncovered, leftOut := in.Supported.Len()-in.Counts[region.Covered], in.Supported.Len()-in.Rows.Len()
	if leftOut > costLimit*uncovered {
		log.Note("costly_rules", "The data covers all but %s in the support, yet the coverage rules leave out %s to be rid of them. "+
			"For a wider region, raise coverage.beta.", notice.Patients(uncovered), notice.Count{N: leftOut})
	}
}

func fewClusters(in *Inputs, log *notice.Log) {
	if in.Cluster != nil && in.Sample.Effective() < infer.FewClusters {
		log.Warn("few_clusters", "The region's %s count as %s of equal size. The intervals are widened for that, and may still be "+
			"too narrow. If one id stands for \"unknown\", blank it.",
			notice.Count{N: in.Sample.Clusters(), Noun: "id"}, notice.Count{N: int(math.RoundToEven(in.Sample.Effective())), Only: true})
	}
}

func noCovariates(in *Inputs, log *notice.Log) {
	if len(in.Covariates) == 0 && len(in.Settings.PropensityColumns) == 0 {
		log.Warn("no_covariates", "Nothing is adjusted for, so the estimate holds only if treatment was randomised. "+
			"Add what was known before treatment to the cohort.")
	}
}

func meanWeight(in *Inputs, p *plan.Plan, log *notice.Log) {
	mean, se := in.Sample.Ratio(infer.Terms{Num: in.Weights[p].W})
	if math.Abs(mean-1) > max(meanWeightLimit, 2*se) {
		log.Warn("mean_weight", "The weights of %s average %s where they should average 1, so the propensities are off: `is` is "+
			"not to be trusted, and `dr` leans on the outcome model. Try another propensity.model, or raise epsilon.",
			notice.Policy(p.Name), notice.Number("%.2f", mean))
	}
}

// alreadyFollowed and ruleLeftOut warn where "no difference" may mean only "not examined".
func alreadyFollowed(in *Inputs, p *plan.Plan, log *notice.Log) {
	acts := false
	for _, row := range in.Rows.All() {
		if slices.ContainsFunc(p.Action(row), func(c plan.Choice) bool { return !c.Members[in.Given(row)] }) {
			return
		}
		acts = acts || p.Action(row).NeedsData()
	}
	if acts {
		log.Warn("already_followed", "Everyone in the region already got what %s recommends, so the result says nothing of the patients "+
			"for whom it would change practice. Records in which practice varies are needed.", notice.Policy(p.Name))
	}
}

func ruleLeftOut(in *Inputs, p *plan.Plan, log *notice.Log) {
	decided := make([][]int, len(p.Decisions)) // the analysed rows, by decision
	for _, row := range in.Analysed.All() {
		decided[p.Decision(row)] = append(decided[p.Decision(row)], row)
	}
	for _, rule := range p.Policy.Rules() {
		var members []int
		for d, decision := range p.Decisions {
			if decision.Rule == rule && p.Actions[d].NeedsData() {
				members = append(members, decided[d]...)
			}
		}
		if kept := in.Sampling.Share(members, func(at int) bool { return in.Rows.Has(members[at]) }); kept.Value() < leastRuleKept {
			byWeight := notice.Format("")
			if kept.Weighted > 0 {
				byWeight = notice.Format(" (%s)", kept)
			}
			log.Warn("rule_left_out", "The result says next to nothing about %q of %s: the region holds %s of the %s whom it decides%s. "+
				"If the data covers them, raise coverage.beta; if not, more records of such patients are needed.",
				notice.Name(rule), notice.Policy(p.Name), notice.Count{N: kept.Part}, notice.Patients(kept.Whole), byWeight)
		}
	}
}
