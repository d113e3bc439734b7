package ope

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/policy"
)

// A selection is the columns that a list of names and patterns picks.
type selection struct{ named, matched map[*cohort.Column]bool }

// pick resolves a list. A name that matches nothing is an error, since a misspelt `ignore` would
// leave a later event among the covariates.
func (r *run) pick(list []string, key string) (selection, error) {
	s := selection{map[*cohort.Column]bool{}, map[*cohort.Column]bool{}}
	var errs []error
	for _, name := range list {
		if c := r.table.Column(name); c != nil {
			s.named[c], s.matched[c] = true, true
			continue
		}
		glob := strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(strings.ToValidUTF8(names.Fold(name), "?")))
		pattern, err := regexp.Compile("(?s)^" + glob + "$")
		found := false
		for _, c := range r.table.Columns() {
			if err == nil && pattern.MatchString(names.Fold(c.Name())) {
				s.matched[c], found = true, true
			}
		}
		if !found {
			errs = append(errs, fmt.Errorf("%s has no column %q, which is listed under `%s`; %s", r.table.Name(), name, key, r.suggestColumn(name)))
		}
	}
	return s, errors.Join(errs...)
}

// chooseCovariates takes the study's covariates and the guidelines' inputs, less what is unfit.
func (r *run) chooseCovariates() error {
	listed, err1 := r.pick(r.study.Covariates, "covariates")
	ignored, err2 := r.pick(r.study.Ignore, "ignore")
	errs := []error{err1, err2, r.checkKinds()}
	inputs, amounts := map[*cohort.Column]bool{}, map[*cohort.Column]bool{}
	for _, p := range r.policies {
		for _, in := range p.Inputs() {
			c := r.table.Column(r.study.inputColumn(in))
			inputs[c], amounts[c] = true, amounts[c] || in.Type == policy.Number
		}
	}
	roles := r.roles()
	var identifiers, dates, restored []string
	for _, c := range r.table.Columns() {
		role := roles[names.Fold(c.Name())]
		wanted := !ignored.matched[c] && (r.study.Covariates == nil || listed.matched[c])
		switch {
		case role != "" && wanted && listed.named[c] && role != roleID:
			errs = append(errs, fmt.Errorf("column %q is %s, so it cannot be a covariate: take it off `covariates`", c.Name(), role))
		case role != "" || !wanted && !inputs[c]:
		case c.Kind() == cohort.Date && !listed.named[c] && !inputs[c]:
			dates = append(dates, c.Name())
		case c.Err() != nil:
			errs = append(errs, c.Err())
		case screen.Constant(c):
			r.constants = append(r.constants, c)
		case !listed.named[c] && screen.Identifier(c) && (!amounts[c] || screen.NamedAsID(c)):
			identifiers = append(identifiers, c.Name())
		default:
			if ignored.matched[c] {
				restored = append(restored, c.Name())
			}
			if amounts[c] && c.Kind() == cohort.Category {
				c = r.asNumbers(c)
			}
			r.covariates = append(r.covariates, c)
		}
	}
	r.result.Covariates = columnNames(r.covariates)
	for _, n := range []struct {
		code, text string
		columns    []string
	}{
		{"identifier", "Not adjusted for, as identifiers or free text: %s. To keep one, name it under `covariates`.", identifiers},
		{"constant", "Not adjusted for, as constant or empty: %s.", columnNames(r.constants)},
		{"date", "Not adjusted for, as dates: %s. To adjust for a date before treatment, name it under `covariates`.", dates},
		{"input_adjusted", "Adjusted for although ignored, since a guideline reads them: %s.", restored},
	} {
		if len(n.columns) > 0 {
			r.note(n.code, n.text, words.Quoted(n.columns, 12))
		}
	}
	return errors.Join(errs...)
}

// asNumbers undoes the reader's guess that the likes of 052 are codes, for a column that a
// guideline reads as a number. It leaves one that the study calls categorical.
func (r *run) asNumbers(c *cohort.Column) *cohort.Column {
	if slices.ContainsFunc(r.study.ReadOptions(r.policies...).Categorical, func(name string) bool { return r.table.Column(name) == c }) {
		return c
	}
	values := make([]float64, c.Len())
	for i := range values {
		var ok bool
		if values[i], ok = literal.Number(c.Text(i)); !ok {
			values[i] = math.NaN() // missing; the guideline refuses any other
		}
	}
	return cohort.Numbers(c.Name(), values)
}

// checkKinds refuses a misspelt name under `categorical`, which would leave codes as numbers.
func (r *run) checkKinds() error {
	var errs []error
	for _, name := range slices.Concat(r.study.Read.Categorical, r.study.Read.Numeric) {
		_, err := r.column(name, "`categorical` or `numeric`")
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

// screenCovariates warns of what looks like a later event, and of repeat visits taken as patients.
func (r *run) screenCovariates(context.Context) error {
	rows := screen.Spread(r.analysed)
	var targets [][]float64
	target := func(value func(row int) float64) {
		y := make([]float64, len(rows))
		for k, i := range rows {
			y[k] = value(i)
		}
		targets = append(targets, y)
	}
	for _, o := range r.outcomes {
		target(o.value)
	}
	if r.arms != nil {
		for arm := range r.arms.Names {
			target(func(i int) float64 { return indicator(r.arms.Rows[i] == int32(arm)) })
		}
	}
	told := map[string]bool{}
	for _, g := range screen.Giveaways(r.covariates, rows, targets) {
		const cure = "If it was recorded at or after treatment, the result is wrong: add --ignore %[1]q."
		if arm := g.Target - len(r.outcomes); arm < 0 {
			r.warn("covariate_reveals_outcome", "Covariate %q all but gives away the outcome %q (it explains %s of the variance). "+cure,
				g.Covariate, r.outcomes[g.Target].Name, words.Percent(g.Explained))
		} else if !told[g.Covariate] {
			told[g.Covariate] = true
			r.warn(codeGivesTreatment, "Covariate %q all but gives away who was given %q (it explains %s of the variance). "+cure,
				g.Covariate, r.arms.Names[arm], words.Percent(g.Explained))
		}
	}
	if r.id == nil && len(r.outcomes) > 0 {
		for _, c := range r.table.Columns() {
			if screen.RepeatedID(c) {
				r.warn("repeated_id", "Column %q looks like an id, and its values repeat. If they are the same patients, "+
					"the intervals are too narrow: add --set id=%[1]q.", c.Name())
			}
		}
	}
	return nil
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
