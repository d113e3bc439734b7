package paper

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/experiment"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/overlap"
)

const (
	folds    = 5
	shuffles = 3 // of the rows into folds, so that no figure rests on one split
)

// jobs is LaLonde's trial with survey controls. Its column e marks the trial's members, who are
// the true overlap, and is used only to score.
type jobs struct{ table *cohort.Table }

func jobsCovariates() []string {
	return []string{"age", "education", "black", "hispanic", "married", "nodegree", "re74", "re75"}
}

func openJobs(ctx context.Context) (jobs, error) {
	t, err := experiment.OpenPublic(ctx, "jobs.csv", ope.Study{Treatment: "treat"}, append(jobsCovariates(), "treat", "e")...)
	return jobs{t}, err
}

// A score is one fold's held-out result.
type score struct {
	falsePositives, falseNegatives float64 // rates
	support, coverage              int     // conditions
}

func (s score) accuracy() float64 { return 1 - (s.falsePositives+s.falseNegatives)/2 }

// A method learns from the training rows, and says which rows of the whole table overlap.
type method func(ctx context.Context, shuffle uint64, training []int) ([]bool, score, error)

// crossValidate scores a method on each fold of each shuffle.
func (j jobs) crossValidate(ctx context.Context, m method, shuffles int) ([]score, error) {
	n, e := j.table.Len(), j.table.Column("e")
	return experiment.Repeat(ctx, shuffles*folds, func(ctx context.Context, run uint64) (score, error) {
		shuffle := (run-1)/folds + 1
		place := rand.New(rand.NewPCG(shuffle, 0)).Perm(n)
		heldOut := func(i int) bool { return place[i]%folds == int(run%folds) }
		in, s, err := m(ctx, shuffle, experiment.Rows(n, func(i int) bool { return !heldOut(i) }))
		if err != nil {
			return s, err
		}
		wrong := func(member bool) float64 {
			rows := experiment.Rows(n, func(i int) bool { return heldOut(i) && (e.Float(i) == 1) == member })
			return experiment.Share(rows, func(i int) bool { return in[i] != member })
		}
		s.falsePositives, s.falseNegatives = wrong(false), wrong(true)
		return s, nil
	})
}

// A base is a source of overlap labels.
type base struct {
	name   string
	labels overlap.LabelOptions
}

func logisticBase() base {
	return base{"logistic", overlap.LabelOptions{Model: "logistic"}}
}

// labelMethod scores the base estimator alone. It cannot label new rows, so it is fitted on all of them.
func (j jobs) labelMethod(ctx context.Context, b base) (method, error) {
	b.labels.Seed = 1
	in, err := overlap.Label(ctx, columnsOf(j.table, jobsCovariates()), j.table.Column("treat"), b.labels)
	return func(context.Context, uint64, []int) ([]bool, score, error) { return in, score{}, nil }, err
}

// ruleMethod learns rules from the base estimator's labels, and applies them as a saved region.
func (j jobs) ruleMethod(b base, support, coverage ope.RuleSettings) method {
	return func(ctx context.Context, shuffle uint64, training []int) ([]bool, score, error) {
		res, err := ope.Overlap(ctx, j.table.Subset(training), ope.Options{Study: ope.Study{
			Treatment: "treat", Covariates: jobsCovariates(), PropensityModel: b.labels.Model, LabelSource: b.labels.Method,
			Support: support, Coverage: coverage, Seed: &shuffle,
		}})
		if err != nil {
			return nil, score{}, err
		}
		in, err := experiment.InRegion(ctx, res, j.table)
		return in, score{support: conditions(res.Support.Rules), coverage: conditions(res.Coverage.Rules)}, err
	}
}

func (j jobs) overRule(b base, lambda0, lambda1 ope.Tunable) method {
	return j.ruleMethod(b, ope.RuleSettings{Form: overlap.CNF, Lambda0: ope.Fixed(0.01)}, ope.RuleSettings{Lambda0: lambda0, Lambda1: lambda1})
}

func (j jobs) maxBox(b base) method {
	return j.ruleMethod(b, ope.RuleSettings{Form: overlap.None}, ope.RuleSettings{Form: overlap.Box, Keep: maxBoxBeta})
}

// A published is a row of the paper's Table 1.
type published struct{ accuracy, rates, literals string }

type jobsRow struct {
	name, base string
	method     method
	paper      published
}

func (j jobs) rows(ctx context.Context) ([]jobsRow, error) {
	var alone, boxed, rules []jobsRow
	logistic := published{"0.88 ± 0.02", "0.15, 0.09", "21"}
	for _, b := range []struct {
		base
		alone, boxed, rules published
	}{
		{
			base{"bounding boxes", overlap.LabelOptions{Method: overlap.ByBoxes}},
			published{"0.75 ± 0.02", "0.12, 0.38", ""}, published{accuracy: "did not run"}, published{"0.83 ± 0.01", "0.16, 0.19", "20"},
		},
		{
			base{"one-class SVM", overlap.LabelOptions{Method: overlap.BySVM}},
			published{"0.82 ± 0.01", "0.22, 0.14", ""}, published{"0.68 ± 0.01", "0.09, 0.54", "16"}, published{"0.84 ± 0.02", "0.25, 0.07", "23"},
		},
		{
			base{"k-NN", overlap.LabelOptions{Model: "knn"}},
			published{"0.90 ± 0.02", "0.14, 0.05", ""}, published{"0.84 ± 0.01", "0.03, 0.29", "16"}, published{"0.89 ± 0.02", "0.16, 0.06", "40"},
		},
		{logisticBase(), published{"0.96 ± 0.01", "0.10, 0.09", ""}, published{"0.80 ± 0.02", "0.04, 0.35", "16"}, logistic},
	} {
		labels, err := j.labelMethod(ctx, b.base)
		if err != nil {
			return nil, err
		}
		alone = append(alone, jobsRow{"Labels alone", b.name, labels, b.alone})
		boxed = append(boxed, jobsRow{"MaxBox", b.name, j.maxBox(b.base), b.boxed})
		rules = append(rules, jobsRow{"OverRule", b.name, j.overRule(b.base, ope.Fixed(0.01), ope.Fixed(0.001)), b.rules})
	}
	auto := jobsRow{"OverRule, `auto` penalties", logisticBase().name, j.overRule(logisticBase(), ope.Auto(), ope.Auto()), logistic}
	return append(append(append(alone, boxed...), rules...), auto), nil
}

func jobsTables(ctx context.Context, s experiment.Settings) ([]*experiment.Table, error) {
	j, err := openJobs(ctx)
	if err != nil {
		return nil, err
	}
	rows, err := j.rows(ctx)
	if err != nil {
		return nil, err
	}
	table := experiment.NewTable("Method", "Labels", "Balanced accuracy", "Paper", "FPR, FNR", "Paper", "Conditions: support + coverage", "Paper")
	for _, row := range rows {
		scores, err := j.crossValidate(ctx, row.method, s.Seeds(shuffles))
		if err != nil {
			return nil, fmt.Errorf("%s, %s: %w", row.name, row.base, err)
		}
		mean := func(f func(score) float64) float64 { return experiment.Mean(scores, f) }
		size := ""
		if coverage := mean(func(s score) float64 { return float64(s.coverage) }); coverage > 0 {
			size = fmt.Sprintf("%.1f + %.1f", mean(func(s score) float64 { return float64(s.support) }), coverage)
		}
		table.Add(row.name, row.base, fmt.Sprintf("%.3f ± %.3f", mean(score.accuracy), experiment.SD(scores, score.accuracy)), row.paper.accuracy,
			fmt.Sprintf("%.2f, %.2f", mean(func(s score) float64 { return s.falsePositives }), mean(func(s score) float64 { return s.falseNegatives })),
			row.paper.rates, size, row.paper.literals)
	}
	return []*experiment.Table{table}, nil
}
