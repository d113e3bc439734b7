package overlap

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/model"
)

// A LabelMethod is a way to judge whether all groups are found among rows like a given one.
type LabelMethod string

// The base estimators of Oberst et al.
const (
	// ByPropensity requires every group's cross-fitted probability to be at least Epsilon.
	ByPropensity LabelMethod = "propensity"
	// ByBoxes requires each covariate to lie within its central range in every group.
	ByBoxes LabelMethod = "boxes"
	// BySVM requires the row to lie within every group's one-class support vector machine. It takes
	// at most 30,000 rows, and fewer with many covariates.
	BySVM LabelMethod = "svm"
)

// LabelOptions adjust [Label]. The zero value labels by propensities of at least 0.1.
type LabelOptions struct {
	Method LabelMethod

	// For ByPropensity:
	Model    string  // "auto" (also ""), "logistic", "boosting", "forest" or "knn"
	Epsilon  float64 // 0 means 0.1
	Folds    int     // 0 means 5
	Clusters []int32 // rows with the same number, from 0, share a fold; nil if none do
	Seed     uint64

	// Trim is the share of a group that falls outside each of its ranges (ByBoxes) or outside its
	// machine (BySVM, where it is ν). 0 means 0.1.
	Trim float64
	// Gamma sets BySVM's kernel, exp(−Gamma·distance²) on standardised covariates. 0 takes, for
	// each group, the value from 0.01 to 100 that makes the best kernel density estimate, or
	// a smaller one if over 2·Trim of the group would be support vectors.
	Gamma float64
}

// Label reports, for each row, whether the groups overlap there; [Coverage] turns that into rules.
// Each distinct value of groups is a group, and none may be missing.
func Label(ctx context.Context, covariates *cohort.Table, groups *cohort.Column, opt LabelOptions) ([]bool, error) {
	opt.Method, opt.Folds = cmp.Or(opt.Method, ByPropensity), cmp.Or(opt.Folds, 5)
	opt.Epsilon, opt.Trim = cmp.Or(opt.Epsilon, 0.1), cmp.Or(opt.Trim, 0.1)
	group, count, err := numberGroups(covariates, groups)
	if err != nil {
		return nil, err
	}
	if err := opt.check(len(group), count); err != nil {
		return nil, err
	}
	if opt.Method == ByBoxes {
		return inEveryBox(ctx, covariates, group, count, opt.Trim)
	}
	design, err := model.NewDesign(ctx, covariates, nil)
	if err != nil {
		return nil, err
	}
	if opt.Method == BySVM {
		return model.InEverySupport(ctx, design, group, opt.Trim, opt.Gamma)
	}
	fit, err := model.Propensity(ctx, model.Task{
		Design: design, Folds: model.Folds(group, opt.Clusters, opt.Folds, opt.Seed),
		Cluster: opt.Clusters, Treatment: group, Arms: count, Seed: opt.Seed,
	}, opt.Model)
	if err != nil {
		return nil, err
	}
	labels := make([]bool, len(group))
	for row := range labels {
		labels[row] = slices.Min(fit.Values[row*count:][:count]) >= opt.Epsilon
	}
	return labels, nil
}

func (opt LabelOptions) check(rows, groups int) error {
	switch {
	case !slices.Contains([]LabelMethod{ByPropensity, ByBoxes, BySVM}, opt.Method):
		return fmt.Errorf("unknown labelling method %q: use %s, %s or %s", opt.Method, ByPropensity, ByBoxes, BySVM)
	case opt.Method == ByPropensity && !(opt.Epsilon > 0 && opt.Epsilon*float64(groups) <= 1):
		return fmt.Errorf("epsilon is %g, but the propensities of %d groups sum to 1: choose it between 0 and 1/%d",
			opt.Epsilon, groups, groups)
	case opt.Folds < 2 || opt.Folds > math.MaxUint8:
		return fmt.Errorf("folds is %d: choose from 2 to %d", opt.Folds, math.MaxUint8)
	case len(opt.Clusters) > 0 && (len(opt.Clusters) != rows || slices.Min(opt.Clusters) < 0 || int(slices.Max(opt.Clusters)) >= rows):
		return fmt.Errorf("clusters must give each of the %d rows a number from 0 to %d", rows, rows-1)
	case !(opt.Trim > 0 && opt.Trim < 1):
		return fmt.Errorf("trim is %g: choose a share between 0 and 1", opt.Trim)
	case !(opt.Gamma >= 0 && opt.Gamma <= 1e6):
		return fmt.Errorf("gamma is %g: choose it between 0 and a million", opt.Gamma)
	}
	return nil
}

// numberGroups numbers each row's group, by first appearance, and counts the groups.
func numberGroups(t *cohort.Table, groups *cohort.Column) ([]int32, int, error) {
	const maxGroups = 1000 // guards against an identifier or a measurement taken for the groups
	if groups == nil || groups.Len() != t.Len() {
		return nil, 0, fmt.Errorf("%s: the groups must be a column of its %d rows", t.Name(), t.Len())
	}
	if err := groups.Err(); err != nil {
		return nil, 0, err
	}
	group, seen := make([]int32, t.Len()), map[string]int32{}
	for row := range group {
		if groups.Missing(row) {
			return nil, 0, fmt.Errorf("%s: %q is missing: leave out the rows that have no group", t.Place(row), groups.Name())
		}
		name := groups.Text(row)
		if _, ok := seen[name]; !ok {
			seen[name] = int32(len(seen))
		}
		group[row] = seen[name]
	}
	if len(seen) < 2 || len(seen) > maxGroups {
		return nil, 0, fmt.Errorf("%s: overlap needs from 2 to %d groups, and %q has %d: name another column",
			t.Name(), maxGroups, groups.Name(), len(seen))
	}
	return group, len(seen), nil
}
