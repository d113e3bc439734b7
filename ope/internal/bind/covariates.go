package bind

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/ope/internal/region"
	"github.com/opekit/opekit/policy"
)

// A selection is the columns that a list of names and patterns picks.
type selection struct{ named, matched map[*cohort.Column]bool }

// pick resolves a list. A name that matches nothing is an error, since a misspelt `ignore` would
// leave a later event among the covariates. A name or pattern after "!" takes back what came before.
func (b *Binder) pick(list []string, key string) (selection, error) {
	s := selection{map[*cohort.Column]bool{}, map[*cohort.Column]bool{}}
	var errs []error
	for _, name := range list {
		picked := b.Table.Column(name) != nil || !strings.HasPrefix(name, "!")
		if !picked {
			name = name[1:]
		}
		if c := b.Table.Column(name); c != nil {
			s.named[c], s.matched[c] = picked, picked
			continue
		}
		glob := strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(strings.ToValidUTF8(names.Fold(name), "?")))
		pattern, err := regexp.Compile("(?s)^" + glob + "$")
		found := false
		for _, c := range b.Table.Columns() {
			if err == nil && pattern.MatchString(names.Fold(c.Name())) {
				s.named[c], s.matched[c], found = s.named[c] && picked, picked, true
			}
		}
		if !found {
			errs = append(errs, fmt.Errorf("%s has no column %q, which is listed under `%s`; %s", b.Table.Name(), name, key, b.Suggest(name)))
		}
	}
	return s, errors.Join(errs...)
}

// chooseCovariates takes the study's covariates and the guidelines' inputs, less what is unfit.
func (b *Binder) chooseCovariates() error {
	listed, err1 := b.pick(b.study.Covariates, "covariates")
	ignored, err2 := b.pick(b.study.Ignore, "ignore")
	errs := []error{err1, err2, b.checkKinds()}
	inputs, amounts := map[*cohort.Column]bool{}, map[*cohort.Column]bool{}
	for _, p := range b.policies {
		for _, in := range p.Inputs() {
			c := b.Table.Column(b.study.inputColumn(in))
			inputs[c], amounts[c] = true, amounts[c] || in.Type == policy.Number
		}
	}
	for _, name := range b.study.Using {
		inputs[b.Table.Column(name)] = true
	}
	roles := b.roles()
	var identifiers, dates, restored []string
	for _, c := range b.Table.Columns() {
		role := roles[names.Fold(c.Name())]
		wanted := !ignored.matched[c] && (b.study.Covariates == nil || listed.matched[c])
		if ignored.matched[c] {
			b.ignored = append(b.ignored, c)
		}
		switch {
		case role != "" && wanted && listed.named[c] && role != roleID:
			errs = append(errs, fmt.Errorf("column %q is %s, so it cannot be a covariate: take it off `covariates`", c.Name(), role))
		case role != "" || !wanted && !inputs[c]:
		case c.Kind() == cohort.Date && !listed.named[c] && !inputs[c]:
			dates, b.dropped = append(dates, c.Name()), append(b.dropped, c)
		case c.Err() != nil:
			errs = append(errs, c.Err())
		case screen.Constant(c):
			b.Constants = append(b.Constants, c)
		case !listed.named[c] && screen.Identifier(c) && (!amounts[c] || screen.NamedAsID(c)):
			identifiers, b.dropped = append(identifiers, c.Name()), append(b.dropped, c)
		default:
			if ignored.matched[c] {
				restored = append(restored, c.Name())
			}
			if amounts[c] && c.Kind() == cohort.Category {
				c = b.asNumbers(c)
			}
			b.Covariates = append(b.Covariates, c)
		}
	}
	for _, n := range []struct {
		code, text string
		columns    []string
	}{
		{"identifier", "Not adjusted for, as identifiers or free text: %s. To keep one, name it under `covariates`.", identifiers},
		{"constant", "Not adjusted for, as constant or empty: %s.", region.Names(b.Constants)},
		{"date", "Not adjusted for, as dates: %s. To adjust for a date before treatment, name it under `covariates`.", dates},
		{"input_adjusted", "Adjusted for although ignored, since a guideline reads them: %s.", restored},
	} {
		if len(n.columns) > 0 {
			b.log.Note(n.code, n.text, notice.Quoted[notice.Column](n.columns, 12))
		}
	}
	return errors.Join(errs...)
}

// asNumbers undoes the reader's guess that the likes of 052 are codes, for a column that a
// guideline reads as a number. It leaves one that the study calls categorical.
func (b *Binder) asNumbers(c *cohort.Column) *cohort.Column {
	if slices.ContainsFunc(b.study.Categorical, func(name string) bool { return b.Table.Column(name) == c }) {
		return c
	}
	values := make([]float64, c.Len())
	for i := range values {
		values[i] = math.NaN() // missing; the guideline refuses any other text
		if v, ok := literal.Number(c.Text(i)); ok {
			values[i] = v
		}
	}
	return cohort.Numbers(c.Name(), values)
}

// checkKinds refuses a misspelt name under `categorical`, which would leave codes as numbers.
func (b *Binder) checkKinds() error {
	var errs []error
	for _, name := range b.study.Typed {
		_, err := b.Find(name, "`categorical` or `numeric`")
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

// Readable returns the covariates that rules may read.
func (b *Binder) Readable(using []string) ([]*cohort.Column, error) {
	picked, _ := b.pick(using, "--using") // it has been checked
	columns := slices.DeleteFunc(region.RuleColumns(b.Table.With(b.Covariates...)).Columns(), func(c *cohort.Column) bool {
		return len(using) > 0 && !picked.matched[b.Table.Column(c.Name())]
	})
	if len(columns) == 0 {
		return nil, fmt.Errorf("%s has no column that rules can read: each is constant, an identifier or no covariate. Name some that vary with --using", b.Table.Name())
	}
	return columns, nil
}

// Using returns the columns that --using names outright. Its error lists those that rules cannot read.
func (b *Binder) Using(list []string) (columns []string, err error) {
	using, err := b.pick(list, "--using")
	roles := b.roles()
	for _, c := range b.Table.Columns() {
		if role := roles[names.Fold(c.Name())]; using.named[c] && role != "" {
			err = errors.Join(err, fmt.Errorf("rules cannot read column %q, which is %s: take it off --using", c.Name(), role))
		} else if using.named[c] {
			columns = append(columns, c.Name())
		}
	}
	return columns, err
}
