package ope

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/model"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/overlap"
)

// models returns what every model of the support shares, binning the covariates on first use.
func (r *run) models(ctx context.Context) (model.Task, error) {
	if r.task.Design != nil {
		return r.task, nil
	}
	cuts := map[string][]float64{}
	for _, c := range r.guidelineConditions() {
		if c.Op != overlap.Equal && c.Op != overlap.NotEqual {
			cuts[c.Column] = append(cuts[c.Column], c.Number)
		}
	}
	var columns []*cohort.Column
	for _, c := range r.x.Columns() {
		if c.Kind() == cohort.Date {
			c = cohort.Numbers(c.Name(), c.Floats())
		}
		columns = append(columns, c)
	}
	var err error
	r.task.Folds = model.Folds(r.task.Treatment, r.task.Cluster, r.study.Folds, r.task.Seed)
	r.task.Design, err = model.NewDesign(ctx, r.x.With(columns...), cuts)
	return r.task, err
}

// propensities returns η for the support's row s.
func (r *run) propensities(s int) []float64 { return r.eta[s*r.task.Arms : (s+1)*r.task.Arms] }

func (r *run) fitPropensities(ctx context.Context) error {
	if len(r.study.PropensityColumns) > 0 {
		return r.readPropensities()
	}
	task, err := r.models(ctx)
	if err != nil {
		return err
	}
	fit, err := model.Propensity(ctx, task, r.study.PropensityModel)
	if err != nil {
		return err
	}
	r.eta, r.result.Propensity = fit.Values, &Propensity{Model: fit.Model, LogLoss: Float(fit.Loss)}
	return nil
}

// sumTolerance allows for propensities that were saved to two decimals.
const sumTolerance = 0.025

// readPropensities takes η from columns as it stands. Treatments with no column share what is
// left in proportion to their counts, which is exact wherever their total is all that matters.
func (r *run) readPropensities() error {
	columns, err := r.propensityColumns()
	if err != nil {
		return err
	}
	rest, restTotal := make([]float64, len(columns)), 0.0
	for _, i := range r.analysed {
		if arm := r.arms.Rows[i]; columns[arm] == nil {
			rest[arm]++
			restTotal++
		}
	}
	if err := r.checkSupplied(rest); err != nil {
		return err
	}
	r.eta = make([]float64, len(r.support)*len(columns))
	loss, odd, firstOdd := 0.0, 0, ""
	for s, i := range r.support {
		eta, total := r.propensities(s), 0.0
		for arm, c := range columns {
			if c == nil {
				continue
			}
			if eta[arm] = c.Float(i); !(eta[arm] >= 0 && eta[arm] <= 1) {
				return fmt.Errorf("%s: propensity column %q holds %q; every analysed row needs a number from 0 to 1", r.table.Place(i), c.Name(), c.Text(i))
			}
			total += eta[arm]
		}
		for arm, n := range rest {
			if n > 0 {
				eta[arm] = math.Round(max(0, 1-total)*1e12) / 1e12 * (n / restTotal)
			}
		}
		if total > 1+sumTolerance || restTotal == 0 && total < 1-sumTolerance {
			if odd++; odd == 1 {
				firstOdd = fmt.Sprintf("%s: the propensities sum to %.3g, not 1", r.table.Place(i), total)
			}
		}
		loss -= math.Log(eta[r.task.Treatment[s]])
	}
	if 2*odd > len(r.support) {
		return fmt.Errorf("%s, and so it is in most rows; check `propensity.columns`, which gives each treatment its own column", firstOdd)
	} else if odd > 0 {
		r.warn("propensity_sum", "%s (%s in all). They are used as they stand; check them.", firstOdd, words.Of(odd, "row"))
	}
	r.result.Propensity = &Propensity{Model: "columns", LogLoss: Float(loss / float64(len(r.support)))}
	return nil
}

// propensityColumns returns each arm's column, or nil.
func (r *run) propensityColumns() ([]*cohort.Column, error) {
	columns := make([]*cohort.Column, len(r.arms.Names))
	var errs []error
	for _, treatment := range sortedKeys(r.study.PropensityColumns) {
		c, err := r.column(r.study.PropensityColumns[treatment], "the propensity of "+treatment)
		switch arm := r.arms.Find(treatment); {
		case err != nil:
			errs = append(errs, err)
		case c.Err() != nil:
			errs = append(errs, c.Err())
		case arm < 0:
			errs = append(errs, fmt.Errorf("`propensity.columns` names treatment %q, which nobody was given: %s", treatment, r.arms.Nearest(treatment)))
		default:
			columns[arm] = c
		}
	}
	return columns, errors.Join(errs...)
}

// checkSupplied refuses a set that parts the treatments with no column, whose counts are rest.
func (r *run) checkSupplied(rest []float64) error {
	for _, p := range r.plans {
		for _, action := range p.actions {
			for _, c := range action {
				var in, out []string
				for arm, n := range rest {
					if n > 0 && c.set.members[arm] {
						in = append(in, r.arms.Names[arm])
					} else if n > 0 {
						out = append(out, r.arms.Names[arm])
					}
				}
				if len(in) > 0 && len(out) > 0 {
					return fmt.Errorf("`propensity.columns` gives no column for %s, which is needed: add it", words.Quoted(in, 6))
				}
			}
		}
	}
	return nil
}
