// Package check gathers all that `ope check` finds in a guideline, from its first error to its
// counts in a cohort. A problem is a finding and never stops the run, so that one run reports
// them all, in a form that an editor can read.
package check

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/author/census"
	"github.com/opekit/opekit/internal/author/lint"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// Findings are the results of checking one guideline. The lists are never nil.
type Findings struct {
	File        string         `json:"file"`
	OK          bool           `json:"ok"` // there is no error, and no example fails
	Diagnostics []Diagnostic   `json:"diagnostics"`
	Examples    int            `json:"examples"`
	Failed      int            `json:"failed_examples"`
	Unexercised []string       `json:"unexercised_rules"`
	Dead        []string       `json:"dead_rules"`
	Patients    *census.Counts `json:"patients"` // nil without a cohort

	Policy *policy.Policy `json:"-"` // nil if the guideline does not compile
}

// Diagnostic is a message about a place in the guideline. Line is 0 if it is about the whole.
type Diagnostic struct {
	Line     int          `json:"line"`
	Column   int          `json:"column"`
	Severity dsl.Severity `json:"severity"`
	Message  string       `json:"message"`

	Text string `json:"-"` // for a terminal, with the line and a caret
}

func newFindings(file string) *Findings {
	return &Findings{File: file, OK: true, Diagnostics: []Diagnostic{}, Unexercised: []string{}, Dead: []string{}}
}

// Unreadable returns the findings on a file that could not be read.
func Unreadable(file string, err error) *Findings {
	f := newFindings(file)
	f.Fail(err)
	return f
}

// Guideline checks src without a study or cohort. The examples run with the file's own params, for which
// they were written; the overrides in params apply only to Policy. The only error is that of ctx.
func Guideline(ctx context.Context, file string, src []byte, params map[string]string) (*Findings, error) {
	f := newFindings(file)
	p, err := program.Compile(file, src, nil)
	if err != nil {
		f.Fail(err)
		return f, nil
	}
	report, err := lint.Check(ctx, p)
	if err != nil {
		return nil, err
	}
	f.add(report.Diagnostics...)
	f.Examples, f.Failed = report.Examples, report.Failed
	f.Unexercised, f.Dead = append(f.Unexercised, report.Unexercised...), append(f.Dead, report.Dead...)
	own, declared := maps.Clone(params), p.Declarations()
	maps.DeleteFunc(own, func(name, _ string) bool {
		_, isParam := declared[names.Fold(name)].(*dsl.Param)
		return !isParam
	})
	f.Policy, err = policy.Compile(file, src, policy.Options{Params: own})
	f.Fail(err)
	return f, nil
}

func (f *Findings) add(found ...dsl.Diagnostic) {
	for _, d := range found {
		f.OK = f.OK && d.Severity != dsl.Error
		f.Diagnostics = append(f.Diagnostics, Diagnostic{d.Line, d.Col, d.Severity, d.Message, d.String()})
	}
}

func (f *Findings) say(severity dsl.Severity, message string) {
	f.add(dsl.Diagnostic{File: f.File, Severity: severity, Message: message})
}

// Fail records each error in err, which may be nil.
func (f *Findings) Fail(err error) {
	if found, ok := errors.AsType[dsl.Diagnostics](err); ok {
		f.add(found...)
	} else if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, err := range joined.Unwrap() {
			f.Fail(err)
		}
	} else if err != nil {
		f.say(dsl.Error, err.Error())
	}
}

// Study checks that f.Policy, which must not be nil, fits a study. all is every guideline being checked.
func (f *Findings) Study(study ope.Study, all []*policy.Policy) {
	f.relay(dsl.Error, LateInputs(study, f.Policy)...)
	f.relay(dsl.Warning, screen.Doubts(screen.Data{
		Policies: []*policy.Policy{f.Policy}, Others: all, Inputs: study.Inputs, Treatments: study.Treatments, Meant: study.Meant,
	})...)
}

// Cohort binds a guideline that compiled to a table, and counts its patients. Given holds the
// recorded treatments, or is nil.
func (f *Findings) Cohort(ctx context.Context, t *cohort.Table, study ope.Study, given *arms.Arms) {
	binding := policy.Binding{Inputs: study.Inputs}
	data := screen.Data{Table: t, Policies: []*policy.Policy{f.Policy}, Inputs: study.Inputs, Meant: study.Meant}
	if given != nil {
		data.Treatment, data.Arms, data.Treatments = t.Column(study.Treatment), given, study.Treatments
	}
	// Study has told of the keys, knowing all the guidelines.
	f.relay(dsl.Warning, slices.DeleteFunc(screen.Doubts(data), func(n notice.Notice) bool { return n.Code == screen.CodeKeyUnused })...)
	if given != nil {
		match := given.Match(f.Policy.Treatments())
		binding.Recorded = match.Recorded
		for _, name := range match.Lacking {
			f.say(dsl.Warning, fmt.Sprintf("nobody in %s was given %s: %s. If it is recorded under another name, "+
				"say so in the study file: treatments: {%q: [NAME]}", t.Name(), names.Quote(name), given.Nearest(name), name))
		}
	}
	decisions, err := f.Policy.Apply(ctx, t, binding)
	f.Fail(err)
	if err == nil {
		f.Patients = census.Count(f.Policy, decisions, given)
	}
}

// Count returns how many diagnostics have a severity.
func (f *Findings) Count(severity dsl.Severity) int {
	n := 0
	for _, d := range f.Diagnostics {
		if d.Severity == severity {
			n++
		}
	}
	return n
}

// Summary returns the verdict in a line that is safe for a terminal.
func (f *Findings) Summary() string {
	var parts []string
	if n := f.Count(dsl.Error) - f.Failed; n > 0 {
		parts = append(parts, words.Of(n, "error"))
	}
	switch {
	case f.Examples > 0:
		parts = append(parts, fmt.Sprintf("%s of %s passed", words.Count(f.Examples-f.Failed), words.Of(f.Examples, "example")))
	case f.Policy != nil:
		parts = append(parts, "no examples")
	}
	if n := f.Count(dsl.Warning); n > 0 {
		parts = append(parts, words.Of(n, "warning"))
	}
	if n := len(f.Unexercised); n > 0 {
		parts = append(parts, words.Of(n, "rule")+" with no example")
	}
	verdict := "ok"
	if !f.OK {
		verdict = "FAILED"
	}
	return fmt.Sprintf("%s: %s (%s)", safe.Line(f.File), verdict, strings.Join(parts, ", "))
}
