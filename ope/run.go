package ope

import (
	"context"
	"errors"
	"fmt"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/model"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

// fewestPatients is the least number of patients from which anything is learned or estimated.
const fewestPatients = 20

// A run is the state that the stages hand on. The cohort narrows from the table to the analysed
// rows, the support and the region, and each slice is indexed by one of those four.
type run struct {
	study    Study
	table    *cohort.Table
	policies []*policy.Policy
	progress func(string)
	result   *Result

	// Indexed by the table's rows.
	id, labels *cohort.Column
	arms       *arms.Arms
	covariates []*cohort.Column
	constants  []*cohort.Column // that would be covariates, if they varied
	outcomes   []*outcome
	plans      []*plan // the policies; for Overlap, one that needs every treatment
	status     []status

	analysed, support, region []int // rows of the table

	// Indexed by the support's rows.
	x       *cohort.Table // the covariates
	task    model.Task
	eta     []float64 // propensities, row-major
	epsilon float64
	labelOf []label

	// Indexed by the region's rows.
	inSupport []int32 // the row's index in the support
	sample    *infer.Sample

	supportRules, coverageRules overlap.Rules
}

// A status is how far a row of the table came.
type status uint8

const (
	noTreatment status = iota
	ineligible
	undetermined
	outsideSupport
	outsideCoverage
	inRegion
)

func newRun(t *cohort.Table, policies []*policy.Policy, opt Options) *run {
	r := &run{study: opt.Study.withDefaults(), table: t, policies: policies, progress: opt.Progress}
	r.result = &Result{Format: 1, Covariates: []string{}, Warnings: []Warning{}, run: r}
	r.result.Patients.Total = t.Len()
	for _, note := range t.Notes() {
		r.note("reading", "%s", note)
	}
	return r
}

type stage struct {
	name string
	do   func(context.Context) error
}

func (r *run) do(ctx context.Context, stages ...stage) (*Result, error) {
	var err error
	if r.result.Settings, err = r.study.settings(); err != nil {
		return nil, err
	}
	for _, s := range stages {
		if r.progress != nil {
			r.progress(s.name)
		}
		if err := s.do(ctx); ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			return nil, r.withCauses(err)
		}
	}
	return r.result, nil
}

// withCauses adds to a want of evidence the warnings that may explain it, since no Result does.
func (r *run) withCauses(err error) error {
	if errors.Is(err, ErrNoEvidence) {
		for _, w := range r.result.Warnings {
			if w.Code == codeTreatmentAbsent || w.Code == codeGivesTreatment {
				err = fmt.Errorf("%w\n%s", err, w.Message)
			}
		}
	}
	return err
}

const (
	codeTreatmentAbsent = "treatment_absent"
	codeGivesTreatment  = "covariate_reveals_treatment"
)

// warn adds a warning. A report masks the small numbers in it that are not in quotes, and
// `anonymous` there must know of any warning that names a row.
func (r *run) warn(code, format string, args ...any) {
	r.result.Warnings = append(r.result.Warnings, Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

func (r *run) note(code, format string, args ...any) {
	r.result.Warnings = append(r.result.Warnings, Warning{Code: code, Message: fmt.Sprintf(format, args...), Note: true})
}

// clusters gives rows dense numbers by id, or returns nil if no id repeats among them. A row with
// no id stands alone.
func (r *run) clusters(rows []int) []int32 {
	if r.id == nil {
		return nil
	}
	cluster, next := make([]int32, len(rows)), int32(0)
	first := make([]int32, len(r.id.Levels())) // a level's number, plus one
	for k, i := range rows {
		code := r.id.Code(i)
		if code >= 0 && first[code] > 0 {
			cluster[k] = first[code] - 1
			continue
		}
		cluster[k] = next
		if next++; code >= 0 {
			first[code] = next
		}
	}
	if int(next) == len(rows) {
		return nil
	}
	return cluster
}
