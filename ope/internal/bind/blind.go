package bind

import (
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/ope/internal/outcome"
	"github.com/opekit/opekit/ope/internal/region"
)

// readMargins reads the outcomes from the table's unlinked columns, checks their values, and keeps only
// their margins.
func (b *Binder) readMargins(specs []outcome.Spec) error {
	sorted := &region.Columns{Table: b.Table.Unlinked()}
	if err := b.checkUnlinked(sorted, specs); err != nil {
		return err
	}
	err := b.readEach(sorted, specs)
	read := b.Outcomes
	b.Outcomes = nil
	if err != nil { // a row of the sorted values is no place in the file
		place := regexp.MustCompile(`(?m)^(` + regexp.QuoteMeta(b.Table.Name()) + `), row \d+`)
		return errors.New(place.ReplaceAllString(err.Error(), "$1"))
	}
	values := screen.Data{Table: sorted.Table, Blind: true, Meant: b.study.Meant}
	for at, o := range read {
		m, err := outcome.MarginOf(o, sorted, specs[at])
		if err != nil {
			return err
		}
		b.Margins, values.Outcomes = append(b.Margins, m), append(values.Outcomes, screened(o))
	}
	*b.log = append(*b.log, screen.Doubts(values)...)
	return nil
}

// checkUnlinked refuses an outcome that the table lacks, and an unlinked column that has another use.
func (b *Binder) checkUnlinked(sorted *region.Columns, specs []outcome.Spec) error {
	var errs []error
	for _, spec := range specs {
		for _, name := range slices.DeleteFunc([]string{spec.Column, spec.Time}, func(name string) bool { return name == "" }) {
			_, err := b.Find(name, roleOutcome)
			errs = append(errs, err)
		}
	}
	roles := b.roles()
	for _, c := range sorted.Table.Columns() {
		switch roles[names.Fold(c.Name())] {
		case roleOutcome:
		case roleTreatment:
			errs = append(errs, bothTreatmentAndOutcome(c.Name()))
		default:
			errs = append(errs, fmt.Errorf("column %q was set aside as an outcome, but is none: name the outcomes in the study file", c.Name()))
		}
	}
	return errors.Join(errs...)
}
