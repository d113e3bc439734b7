package ope

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope/internal/advice"
	"github.com/opekit/opekit/ope/internal/bind"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/ope/internal/score"
	"github.com/opekit/opekit/policy"
)

// SuggestOptions adjust [Suggest]. The zero value of each field is its default.
type SuggestOptions struct {
	// The study's first outcome is the one to improve, and must say which way is better.
	Options
	Name     string   // of the suggested policy; default "better"
	MaxRules int      // default 5
	Using    []string // the columns, or patterns, that rules may read; default: the covariates
	Limits   []Limit
	// Holdout is the share of ids that is set aside; default 0.5. With 0 nothing is estimated.
	Holdout *float64
}

// MostRules is the highest that [SuggestOptions.MaxRules] may be.
const MostRules = 20

// fewestToLearn is the least number of rows that rules are learned from.
const fewestToLearn = 50

// Suggest learns a few rules to place before those of p or, if p is nil, a guideline of its own. It learns
// from one part of the cohort, and then compares the suggestion with p and usual care on the other. The
// result is that of [Compare] on the held-out rows, with a [Suggestion]. If there are none, or they cannot
// support an estimate, the result has no region and no values, and its Patients are those learned from.
func Suggest(ctx context.Context, t *cohort.Table, p *policy.Policy, opt SuggestOptions) (*Result, error) {
	opt.Name, opt.MaxRules, opt.Holdout = cmp.Or(opt.Name, "better"), cmp.Or(opt.MaxRules, 5), cmp.Or(opt.Holdout, new(0.5))
	if err := opt.check(p); err != nil {
		return nil, err
	}
	var policies []*policy.Policy
	if p != nil {
		policies = append(policies, p)
	}
	var heldOut []int
	learned, err := execute(ctx, t, opt.Options, func(study *Study, log *journal) (*Result, error) {
		b, err := opt.bind(t, study, policies, &notice.Log{})
		if err != nil {
			return nil, log.failed(b, err)
		}
		var learning []int
		learning, heldOut = advice.Split(&b.Columns, *opt.Holdout, *study.Seed)
		if err := checkSplit(t, len(learning), len(heldOut), *opt.Holdout); err != nil {
			return nil, err
		}
		return learnSuggestion(ctx, t.Subset(learning), study, policies, &opt, log) // which sees no held-out row
	})
	if err != nil {
		return nil, err
	}
	learned.Suggestion.noticed = names.Of(learned.Warnings, func(w Warning) string { return w.Code })
	if len(heldOut) == 0 {
		return learned, nil
	}
	learned.Suggestion.TestedOn = len(heldOut)
	res, err := testSuggestion(ctx, t.Subset(heldOut), learned, policies, &opt)
	if err != nil {
		return nil, err
	}
	for _, row := range heldOut {
		res.rowNumbers = append(res.rowNumbers, t.RowNumber(row))
	}
	return res, nil
}

func (opt *SuggestOptions) check(p *policy.Policy) error {
	switch name := names.Fold(opt.Name); {
	case opt.Blind:
		return errors.New("a suggestion cannot be blind, since its rules are learned from the outcomes")
	case opt.MaxRules < 1 || opt.MaxRules > MostRules:
		return fmt.Errorf("the most rules must be from 1 to %d, and not %d", MostRules, opt.MaxRules)
	case !(*opt.Holdout >= 0 && *opt.Holdout < 1):
		return fmt.Errorf("the share held out must be at least 0 and under 1, such as 0.5, and not %v", *opt.Holdout)
	case name == UsualCare || p != nil && name == names.Fold(p.Name()):
		return fmt.Errorf("the suggestion would be called %q, like what it is compared with: give its file another name", opt.Name)
	}
	return nil
}

// bind completes the study with the limits' outcomes and the columns that rules may read, and binds it.
func (opt *SuggestOptions) bind(t *cohort.Table, study *Study, policies []*policy.Policy, log *notice.Log) (*bind.Binder, error) {
	b := bind.New(t, study.columns(policies...), policies, log)
	if len(study.Outcomes) == 0 && t.Column(defaultOutcome) == nil {
		return b, b.Unnamed("outcome", screen.Outcomes(t))
	}
	limits, err := study.addLimited(opt.Limits)
	if err != nil {
		return b, err
	}
	opt.Limits = limits
	using, err := b.Using(opt.Using)
	study.using = append(study.using, using...)
	b, bindErr := bind.WithPolicies(t, study.columns(policies...), policies, log)
	if err := errors.Join(err, bindErr); err != nil {
		return b, err
	}
	opt.Study = *study
	if o := b.Outcomes[0]; o.Control {
		return b, fmt.Errorf("outcome %q is a negative control, so there is nothing to improve: name another first, with --outcome", o.Name)
	} else if o.Better == "" {
		return b, noDirection(study, t)
	}
	_, err = bindLimits(b, opt.Limits)
	return b, err
}

// noDirection is the error for a first outcome with no `better`. A line added to a study file joins its
// outcomes, but --set replaces them, so that is offered only if it would lose nothing.
func noDirection(study *Study, t *cohort.Table) error {
	first := study.Outcomes[0]
	entry := "{column: " + strconv.Quote(first.Column)
	if first.Name != "" {
		entry += ", name: " + strconv.Quote(first.Name)
	}
	entry += ", better: lower}"
	text := fmt.Sprintf("outcome %q has no `better`, so it is not known which way to improve it. If lower is better, add the line `outcomes: [%s]` "+
		"to the study file; if not, write higher", first.name(), entry)
	columns := names.Of(study.Outcomes, func(o Outcome) string { return o.Column })
	hasSettings := func(o Outcome) bool { return !reflect.DeepEqual(o, Outcome{Column: o.Column}) }
	wouldBeCovariate := func(column string) bool { return t.Column(column) != nil && !slices.Contains(columns, column) }
	if slices.ContainsFunc(study.Outcomes, hasSettings) || slices.ContainsFunc(study.unpicked, wouldBeCovariate) {
		return errors.New(text)
	}
	all := strings.Join(append([]string{entry}, names.Of(columns[1:], strconv.Quote)...), ", ")
	return fmt.Errorf("%s. Or say it here:\n  --set 'outcomes=[%s]'", text, strings.ReplaceAll(all, "'", `'\''`))
}

func checkSplit(t *cohort.Table, learning, heldOut int, share float64) error {
	switch {
	case t.Len() < fewestToLearn:
		return region.NoEvidence("%s has only %s, and rules need at least %d to be learned from", t.Name(), words.Of(t.Len(), "row"), fewestToLearn)
	case learning < fewestToLearn || share > 0 && heldOut < region.FewestPatients:
		return region.NoEvidence("%s has too few patients to split: that leaves %s to learn from and %s to test on, and at least %d and %d are needed. "+
			"Change --holdout; with 0, rules are learned from all rows and not tested",
			t.Name(), words.Of(learning, "row"), words.Count(heldOut), fewestToLearn, region.FewestPatients)
	}
	return nil
}

// testSuggestion compares the frozen suggestion with its baseline on the held-out rows.
func testSuggestion(ctx context.Context, t *cohort.Table, learned *Result, policies []*policy.Policy, opt *SuggestOptions) (*Result, error) {
	s := learned.Suggestion
	suggested, err := policy.Compile(s.Policy+".pol", []byte(s.Text), policy.Options{})
	if err != nil {
		return nil, err
	}
	var parts []RulePart
	res, err := compare(ctx, t, append(policies, suggested), Options{Study: opt.Study, Progress: opt.Progress}, func(z *score.Scores) {
		baseline := z.UsualCare()
		if len(policies) > 0 {
			baseline = z.Plans[0]
		}
		parts = ruleParts(z, z.Plans[len(policies)], baseline)
	})
	var log notice.Log
	if errors.Is(err, ErrNoEvidence) {
		if !s.Changes() {
			return learned, nil // there was nothing to test
		}
		log.Warn("suggestion_untested", "The suggestion could not be tested, so nothing shows that it is any better. Among the patients held out, %s",
			notice.Private{Part: notice.Plain(err.Error()), Instead: "the data cannot support an estimate. The command prints why."})
		return learned.noting(log, opt.Study.Meant), nil
	} else if err != nil {
		return nil, err
	}
	res.Suggestion, res.Attrition = s, learned.Attrition
	for at, c := range res.WholeCohort { // the held-out rows are a random part of the cohort, and stand for all of it
		res.WholeCohort[at].among(c.Patients + learned.Patients.Total - learned.Patients.ZeroWeight)
	}
	difference, _ := res.Contrast(s.Policy, s.Baseline, s.Outcome, DR, Difference)
	s.Verdict = difference.Verdict
	gain := func(r *SuggestedRule) {
		r.Gain = &parts[slices.IndexFunc(parts, func(p RulePart) bool { return p.Rule == r.Label && p.Outcome == s.Outcome })].Estimate
	}
	for at := range s.Rules {
		gain(&s.Rules[at])
	}
	if s.Otherwise != nil {
		gain(s.Otherwise)
	}
	checkLimits(res, &log)
	for _, n := range learned.notices { // a fault in the data may show in one part alone
		repeated := slices.ContainsFunc(res.notices, func(m notice.Notice) bool { return m.Code == n.Code })
		if n.Code == codeOverturned || !n.Note && !repeated {
			log = append(log, n)
		}
	}
	return res.noting(log, opt.Study.Meant), nil
}

// noting adds notices to a result.
func (res *Result) noting(more []notice.Notice, meant map[string][]string) *Result {
	res.notices = screen.Arrange(slices.Concat(res.notices, more), meant)
	res.Warnings = warnings(res.notices)
	return res
}
