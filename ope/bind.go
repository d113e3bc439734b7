package ope

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/arms"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/policy"
)

// bindStudy finds the columns that an estimate needs.
func (r *run) bindStudy(context.Context) error {
	if err := errors.Join(r.checkNames(), r.bindTreatment(), r.bindOutcomes(), r.bindID()); err != nil {
		return err
	}
	return errors.Join(r.checkRoles(), r.chooseCovariates())
}

func (r *run) bindOverlap(context.Context) error {
	bind, present := r.bindTreatment, func(i int) bool { return r.arms.Rows[i] >= 0 }
	if r.study.LabelColumn != "" {
		bind, present = r.bindLabels, func(i int) bool { return !r.labels.Missing(i) }
	}
	if err := errors.Join(bind(), r.bindID()); err != nil {
		return err
	}
	if r.arms != nil {
		if len(r.arms.Names) < 2 {
			return noEvidence("overlap needs two treatments or more, and %s records %s; `ope support` needs none",
				r.table.Name(), cmp.Or(words.Quoted(r.arms.Names, 1), "none"))
		}
		r.plans = []*plan{everyTreatment(r.arms.Names)}
	}
	return r.analyseWithoutPolicy(present)
}

func (r *run) bindSupport(context.Context) error {
	if err := r.bindID(); err != nil {
		return err
	}
	return r.analyseWithoutPolicy(func(int) bool { return true })
}

func (r *run) analyseWithoutPolicy(present func(row int) bool) error {
	if err := r.chooseCovariates(); err != nil {
		return err
	}
	if len(r.covariates) == 0 {
		return fmt.Errorf("%s has no covariate left to write rules with; name some under `covariates` in the study file", r.table.Name())
	}
	return r.analyse(func(i int) status {
		if present(i) {
			return outsideSupport
		}
		return noTreatment
	})
}

func (r *run) checkNames() error {
	seen := map[string]bool{}
	for _, p := range r.policies {
		if key := names.Fold(p.Name()); seen[key] || key == UsualCare {
			return fmt.Errorf("two policies are called %q, and a policy's name is its file's stem: rename one", p.Name())
		}
		seen[names.Fold(p.Name())] = true
	}
	return nil
}

// column finds a column that the user named as role.
func (r *run) column(name, role string) (*cohort.Column, error) {
	if c := r.table.Column(name); c != nil {
		return c, nil
	}
	return nil, fmt.Errorf("%s has no column %q, which is named as %s; %s", r.table.Name(), name, role, r.suggestColumn(name))
}

func (r *run) suggestColumn(name string) string {
	all := columnNames(r.table.Columns())
	if near := names.Nearest(name, all); near != "" {
		return fmt.Sprintf("did you mean %q?", near)
	}
	return "its columns are " + words.Quoted(all, 15)
}

func columnNames(columns []*cohort.Column) []string {
	all := make([]string, len(columns))
	for j, c := range columns {
		all[j] = c.Name()
	}
	return all
}

// unnamed is the error for a role that neither the study nor a default column fills.
func (r *run) unnamed(role string, likely []string) error {
	hint := "Its columns are " + words.Quoted(columnNames(r.table.Columns()), 15)
	if len(likely) > 0 {
		hint = "Likely: " + words.Quoted(likely, 5)
	}
	return fmt.Errorf("which column of %s is the %s? Name it with --%[2]s COLUMN, or in a study file (`ope init` writes one). %s",
		r.table.Name(), role, hint)
}

func (r *run) bindTreatment() error {
	if r.study.Treatment == "" && r.table.Column(defaultTreatment) == nil {
		var named []policy.Treatment
		for _, p := range r.policies {
			named = append(named, p.Treatments()...)
		}
		return r.unnamed("treatment", screen.Treatments(r.table, named))
	}
	c, err := r.column(cmp.Or(r.study.Treatment, defaultTreatment), "the treatment")
	if err != nil {
		return err
	}
	if err := c.Err(); err != nil {
		return err
	}
	if r.arms, err = arms.Read(c, r.study.Treatments); err != nil {
		return fmt.Errorf("%s: %w", r.table.Name(), err)
	}
	if len(r.arms.Unrecorded) > 0 {
		r.warn("value_absent", "The study's `treatments` lists %s, which nobody in column %q has; %s. Check the spelling.",
			words.Quoted(r.arms.Unrecorded, 5), c.Name(), r.arms.Nearest(r.arms.Unrecorded[0]))
	}
	return nil
}

func (r *run) bindID() (err error) {
	if r.study.ID == "" {
		return nil
	}
	if r.id, err = r.column(r.study.ID, "the id"); err != nil {
		return err
	}
	if r.id.Kind() != cohort.Category { // a table that was not read with ReadOptions
		text := make([]string, r.id.Len())
		for i := range text {
			text[i] = r.id.Text(i)
		}
		r.id = cohort.Categories(r.id.Name(), text)
	}
	if n := r.id.MissingCount(); n > 0 {
		r.note("id_missing", "Column %q is blank in %s; each of them counts as a patient of their own.", r.id.Name(), words.Of(n, "row"))
	}
	return r.id.Err()
}

func (r *run) bindLabels() (err error) {
	if r.labels, err = r.column(r.study.LabelColumn, "the labels"); err != nil {
		return err
	}
	if err := r.labels.Err(); err != nil || r.labels.Kind() == cohort.Flag {
		return err
	}
	at := 0
	for at < r.labels.Len()-1 && slices.Contains([]string{"", "0", "1"}, r.labels.Text(at)) {
		at++
	}
	return fmt.Errorf("%s: column %q holds %q, but labels must be 0 or 1 (or yes or no)",
		r.table.Place(at), r.labels.Name(), r.labels.Text(at))
}

// roles says, by folded name, what each column is that cannot be a covariate.
func (r *run) roles() map[string]string {
	roles := map[string]string{}
	for _, name := range r.study.PropensityColumns {
		roles[names.Fold(name)] = "a propensity"
	}
	if r.study.ID != "" {
		roles[names.Fold(r.study.ID)] = roleID
	}
	if r.study.LabelColumn != "" {
		roles[names.Fold(r.study.LabelColumn)] = "the labels"
	}
	for _, name := range r.study.outcomeColumns() {
		roles[names.Fold(name)] = roleOutcome
	}
	roles[names.Fold(cmp.Or(r.study.Treatment, defaultTreatment))] = roleTreatment
	return roles
}

const (
	roleID        = "the id"
	roleOutcome   = "an outcome"
	roleTreatment = "the treatment"
)

// checkRoles refuses a guideline, or subgroups, that read what came after the decision.
func (r *run) checkRoles() error {
	roles := r.roles()
	late := func(column string) bool {
		role := roles[names.Fold(column)]
		return r.table.Column(column) != nil && (role == roleTreatment || role == roleOutcome)
	}
	var errs []error
	for _, o := range r.outcomes {
		if roles[names.Fold(o.Name)] == roleTreatment {
			errs = append(errs, fmt.Errorf("column %q is named as both the treatment and an outcome: choose another outcome", o.Name))
		}
	}
	for _, p := range r.policies {
		for _, in := range p.Inputs() {
			if column := r.study.inputColumn(in); late(column) {
				errs = append(errs, fmt.Errorf("guideline %s reads column %q, which is %s; a guideline may read only what is known before treatment",
					p.Name(), column, roles[names.Fold(column)]))
			}
		}
	}
	for _, column := range r.study.By {
		c, err := r.column(column, "the subgroups")
		switch {
		case err != nil:
			errs = append(errs, err)
		case late(column):
			errs = append(errs, fmt.Errorf("column %q is %s; subgroups must be known before treatment", column, roles[names.Fold(column)]))
		default:
			errs = append(errs, c.Err())
		}
	}
	return errors.Join(errs...)
}
