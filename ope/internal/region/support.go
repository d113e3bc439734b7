package region

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/model"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/ope/internal/rows"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

// A Support is the analysed rows that the support rules select.
type Support struct {
	*Population
	SupportFit *overlap.Fit
	Supported  rows.Subset[rows.Support, rows.Analysed]
	Cluster    []int32 // by row of the support; nil if no id repeats
}

// Features are the support's covariates, as rules and models read them. They are a third of a run's
// memory, so no stage's value keeps them: they are freed once the last model is fitted.
type Features struct {
	table *cohort.Table
	// Splits returns what all models of the support share, once for each split of the rows into
	// folds. It bins the covariates on first use.
	Splits func() ([]model.Task, error)
}

// LearnSupport describes where the analysed rows lie.
func LearnSupport(ctx context.Context, p *Population) (*Support, *Features, error) {
	// In order of name, so that the order of a file's columns changes nothing.
	byName := func(a, b *cohort.Column) int { return cmp.Compare(names.Fold(a.Name()), names.Fold(b.Name())) }
	x := p.Table.With(slices.SortedFunc(slices.Values(p.Covariates), byName)...).Subset(p.Analysed.InTable())
	fit, err := overlap.Support(ctx, RuleColumns(x), p.ruleOptions(p.Settings.Support, p.Analysed.InTable()))
	if err != nil {
		return nil, nil, err
	}
	selected, err := fit.Select(x)
	if err != nil {
		return nil, nil, err
	}
	s := &Support{Population: p, SupportFit: fit, Supported: rows.Narrow[rows.Support](p.Analysed, selected)}
	s.Cluster = p.Clusters(s.Supported.InTable())
	features := &Features{table: x.Subset(rows.Where(selected).InTable())}
	features.Splits = sync.OnceValues(func() ([]model.Task, error) { return s.splits(ctx, features.table) })
	return s, features, p.CheckClusters(s.Cluster)
}

// One split into folds moves an estimate by about a fifth of its standard error, and flips the
// labels of rows near ε. Five splits halve that. A larger cohort's models vary less, and cost more.
const (
	mostRepeats = 5
	repeatRows  = 50_000 // rows × repeats
)

// Repeats returns the number of times that the cross-fitting is repeated.
func (s *Support) Repeats() int {
	return cmp.Or(s.Settings.Repeats, min(mostRepeats, max(1, repeatRows/s.Supported.Len())))
}

// design bins the covariates x, with a cut at each of the guidelines' thresholds.
func (s *Support) design(ctx context.Context, x *cohort.Table) (*model.Design, error) {
	cuts := map[string][]float64{}
	for _, c := range s.guidelineConditions() {
		if c.Op != overlap.Equal && c.Op != overlap.NotEqual {
			cuts[c.Column] = append(cuts[c.Column], c.Number)
		}
	}
	var columns []*cohort.Column
	for _, c := range x.Columns() {
		if c.Kind() == cohort.Date {
			c = asNumbers(c)
		}
		columns = append(columns, c)
	}
	return model.NewDesign(ctx, x.With(columns...), cuts)
}

// StackedDesign bins copies of the support's covariates, one under another, with the copy's number as
// one more. It is for models with a line for each period and row.
func (s *Support) StackedDesign(ctx context.Context, x *Features, copies int) (*model.Design, error) {
	n := x.table.Len()
	lines, number := make([]int, copies*n), make([]float64, copies*n)
	for line := range lines {
		lines[line], number[line] = line%n, float64(line/n)
	}
	name := "period"
	for x.table.Column(name) != nil {
		name += "'"
	}
	stacked := x.table.Subset(lines)
	return s.design(ctx, stacked.With(append(stacked.Columns(), cohort.Numbers(name, number))...))
}

// splits draws the folds.
func (s *Support) splits(ctx context.Context, x *cohort.Table) ([]model.Task, error) {
	given := make([]int32, s.Supported.Len())
	for at, row := range s.Supported.All() {
		given[at] = s.Given(row)
	}
	design, err := s.design(ctx, x)
	tasks, weights := make([]model.Task, s.Repeats()), s.Sampling.Select(s.Supported.InTable())
	for r := range tasks {
		seed := s.Settings.Seed + uint64(r)*0x9e3779b97f4a7c15 // so that nearby seeds share no split
		tasks[r] = model.Task{
			Design: design, Treatment: given, Arms: len(s.Arms.Names), Cluster: s.Cluster, Weights: weights, Seed: seed,
			Folds: model.Folds(given, s.Cluster, s.Settings.Folds, seed),
		}
	}
	return tasks, err
}

// asNumbers drops the time from dates, so that a model finds no jump within a day, where no rule could
// follow it. A column of times alone keeps them.
func asNumbers(c *cohort.Column) *cohort.Column {
	days := slices.Clone(c.Floats())
	if !program.HoldsTimes(c) {
		for i, v := range days {
			days[i] = math.Floor(v)
		}
	}
	return cohort.Numbers(c.Name(), days)
}

// RuleColumns leaves out times of day, which the language has no constants for.
func RuleColumns(t *cohort.Table) *cohort.Table {
	return t.With(slices.DeleteFunc(slices.Clone(t.Columns()), program.HoldsTimes)...)
}

func (p *Population) ruleOptions(opt overlap.Options, tableRows []int) overlap.Options {
	opt.Extra, opt.Groups, opt.Seed = p.guidelineConditions(), p.Clusters(tableRows), p.Settings.Seed
	opt.SampleWeights = p.Sampling.Select(tableRows)
	return opt
}

// guidelineConditions returns the guidelines' own tests. Rules and models are offered them, since
// practice and coverage jump exactly there.
func (p *Population) guidelineConditions() []overlap.Condition {
	var conditions []overlap.Condition
	for _, guideline := range p.Policies {
		columns := map[string]*cohort.Column{}
		for _, in := range guideline.Inputs() {
			columns[in.Name] = p.Table.Column(policy.Binding{Inputs: p.Settings.Inputs}.Column(in))
		}
		for _, c := range guideline.Conditions() {
			ops := []overlap.Op{overlap.Less, overlap.AtMost}
			switch {
			case columns[c.Input] == nil:
				continue
			case c.IsLevel:
				ops = []overlap.Op{overlap.Equal}
			case c.Op == "<" || c.Op == ">=":
				ops = ops[:1]
			case c.Op == "<=" || c.Op == ">":
				ops = ops[1:]
			}
			for _, op := range ops {
				conditions = append(conditions, overlap.Condition{Column: columns[c.Input].Name(), Op: op, Number: c.Number, Level: c.Level})
			}
		}
	}
	return conditions
}
