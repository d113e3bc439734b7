package ope

import (
	"cmp"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/ope/internal/diagnose"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/tally"
	"github.com/opekit/opekit/overlap"
)

// describeRegion returns the parts of a result that need no outcome, and a summary of each
// covariate inside the region.
func describeRegion(r *region.Region, log *notice.Log) (*Result, []tally.Summary) {
	res := &Result{Format: 1, Covariates: region.Names(r.Covariates), region: r, guidelines: r.Policies, Patients: countPatients(r.Population)}
	n := &res.Patients
	n.InSupport, n.Covered, n.InRegion, n.CoveredInRegion = r.Supported.Len(), r.Counts[region.Covered], r.Rows.Len(), r.Inside[region.Covered]
	if v := r.Sampling; v.Column != nil {
		inside := r.Rows.InTable()
		res.Sampling = &Sampling{v.Column.Name(), v.Weights == nil, Float(v.Total(inside) / v.Total(r.Analysed.InTable())), Float(v.Effective(inside))}
	}
	fit := r.SupportFit
	res.Support = &SupportRules{describeRules(r, fit, r.Analysed.InTable(), log), Float(fit.Recall), Float(fit.FalsePositiveRate), Float(fit.HeldOutAccuracy), nil, nil}
	res.Support.shorten(describeClauses(r, r.SupportRules, r.Analysed.InTable()))
	if g := fit.Guarantee; g != nil {
		res.Support.Theorem1 = &Theorem1{Float(g.Delta), Float(g.MassError), Float(g.VolumeError)}
	}
	if fit := r.Coverage; fit != nil {
		res.Coverage = &CoverageRules{
			Rules: describeRules(r, fit, r.Supported.InTable(), log), Labels: r.Source,
			Recall: Float(fit.Recall), FalsePositiveRate: Float(fit.FalsePositiveRate), Accuracy: Float(fit.HeldOutAccuracy),
			Leak:   Float(r.Leak().Value()),
			Unseen: Float(r.ShareLabelled(region.Unseen).Value()),
		}
	}
	for _, lack := range r.LeftOut() {
		res.LeftOut = append(res.LeftOut, LeftOut(lack))
	}
	if r.Arms != nil {
		analysed, inside := r.CountGiven(r.Analysed.InTable()), r.CountGiven(r.Rows.InTable())
		for arm, name := range r.Arms.Names {
			res.Treatments = append(res.Treatments, TreatmentCount{name, analysed[arm], inside[arm]})
		}
	}
	if eta := r.Propensities; eta != nil {
		res.Repeats = len(eta.Splits)
		res.Propensity = &Propensity{eta.Model, Float(eta.LogLoss), Float(r.Epsilon)}
		for arm, c := range diagnose.Calibrate(r.Labelled, log) {
			res.Diagnostics = append(res.Diagnostics, Diagnostic{Treatment: r.Arms.Names[arm], Calibration: describeCalibration(c)})
		}
	}
	inside, outside := summarise(r, true), summarise(r, false)
	res.Profile = profile(r.Covariates, inside, outside, inside, outside)
	if r.Policies != nil {
		res.Baseline, res.Benchmarks = baselineTable(r, res.Profile, inside, outside), benchmarks(r)
	}
	return res, inside.weighted
}

// countPatients counts the rows as far as those analysed.
func countPatients(p *region.Population) Patients {
	n := Patients{
		Total: p.Table.Len(), NoTreatment: p.NoTreatment, Ineligible: p.Ineligible, Undetermined: p.Undetermined,
		Analysed: p.Analysed.Len(), ZeroWeight: p.ZeroWeight,
	}
	for _, b := range p.UndeterminedBy {
		n.UndeterminedBy = append(n.UndeterminedBy, InputCount(b))
	}
	for _, c := range p.Criteria {
		n.IneligibleBy = append(n.IneligibleBy, Exclusion(c))
	}
	if ids := p.CountIDs(func(int) bool { return true }); ids < n.Total {
		n.TotalIDs, n.AnalysedIDs = ids, p.CountIDs(p.Analysed.Has)
	}
	return n
}

// describeRules also passes on the fit's warnings. fitted lists the rows that it was given.
func describeRules(r *region.Region, fit *overlap.Fit, fitted []int, log *notice.Log) Rules {
	rules := Rules{
		Form: cmp.Or(fit.Form, overlap.DNF), Clauses: describeClauses(r, fit.Rules, fitted),
		Objective: Float(fit.Objective), Lambda0: Float(fit.Lambda0), Lambda1: Float(fit.Lambda1),
	}
	for _, p := range fit.Path {
		rules.Path = append(rules.Path, PathPoint{Float(p.Lambda0), Float(p.Lambda1), p.Clauses, p.Conditions, Float(p.HeldOutAccuracy)})
	}
	for _, s := range fit.Tradeoff {
		rules.Tradeoff = append(rules.Tradeoff, RuleSet{s.Clauses, s.Conditions, Float(s.HeldOutAccuracy), Float(s.Kept), Float(s.Leak), s.Chosen, s.Rows, s.Uncovered})
	}
	*log = append(*log, fit.Notices()...)
	return rules
}

func describeClauses(r *region.Region, rules overlap.Rules, fitted []int) []Clause {
	clauses := []Clause{}
	for _, c := range rules.Clauses {
		met, _ := overlap.Rules{Clauses: []overlap.Clause{c}}.Select(r.Table.With(r.Covariates...)) // it was learned on these columns, so it applies
		share := r.Sampling.Share(fitted, func(at int) bool { return met[fitted[at]] })
		clause := Clause{Conditions: []string{}, Share: Float(share.Value()), Patients: share.Part}
		for _, condition := range c.Conditions {
			clause.Conditions = append(clause.Conditions, condition.String())
		}
		clauses = append(clauses, clause)
	}
	return clauses
}

// shorten puts clauses in place of the learned ones, if they have fewer conditions. In the trade-off
// the chosen set takes their size, and so displaces the worse sets that are then no shorter.
func (s *SupportRules) shorten(clauses []Clause) {
	size := 0
	for _, c := range clauses {
		size += len(c.Conditions)
	}
	at := slices.IndexFunc(s.Tradeoff, func(set RuleSet) bool { return set.Chosen })
	if at < 0 || s.Tradeoff[at].Conditions == size {
		return
	}
	s.Learned, s.Clauses = s.Clauses, clauses
	s.Tradeoff[at].Clauses, s.Tradeoff[at].Conditions = len(clauses), size
	s.Tradeoff = slices.Delete(s.Tradeoff, slices.IndexFunc(s.Tradeoff, func(set RuleSet) bool { return set.Conditions >= size }), at)
}

func describeCalibration(c diagnose.Calibration) *Calibration {
	described := &Calibration{Error: Float(c.Error)}
	for _, g := range c.Groups {
		described.Points = append(described.Points, CalibrationPoint{g.Patients, Float(g.Expected / g.Weight), Float(g.Observed / g.Weight), g.Given})
	}
	for b := range diagnose.HistogramBins {
		low, high := Float(b)/diagnose.HistogramBins, Float(b+1)/diagnose.HistogramBins
		described.Given = append(described.Given, Bin{low, high, c.Given[b]})
		described.NotGiven = append(described.NotGiven, Bin{low, high, c.NotGiven[b]})
	}
	return described
}

// summaries describe each covariate among some rows, with their sampling weights and without.
type summaries struct{ weighted, counted []tally.Summary }

// summarise summarises the covariates of the analysed rows inside the region, or outside it.
func summarise(r *region.Region, inside bool) summaries {
	return summariseRows(r, func(row int) bool { return r.Rows.Has(row) == inside })
}

// summariseRows summarises the covariates of the analysed rows that are marked.
func summariseRows(r *region.Region, marked func(row int) bool) summaries {
	under := func(v infer.Weights) []tally.Summary {
		weights := make([]float64, r.Table.Len())
		for _, row := range r.Analysed.All() {
			if marked(row) {
				weights[row] = v.Of(row)
			}
		}
		return tally.Columns(r.Covariates, weights)
	}
	counted := under(nil)
	if r.Sampling.Weights == nil {
		return summaries{counted, counted}
	}
	return summaries{under(r.Sampling.Weights), counted}
}

// profile sets two summaries side by side, at the levels that are commonest inside and outside the region together.
func profile(covariates []*cohort.Column, first, second, inside, outside summaries) []Profile {
	var all []Profile
	for j, c := range covariates {
		numeric := c.Kind() == cohort.Number || c.Kind() == cohort.Date
		summary := func(side summaries, moment int) Summary {
			counted, m := side.counted[j], side.weighted[j].Moments[moment]
			s := Summary{Known: int(counted.Known), Missing: int(counted.Missing), Mean: Float(m.Mean), SD: Float(m.SD)}
			if !numeric {
				s.Patients = int(math.Round(counted.Total(moment)))
			}
			return s
		}
		for m, level := range tally.Commonest(c, func(m int) float64 { return inside.weighted[j].Total(m) + outside.weighted[j].Total(m) }) {
			all = append(all, Profile{c.Name(), level, numeric, c.Kind() == cohort.Date && !program.HoldsTimes(c), summary(first, m), summary(second, m)})
		}
	}
	return all
}
