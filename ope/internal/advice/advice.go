// Package advice learns rules to place before a guideline's own. It scores each analysed row under each
// treatment that a rule could give it, has package rulelist search, and restates what that found.
// docs/suggest.md has the method.
package advice

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/author/polgen"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/rulelist"
	"github.com/opekit/opekit/policy"
)

// mostRows is the most rows that the search sees. More are sampled.
const mostRows = 200_000

// A Task says what to improve, and how.
type Task struct {
	// Guideline is the population's one policy, or nil if that is just usual care.
	Guideline    *policy.Policy
	Outcome      *outcome.Outcome
	Limits       []Limit
	Using        []*cohort.Column
	MaxRules     int
	OutcomeModel string
	Begin        func(stage string)
}

// A Limit is a ceiling or a floor on an outcome's mean.
type Limit struct {
	Outcome *outcome.Outcome
	Bound   float64
	Floor   bool
}

// Unmet is the error of a search that found no rules within the limits.
type Unmet struct {
	Limit   int
	Nearest float64 // the mean that came nearest to it
}

func (*Unmet) Error() string { return "no rules were found within the limits" }

// Advice is what was learned.
type Advice struct {
	Rules []Rule
	// Otherwise is set if there is no guideline, and the last rule gives a treatment.
	Otherwise *Rule
	// Treatments are those that had enough evidence to be considered.
	Treatments []string
}

// A Rule is a learned rule, with the rows that it decides.
type Rule struct {
	polgen.Rule
	Rows      []int // of the table
	Stability float64
}

// Learn searches for rules on a population that has one policy.
func Learn(ctx context.Context, p *region.Population, task *Task, log *notice.Log) (*Advice, error) {
	options, err := findOptions(ctx, p, task.Guideline)
	if err != nil {
		return nil, err
	}
	task.Begin("fitting models")
	s, err := fitModels(ctx, *p, options, task, log)
	if err != nil {
		return nil, err
	}
	options = slices.DeleteFunc(options, func(o option) bool { return !s.usable(o) })

	task.Begin("searching for rules")
	problem, now := s.problem(options, task)
	found, err := rulelist.Learn(ctx, problem)
	if over, ok := errors.AsType[*rulelist.OverBudget](err); ok {
		change := task.Limits[over.Limit].sign() * over.Least / problem.Weight()
		return nil, &Unmet{over.Limit, now[over.Limit] + change}
	} else if err != nil {
		return nil, err
	}
	return s.restate(found, options, task), nil
}

// sign turns the limit's outcome into a cost.
func (l Limit) sign() float64 {
	if l.Floor {
		return -1
	}
	return 1
}

// problem returns the search's problem, and the mean of each limit's outcome under the baseline.
func (s *scorer) problem(options []option, task *Task) (p *rulelist.Problem, now []float64) {
	members := slices.Collect(s.Rows.Indexes())
	if len(members) > mostRows {
		rand.New(rand.NewPCG(s.Settings.Seed, 0)).Shuffle(len(members), func(i, j int) { members[i], members[j] = members[j], members[i] })
		members = members[:mostRows]
		slices.Sort(members)
	}
	tableRows := make([]int, len(members))
	p = &rulelist.Problem{KeepBaseline: task.Guideline != nil, MaxRules: task.MaxRules, Seed: s.Settings.Seed}
	for i, k := range members {
		tableRows[i] = s.Rows.Row(k)
		p.Weights = append(p.Weights, s.Sampling.Of(tableRows[i]))
	}
	// In order of name, so that the order of a file's columns changes nothing.
	using := slices.SortedFunc(slices.Values(task.Using), func(a, b *cohort.Column) int { return cmp.Compare(names.Fold(a.Name()), names.Fold(b.Name())) })
	p.Table, p.Cluster = s.Table.With(using...).Subset(tableRows), s.Clusters(tableRows)

	signs := []float64{1}
	if task.Outcome.Better == "lower" {
		signs[0] = -1
	}
	weight := p.Weight()
	for j, limit := range task.Limits {
		mean := 0.0
		for i, k := range members {
			model, residual := s.score(s.terms[1+j], k, options[0].plan.Action(tableRows[i]))
			mean += p.Weights[i] * (model + residual) / weight
		}
		rounding := 1e-9 * (limit.Outcome.Max - limit.Outcome.Min)
		signs, now = append(signs, limit.sign()), append(now, mean)
		p.Budgets = append(p.Budgets, (limit.sign()*(limit.Bound-mean)+rounding)*weight)
	}
	for _, o := range options {
		p.Actions = append(p.Actions, s.action(o, options[0], members, signs))
	}
	return p, now
}

// restate gives the list's rules their labels and rows.
func (s *scorer) restate(found *rulelist.List, options []option, task *Task) *Advice {
	a, table := &Advice{}, s.Table.With(task.Using...)
	for _, o := range options {
		if o.treatment != "" {
			a.Treatments = append(a.Treatments, o.treatment)
		}
	}
	left := slices.Clone(s.Rows.InTable())
	for at, label := range labels(task.Guideline, len(found.Rules)) {
		o := options[found.Rules[at].Action]
		r := Rule{Rule: polgen.Rule{Label: label, Treatment: o.treatment}, Stability: found.Stability[at]}
		takes := []func(int) bool{o.allowed}
		for _, condition := range found.Rules[at].Conditions {
			column := table.Column(condition[0][0].Column)
			test := wording.NewTest(wording.Observe(table.With(column).Subset(s.Rows.InTable()))[0], condition)
			r.Tests, takes = append(r.Tests, test), append(takes, test.On(column))
		}
		left = slices.DeleteFunc(left, func(row int) bool {
			taken := !slices.ContainsFunc(takes, func(holds func(int) bool) bool { return !holds(row) })
			if taken {
				r.Rows = append(r.Rows, row)
			}
			return taken
		})
		a.Rules = append(a.Rules, r)
	}
	if found.Otherwise > 0 {
		a.Otherwise = &Rule{polgen.Rule{Label: "otherwise", Treatment: options[found.Otherwise].treatment}, left, found.Stability[len(found.Rules)]}
	}
	return a
}

// labels returns n labels that the guideline, which may be an earlier suggestion, does not use.
func labels(guideline *policy.Policy, n int) (free []string) {
	var taken []string
	if guideline != nil {
		taken = names.Of(guideline.Rules(), names.Fold)
	}
	for k := 1; len(free) < n; k++ {
		if label := fmt.Sprint("suggested ", k); !slices.Contains(taken, label) {
			free = append(free, label)
		}
	}
	return free
}
