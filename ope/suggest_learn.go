package ope

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/author/polgen"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/ope/internal/advice"
	"github.com/opekit/opekit/ope/internal/bind"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/policy"
)

const codeOverturned = "examples_overturned"

// learnSuggestion learns rules from all of t, and writes the guideline. policies holds the one to amend, if any.
func learnSuggestion(ctx context.Context, t *cohort.Table, study *Study, policies []*policy.Policy, opt *SuggestOptions, log *journal) (*Result, error) {
	b, err := bind.WithPolicies(t, study.columns(policies...), policies, &log.Log)
	if err != nil {
		return nil, log.failed(b, err)
	}
	task := &advice.Task{Outcome: b.Outcomes[0], MaxRules: opt.MaxRules, OutcomeModel: study.OutcomeModel, Begin: log.begin}
	task.Limits, err = bindLimits(b, opt.Limits)
	if err != nil {
		return nil, err
	}
	task.Using, err = b.Readable(opt.Using)
	if err != nil {
		return nil, err
	}
	baseline, err := policy.Compile(UsualCare, []byte("otherwise give usual care"), policy.Options{})
	if err != nil {
		return nil, err
	}
	if len(policies) > 0 {
		baseline, task.Guideline = policies[0], policies[0]
	}
	population, err := region.ApplyPolicies(ctx, b.Columns, study.regionSettings(), []*policy.Policy{baseline}, &log.Log)
	if err != nil {
		return nil, log.failed(b, err)
	}
	log.doubt(b, population.Analysed.InTable())
	found, err := advice.Learn(ctx, population, task, &log.Log)
	if unmet, ok := errors.AsType[*advice.Unmet](err); ok {
		return nil, unmet.Explain(task)
	} else if err != nil {
		return nil, err
	}

	s := &Suggestion{
		Policy: opt.Name, Baseline: baseline.Name(), Outcome: task.Outcome.Name, Rules: []SuggestedRule{}, Considered: append([]string{}, found.Treatments...),
		LearnedFrom: t.Len(), Analysed: population.Analysed.Len(), Verdict: Unclear,
	}
	for _, l := range task.Limits {
		s.Limits = append(s.Limits, Limit{l.Outcome.Name, l.Bound, l.Floor})
	}
	amendment := polgen.Amendment{Inputs: study.Inputs}
	for _, r := range found.Rules {
		s.Rules, amendment.Rules = append(s.Rules, describeRule(population, task, r)), append(amendment.Rules, r.Rule)
	}
	if r := found.Otherwise; r != nil {
		s.Otherwise, amendment.Otherwise = new(describeRule(population, task, *r)), r.Treatment
	}
	s.aim = task.Aim()
	amendment.Comment = found.Provenance(task, t.Len()) + preparedBy(t)
	amended, err := polgen.Amend(task.Guideline, amendment)
	s.Text, s.Overturned = amended.Text, amended.Overturned
	if len(s.Overturned) > 0 {
		log.Note(codeOverturned, "These examples no longer hold, and are comments in the new file: %s. Ask whether each should.", notice.Quoted[notice.Name](s.Overturned, 8))
	}
	return &Result{Format: 1, Patients: countPatients(population), Covariates: region.Names(b.Covariates), Suggestion: s, guidelines: policies}, err
}

func describeRule(p *region.Population, task *advice.Task, r advice.Rule) SuggestedRule {
	weight := p.Sampling.Total(r.Rows)
	described := SuggestedRule{
		Label: r.Label, Conditions: append([]string{}, wording.Say(r.Tests)...), Treatment: cmp.Or(r.Treatment, UsualCare), tests: r.Tests,
		Share: Float(weight / p.Sampling.Total(p.Analysed.InTable())), Patients: len(r.Rows), Stability: Float(r.Stability), From: []Move{},
	}
	guideline, recommended := p.Plans[0], map[int32]string{}
	for _, row := range r.Rows {
		from := p.Arms.Names[p.Given(row)]
		if d := guideline.Decision(row); task.Guideline != nil {
			if recommended[d] == "" {
				recommended[d] = guideline.Decisions[d].Action.String()
			}
			from = recommended[d]
		}
		at := slices.IndexFunc(described.From, func(m Move) bool { return m.Treatment == from })
		if at < 0 {
			at, described.From = len(described.From), append(described.From, Move{Treatment: from})
		}
		described.From[at].Patients++
		described.From[at].Share += Float(p.Sampling.Of(row))
	}
	for at := range described.From {
		described.From[at].Share /= Float(weight)
	}
	slices.SortFunc(described.From, func(a, b Move) int {
		return cmp.Or(cmp.Compare(b.Share, a.Share), cmp.Compare(a.Treatment, b.Treatment))
	})
	return described
}
