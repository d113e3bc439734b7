package ope

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/ope/internal/bind"
	"github.com/opekit/opekit/ope/internal/region"
)

// A journal is what a run says as it goes: its progress, and its notices.
type journal struct {
	notice.Log
	doubts []notice.Notice // about the data
	begin  func(stage string)
}

// A RunError is the error of a run that had already found something amiss with the data, the
// guidelines or the study, which may be its cause.
type RunError struct {
	Err      error
	Warnings []Warning
}

func (e *RunError) Error() string { return e.Err.Error() }
func (e *RunError) Unwrap() error { return e.Err }

// execute checks the study's settings, runs the stages, and adds their notices to the outcome.
func execute(ctx context.Context, t *cohort.Table, opt Options, stages func(*Study, *journal) (*Result, error)) (*Result, error) {
	study, log := opt.Study.withDefaults(), &journal{begin: opt.Progress}
	settings, err := study.settings()
	if err != nil {
		return nil, err
	}
	columns, err := study.nameable(t)
	if err != nil {
		return nil, err
	}
	if log.begin == nil {
		log.begin = func(string) {}
	}
	log.begin("checking the study")
	for _, n := range screen.Arrange(t.Notices(), study.Meant) {
		if n.Note {
			log.Log = append(log.Log, n)
		} else {
			log.doubts = append(log.doubts, n)
		}
	}
	for _, note := range t.Notes() {
		log.Note("reading", "%s", notice.Private{Part: notice.Plain(note),
			Instead: "The notes on how the cohort's file was read are left out, since they may quote its cells. The command prints them."})
	}
	res, err := stages(&study, log)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case err != nil:
		return nil, log.explain(err)
	}
	res.name(&study, columns)
	res.Attrition = attritionOf(t, opt.Attrition, &log.Log)
	for _, n := range slices.Concat(log.doubts, log.Log) {
		if !n.Note {
			res.raised = append(res.raised, n.Code)
		}
	}
	res.notices = screen.Arrange(slices.Concat(log.doubts, log.Log), study.Meant)
	res.Settings, res.Warnings = settings, warnings(res.notices)
	return res, nil
}

// explain adds to a want of evidence the warnings that may be its cause, and to any error the other
// doubts about the data.
func (log *journal) explain(err error) error {
	isCause := func(n notice.Notice) bool {
		return errors.Is(err, ErrNoEvidence) && (n.Code == bind.CodeTreatmentAbsent || n.Code == screen.CodeRevealsTreatment)
	}
	for _, n := range slices.Concat(log.Log, log.doubts) {
		if errors.Is(err, ErrNoEvidence) && n.Code == screen.CodeSplitRecords {
			return region.NoEvidence("%s", n) // the stage's own advice would mislead
		}
		if isCause(n) {
			err = fmt.Errorf("%w\n%s", err, n)
		}
	}
	if others := slices.DeleteFunc(log.doubts, isCause); len(others) > 0 {
		return &RunError{err, warnings(others)}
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

// SetAside reports whether a warning with some code was raised but is not among res.Warnings, because the
// study says that it is meant or it only follows from another.
func (res *Result) SetAside(code string) bool {
	return slices.Contains(res.raised, code) && !slices.ContainsFunc(res.Warnings, func(w Warning) bool { return w.Code == code })
}
