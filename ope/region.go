package ope

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/model"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/overlap"
)

// ruleTable leaves out dates, which the language has no constants for.
func ruleTable(t *cohort.Table) *cohort.Table {
	return t.With(slices.DeleteFunc(slices.Clone(t.Columns()), func(c *cohort.Column) bool { return c.Kind() == cohort.Date })...)
}

// guidelineConditions are the guidelines' own tests, since coverage jumps exactly there.
func (r *run) guidelineConditions() []overlap.Condition {
	var conditions []overlap.Condition
	for _, p := range r.policies {
		columns := map[string]*cohort.Column{}
		for _, in := range p.Inputs() {
			columns[in.Name] = r.table.Column(r.study.inputColumn(in))
		}
		for _, c := range p.Conditions() {
			column := columns[c.Input]
			add := func(ops ...overlap.Op) {
				for _, op := range ops {
					conditions = append(conditions, overlap.Condition{Column: column.Name(), Op: op, Number: c.Number, Level: c.Level})
				}
			}
			switch {
			case column == nil:
			case c.IsLevel:
				add(overlap.Equal)
			case c.Op == "<" || c.Op == ">=":
				add(overlap.Less)
			case c.Op == "<=" || c.Op == ">":
				add(overlap.AtMost)
			default:
				add(overlap.Less, overlap.AtMost)
			}
		}
	}
	return conditions
}

func (r *run) ruleOptions(s RuleSettings, groups []int32) overlap.Options {
	return overlap.Options{
		Form: s.Form, Keep: s.Keep, Lambda0: s.Lambda0.penalty(), Lambda1: s.Lambda1.penalty(),
		Extra: r.guidelineConditions(), Groups: groups, Seed: *r.study.Seed,
	}
}

func (r *run) learnSupport(ctx context.Context) error {
	// In order of name, so that the order of a file's columns changes nothing.
	byName := func(a, b *cohort.Column) int { return cmp.Compare(names.Fold(a.Name()), names.Fold(b.Name())) }
	x := r.table.With(slices.SortedFunc(slices.Values(r.covariates), byName)...).Subset(r.analysed)
	fit, err := overlap.Support(ctx, ruleTable(x), r.ruleOptions(r.study.Support, r.clusters(r.analysed)))
	if err != nil {
		return err
	}
	kept, err := selected(fit.Rules, x)
	if err != nil {
		return err
	}
	r.x, r.supportRules = x.Subset(kept), fit.Rules
	for k, a := range kept {
		kept[k] = r.analysed[a]
		r.status[kept[k]] = inRegion // until coverage rules say otherwise
	}
	r.support, r.region = kept, kept
	n := &r.result.Patients
	n.InSupport, n.Covered, n.InRegion = len(kept), len(kept), len(kept)
	r.result.Support = &SupportRules{
		Rules: r.describeRules(fit, len(r.analysed)),
		Mass:  Float(fit.Recall), Volume: Float(fit.FalsePositiveRate), Accuracy: Float(fit.HeldOutAccuracy),
	}
	if g := fit.Guarantee; g != nil {
		r.result.Support.Theorem1 = &Theorem1{Float(g.Delta), Float(g.MassError), Float(g.VolumeError)}
	}
	r.task = model.Task{Cluster: r.clusters(r.support), Seed: *r.study.Seed}
	if r.arms != nil {
		r.task.Arms, r.task.Treatment = len(r.arms.Names), make([]int32, len(r.support))
		for s, i := range r.support {
			r.task.Treatment[s] = r.arms.Rows[i]
		}
	}
	return r.checkClusters(r.task.Cluster)
}

// fewestClusters is the least number of independent units that a variance is taken from.
const fewestClusters = 10

func (r *run) checkClusters(cluster []int32) error {
	if cluster == nil || r.arms == nil || slices.Max(cluster)+1 >= fewestClusters {
		return nil
	}
	return noEvidence("the patients have only %s in column %q, and at least %d are needed; `id` should name the patient, not the site",
		words.Of(int(slices.Max(cluster))+1, "different id"), r.id.Name(), fewestClusters)
}

// selected returns the rows of t that the rules, exactly as printed, select.
func selected(rules overlap.Rules, t *cohort.Table) ([]int, error) {
	in, err := rules.Select(t)
	rows := make([]int, 0, len(in))
	for i, ok := range in {
		if ok {
			rows = append(rows, i)
		}
	}
	return rows, err
}

// negligible is the uncovered share of the support that is not worth a rule.
const negligible = 0.01

func (r *run) learnCoverage(ctx context.Context) error {
	var counts [impossible + 1]int
	for _, l := range r.labelOf {
		counts[l]++
	}
	r.result.Patients.Covered = counts[covered]
	if counts[covered] < fewestPatients && (counts[covered] == 0 || r.policies != nil) {
		return noEvidence("the data covers %s of the %s analysed. %s", words.Count(counts[covered]),
			words.Of(len(r.analysed), "patient"), r.whatIsLacking(uncovered))
	}
	fit, err := r.coverageFit(ctx, counts)
	if err != nil {
		return err
	}
	kept, err := selected(fit.Rules, r.x)
	if err != nil {
		return err
	}
	r.coverageRules = fit.Rules
	for _, i := range r.support {
		r.status[i] = outsideCoverage
	}
	var inside [impossible + 1]int
	r.inSupport = make([]int32, len(kept))
	for k, s := range kept {
		inside[r.labelOf[s]]++
		r.inSupport[k], kept[k] = int32(s), r.support[s]
		r.status[kept[k]] = inRegion
	}
	r.region, r.result.Patients.InRegion = kept, len(kept)
	r.result.LeftOut = r.lacking(uncovered, outsideCoverage)
	r.result.Coverage = &CoverageRules{
		Rules: r.describeRules(fit, len(r.support)), Labels: string(overlap.ByPropensity),
		Recall: Float(fit.Recall), FalsePositiveRate: Float(fit.FalsePositiveRate), Accuracy: Float(fit.HeldOutAccuracy),
		Leak:   Float(len(kept)-inside[covered]) / Float(len(kept)),
		Unseen: Float(inside[unseen]+inside[impossible]) / Float(len(kept)),
	}
	if r.labels != nil {
		r.result.Coverage.Labels = "column"
	} else if r.eta == nil {
		r.result.Coverage.Labels = string(r.study.LabelSource)
	}
	if r.policies != nil && inside[impossible] > 0 {
		return noEvidence("no rule on the covariates sets apart %s who could never have had what is recommended. %s",
			words.Of(inside[impossible], "patient"), r.whatIsLacking(impossible))
	}
	return nil
}

func (r *run) coverageFit(ctx context.Context, counts [impossible + 1]int) (*overlap.Fit, error) {
	opt := r.ruleOptions(r.study.Coverage, r.task.Cluster)
	whole := counts[unseen]+counts[impossible] == 0 && float64(counts[uncovered]) < negligible*float64(len(r.support))
	if whole {
		opt.Form = overlap.None
	}
	is := make([]bool, len(r.labelOf))
	for s, l := range r.labelOf {
		is[s] = l == covered
	}
	if r.policies != nil {
		cost := [...]float64{covered: 1, uncovered: 1, unseen: r.study.UnseenWeight, impossible: math.Inf(1)}
		opt.Weights = make([]float64, len(r.labelOf))
		idle := 0
		for s, l := range r.labelOf {
			opt.Weights[s] = cost[l]
			idle += int(indicator(r.leftToUsualCare(r.support[s])))
		}
		// Rows left to usual care are covered for nothing. If they counted towards the 1 − β that
		// may be lost, the rules could drop every patient for whom the policy changes anything.
		opt.Keep = min(1, opt.Keep+(1-opt.Keep)*float64(idle)/float64(counts[covered]))
	}
	fit, err := overlap.Coverage(ctx, ruleTable(r.x), is, opt)
	if err == nil && whole && r.study.Coverage.Form != overlap.None {
		// Everyone, written in the form that was asked for.
		if fit.Rules = (overlap.Rules{Form: r.study.Coverage.Form}); fit.Form != overlap.CNF {
			fit.Clauses = []overlap.Clause{{Share: 1}}
		}
	}
	return fit, err
}

func (r *run) leftToUsualCare(row int) bool {
	return !slices.ContainsFunc(r.plans, func(p *plan) bool { return needsData(p.action(row)) })
}

// describeRules also passes on the fit's warnings. rows is the number that were fitted.
func (r *run) describeRules(fit *overlap.Fit, rows int) Rules {
	rules := Rules{
		Form: cmp.Or(fit.Form, overlap.DNF), Clauses: []Clause{},
		Objective: Float(fit.Objective), Lambda0: Float(fit.Lambda0), Lambda1: Float(fit.Lambda1),
	}
	for _, c := range fit.Clauses {
		clause := Clause{Conditions: []string{}, Share: Float(c.Share), Patients: int(math.Round(c.Share * float64(rows)))}
		for _, condition := range c.Conditions {
			clause.Conditions = append(clause.Conditions, condition.String())
		}
		rules.Clauses = append(rules.Clauses, clause)
	}
	for _, p := range fit.Path {
		rules.Path = append(rules.Path, PathPoint{Float(p.Lambda0), Float(p.Lambda1), p.Clauses, p.Conditions, Float(p.HeldOutAccuracy)})
	}
	for _, w := range fit.Warnings {
		r.warn(w.Code, "%s", w.Message)
	}
	return rules
}
