package bind

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/ope/internal/outcome"
)

// roles says, by folded name, what each column is that cannot be a covariate.
func (b *Binder) roles() map[string]string {
	roles := map[string]string{}
	if b.study.Weight != "" {
		roles[names.Fold(b.study.Weight)] = roleWeight
	}
	for _, name := range b.study.PropensityColumns {
		roles[names.Fold(name)] = "a propensity"
	}
	if b.study.ID != "" {
		roles[names.Fold(b.study.ID)] = roleID
	}
	if b.study.LabelColumn != "" {
		roles[names.Fold(b.study.LabelColumn)] = "the labels"
	}
	for _, name := range b.study.OutcomeColumns {
		roles[names.Fold(name)] = roleOutcome
	}
	roles[names.Fold(cmp.Or(b.study.Treatment, DefaultTreatment))] = roleTreatment
	return roles
}

const (
	roleID        = "the id"
	roleOutcome   = "an outcome"
	roleTreatment = "the treatment"
	roleWeight    = "the sampling weight"
)

// checkRoles refuses a guideline, or subgroups, that read what came after the decision.
func (b *Binder) checkRoles(outcomes []*outcome.Outcome) error {
	roles := b.roles()
	late := func(column string) bool {
		role := roles[names.Fold(column)]
		return b.Table.Column(column) != nil && (role == roleTreatment || role == roleOutcome)
	}
	var errs []error
	for _, o := range outcomes {
		if roles[names.Fold(o.Column.Name())] == roleTreatment {
			errs = append(errs, bothTreatmentAndOutcome(o.Column.Name()))
		}
	}
	for _, p := range b.policies {
		for _, in := range p.Inputs() {
			if column := b.study.inputColumn(in); late(column) {
				errs = append(errs, fmt.Errorf("guideline %s reads column %q, which is %s; a guideline may read only what is known before treatment",
					p.Name(), column, roles[names.Fold(column)]))
			} else if roles[names.Fold(column)] == roleWeight {
				errs = append(errs, fmt.Errorf("guideline %s reads column %q, which is named as the sampling weight, the number of people that a row stands for; "+
					"if it is a body weight, take `weight` out of the study", p.Name(), column))
			}
		}
	}
	for _, column := range b.study.By {
		c, err := b.Find(column, "the subgroups")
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

func bothTreatmentAndOutcome(column string) error {
	return fmt.Errorf("column %q is named as both the treatment and an outcome: choose another outcome", column)
}
