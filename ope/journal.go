package ope

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/ope/internal/diagnose"
	"github.com/opekit/opekit/policy"
)

// A journal is what a run says as it goes: its progress, and its notices.
type journal struct {
	notice.Log
	begin func(stage string)
}

// A RunError is the error of a run that had already found something amiss with the guidelines or
// the study, which may be its cause.
type RunError struct {
	Err      error
	Warnings []Warning
}

func (e *RunError) Error() string { return e.Err.Error() }
func (e *RunError) Unwrap() error { return e.Err }

// execute checks the study's settings, runs the stages, and adds their notices to the outcome.
func execute(ctx context.Context, t *cohort.Table, policies []*policy.Policy, opt Options, stages func(*Study, *journal) (*Result, error)) (*Result, error) {
	study, log := opt.Study.withDefaults(), &journal{begin: opt.Progress}
	settings, err := study.settings()
	if err != nil {
		return nil, err
	}
	if log.begin == nil {
		log.begin = func(string) {}
	}
	log.begin("checking the study")
	mismatches := slices.Concat(slices.DeleteFunc(t.Notices(), isNote), screen.MisspeltKeys(study.Inputs, study.Treatments, policies, policies...), screen.AbsentValues(study.Inputs, t, policies...))
	log.Log = slices.Concat(mismatches, slices.DeleteFunc(t.Notices(), func(n notice.Notice) bool { return !n.Note }))
	for _, note := range t.Notes() {
		log.Note("reading", "%s", notice.Private{Part: notice.Plain(note),
			Instead: "The notes on how the cohort's file was read are left out, since they may quote its cells. The command prints them."})
	}
	res, err := stages(&study, log)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case err != nil && len(mismatches) > 0:
		return nil, &RunError{withCauses(err, log.Log), warnings(mismatches)}
	case err != nil:
		return nil, withCauses(err, log.Log)
	}
	for _, notes := range []bool{false, true} {
		res.notices = append(res.notices, slices.DeleteFunc(slices.Clone(log.Log), func(n notice.Notice) bool { return n.Note != notes })...)
	}
	res.Settings, res.Warnings = settings, warnings(res.notices)
	return res, nil
}

func isNote(n notice.Notice) bool { return n.Note }

// withCauses adds to a want of evidence the warnings that may explain it.
func withCauses(err error, log notice.Log) error {
	for _, n := range log {
		if errors.Is(err, ErrNoEvidence) && (n.Code == codeTreatmentAbsent || n.Code == diagnose.CodeRevealsTreatment) {
			err = fmt.Errorf("%w\n%s", err, n)
		}
	}
	return err
}

func warnings(notices []notice.Notice) []Warning {
	all := make([]Warning, len(notices))
	for i, n := range notices {
		all[i] = Warning{n.Code, n.String(), n.Note}
	}
	return all
}

// Notices returns res.Warnings with typed parts, in the same order, so that a report can mask
// them. A Result that was read from JSON has none.
func (res *Result) Notices() []notice.Notice { return res.notices }
